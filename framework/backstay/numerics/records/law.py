"""A response's law given the other inputs, learnt from runs that each had a record of their own."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, log_ndtr

from backstay.api.arrays import Array, Mask, Rows
from backstay.numerics.records.jumps import jumps
from backstay.numerics.records.posterior import Posterior
from backstay.numerics.records.tail import Tails, of_a_peak
from backstay.numerics.records.trend import Basis, Trend

Space = Callable[[Array], Array]

_TIED, _FEWEST_TIED = 0.1, 3  # the share of the runs, and their number, that make a floor or a cap
_FEWEST = 6  # different values from which a kernel can be fitted
_UNFITTED = 9.0  # the variance of a trend that is not fitted, in that of the runs
_LANDMARKS, _WIDE = 60, 2.0  # points, and their sd, at which the trend's doubt is kept in full
_NEARLY = 0.12  # of the tail's prior sd, about Gumbel's law: 0.04 in the shape of a GEV law
_STEADY = 0.03  # of the runs' sd: no run of a response without scatter is further off the fit
_RIVAL = 12.0  # in log evidence: coordinates that are further behind are not tried again
# The prior sd of the log scale: of its mean, its slope and four steps in the location's level,
# and its slopes along all the coordinates together.
_MEAN, _SLOPE, _STEP, _ALONG = 0.7, 0.3, 0.12, 0.15
_STEPS = np.array([-1.5, -0.5, 0.5, 1.5])
_REACH = 3.0  # in sd of the runs' levels: the scale's trend fades out beyond


@dataclass(frozen=True)
class _Scale:
    """How a response is measured: as it is, or by its logarithm, and then standardised."""

    sign: float
    """That of a response whose logarithm is taken, or else 0."""
    centre: float
    spread: float

    @classmethod
    def of(cls, y: Array, sign: float) -> "_Scale":
        values = cls(sign, 0.0, 1.0).to(y)
        return cls(sign, float(values.mean()), float(values.std()) or 1.0)

    def to(self, y: Array) -> Array:
        values = self.sign * np.log(self.sign * y) if self.sign else y
        return (values - self.centre) / self.spread

    def back(self, values: Array) -> Array:
        values = values * self.spread + self.centre
        return self.sign * np.exp(np.minimum(self.sign * values, 300)) if self.sign else values

    def cost(self, y: Array) -> float:
        """Return minus the log Jacobian, by which the evidence of two scales can be compared."""
        return len(y) * math.log(self.spread) + (np.log(np.abs(y)).sum() if self.sign else 0.0)


class ResponseLaw:
    """Draws of what a response's location, scale and tail may be, given its values `y` at `u`.

    The response, or its logarithm, is location(u) + scale(u) T(z) for a standard normal z that
    stands for the record. `spaces` map u to coordinates, among which the runs choose. A floor or a
    cap on which many runs lie censors them, and a response with two values is such a latent one's
    sign. Without `logarithm` the response can always reach zero, as it must if that is a failure.
    `last` is the law of fewer runs, to start from. docs/theory/records.md has the priors.

    Draw 0 is the most probable. The other `count` have had so many `moves` of a Markov chain.
    They favour no family, and so give an interval. Any `likely` ones after them give the better
    single value, since they know that half of all responses are peaks, with Gumbel's law.
    """

    def __init__(
        self,
        u: Array,
        y: Array,
        spaces: Sequence[Space],
        rng: np.random.Generator,
        *,
        count: int,
        moves: int,
        likely: int = 0,
        logarithm: bool = True,
        last: "ResponseLaw | None" = None,
    ) -> None:
        values = np.unique(y)
        self.two_valued = len(values) <= 2
        """Whether the runs have shown at most two values, so that no draw has any other."""
        self._ends, self._whole = values[[0, -1]], bool((values == np.rint(values)).all())
        sides = _tied(y, values[-1]) - _tied(y, values[0])
        if self.two_valued:
            sides = np.where(y > values[0], 1.0, -1.0)
        # Zero is a floor by nature. Any other may be only as far as the runs have reached.
        self._least, self._most = (
            0.0 if end == 0 and (sides == side).any() else side * math.inf
            for end, side in zip(self._ends, (-1, 1), strict=True)
        )
        self._trends: dict[tuple[int, float], Trend] = {}
        signs = [0.0, *(sign for sign in (1.0, -1.0) if logarithm and (sign * y > 0).all())]
        self._scale, self._space, trend = self._chosen(u, y, sides == 0, spaces, signs, last)
        x, measured = self._space(u), self._scale.to(y)
        wide = _WIDE * rng.standard_normal((_LANDMARKS + x.shape[1], u.shape[1]))
        landmarks = np.vstack([x, self._space(wide)])
        functions = self._start(trend.basis(landmarks), x, measured)
        if math.isfinite(trend.cost):
            levels = self._levels(functions)[sides == 0]
            trend = trend.fitted(x[sides == 0], measured[sides == 0], levels)
            functions = self._start(trend.basis(landmarks), x, measured)
        if self.two_valued:
            measured = self._scale.to(np.full(len(y), values.mean()))
        scales = self._scale_functions(x, functions)
        self._posterior = Posterior(measured, sides, functions, scales, math.log(trend.scatter))
        mode, root = self._posterior.mode(self._weights)
        self._draws = np.vstack([mode, self._posterior.draws(mode, root, count, moves, rng)])
        if likely:
            self._draws = np.vstack([self._draws, self._likely(mode, root, likely, moves, rng)])
        z = self._posterior.scores(mode[None])[0][0]
        beyond = sides * np.exp(-z * z / 2 - log_ndtr(-sides * z)) / math.sqrt(2 * math.pi)
        self.scores: Array = np.where(sides == 0, z, beyond)
        """The z of each run's record in draw 0, or its mean where the run is censored."""
        location = functions @ mode[: functions.shape[1]]
        self.steady = bool((np.abs(measured - location) < _STEADY).all()) and not sides.any()
        """Whether the records make no difference to it, so that `scores` are errors of the fit."""
        self.jumps = not self.steady and jumps(x, measured, z, sides == 0)
        """Whether neighbouring runs show a jump, which a smooth law takes for scatter."""

    def at(self, u: Array) -> Callable[[Array, Rows], Array]:
        """Return the response (draws, n) at `u`, as a function of z and of the draws' numbers.

        z is (n,), or (draws, n).
        """
        functions, left = self._basis(x := self._space(u))
        scales = self._scale_functions(x, functions)

        def response(z: Array, draws: Rows) -> Array:
            location, scale, shape = self._posterior.split(self._draws[draws])
            # What the basis leaves out differs from point to point, as scatter does.
            variance = np.exp(np.minimum(2 * (scale @ scales.T + self._posterior.scale), 60)) + left
            y = self._scale.back(location @ functions.T + np.sqrt(variance) * Tails(shape).at(z))
            if self.two_valued:
                return np.asarray(self._ends[(y > self._ends.mean()).astype(np.intp)])
            return np.asarray(np.clip(np.rint(y) if self._whole else y, self._least, self._most))

        return response

    def _likely(
        self, mode: Array, root: Array, count: int, moves: int, rng: np.random.Generator
    ) -> Array:
        """Return draws that are Gumbel's as often as the runs make that probable."""
        free, scale = self._posterior, self._scale
        logs = free.split(mode[None])[1] @ free.scales.T + free.scale
        bend = scale.sign * scale.spread * float(np.exp(np.median(logs)))
        peaks = [replace(free, shape=of_a_peak(side, bend), latitude=_NEARLY) for side in (1, -1)]
        fits = [(peak, *peak.mode(mode[: len(self._weights)])) for peak in peaks]
        peak, centre, spread = max(fits, key=lambda fit: fit[0].evidence(*fit[1:]))
        chance = expit(peak.evidence(centre, spread) - free.evidence(mode, root))
        draws = self._draws[rng.integers(1, len(self._draws), count)]
        if (own := rng.random(count) < chance).any():
            draws[own] = np.hstack(peak.split(peak.draws(centre, spread, own.sum(), moves, rng)))
        return draws

    def _chosen(
        self,
        u: Array,
        y: Array,
        exact: Mask,
        spaces: Sequence[Space],
        signs: list[float],
        last: "ResponseLaw | None",
    ) -> tuple[_Scale, Space, Trend]:
        """Return the scale and the coordinates in which the runs are most probable."""
        if self.two_valued or exact.sum() < _FEWEST:
            return _Scale.of(y, 0.0), spaces[0], Trend.usual(spaces[0](u).shape[1], _UNFITTED)
        scales, earlier = {sign: _Scale.of(y, sign) for sign in signs}, last._trends if last else {}
        keys = [(number, sign) for number in range(len(spaces)) for sign in signs]
        costs = {}
        for number, sign in [key for key in keys if key in earlier] or keys:
            x, scale = spaces[number](u[exact]), scales[sign]
            start = earlier.get((number, sign)) or Trend.usual(x.shape[1])
            found = start.fitted(x, scale.to(y[exact]), np.zeros(len(x)))
            self._trends[number, sign] = found
            costs[number, sign] = found.cost + scale.cost(y[exact])
        number, sign = best = min(costs, key=costs.__getitem__)
        self._trends = {k: v for k, v in self._trends.items() if costs[k] < costs[best] + _RIVAL}
        return scales[sign], spaces[number], self._trends[best]

    def _start(self, basis: Basis, x: Array, measured: Array) -> Array:
        """Fit the location as if the scatter were even and normal, and return its functions."""
        self._basis, functions = basis, basis(x)[0]
        precision = functions.T @ functions + basis.trend.scatter**2 * np.eye(functions.shape[1])
        self._weights: Array = np.asarray(np.linalg.solve(precision, functions.T @ measured))
        fitted = functions @ self._weights
        self._level, self._middle = (fitted.mean(), fitted.std() + basis.trend.scatter), x.mean(0)
        return functions

    def _levels(self, functions: Array) -> Array:
        """Return how high that first location lies among the runs', on which the scale may hang."""
        centre, spread = self._level
        return np.asarray(
            _REACH * np.arcsinh((functions @ self._weights - centre) / spread / _REACH)
        )

    def _scale_functions(self, x: Array, functions: Array) -> Array:
        levels = self._levels(functions)[:, None]
        along = _REACH * np.arcsinh((x - self._middle) / _REACH) / math.sqrt(max(x.shape[1], 1))
        steps = np.tanh(2 * (levels - _STEPS))
        return np.hstack(
            [np.full_like(levels, _MEAN), _SLOPE * levels, _STEP * steps, _ALONG * along]
        )


def _tied(y: Array, end: float) -> Array:
    """Return 1 for the runs that have this value, if they are too many for chance."""
    same = y == end
    return np.where(same, float(same.sum() >= max(_TIED * len(y), _FEWEST_TIED)), 0.0)
