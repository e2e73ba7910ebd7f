"""Importance sampling of the load states in which a life fails."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
from scipy.special import ndtri

from backstay.api.arrays import Array, Mask, Rows
from backstay.api.life import Life, age_at
from backstay.numerics.life.first_passage import Exposure, first_passages, placed
from backstay.numerics.life.repeats import repeats
from backstay.numerics.life.sums import LifeSums
from backstay.numerics.sampling.importance_sampling import ImportanceSampler
from backstay.numerics.sampling.proposal import Gaussian, ProposalDensity
from backstay.numerics.sampling.weighted import WeightedSample

Margin = Callable[[Array], Array]

_TRIAL, _ROUNDS = 4000, 3  # points in a round of fitting; a round moves the density by about 1 sd
_WIDE, _WIDE_POINTS = 2.5, 1000  # sd, and points: they meet regions that no slope leads to
_KEPT = 0.2  # the share that the first density keeps, in case the guess of the repeats is poor
_KNOWN = 0.5  # the share of design points: a series of many members has more than any fit
_GUARD = 0.1  # the share of a wide density that never adapts
_BANDS = 3  # of later ages, each of which has failures of its own in the density
_USUAL_BETA = 3.0  # loads are stretched so that their largest in a life lies this far out
_SPANNED = 1e-6  # of a unit direction: what is left of one that was nearly all age
_NUMBERS = 400_000  # in the states that are evaluated at once; more would leave the cache


class LifeSampler:
    """Finds how likely a margin of one load state is to fail at any of some `ages` of a life.

    The margin must be cheap, as formulas and surrogates are. `follow` it, and then `add` to sums.
    `evidence` are the ages at which something else must be survived, if anything must.
    """

    def __init__(
        self,
        life: Life,
        dimension: int,
        ages: range,
        rng: np.random.Generator,
        evidence: range | None = None,
    ) -> None:
        self._life, self._dimension, self._rng = life, dimension, rng
        self._ages, self._evidence = ages, evidence
        self._renewed = [axis for _, axes in life.renewals for axis in axes]
        self._adapt_along(None)

    def follow(
        self,
        margin: Margin,
        evidence: Margin | None,
        hints: Array,
        basis: Array | None = None,
        known: Sequence[tuple[Array, float]] = (),
    ) -> None:
        """Fit the density to the states that fail a life, and to those that fail each year.

        `evidence` is the margin of what is survived, `hints` are points that may fail, and `known`
        are design points with their shares. With hundreds of variables, give the few directions
        (dimension, k) in which the margin varies as a `basis`.
        """
        self._adapt_along(basis)
        joint = partial(self._joint, margin, evidence)
        seeds = np.vstack([self._seeds(joint, hints, known, *way) for way in self._ways()])
        if not len(seeds):
            return
        first = ProposalDensity.around(self._rng.permutation(seeds)[: 2 * self._size], self._rng)
        centres = [Gaussian(u @ self._basis) for u, _ in known]
        given = ProposalDensity(tuple(centres), np.array([share for _, share in known]))
        self._use(first, given, seeds)
        for _ in range(_ROUNDS):
            if len(points := self._weighty(margin, evidence)):
                adapted = ProposalDensity.around(points, self._rng).plus(first, _KEPT)
                self._use(adapted, given, points)

    def _adapt_along(self, basis: Array | None) -> None:
        """The density leaves out the age, since each state is tried at all."""
        free = np.arange(self._dimension) != self._life.age_axis
        self._basis = np.eye(self._dimension)[:, free]
        if basis is not None:
            directions, sizes, _ = np.linalg.svd(basis * free[:, None], full_matrices=False)
            self._basis = directions[:, sizes > _SPANNED]
        count = self._basis.shape[1]
        self._whole = count == free.sum()
        self._size = 400 + 12 * min(count, 200)  # a covariance needs several points for each
        self._sampler = ImportanceSampler([Gaussian(np.zeros(count))], self._rng, latin=False)

    def draw(self, n: int, margin: Margin, evidence: Margin | None, near: float) -> WeightedSample:
        """Return states at any of the ages, each weighted by about its share in its life.

        Those whose margin is above `near` count for nothing. Failing weights then sum to about the
        life's probability over its number of steps. It is quick, and fit only to steer by.
        """
        ages = self._rng.integers(self._ages.start, self._ages.stop, n)
        return self._shared_out(ages, margin, evidence, near)

    def add(
        self,
        sums: LifeSums,
        n: int,
        fails: Callable[[Array], Mask],
        lost: Callable[[Array], Mask] | None = None,
    ) -> None:
        """Add n states to the sums, each with a life around it. This is free of bias.

        `fails` maps states to (states, readings), and `lost` does so for the evidence.
        """
        life, exposure = self._life, Exposure(fails, self._ages)
        evidence = Exposure(lost, self._evidence) if lost and self._evidence else None
        sample = self._sampler.draw(n)
        u = self._states(sample.u, self._ages.start)
        for rows in self._blocks(np.arange(n), len(self._ages)):
            failing = placed(life, exposure, u[rows])
            first = np.zeros(failing.shape)
            hits = np.flatnonzero(failing.any(axis=(0, 2)))
            for own in self._blocks(hits, life.years * life.per_year):
                chosen = u[rows[own]], failing[:, own]
                first[:, own] = first_passages(life, exposure, evidence, *chosen, self._rng)
            sums._add(n * sample.weights[rows], failing, first, life.years)

    def _blocks(self, rows: Rows, states: int) -> list[Rows]:
        size = max(_NUMBERS // (states * (self._dimension + 2)), 1)
        return [rows[start : start + size] for start in range(0, len(rows), size)]

    def _states(self, points: Array, ages: Rows | int) -> Array:
        return self._life.aged(self._completed(points), ages)

    def _completed(self, points: Array) -> Array:
        """Return points of the basis in standard space, as likely as ever across it."""
        if self._whole:
            return np.asarray(points @ self._basis.T)
        u = self._rng.standard_normal((len(points), self._dimension))
        return np.asarray(u + (points - u @ self._basis) @ self._basis.T)

    def _ways(self) -> Iterator[tuple[float, range]]:
        """Yield by how much to stretch the renewed axes, and the ages, for each first search.

        A rare load fails few states, but a life has many chances of it. So a mode that hides in
        one state behind a weak structure's may lead over the life, and stretching shows it.
        """
        yield 1.0, self._ages
        if (steps := len(self._ages) * self._life.per_year) > 2 and self._renewed:
            yield 1 - float(ndtri(1 / steps)) / _USUAL_BETA, self._ages
        if len(self._ages) > 1 and self._life.age_axis is not None:
            yield 1.0, self._ages[:1]

    def _seeds(
        self,
        margin: Margin,
        hints: Array,
        known: Sequence[tuple[Array, float]],
        stretch: float,
        ages: range,
    ) -> Array:
        """Return failing points. The search has one more coordinate, which picks the age."""
        scales, count = np.ones(self._dimension), self._basis.shape[1] + 1
        scales[self._renewed] = stretch

        def states(z: Array) -> Array:
            at = ages.start + age_at(z[:, -1], len(ages)).astype(np.intp)
            return self._life.aged(self._completed(z[:, :-1]) * scales, at)

        def placed(u: Array) -> Array:
            age = u[:, self._life.age_axis or 0] * (self._life.age_axis is not None)
            return np.column_stack([(u / scales) @ self._basis, age])

        sampler = ImportanceSampler([Gaussian(np.zeros(count))], self._rng, latin=False)
        wide = _WIDE * self._rng.standard_normal((_WIDE_POINTS, count))
        centres = [(placed(u[None])[0], share) for u, share in known]
        sampler.follow(lambda z: margin(states(z)), np.vstack([placed(hints), wide]), centres)
        sample = sampler.draw(_TRIAL)
        fails = margin(u := states(sample.u)) <= 0
        # The root of the weights keeps regions that hold little, and may hold more over a life.
        worth = fails / np.sqrt(sample.weights + 1e-300)
        rows = sample.resample(worth, self._size, self._rng) if fails.any() else fails
        return np.asarray(u[rows] @ self._basis)

    def _joint(self, margin: Margin, evidence: Margin | None, u: Array) -> Array:
        if evidence is None:
            return margin(u)
        both = np.vstack([np.zeros(self._dimension), u])
        own, other = margin(both), self._survives(evidence, both)
        return np.asarray(np.maximum(_relative(own), -_relative(other)))

    def _survives(self, evidence: Margin, u: Array) -> Array:
        """Return the evidence's margin under median loads, which a survivor's seldom lacks."""
        assert self._evidence is not None
        usual = u.copy()
        usual[:, self._renewed] = 0
        ends = {self._evidence[0], self._evidence[-1]}
        return np.asarray(np.min([evidence(self._life.aged(usual, age)) for age in ends], axis=0))

    def _shared_out(
        self, ages: Rows, margin: Margin, evidence: Margin | None, near: float
    ) -> WeightedSample:
        sample = self._sampler.draw(len(ages))
        u, weights = self._states(sample.u, ages), np.zeros(len(ages))
        rows = np.flatnonzero(margin(u) <= near)
        if evidence and len(rows):
            rows = rows[self._survives(evidence, u[rows]) > 0]
        if len(rows):
            years = ages[rows] + 1.0 - self._ages.start
            weights[rows] = sample.weights[rows] / repeats(self._life, margin, u[rows], years)
        return WeightedSample(u, weights)

    def _weighty(self, margin: Margin, evidence: Margin | None) -> Array:
        """Return failing points: half for the life, and the rest for its first year and bands."""
        ages = self._rng.integers(self._ages.start, self._ages.stop, _TRIAL)
        ages[(alone := self._rng.random(_TRIAL) < 1 / (_BANDS + 1))] = self._ages.start
        sample = self._shared_out(ages, margin, evidence, 0.0)
        bands = np.where(alone, _BANDS, (ages - self._ages.start) * _BANDS // len(self._ages))
        totals = np.bincount(bands, sample.weights, _BANDS + 1)
        if not totals.any():
            return sample.u[:0] @ self._basis
        worth = 1 / (totals[bands] + 1e-300) / np.count_nonzero(totals)
        worth += ~alone / (totals[:_BANDS].sum() + 1e-300)
        return np.asarray(sample.u[sample.resample(worth, self._size, self._rng)] @ self._basis)

    def _use(self, density: ProposalDensity, known: ProposalDensity, points: Array) -> None:
        density = density.plus(known, _KNOWN) if known.components else density
        spread = math.sqrt(max(float(np.mean(points**2)), 1.0))
        guard = Gaussian(np.zeros(points.shape[1]), spread), _GUARD
        self._sampler = ImportanceSampler(
            density.components, self._rng, shares=density.shares, guard=guard, latin=False
        )


def _relative(margins: Array) -> Array:
    """Return margins over the size of the first, so that unlike units compare."""
    return np.asarray(margins[1:] / (abs(margins[0]) if 1e-100 < abs(margins[0]) < np.inf else 1.0))
