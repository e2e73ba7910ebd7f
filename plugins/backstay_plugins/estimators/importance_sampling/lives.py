"""Importance sampling of a life on a cheap model: one state with weights, and a life around it."""

from dataclasses import replace
from functools import partial

import numpy as np

from backstay import Array, Estimate, Estimator, Event, Mask, Note, Problem
from backstay.numerics import WeightedMean
from backstay_plugins.estimators.importance_sampling.records import Records, doubted, on_the_way
from backstay_plugins.estimators.mc import MonteCarlo
from backstay_plugins.lives import bounded, from_sums, sampler_of, summed

LIFE_PRECISION = 0.005
"""The standard error to aim at, as a share of pf. Each year rests on only a part of the sample."""
_WORK = 4 * 10**8  # numbers in the states of one sum: about ten seconds of formulas
_HINTS = 500  # failing states that the search for the life's starts from
_TOO_DEAR = Note(
    "too_many_samples",
    "Over a life it needs millions of load states, and so a cheap model with no budget. Use auto.",
)


def sample_life(
    problem: Problem,
    rng: np.random.Generator,
    of_state: Estimator,
    precision: float,
    samples: int | None,
) -> Estimate:
    """`of_state` first finds the failure regions of a single state, and their probability."""
    if not problem.cheap:
        return Estimate(status="not_applicable", warnings=[_TOO_DEAR])
    event, given = problem.event, problem.event.given
    if not (records := Records(problem)).others:  # there is nothing to shift
        return MonteCarlo(samples=samples).estimate(problem, rng)
    state = of_state.estimate(problem.only(event.state), rng)
    sampler, lost = sampler_of(problem, rng), partial(_margin, problem, given) if given else None
    basis = np.eye(problem.dimension)[:, records.others] if records else None
    known = on_the_way(*state.failures()) if records and state.failures else []
    hints = _hints(state, problem.dimension)
    sampler.follow(partial(_margin, problem, event), lost, hints, basis, known)
    sums = summed(
        problem,
        sampler,
        partial(_fails, problem, event),
        partial(_fails, problem, given) if given else None,
        precision,
        _WORK // (problem.dimension + 4),
        samples,
    )
    if not sums.so_far()[-1].pf:
        return bounded(state, problem)
    own = _weighted([sums.state(), sums.state(1)])
    sound = state.status == "ok" and state.pf and state.pf_interval
    estimate = from_sums(sums, state if sound else own, _weighted, 2)
    if records:
        estimate = doubted(estimate, sums.so_far()[-1].effective)
    summary = "Weighted samples of a failing load state, each with a life around it."
    return replace(estimate, summary=summary)


def _hints(state: Estimate, dimension: int) -> Array:
    if state.failures is None:
        return np.empty((0, dimension))
    u, weights = state.failures()
    return np.asarray(u[weights > 0][-_HINTS:])


def _margin(problem: Problem, event: Event, u: Array) -> Array:
    part = problem.only(event.state)
    (margin,) = part.stream([len(u)], lambda _: u, lambda _, values: values.margin[:, 0])
    return margin


def _fails(problem: Problem, event: Event, u: Array) -> Mask:
    """The readings count a run with no answer as a failure, and as safe."""
    margin = _margin(problem, event, u)
    return np.column_stack([margin <= 0, (margin <= 0) & np.isfinite(margin)])


def _weighted(means: list[WeightedMean]) -> Estimate:
    every, answered = means
    if_safe = answered.interval[0] if answered.pf else 0.0
    return Estimate(every.pf, every.interval, low_if_safe=min(if_safe, every.interval[0]))
