"""Finds the factors that minimise the weighted sum of (beta - target)².

Beta depends on the factors only through the sizes. So each round sizes and analyses the situations
at trial factors, adds that to what is known of beta over the sizes, and takes the next trial from
this knowledge alone. The search ends at a trial that it cannot better.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from backstay.api.arrays import Array
from backstay.workflows.calibrate import rays
from backstay.workflows.calibrate.checks import NoDesign
from backstay.workflows.calibrate.curves import Curve, Curves, half_width
from backstay.workflows.calibrate.document import Design
from backstay.workflows.calibrate.office import Office
from backstay.workflows.calibrate.sizing import Resizing, Sized

_MOST_ROUNDS = 12
_SETTLED = 0.004  # a step is not taken if it moves betas, and factors as a share, by less
# In beta, for a doubling of factors: a change of 10% then moves the betas by only 0.005.
_UNDETERMINED = 0.05
_STRIDE = 0.6  # of a factor, or of its start if that is larger: the longest step
_ANCHOR = 0.01  # in beta, for doubling a factor: it decides only what the betas leave open
_RETREATS = 4
_NUDGE = 1e-4


@dataclass(frozen=True)
class Round:
    """Trial factors, with every situation's design and its analysis."""

    factors: dict[str, float]
    sized: list[Sized]
    designs: list[Design]
    audited: bool


