"""What estimators share about service lives: summing one, and putting the sums as estimates."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from backstay import Array, Estimate, Event, Mask, Note, Problem, Years
from backstay.numerics import LifeSampler, LifeSums, WeightedMean

Readings = Callable[[Array], Mask]
Estimating = Callable[[Problem, np.random.Generator], Sequence[Estimate]]

_FIRST = 2000  # states in the first round of a sum, unless their lives are very long
_FEWEST = 200  # states, however long their lives: fewer give no interval
_ROUGH, _PATIENCE = 0.025, 8  # a standard error that is worth so many times the usual work
_YEARLY = 3.0  # times the precision of the life, for each single year: 0.003 in beta at 0.5%


def apart(
    problem: Problem, rng: np.random.Generator, plain: Estimating, lived: Estimating
) -> list[Estimate]:
    """Return the estimates of a problem, with one method for its events in a life."""
    found: dict[Event, Estimate] = {}
    for method, in_life in ((plain, False), (lived, True)):
        if events := tuple(each for each in problem.events if bool(each.during) == in_life):
            found |= zip(events, method(replace(problem, events=events), rng), strict=True)
    return [found[event] for event in problem.events]


def sampler_of(problem: Problem, rng: np.random.Generator) -> LifeSampler:
    """Return a sampler for the life of a problem's only event."""
    event = problem.event
    assert event.during is not None
    evidence = event.given.during if event.given else None
    return LifeSampler(problem.life(), problem.dimension, event.during, rng, evidence)


def steps_in(problem: Problem) -> int:
    """Return the number of load states in which a problem's only event may fail."""
    return len(problem.event.during or ()) * problem.life().per_year


def summed(
    problem: Problem,
    sampler: LifeSampler,
    fails: Readings,
    lost: Readings | None,
    precision: float,
    work: int,
    most: int | None = None,
) -> LifeSums:
    """Sum until the life and its years are precise, or `work` states are evaluated.

    A sum that is still rough by then goes on for longer. `most` is a number of states to sample,
    each with a life around it, in the place of the work.
    """
    sums, spent = LifeSums(), 0

    def counting(readings: Readings) -> Readings:
        def read(u: Array) -> Mask:
            nonlocal spent
            spent += len(u)
            return readings(u)

        return read

    size = min(max(min(work // (steps_in(problem) * 4), _FIRST), _FEWEST), most or _FIRST)
    while size > 0:
        sampler.add(sums, size, counting(fails), lost and counting(lost))
        need, allowed = 4 * _FIRST, work
        if (whole := sums.so_far()[-1]).pf:
            yearly = max(each.cov for each in sums.first() if each.pf) / _YEARLY
            need = math.ceil(sums.samples * (max(whole.cov, yearly) / max(precision, 1e-9)) ** 2)
            allowed *= _PATIENCE if whole.cov > max(_ROUGH, precision) else 1
        left = most - sums.samples if most else (allowed - spent) * sums.samples // spent
        wanted = max(need - sums.samples, _FIRST) if need > sums.samples else 0
        size = min(wanted, sums.samples, left) if most or left >= _FEWEST else 0
    return sums


def from_sums(
    sums: LifeSums, state: Estimate, estimate: Callable[[list[WeightedMean]], Estimate], count: int
) -> Estimate:
    """Return the estimate of a life. `estimate` makes one from the means of `count` readings."""

    def each(means: Callable[[int], list[WeightedMean]]) -> list[Estimate]:
        return [_checked(estimate, own) for own in zip(*map(means, range(count)), strict=True)]

    years = Years(each(sums.so_far), each(sums.first), state)
    return replace(years.so_far[-1], years=years, details={"samples": sums.samples})


def _checked(
    estimate: Callable[[list[WeightedMean]], Estimate], means: Sequence[WeightedMean]
) -> Estimate:
    if not (mean := means[0]).pf:
        return Estimate().unfinished(Note("no_failures", "No life was found to fail."))
    if mean.sound:
        return estimate(list(means))
    message = (
        f"The weights are uneven: the effective sample size is {mean.effective:.0f}, and one "
        f"sample makes {mean.heaviest:.0%} of pf, so the interval cannot be trusted."
    )
    return estimate(list(means)).unfinished(Note("degenerate_weights", message))


def bounded(state: Estimate, problem: Problem) -> Estimate:
    """Return what one state shows of a life in which no failure was found: each may add its pf."""
    if state.pf_interval is None:
        return replace(state, pf=None, beta=None, status="not_converged")
    life = problem.life()
    high = min(state.pf_interval[1] * life.years * life.per_year, 1.0)
    message = f"No life was found to fail, so only an upper bound is known: pf is below {high:.2g}."
    found = Estimate(None, (0.0, high), low_if_safe=0.0, years=Years([], [], state))
    return found.unfinished(Note("no_failures", message))
