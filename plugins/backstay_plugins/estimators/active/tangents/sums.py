"""The blend's probabilities, by importance sampling around its design points."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from backstay import Array, Event
from backstay.numerics import WeightedSample
from backstay_plugins.estimators.active.sampler import Sampler
from backstay_plugins.estimators.active.subspace import span
from backstay_plugins.estimators.active.tangents.runs import FARTHEST, TangentRuns
from backstay_plugins.failures import MOST_NUMBERS

_FEW = 25  # variables, among which a density adapts well enough in all directions
_MOST_CENTRES = 200  # each costs every point a product
_EVEN = 0.2  # of the points go to all members alike, so that the safer ones get a beta too
_INSIDE = 1.1  # times a run at the boundary: where it fails
BLOCK = 4000  # points, which give pf to about 3%
_SHELL = 0.2  # of the failures, the nearest to the boundary, lie within 0.06 sd of it at beta 3.5
_ENOUGH = 60_000  # effective failures, which give pf to 0.4%
_FEWEST, _MOST = 5, 60  # blocks in a fine sum
_WORK = 6 * 10**10  # multiplications for a fine sum


@dataclass(frozen=True)
class Boundary:
    """An event's failures in one sample.

    rate: by how much ln pf falls for each unit that is added to the margin.
    shell: which points lie just beyond the boundary. They stand for it, by their weights.
    """

    pf: float
    effective: float
    rate: float
    shell: Array

    @classmethod
    def of(cls, sample: WeightedSample, margin: Array) -> "Boundary":
        fails = margin <= 0
        if not (pf := sample.probability(fails)):
            return cls(0.0, 0.0, 0.0, np.zeros(len(margin)))
        rows = np.flatnonzero(fails)[np.argsort(-margin[fails])]
        shares = np.cumsum(sample.weights[rows]) / sample.weights[rows].sum()
        last = min(int(np.searchsorted(shares, _SHELL)), len(rows) - 1)
        depth, shell = -float(margin[rows[last]]), np.zeros(len(margin))
        shell[rows[: last + 1]] = 1.0
        rate = -math.log1p(-_SHELL) / depth if depth > 0 else math.inf
        return cls(pf, sample.effective(fails), rate, shell)


class Sums:
    """Samples one event's failures, wherever the blend now puts them."""

    def __init__(self, event: Event, runs: TangentRuns, rng: np.random.Generator) -> None:
        self._event, self._runs, self._rng = event, runs, rng
        self._gradients: dict[int, Array] = {}

    def follow(self) -> None:
        """Fit the density afresh, to the failures and to each member's design point."""
        runs, known = self._runs, self._design_points()
        self._sampler = Sampler(runs.problem.dimension, self._basis(known), self._rng)
        self._sampler.follow(lambda u: runs.margins([self._event], u)[:, 0], self._hints(), known)

    def _basis(self, known: list[tuple[Array, float]]) -> Array | None:
        """Return the directions of the design points and gradients, if the variables are many."""
        runs, dimension = self._runs, self._runs.problem.dimension
        if dimension <= _FEW:
            return None
        for run in set(runs.fitted) - self._gradients.keys():
            (plane,) = runs.planes([self._event], runs.u[run], runs.tangent(run))
            self._gradients[run] = plane.alpha if plane else np.zeros(dimension)
        basis = span(np.array([*(u for u, _ in known), *self._gradients.values()]).T, dimension)
        return basis if basis is not None and basis.size else None

    def _hints(self) -> Array:
        fitted = self._runs.u[self._runs.fitted]
        return np.vstack([fitted, _INSIDE * fitted])

    def _design_points(self) -> list[tuple[Array, float]]:
        """Return the members' design points, by their planes near the last run, and shares."""
        runs, members = self._runs, self._event.members
        plane = runs.design_plane(self._event, runs.fitted[-1]) if members[1:] else None
        if plane is None:
            return []
        planes = runs.planes(members, np.clip(plane.beta, 0, FARTHEST) * plane.alpha)
        near = sorted((p for p in planes if p and 0 < p.beta < FARTHEST), key=lambda p: p.beta)
        tails = ndtr([-each.beta for each in near[:_MOST_CENTRES]])
        shares = (1 - _EVEN) * tails / tails.sum() + _EVEN / max(len(tails), 1)
        return [(p.beta * p.alpha, float(share)) for p, share in zip(near, shares, strict=False)]

    def rough(self, events: Sequence[Event]) -> tuple[WeightedSample, Array]:
        """Return a small sample, and the margins (n, events) there."""
        sample = self._sampler.draw(BLOCK)
        return sample, self._runs.margins(events, sample.u)

    def several(self, events: Sequence[Event]) -> tuple[WeightedSample, Array]:
        """Return a few of `rough` as one, whose weights are in proportion only."""
        blocks = np.clip(MOST_NUMBERS // (BLOCK * self._runs.problem.dimension), 1, _FEWEST)
        samples, margins = zip(*(self.rough(events) for _ in range(blocks)), strict=True)
        u, weights = np.vstack([each.u for each in samples]), [each.weights for each in samples]
        return WeightedSample(u, np.concatenate(weights)), np.vstack(margins)

    def fine(self, events: Sequence[Event]) -> tuple[Array, Array]:
        """Return each event's pf and its effective failures. The first sets the sample's size."""
        most = int(np.clip(_WORK // (self._runs.cost * BLOCK), _FEWEST, _MOST))
        totals, squares, blocks = np.zeros(len(events)), np.zeros(len(events)), 0
        while blocks < most and totals[0] ** 2 <= _ENOUGH * squares[0]:
            sample, margins = self.rough(events)
            totals += sample.weights @ (margins <= 0)
            squares += sample.weights**2 @ (margins <= 0)
            blocks += 1
        return np.minimum(totals / blocks, 1), totals**2 / np.maximum(squares, 1e-300)
