"""Long series: their instants are learnt in bands, each as one series system."""

from collections.abc import Collection, Mapping
from functools import partial
from itertools import groupby

import numpy as np

from backstay import Array, Estimate, Event, Mask
from backstay.numerics import WeightedSample
from backstay_plugins.estimators.active.bounds import FLOOR
from backstay_plugins.estimators.active.estimate import bound, judged, summed
from backstay_plugins.estimators.active.learner import Learner
from backstay_plugins.estimators.active.runs import Runs
from backstay_plugins.estimators.active.schedule import safety

_MOST_ALONE = 12  # instants; each that is learnt by itself takes about a second
_GROWTH = 4  # each band holds this many times the instants of the next worse one
_SAMPLES, _SCORES = 40_000, 10**7  # points of a band's sum, unless that takes more scores
_RIVALS = 2  # instants that a pass takes out of their bands, for each limit state


def in_bands(events: tuple[Event, ...], runs: Runs) -> list[Event]:
    """Return the events to learn. Of a long series, the instant that seems worst is alone."""
    learnt: list[Event] = []
    for name, group in groupby(events, lambda event: event.name):
        if len(instants := list(group)) <= _MOST_ALONE:
            learnt += instants
            continue
        worst, *others = sorted(instants, key=lambda event: safety(event, runs))
        learnt.append(worst)
        size = _GROWTH
        while others:
            learnt.append(Event(name, logic="series", parts=tuple(others[:size])))
            others, size = others[size:], _GROWTH * size
    return learnt


def of_band(learner: Learner) -> dict[Event, Estimate]:
    """Return an estimate for each instant of a band, from one sample of its surrogate."""
    band, inflation, move = learner.event, learner.validation.inflation, learner.bounds.move
    learner.follow(inflation)
    widest = max(len(band.members), learner.runs.problem.dimension)
    sample = learner.sampler.draw(min(_SAMPLES, _SCORES // widest))
    columns = (member.column for member in band.members)
    scores = dict(zip(columns, learner.surrogate.members(sample.u).T, strict=True))
    lost = learner.surrogate.unanswered(sample.u)
    estimates = {}
    for instant in band.parts:
        own = np.column_stack([scores[member.column] for member in instant.members])
        score = np.minimum(instant.combine(own), lost) / inflation
        low, high = (sample.probability(score <= limit) for limit in (-move, move))
        if sample.probability(score <= 0) < FLOOR:
            estimate = bound(learner.bounds.high)
        else:
            pf, low, high = summed(sample, score <= 0, low, high, learner.plan)
            failures = partial(_failures, sample, score <= 0)
            summary = "A surrogate was learnt from the runs."
            estimate = Estimate(pf, (low, high), summary=summary, failures=failures)
        estimates[instant] = judged(estimate, learner)
    return estimates


def _failures(sample: WeightedSample, fails: Mask) -> tuple[Array, Array]:
    return sample.u, sample.weights * fails


def rivals(estimates: Mapping[Event, Estimate], alone: Collection[Event]) -> list[Event]:
    """Return the instants of bands that may be the worst of their series, or seem to be."""
    found: list[Event] = []
    for name in dict.fromkeys(event.name for event in alone if event not in estimates):
        own = {event: each for event, each in estimates.items() if event.name == name}
        highs = {event: (each.pf_interval or (0, 1))[1] for event, each in own.items()}
        worst = max(own, key=lambda event: own[event].pf or 0)
        open_ = [e for e in own if own[e].status != "ok" and highs[e] > highs[worst]]
        ranked = [worst, *sorted(open_, key=highs.__getitem__, reverse=True)]
        found += [event for event in ranked if event not in alone][:_RIVALS]
    return found
