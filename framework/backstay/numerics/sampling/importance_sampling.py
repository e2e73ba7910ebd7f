"""Adaptive importance sampling from a mixture of normal densities (Kurtz and Song, 2013)."""

import math
from collections import deque
from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import ndtri

from backstay.api.arrays import Array
from backstay.numerics.sampling.proposal import Gaussian, ProposalDensity, single
from backstay.numerics.sampling.subset_simulation import conditional_samples, subset_levels
from backstay.numerics.sampling.weighted import (
    FEWEST_EFFECTIVE,
    WeightedMean,
    WeightedSample,
    mean_of_rounds,
    pooled_weights,
)

FEW_VARIABLES = 10
"""Up to here, one point says enough about where it lies to centre a component on it."""
_MOST_COMPONENTS = 48
"""Each costs as much time as the first."""
_TRIAL = 4000
"""The points with which `follow` looks at a margin."""
_OUTLYING, _GUARD = 0.2, 0.2
"""The shares that `follow` gives to regions that hold little as yet, and to the guard."""
_KNOWN = 0.5
"""The share of design points that are known: they serve a series best, and a valley worst."""


class ImportanceSampler:
    """Samples where a margin fails, from a proposal density that adapts to the failures.

    The density starts as a mixture of `components`, in equal `shares` by default. `guard` is a wide
    density, with its share, that never adapts, so that a region that was missed still gets points.
    With `latin`, each component's points form a Latin hypercube.

    Where runs are dear, call `sample` round by round and read `means`. Where they are nearly free,
    as a surrogate's are, call `follow` and then `draw`.
    """

    def __init__(
        self,
        components: Sequence[Gaussian],
        rng: np.random.Generator,
        *,
        shares: Array | None = None,
        guard: tuple[Gaussian, float] | None = None,
        adapt: bool = True,
        latin: bool = True,
    ) -> None:
        equal = np.full(len(components), 1 / len(components))
        self._mixture = ProposalDensity(tuple(components), equal if shares is None else shares)
        self._guard = (single(guard[0]), guard[1]) if guard else None
        self._rng, self._adapt, self._latin = rng, adapt, latin
        self._dimension = len(components[0].mean)
        # Of the rounds so far, and of their points that scored in any column.
        self._densities: list[ProposalDensity] = []
        self._sizes: list[int] = []
        self._u, self._round = np.empty((0, self._dimension)), np.empty(0, dtype=np.intp)
        self._scores = self._log_ratios = np.empty((0, 0))

    @property
    def samples(self) -> int:
        """The number of points that `sample` has scored."""
        return sum(self._sizes)

    def draw(self, n: int) -> WeightedSample:
        """Return n fresh points from the proposal density as it is now."""
        density = self._density()
        u = density.draw(n, self._rng, self._latin)
        ratios = np.concatenate([density.log_ratio(b) for b in np.array_split(u, n // _TRIAL + 1)])
        return WeightedSample(u, np.exp(-np.clip(ratios, -300, 300)) / n)

    def sample(self, score: Callable[[Array], Array], n: int, targets: int = 1) -> None:
        """Fit the density to the failures so far, then draw and score one more round of n points.

        `score` maps points to (n,) or (n, columns): 1 or True where an event fails, or the
        probability of that. The first `targets` columns steer the density.
        """
        if self._adapt and self._scores[:, :targets].any():
            self._refit(self._scores[:, :targets])
        density = self._density()
        u = density.draw(n, self._rng, self._latin)
        scores = np.asarray(score(u), dtype=float).reshape(n, -1)
        hits = scores.any(axis=1)
        u, scores = u[hits], scores[hits]
        earlier = [
            np.concatenate([row, each.log_ratio(u)])
            for row, each in zip(self._log_ratios, self._densities, strict=True)
        ]
        self._u = np.vstack([self._u, u])
        self._scores = np.vstack([self._scores, scores]) if self._sizes else scores
        self._log_ratios = np.array([*earlier, density.log_ratio(self._u)])
        self._round = np.concatenate([self._round, np.full(len(u), len(self._sizes))])
        self._densities.append(density)
        self._sizes.append(n)

    def means(self) -> list[WeightedMean]:
        """Return the estimate for each column of the scores, from all rounds."""
        weights, sizes = pooled_weights(self._log_ratios, self._sizes), np.array(self._sizes)
        return [
            mean_of_rounds(scores, weights, self._round, self._log_ratios, sizes)
            for scores in self._scores.T
        ]

    def scored(self) -> tuple[WeightedSample, Array]:
        """Return the points of all rounds that scored in any column, and their scores."""
        return WeightedSample(self._u, pooled_weights(self._log_ratios, self._sizes)), self._scores

    def follow(
        self,
        margin: Callable[[Array], Array],
        hints: Array | None = None,
        known: Sequence[tuple[Array, float]] = (),
    ) -> None:
        """Fit the density afresh to where a cheap `margin` is at most zero. It takes 10,000 points.

        The failures come from a trial sample or, if that has too few, from subset simulation.
        Those that the guard meets, and `hints` that fail, may be regions that no slope leads to.
        `known` are design points, each with its share of their half of the density.
        """
        d, rng = self._dimension, self._rng
        size = 400 + 12 * min(d, 200)  # a covariance needs several points for each variable
        centres = ProposalDensity(
            tuple(Gaussian(u) for u, _ in known), np.array([s for _, s in known])
        )
        self._mixture = self._mixture.plus(centres, _KNOWN) if known else self._mixture
        trial = self.draw(_TRIAL)
        fails = margin(trial.u) <= 0
        if trial.effective(fails) >= FEWEST_EFFECTIVE:
            main, pf = trial.u[trial.resample(fails, size, rng)], trial.probability(fails)
        else:
            (last,) = deque(subset_levels(margin, d, size, rng, 0.2), maxlen=1)
            main, pf = last.u[last.fails], last.probability * float(last.fails.mean())
            main = np.resize(main, (size if len(main) else 0, d))
        guarding = np.arange(_TRIAL) >= _TRIAL * (1 - _GUARD)
        outlying = rng.permutation(trial.u[fails & guarding])[: size // 4]
        if hints is not None and len(hints):
            outlying = np.vstack([outlying, hints[margin(hints) <= 0]])
        steps = 10 if d <= 12 else 20
        if len(both := np.vstack([main, outlying])):
            main, outlying = np.split(conditional_samples(margin, both, steps, rng), [len(main)])
            main = main if len(main) else np.resize(outlying, (size, d))
            self._mixture = mixture = ProposalDensity.around(main, rng)
            # Most outlying failures have walked back among the others. The rest are new regions.
            apart = outlying[mixture.log_ratio(outlying) < mixture.log_ratio(main).min()]
            if len(apart):
                apart = conditional_samples(margin, np.resize(apart, (size // 2, d)), steps, rng)
                self._mixture = mixture.plus(ProposalDensity.around(apart, rng), _OUTLYING)
            self._mixture = self._mixture.plus(centres, _KNOWN) if known else self._mixture
        spread = 1 + float(ndtri(np.clip(pf, 1e-16, 0.02))) ** 2 / d
        wide = (Gaussian(np.zeros(d), math.sqrt(times * spread)) for times in (1, 2))
        self._guard = ProposalDensity(tuple(wide), np.full(2, 0.5)), _GUARD

    def _density(self) -> ProposalDensity:
        density = self._mixture.defended() if self._adapt else self._mixture
        return density.plus(*self._guard) if self._guard else density

    def _refit(self, scores: Array) -> None:
        """Fit the failures of all targets, each target counting alike however rare it is."""
        pooled = pooled_weights(self._log_ratios, self._sizes)
        parts = scores * pooled[:, None]
        totals = parts.sum(axis=0)
        if not totals.any():
            return
        weights = np.max(parts[:, totals > 0] / totals[totals > 0], axis=1)
        self._mixture = self._mixture.refit(self._u, weights)
        if self._dimension <= FEW_VARIABLES and len(self._mixture.components) < _MOST_COMPONENTS:
            # A point that would make a quarter of the variance marks a place that nothing covers.
            logs = 2 * np.log(weights + 1e-300) - np.log(pooled + 1e-300)
            logs -= self._density().log_ratio(self._u)
            if np.exp(logs - logs.max()).sum() < 4 and len(logs) > FEWEST_EFFECTIVE:
                self._mixture = self._mixture.plus(single(Gaussian(self._u[np.argmax(logs)])), 0.1)
