"""What an estimator returns for one failure event."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, Literal, get_args

from scipy.special import ndtr, ndtri

from backstay.api.arrays import Array

Kind = Literal["probability", "approximation", "index"]
KINDS_BY_TRUST: tuple[Kind, ...] = get_args(Kind)
Status = Literal["ok", "not_converged", "not_applicable", "error"]


@dataclass(frozen=True)
class Note:
    """A warning: a stable `code` for programs, and a plain sentence for people."""

    code: str
    message: str


@dataclass(frozen=True)
class Estimate:
    """One estimator's answer for one event. Give `pf` or `beta`; the other follows.

    It follows in `dataclasses.replace` too, if only one of the two is changed.

    A status other than "ok" needs a warning that gives the reason. Calls, failed runs, time
    and verdicts are added by the runner.

    pf_interval: 95%, with failed runs counted as failures. An interval with no `pf` is a bound.
    low_if_safe: the interval's lower end with failed runs counted as safe. If runs failed, the
        runner lowers the interval to it, or to 0 if it is None.
    kind: if it differs from the estimator's own.
    summary: one sentence on what was done.
    design_point: in standard space. The runner gives it in engineering units.
    direction: the unit vector towards failure there, from which importance factors follow.
    moments: `capacity_mean`, `capacity_sd`, `demand_mean`, `demand_sd`, `margin_mean`,
        `margin_sd`, `margin_skewness`, as far as known.
    quantiles: of the demand, under `min`, `5%`, `50%`, `95%` and `max`.
    draws: unweighted samples of (capacity, demand), or (margin, None), for their densities.
    sobol: `first` and `total`, each with an index for every random variable.
    shares: of the event's members in its probability, by member name.
    record_share: of a random record in the uncertainty, as an importance factor from 0 to 1.
    failures: a function that returns failing points (n, dimension), and weights in proportion to
        the probability that each stands for. Sensitivities follow from them, or else from the
        design point. It is called later, if at all, and must make no run.
    years: for an event with `during`, how its probability builds up.
    convergence: rows of (calls, pf, low, high) as the estimate developed.
    details: anything else that is worth keeping and that JSON can hold.
    """

    pf: float | None = None
    pf_interval: tuple[float, float] | None = None
    _: KW_ONLY
    beta: float | None = None
    status: Status = "ok"
    low_if_safe: float | None = None
    kind: Kind | None = None
    warnings: Sequence[Note] = ()
    summary: str = ""
    design_point: Array | None = None
    direction: Array | None = None
    moments: Mapping[str, float] | None = None
    quantiles: Mapping[str, float] | None = None
    draws: tuple[Array, Array | None] | None = None
    sobol: Mapping[str, Sequence[float]] | None = None
    shares: Mapping[str, float] | None = None
    record_share: float | None = None
    failures: Callable[[], tuple[Array, Array]] | None = field(
        default=None, repr=False, compare=False
    )
    years: "Years | None" = field(default=None, repr=False)
    convergence: Sequence[tuple[int, float, float | None, float | None]] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    _pair: tuple[float | None, float | None] | None = field(default=None, repr=False, compare=False)
    """The pf and beta that `dataclasses.replace` started from, to tell which of them it changed."""

    def __post_init__(self) -> None:
        if self._pair is not None:
            same_pf, same_beta = self.pf == self._pair[0], self.beta == self._pair[1]
            if same_beta and not same_pf and self.pf is not None:
                object.__setattr__(self, "beta", None)
            elif same_pf and not same_beta and self.beta is not None:
                object.__setattr__(self, "pf", None)
        if self.pf is None and self.beta is not None:
            object.__setattr__(self, "pf", float(ndtr(-self.beta)))
        elif self.beta is None and self.pf is not None and 0 < self.pf < 1:
            object.__setattr__(self, "beta", float(-ndtri(self.pf)) + 0.0)
        object.__setattr__(self, "_pair", (self.pf, self.beta))

    def unfinished(self, reason: Note) -> "Estimate":
        """Return this estimate as one that did not converge, with the reason as a warning."""
        return replace(self, status="not_converged", warnings=(*self.warnings, reason))


@dataclass(frozen=True)
class Years:
    """The estimates behind that of a service life, with one for each age of `Event.during`."""

    so_far: Sequence[Estimate]
    """Of failing by the end of that year."""
    first: Sequence[Estimate]
    """Of failing in that year for the first time."""
    state: Estimate | None
    """Of `Event.state`, which the audit holds to the runs. None if whole lives were counted."""
