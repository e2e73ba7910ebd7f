"""What the runs so far say about where one event fails."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from backstay import Array, Event
from backstay.numerics import Kriging
from backstay_plugins.estimators.active.outputs import Margins, Responses
from backstay_plugins.estimators.active.runs import Observed
from backstay_plugins.estimators.active.spaces import Space
from backstay_plugins.systems.nesting import unscaled

_MOST_KINKED = 3
"""The most outputs in which kinks are looked for, since that is slow."""
_SURELY_SAFE, _FAILS_ANYWAY = 3.0, -4.0
"""Scores at which a run with no answer must have a cause of its own, and changes nothing."""
_AT_ONCE = 2**17
"""Members' values in one block of points. A long series would otherwise fill the memory."""


@dataclass(frozen=True)
class Surrogate:
    """An event's outputs in groups, and where runs have an answer, if any had none.

    A score is a prediction in standard deviations: below zero, the point is predicted to fail.
    """

    event: Event
    """Without scales, since scores have no unit."""
    outputs: Margins | Responses
    groups: list[Kriging]
    answered: Kriging | None = None
    apart: bool = False
    """Whether runs had no answer where the margin would not have failed anyway."""

    @classmethod
    def fit(
        cls,
        event: Event,
        outputs: Margins | Responses,
        runs: Observed,
        spaces: list[Space],
        last: "Surrogate | None",
        rng: np.random.Generator,
        kinked: bool,
    ) -> "Surrogate":
        """Fit the outputs of the runs, starting from the `last` fit."""
        u, good = runs.u, runs.answered
        tables = outputs.tables(runs.take(good))
        piecewise = kinked and sum(table.shape[1] for table in tables) <= _MOST_KINKED
        groups = [
            Kriging.fit(u[good], table, rng, last=earlier, spaces=spaces, piecewise=piecewise)
            for table, earlier in zip(
                tables, last.groups if last else [None] * len(tables), strict=True
            )
        ]
        fitted = cls(unscaled(event), outputs, groups)
        # A parallel system may have an answer where one of its members has none.
        if (good := np.isfinite(event.combine(runs.margins))).all():
            return fitted
        answered = Kriging.of_signs(u, good, last.answered if last else None, spaces[0])
        safest = fitted.score(u[~good]).max()
        plain = isinstance(outputs, Margins) and not event.parts and groups[0].pieces == 1
        if plain and safest < _SURELY_SAFE:
            # As on collapse: the margin may well fail there, so its own boundary is the only one.
            return replace(fitted, groups=[groups[0].given_failures(u[~good])], answered=answered)
        return replace(fitted, answered=answered, apart=bool(safest > _FAILS_ANYWAY))

    def members(self, u: Array) -> Array:
        """Return each member's score (n, members)."""
        return self._blockwise(lambda block: self.outputs.score(self.groups, block), u)

    def margins(self, u: Array) -> Array:
        """Return each member's predicted margin (n, members)."""
        return self.outputs.margins(self.groups, u)

    def score(self, u: Array) -> Array:
        """Return the event's score (n,). A run with no answer counts as a failure."""
        score = self._blockwise(lambda block: self.event.combine(self.members(block)), u)
        return np.minimum(score, self.unanswered(u))

    def unanswered(self, u: Array) -> Array:
        """Return the score (n,) of runs that have no answer for a cause of their own."""
        return self._lost.score(u)[:, 0] if self._lost else np.full(len(u), np.inf)

    def level(self, u: Array, sds: float = 0.0) -> Array:
        """Return a continuous margin (n,) that is zero where the score is `sds`."""
        combine, members = self.event.combine, self.outputs.level
        level = self._blockwise(lambda block: combine(members(self.groups, block, sds)), u)
        return np.minimum(level, lost.level(u, sds)[:, 0]) if (lost := self._lost) else level

    def correlation(self, u: Array) -> Array:
        """Return the correlations (n, n) of the errors in `score`, by the group that governs."""
        sources = self._governing(u, self.outputs.sources(self.groups, u), len(self.groups))
        matrix = np.eye(len(u))
        for k, group in enumerate([*self.groups, self._lost]):
            if group and (own := sources == k).any():
                matrix[np.ix_(own, own)] = group.correlation(u[own])
        return matrix

    def errors(self, runs: Observed) -> Array:
        """Return the governing member's errors (n,) in standard deviations; NaN if unknown."""
        errors, good = np.full(len(runs.u), np.nan), runs.answered
        if good.any():
            own = self.outputs.errors(self.groups, runs.take(good))
            errors[good] = self._governing(runs.u[good], own, np.nan)
        return errors

    @property
    def _lost(self) -> Kriging | None:
        return self.answered if self.apart else None

    def _blockwise(self, value: Callable[[Array], Array], u: Array) -> Array:
        rows = max(_AT_ONCE // len(self.event.members), 1)
        return np.concatenate([value(u[row : row + rows]) for row in range(0, len(u) or 1, rows)])

    def _governing(self, u: Array, values: Array, unanswered: float) -> Array:
        """Return the value (n,) of the member that governs, or `unanswered` if none does."""
        scores = self.members(u)
        governs = np.abs(scores - (score := self.event.combine(scores))[:, None]).argmin(axis=1)
        return np.where(self.score(u) == score, values[np.arange(len(u)), governs], unanswered)