@dataclass
class Search:
    """`start` has all factors, and `bounds` those that are sought. The last round is the answer."""

    office: Office
    target: float
    start: Mapping[str, float]
    bounds: Mapping[str, tuple[float, float]]
    rounds: list[Round] = field(default_factory=list)
    converged: bool = False
    slopes: Array | None = None
    """(situations, factors): of the betas over the factors, times the roots of the weights."""
    remainder: Array | None = None
    """The step in the factors that was too small to take."""
    blind: list[int] = field(default_factory=list)
    """The situations whose slopes could not be found, and that cannot steer."""

    def run(self) -> None:
        sized = self.office.size("sizing", self.start, list(self.bounds))
        self._analyse(dict(self.start), sized, audited=not self.bounds)
        self.converged = not self.bounds
        if self.bounds:
            self._improve([Curve(each.x) for each in sized])
        if not (last := self.rounds[-1]).audited:
            self.rounds.append(self._analysed("audit", last.factors, last.sized, True))

    def _analysed(
        self, label: str, factors: dict[str, float], sized: list[Sized], audited: bool
    ) -> Round:
        wanted = [(index, each.sizes) for index, each in enumerate(sized)]
        return Round(factors, sized, self.office.analyse(label, wanted, audited), audited)

    def _analyse(self, factors: dict[str, float], sized: list[Sized], audited: bool) -> None:
        self.rounds.append(self._analysed(f"trial {len(self.rounds) + 1}", factors, sized, audited))

    def _improve(self, curves: list[Curve]) -> None:
        # The audit of a costly model waits for the last round, whose runs are then on record.
        cheap = all(first.inline and first.gauge.cost == "cheap" for first in self.office.firsts)
        while True:
            last = self.rounds[-1]
            self._learn(curves, last)
            here = np.array([last.factors[name] for name in self.bounds])
            foreseen = _composed(Curves(curves), Resizing(last.sized, here))
            weights = np.array([case.weight for case in self.office.cases])
            weights[self.blind] = 0
            best = self._best(foreseen, weights, here)
            rises = [foreseen(here + each) - foreseen(here) for each in _NUDGE * np.eye(len(here))]
            self.slopes = np.sqrt(weights)[:, None] * np.transpose(rises) / _NUDGE
            self.remainder = best - here
            moved = np.sqrt(weights @ (foreseen(best) - foreseen(here)) ** 2)
            noise = np.sqrt(weights @ [((half_width(each) or 0) / 2) ** 2 for each in last.designs])
            self.converged = self._on_bounds(here) == self._on_bounds(best) and bool(
                moved <= noise or (moved <= _SETTLED and self._telling_step() <= _SETTLED)
            )
            if self.converged or len(self.rounds) >= _MOST_ROUNDS:
                return
            if (trial := self._sized_towards(last, here, best)) is None:
                return
            self._analyse(*trial, audited=cheap)

    def _learn(self, curves: Sequence[Curve], last: Round) -> None:
        """Add a round's analyses to the curves, and further ones where a slope is not known.

        Those go towards the target, and the other way if there is no beta there.
        """
        for curve, design in zip(curves, last.designs, strict=True):
            curve.add(design)
        label = f"slopes at trial {len(self.rounds)}"
        unknown = [index for index, case in enumerate(self.office.cases) if case.weight]
        self._follow_rays(label, curves, last, unknown)
        for towards in (True, False):
            wanted = []
            for index in unknown:
                sized, design = last.sized[index], last.designs[index]
                short = design.pf == 1 if design.beta is None else design.beta < self.target
                steps = curves[index].probes(sized.x, sized.motion, short == towards)
                wanted += [(index, sized.moved(step)) for step in steps]
            found = self.office.analyse(label, wanted, False)
            failed = set()
            for (index, _), design in zip(wanted, found, strict=True):
                curves[index].add(design)
                failed |= {index} if design.beta is None else set()
            unknown = sorted(failed)
        self.blind = [i for i, curve in enumerate(curves) if i in failed or not curve.points]

    def _follow_rays(
        self, label: str, curves: Sequence[Curve], last: Round, indices: Sequence[int]
    ) -> None:
        """Take slopes from design points where there are any, which spares whole analyses."""
        steps = [
            (index, rays.STEP * step / np.linalg.norm(step))
            for index in indices
            if self.office.design_points[index] is not None
            for step in curves[index].probes(last.sized[index].x, last.sized[index].motion, True)
        ]
        wanted = [(index, last.sized[index].moved(step)) for index, step in steps]
        for (index, step), rise in zip(steps, self.office.rises(label, wanted), strict=True):
            if rise is not None and (beta := last.designs[index].beta) is not None:
                curves[index].add_point(last.sized[index].x + step, beta + rise)

    def open_directions(self) -> Array:
        """Return (factors, n): changes, as shares of the start, that hardly move any beta."""
        assert self.slopes is not None
        scaled = self.slopes * self._scales
        squares, directions = np.linalg.eigh(scaled.T @ scaled)
        return np.asarray(directions[:, squares < _UNDETERMINED**2])

    def _telling_step(self) -> float:
        """Return the largest change that is left in a factor, but for the open directions."""
        assert self.remainder is not None
        step, vague = self.remainder / self._scales, self.open_directions()
        return float(np.abs(step - vague @ (vague.T @ step)).max())

    @property
    def _scales(self) -> Array:
        return np.array([self.start[name] for name in self.bounds])

    def _best(self, foreseen: Callable[[Array], Array], weights: Array, here: Array) -> Array:
        from scipy.optimize import least_squares

        start = self._scales
        lower, upper = np.array(list(self.bounds.values())).T
        stride = _STRIDE * np.maximum(here, start)

        def residuals(factors: Array) -> Array:
            misses = np.sqrt(weights) * (foreseen(factors) - self.target)
            return np.concatenate([misses, _ANCHOR * (factors / start - 1)])

        lower, upper = np.maximum(lower, here - stride), np.minimum(upper, here + stride)
        found = least_squares(residuals, here, bounds=(lower, upper), x_scale=start, jac="3-point")
        best = np.where(found.x - lower < _NUDGE, lower, found.x)
        return np.where(upper - best < _NUDGE, upper, best)

    def _on_bounds(self, factors: Array) -> list[bool]:
        return [value in ends for value, ends in zip(factors, self.bounds.values(), strict=True)]

    def _sized_towards(
        self, last: Round, here: Array, best: Array
    ) -> tuple[dict[str, float], list[Sized]] | None:
        """Size at the best factors, or nearer if the code can then not be met."""
        for _ in range(_RETREATS):
            factors = last.factors | dict(zip(self.bounds, best.tolist(), strict=True))
            try:
                label = f"sizing for trial {len(self.rounds) + 1}"
                return factors, self.office.size(label, factors, list(self.bounds), last.sized)
            except NoDesign:
                best = (here + best) / 2
        return None


def _composed(betas: Curves, sizes: Resizing) -> Callable[[Array], Array]:
    return lambda factors: betas(sizes(factors))
