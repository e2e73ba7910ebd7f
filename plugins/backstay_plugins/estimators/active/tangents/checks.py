"""What true runs at the blend's boundary say of its pf.

Each is predicted from all the others. If its margin is higher by r, and so were those of its
neighbours, they would fail exp(-rate r) times as often. The runs are drawn at random from the
boundary, so the mean of those factors corrects pf, and their scatter gives the interval.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from backstay import Array
from backstay_plugins.estimators.active.estimate import widened
from backstay_plugins.estimators.active.plan import Plan

_WILDEST = 3.0  # in ln pf: a run that is further off says only that the blend is poor there
# n runs miss about 1/n of the boundary, and beyond a kink that part may be off by this share.
_UNMET = 0.2
# A strongly curved model errs most in the boundary's tails, which few runs meet. With this factor
# the intervals hold on the benchmark's curved problems.
_SKEWED = 1.75
_FEWEST_BORROWED = 3  # runs: the largest of fewer errors says little of the next
_BORROWED = 2.0  # times the largest error, where the runs are no sample of the event's own boundary


@dataclass(frozen=True)
class Correction:
    """A `factor` on pf, and the share of the result by which it may be off, at 95%."""

    factor: float = 1.0
    error: float = math.inf
    runs: int = 0
    scatter: float = 0.0
    """The root mean square of the single runs' errors in pf."""

    def applied(self, pf: float, effective: float, plan: Plan) -> tuple[float, float, float]:
        """Return pf and its interval, from the blend's pf with so many `effective` failures."""
        if not pf or self.error == math.inf:
            return pf, 0.0, 1.0
        pf = min(pf * self.factor, 1.0)
        return widened(pf, pf / self.reach, pf * self.reach, effective**-0.5, plan)

    @property
    def reach(self) -> float:
        """The factor by which pf may be off either way, with the part that no run has met."""
        return 1 + math.hypot(self.error, _UNMET / self.runs)

    @classmethod
    def sampled(
        cls, residuals: Array, influences: Array, rate: float, tested: bool
    ) -> "Correction":
        """From runs that were drawn at the event's boundary.

        `influences` are the changes of its mean margin as each run is left out, as in a jackknife.
        A large one marks a part of the boundary that one run alone has shown.
        """
        factors = _factors(residuals, rate)
        mean, count = float(factors.mean()), len(factors)
        noise = float(factors.std(ddof=1)) / math.sqrt(count)
        sampling = float(stdtrit(count - 1, 0.975)) * noise
        lone = float(np.abs(_factors(influences, rate) - 1).max())
        # The blend of all the runs is better than those of all but one, by an unknown part.
        error = math.hypot(sampling, (mean - 1) / 2, lone / 2) / mean
        scatter = math.sqrt(float(np.mean((factors - 1) ** 2)))
        # A lone misfit is in the blend by now. Only what stands out from the noise is a bias.
        bias = (mean - 1) - noise**2 / (mean - 1) if abs(mean - 1) > noise else 0.0
        return cls(1 + bias, error * (1.0 if tested else _SKEWED), count, scatter)

    @classmethod
    def borrowed(cls, residuals: Array, rate: float) -> "Correction":
        """From runs that lie near the event's boundary, but were drawn for another event."""
        if len(residuals) < _FEWEST_BORROWED:
            return cls()
        return cls(
            1.0, _BORROWED * float(np.abs(_factors(residuals, rate) - 1).max()), len(residuals)
        )


def _factors(residuals: Array, rate: float) -> Array:
    with np.errstate(invalid="ignore"):
        shifts = np.nan_to_num(rate * residuals, nan=_WILDEST)
    return np.asarray(np.exp(-np.clip(shifts, -_WILDEST, _WILDEST)))
