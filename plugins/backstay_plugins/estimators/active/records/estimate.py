"""Deciding whether to vouch for an estimate under random records, and what to say of them."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from backstay import Estimate, Note, Years
from backstay_plugins.estimators.active.bounds import FLOOR
from backstay_plugins.estimators.active.estimate import LOWEST_BOUND, imprecise, width
from backstay_plugins.estimators.active.records.learner import FAR, Learner, betas_of
from backstay_plugins.estimators.active.records.rivals import weaker_member

_SAFE = 5.0  # a beta from which a bound says more than a very rough value
_WIDEST = 1.2  # in beta, from end to end of an interval: one that is wider is not converged
_SUMMARY = "The response's law over the records was learnt from the runs, and summed."
_NO_ONE_LAW = (
    "So one law does not hold for all runs, and pf may lie outside the interval. Look at the runs "
    "with `backstay export`, or use is or subset."
)
_OUTLIER = 4.5  # a z that 600 runs show once in 250 studies
_SURPRISE = 3.3  # sd by which the count of failing runs may be off: once in 1,000 studies
_LEAST_CHANCE = 0.05  # a run's weight in that count is at most 1 over this, or a few would rule
_BEYOND = 0.25  # of pf: the share in unseen records that is worth a warning
_COMMON = 0.3  # a pf from which failing points lie no further out than others


def so_far(learner: Learner) -> Estimate:
    """Return what is known between two batches."""
    low, pf, high = learner.quantiles
    return Estimate(pf or None, (low, max(high, LOWEST_BOUND)), convergence=list(learner.history))


def concluded(learner: Learner, tolerance: float | None, fewest: int) -> Estimate:
    """Return the estimate, as ok only if the `fewest` runs or more bear the laws out."""
    if not learner.failure_conceivable:
        message = (
            "No run has failed, and a response has had at most two values in all of them, so no "
            "trend shows how far off failure is. Judge a response that varies."
        )
        return Estimate(summary=_SUMMARY).unfinished(Note("unexplored", message))
    found, left = replace(learner.estimate(), summary=_SUMMARY), learner.runs.problem.remaining
    assert found.pf is not None
    assert found.pf_interval is not None
    advice = "Try is or subset." if left else "Raise max_calls."
    doubt = next(chain(_gaps(learner, fewest, advice), _misfits(learner)), None)
    highest, beta, lowest = betas_of(found.pf_interval[0], found.pf, found.pf_interval[1])
    rough = highest - lowest > _WIDEST and beta > 0
    if beta > FAR or (rough and beta > _SAFE):
        # A bound can pass a target, so it must be earned like a value.
        return Estimate(summary=_SUMMARY).unfinished(doubt) if doubt else _bound(found, learner)
    found = replace(
        found,
        record_share=_record_share(learner),
        warnings=[*found.warnings, *_beyond_the_runs(learner)],
        convergence=[
            *learner.history[:-1],
            (learner.runs.problem.calls, found.pf, *found.pf_interval),
        ],
        details={**found.details, "fitted_runs": int(learner.runs.fitted.sum())},
    )
    if doubt:
        return found.unfinished(doubt)
    return imprecise(found, advice) if (width(found) > tolerance if tolerance else rough) else found


def _gaps(learner: Learner, fewest: int, advice: str) -> Iterator[Note]:
    """Yield a warning for each thing that more runs would have to show."""
    if learner.surprised:
        message = "One of the last runs failed where nothing foretold it, so pf may be far higher."
        yield Note("unexplored", f"{message} {advice}")
    if len(learner.runs) < fewest:
        message = f"{len(learner.runs)} records are too few to show a tail; {fewest} are needed."
        yield Note("unconfirmed", f"{message} {advice}")
    if not learner.explored:
        message = "In some directions no run has looked for other failure regions."
        yield Note("unexplored", f"{message} {advice}")


def _bound(found: Estimate, learner: Learner) -> Estimate:
    assert found.pf_interval is not None
    high = max(found.pf_interval[1], LOWEST_BOUND)
    message = (
        f"Failure is too rare for {len(learner.runs)} records to give it a value. Even the "
        f"heaviest tail that they allow puts pf below {high:.2g}."
    )
    bound = Estimate(None, (0.0, high), low_if_safe=0.0, summary=_SUMMARY)
    bound = bound.unfinished(Note("no_failures", message))
    if learner.event.during:
        state = replace(bound, pf_interval=(0.0, max(high / learner.steps, FLOOR)))
        return replace(bound, years=Years([], [], state))
    return bound


def _misfits(learner: Learner) -> Iterator[Note]:
    """Yield a warning for each way in which the runs are not what the laws would give."""
    runs, laws = learner.runs, learner.surrogate.laws
    if (
        worst := max((np.abs(law.scores).max() for law in laws if not law.steady), default=0)
    ) > _OUTLIER:
        sign = f"One run lies {worst:.1f} standard deviations off the law of the others."
        yield Note("misfit", f"{sign} {_NO_ONE_LAW}")
    if any(law.jumps for law in laws):
        sign = "A response jumps between neighbouring runs, by more than its scatter explains."
        yield Note("misfit", f"{sign} {_NO_ONE_LAW}")
    lowest = min(betas_of(*np.divide(learner.quantiles, learner.steps))[-1], FAR)
    if member := weaker_member(learner.event.state, runs, learner.surrogate, lowest):
        sign = f"By its own mean and scatter, {member.label} fails more often than the peak of all."
        yield Note("misfit", f"{sign} Give it a limit state of its own.")
    chances, failed = learner.chances(runs.u[runs.fitted]), runs.fails(learner.event)[runs.fitted]
    # Runs lie where failure is likely, so those with little chance stand for much of pf.
    for weights in (np.ones(len(failed)), 1 / np.maximum(chances, _LEAST_CHANCE)):
        variance = weights**2 @ (chances * (1 - chances)) + weights.max() ** 2
        if (weights @ (failed - chances)) ** 2 > _SURPRISE**2 * variance:
            sign = "The runs that failed are not those that the response's law foretells."
            yield Note("misfit", f"{sign} {_NO_ONE_LAW}")


def _record_share(learner: Learner) -> float | None:
    """Return the records' part in how far out failures lie: for a plane, their squared alpha."""
    weights, v = learner.sample.weights * learner.fails[0], learner.sample.u
    if not weights.any():
        return None
    weights = weights / weights.sum()
    parts = weights @ v**2 - 1 if learner.pfs[0] < _COMMON else (weights @ v) ** 2
    parts[list(learner.runs.problem.record_axes)] = 0
    own = max(float(parts[learner.runs.problem.dimension :].sum()), 0.0)
    return min(own / max(float(parts.sum()), 1e-300), 1.0)


def _beyond_the_runs(learner: Learner) -> list[Note]:
    weights, surrogate = learner.sample.weights * learner.fails[0], learner.surrogate
    share = float(weights @ surrogate.beyond_the_runs(learner.sample.u)) / (weights.sum() + 1e-300)
    message = (
        f"About {share:.0%} of pf comes from records more severe than any of the "
        f"{len(learner.runs)} that were run. The interval allows for a heavier tail than theirs, "
        "but not for a rare kind of record that is unlike them all."
    )
    return [Note("record_tail", message)] if share > _BEYOND else []
