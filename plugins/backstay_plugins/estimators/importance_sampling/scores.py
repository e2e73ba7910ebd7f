"""What each weighted sample counts for, and the failures that the scores leave."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import ndtri

from backstay import Array, Event, Values
from backstay.numerics import ImportanceSampler
from backstay_plugins.estimators.importance_sampling.records import Records
from backstay_plugins.systems.shares import margins_for_shares, margins_of, shares_in_failures

Evaluate = Callable[[Array], Values]


def weighted_failures(
    sampler: ImportanceSampler,
    column: int,
    weak: tuple[int, float] | None,
    records: Records,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """Return the weighted failures. An integrated capacity is drawn from below each demand."""
    sample, scores = sampler.scored()
    u, chances = sample.u, scores[:, column]
    if weak:
        below = ndtri(np.maximum(chances * rng.random(len(u)), 1e-300))
        u = np.insert(u, weak[0], -np.sign(weak[1]) * below, axis=1)
    return records.drawn(u, rng), sample.weights * chances


def indicators(events: tuple[Event, ...], evaluate: Evaluate) -> Callable[[Array], Array]:
    """Score where each event fails, where it does so with an answer, and where its parts fail."""
    systems = list(filter(shares_in_failures, events))

    def score(u: Array) -> Array:
        values = evaluate(u)
        fails = values.margin <= 0
        of_parts = [margins_for_shares(e, partial(margins_of, values=values)) <= 0 for e in systems]
        return np.hstack([fails, fails & ~values.failed, *of_parts], dtype=float)

    return score


def integrated(
    evaluate: Evaluate, axis: int, cdf: Callable[[Array], Array]
) -> Callable[[Array], Array]:
    """Score the probability that the capacity is below the demand (Gosling's equation 19)."""

    def score(u: Array) -> Array:
        values = evaluate(np.insert(u, axis, 0.0, axis=1))
        failed = values.failed[:, 0]
        answered = np.zeros(len(u))
        answered[~failed] = cdf(values.demand[~failed, 0])
        return np.column_stack([answered + failed, answered])

    return score
