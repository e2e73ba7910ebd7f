"""Crude Monte Carlo simulation (Metropolis and Ulam, 1949)."""

from functools import partial
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from backstay import Array, BudgetExhausted, Estimate, Estimator, InputError, Note, Problem
from backstay_plugins.estimators.mc.counting import (
    MOST_SAMPLES,
    Tally,
    block_size,
    over_budget,
    too_many,
)
from backstay_plugins.estimators.mc.lives import count_lives
from backstay_plugins.estimators.mc.scatter import KEPT_SAMPLES
from backstay_plugins.lives import apart

_DEFAULT_PRECISION = 0.01  # about 0.003 in a beta of 3
_SAMPLES_AT_ONCE = 2**26  # bounds the list of blocks that is planned ahead


class MonteCarlo(Estimator):
    """Monte Carlo: counts failures in random samples, with an exact binomial interval.

    It assumes nothing about the model, and needs about 100 / pf runs for a precision of 10%.
    """

    knows_at_least = knows_life = knows_records = True

    samples: int | None = Field(default=None, ge=1)
    """The number of samples; by default the whole budget. With no budget either, a cheap model is
    sampled to a precision of 1% or at most ten million times, and any other 1,000 times.
    At most 1e11, unless a `precision` is given. With `[life]` a sample is a whole life."""
    precision: float | None = Field(default=None, gt=0, lt=1)
    """Stop as soon as the standard error of every pf is this share of it."""

    @model_validator(mode="after")
    def _within_reach(self) -> Self:
        if self.precision is None and (self.samples or 0) > MOST_SAMPLES:
            cause = f"with no precision to stop at, the limit is {MOST_SAMPLES:,}"
            raise InputError(f"{cause}, not {self.samples:,}", place="samples")
        return self

    def planned_runs(self, problem: Problem) -> int | None:
        wanted, precision = self._plan(problem)
        return (
            None
            if precision or any(each.during for each in problem.events)
            else problem.affordable(wanted)
        )

    def estimate_all(self, problem: Problem, rng: np.random.Generator) -> list[Estimate]:
        given = self.samples or self.precision or problem.remaining
        precision = self.precision if given else _DEFAULT_PRECISION
        lives = partial(count_lives, lives=self.samples, precision=precision)
        return apart(problem, rng, self._count, lives)

    def _count(self, problem: Problem, rng: np.random.Generator) -> list[Estimate]:
        wanted, precision = self._plan(problem)
        total = problem.affordable(wanted)
        if total == 0:
            raise BudgetExhausted("The budget leaves no run to sample with.")
        if not precision and (refusals := too_many(problem, total, MOST_SAMPLES)):
            return refusals
        points = partial(_points, int(rng.integers(2**63)), problem.dimension)
        tally = Tally(problem)
        while tally.samples < (goal := int(min(total, _needs(tally, precision or 0).max()))):
            problem.expect(goal - tally.samples)
            # The samples that are kept come first, so that no other process sends back more.
            step = _SAMPLES_AT_ONCE if tally.samples else KEPT_SAMPLES
            pause = tally.milestone(tally.samples) if precision else tally.samples + step
            tally.take(min(total, pause), points)
        estimates = tally.estimates("random")
        if self.precision is None:
            return [over_budget(each, total, self.samples or 0) for each in estimates]
        message = (
            f"{tally.samples:,} samples did not give a precision of {100 * self.precision:g}%."
        )
        return [
            each.unfinished(Note("imprecise", message)) if needed > tally.samples else each
            for each, needed in zip(estimates, _needs(tally, self.precision), strict=True)
        ]

    def _plan(self, problem: Problem) -> tuple[int, float | None]:
        """Return the most samples to take, and the precision at which to stop before that."""
        if (given := self.samples or problem.remaining) is not None:
            return given, self.precision
        most = 1000
        if problem.cheap:
            most = min(10**7, 2 * 10**8 // (problem.dimension + len(problem.events)))
        if self.precision:
            return 100 * most, self.precision
        return most, _DEFAULT_PRECISION if problem.cheap else None


def _points(key: int, dimension: int, start: int, end: int) -> Array:
    """Return part of an endless sequence of samples that depends on `key` alone.

    Each block has its own stream and is always drawn whole, so neither the number of workers
    nor the length of the study changes a sample.
    """
    size = block_size(dimension)
    block, offset = divmod(start, size)
    rng = np.random.Generator(np.random.SFC64([key, block]))
    normals = _normals(dimension * size // 2, rng).reshape(dimension, size)
    return normals[:, offset : offset + end - start].T


def _normals(pairs: int, rng: np.random.Generator) -> Array:
    """Return standard normal numbers (2, pairs) by the transform of Box and Muller (1958).

    Each pair takes 64 random bits: 40 for the radius, which reaches beyond 7.4, and 24 for the
    angle. Single precision is vectorised on every processor, and is as fine in the tails as near
    the mean: it moves a pf by a few parts in a million, which no sample could show.
    """
    bits = rng.bit_generator.random_raw(pairs)
    angle = (bits & np.uint64(2**24 - 1)).view(np.int64).astype(np.float32)
    angle *= np.float32(2 * np.pi / 2**24)
    bits >>= np.uint64(24)
    radius = bits.view(np.int64).astype(np.float32)
    radius += np.float32(0.5)
    radius *= np.float32(2.0**-40)
    np.log(radius, out=radius)
    radius *= np.float32(-2)
    np.sqrt(radius, out=radius)
    normals = np.empty((2, pairs))
    normals[0], normals[1] = np.cos(angle), np.sin(angle)
    normals *= radius.astype(np.float64)
    return normals


def _needs(tally: Tally, precision: float) -> Array:
    """Return the samples that each event needs, as far as the failures so far can tell."""
    pf = tally.failures / max(tally.samples, 1)
    # Near pf = 1 the formula would be content with a handful of samples.
    with np.errstate(divide="ignore"):
        return np.ceil(np.maximum(1 - pf, 0.5) / (pf * precision**2))
