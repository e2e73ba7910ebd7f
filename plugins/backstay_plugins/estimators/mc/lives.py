"""Monte Carlo over whole lives, step by step. It assumes nothing, and each step is a run."""

from dataclasses import replace
from functools import partial

import numpy as np

from backstay import Array, Estimate, Event, Life, Note, Problem, Values, Years
from backstay_plugins.estimators.mc.counting import counted, over_budget

_STATES = 2**17  # in one block, unless one life has more
_MOST_NUMBERS = 3 * 10**8  # of u, in the lives that are counted by default: about half a minute
_MOST_LIVES = 10**7


def count_lives(
    problem: Problem, rng: np.random.Generator, lives: int | None, precision: float | None
) -> list[Estimate]:
    """Count `lives`, or by default those that the budget or a short wait allows."""
    life, dimension = problem.life(), problem.dimension
    steps = life.years * life.per_year
    usual = min(_MOST_NUMBERS // (steps * (dimension + 1)), _MOST_LIVES) * problem.cheap
    total = problem.affordable((lives or usual) * steps or problem.remaining or 0) // steps
    if not total:
        message = f"One life takes {steps:,} runs of the model. Use auto, or give it `samples`."
        refusal = Estimate(status="not_applicable", warnings=[Note("too_many_samples", message)])
        return [refusal] * len(problem.events)
    key, size = int(rng.integers(2**63)), max(_STATES * 8 // (steps * max(dimension, 8)), 1)
    counts, done = np.zeros((len(problem.events), 2, life.years)), 0
    while done < total and not _precise(counts, precision):
        stop = min(total, 2 * done + size) if precision else total
        starts = range(done, stop, size)
        sizes = [min(size, stop - start) for start in starts]
        blocks = problem.stream(
            [steps * each for each in sizes],
            partial(_lives, life, dimension, key, starts, sizes),
            partial(_first_failures, life, problem.events),
        )
        counts += sum(blocks)
        done = stop
    pairs = zip(problem.events, counts, strict=True)
    return [over_budget(_estimate(*pair, done), total, lives or 0) for pair in pairs]


def _precise(counts: Array, precision: float | None) -> bool:
    return bool(precision and counts[:, 0].sum(axis=1).min() * precision**2 >= 1)


def _lives(life: Life, dimension: int, key: int, starts: range, sizes: list[int], i: int) -> Array:
    rng = np.random.default_rng([key, starts[i]])
    shared = rng.standard_normal((sizes[i], dimension))
    return life.states(shared, range(life.years), rng).reshape(-1, dimension)


def _first_failures(life: Life, events: tuple[Event, ...], _: Array, values: Values) -> Array:
    """Return the lives (events, 2, years) that first fail in each year: all, and those for which
    that year had a run with no answer."""

    def yearly(event: Event) -> Array:
        margins = event.combine(values.of(event.members)).reshape(life.years, life.per_year, -1)
        assert event.during is not None
        return np.asarray(margins[event.during.start : event.during.stop].min(axis=1))

    counts = np.zeros((len(events), 2, life.years))
    for row, event in zip(counts, events, strict=True):
        least = yearly(event)
        fails = (least <= 0).any(axis=0)
        if event.given:
            fails &= (yearly(event.given) > 0).all(axis=0)
        first = (least <= 0).argmax(axis=0)
        row[0] = np.bincount(first[fails], minlength=life.years)
        row[1] = np.bincount(first[fails & np.isinf(least).any(axis=0)], minlength=life.years)
    return counts


def _estimate(event: Event, counts: Array, lives: int) -> Estimate:
    first = counts[:, : len(event.during or ())].astype(int)
    so_far, yearly = (
        [counted(failures, lives, unanswered) for failures, unanswered in each.T.tolist()]
        for each in (first.cumsum(axis=1), first)
    )
    failures = int(first[0].sum())
    return replace(
        so_far[-1],
        years=Years(so_far, yearly, None),
        summary=f"{failures:,} of {lives:,} random lives failed.",
        details={"samples": lives, "failures": failures},
    )
