"""A check that Markov chains, led by the margin's slope, have not passed a failure region by."""

import math
from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from backstay import Array, BudgetExhausted, Estimate, Note, Problem
from backstay.numerics import Gaussian, ImportanceSampler
from backstay_plugins.estimators.importance_sampling.proposal import find_proposal
from backstay_plugins.estimators.importance_sampling.records import Records

_SAMPLES = 200  # on one region: enough to show that it holds twice what the chains found


def room_to_check(problem: Problem) -> int:
    """Return the runs that the check usually needs: probes, a few searches, and samples."""
    return (1000 if problem.cheap else 600) + 20 * problem.dimension


def checked_for_missed_regions(
    problem: Problem, estimate: Estimate, failures: Array, rng: np.random.Generator
) -> Estimate:
    """Return the estimate, as not converged if its `failures` may neglect a notable region."""
    assert estimate.pf is not None
    assert estimate.pf_interval is not None
    low, high = estimate.pf_interval
    if problem.remaining is None and not problem.cheap:
        problem = problem.limited(max(estimate.details["samples"], 3 * room_to_check(problem)))
    missed = _missed(problem, failures, estimate.pf, (high - estimate.pf) / 3, rng)
    if missed is None:
        message = (
            "The check that the chains have passed no failure region by could not be finished, so "
            "pf may be too low. Allow more runs."
        )
        return estimate.unfinished(Note("unexplored", message))
    if not missed:
        return estimate
    message = (
        f"The chains were led past a failure region with a probability of about {missed:.1g}, so "
        "pf is too low. Use is or auto, or state the failure modes as limit states of their own."
    )
    widened = replace(estimate, pf_interval=(low, min(high + 2 * missed, 1.0)))
    return widened.unfinished(Note("missed_region", message))


def _missed(
    problem: Problem, failures: Array, pf: float, slack: float, rng: np.random.Generator
) -> float | None:
    """Return the probability that was missed, if more than `slack`; None if it is not known.

    The regions are found as for importance sampling. One that holds far fewer of the failures than
    its distance suggests is sampled, to see what it really holds.
    """
    missed = 0.0
    try:
        if problem.margin(np.zeros(problem.dimension))[0] <= 0:
            return 0.0
        if not Records(problem).others:  # records have no regions
            return 0.0
        proposal = find_proposal(problem, rng, True, _SAMPLES)
        failures = failures[:, proposal.records.others]
        for component in sorted(proposal.components, key=lambda each: math.hypot(*each.mean)):
            found = pf * float(np.mean(_beyond(failures, component)))
            if ndtr(-math.hypot(*component.mean)) > 2 * found + slack:
                least, likely = _holds(problem, component, proposal.records, rng)
                missed += likely - found if least > 2 * found else 0.0
                if missed > slack:
                    return missed
    except BudgetExhausted:
        return None
    return 0.0 if proposal.complete(problem.event) and not proposal.cut_short else None


def _beyond(u: Array, component: Gaussian) -> Array:
    """Return 1 for the points that lie about as far out as the component, in its direction."""
    return np.asarray(u @ component.mean >= 0.85 * (component.mean @ component.mean), dtype=float)


def _holds(
    problem: Problem, component: Gaussian, records: Records, rng: np.random.Generator
) -> tuple[float, float]:
    """Return a lower limit and an estimate of the probability of failing around a component."""
    sampler = ImportanceSampler([component], rng, adapt=False)
    sampler.sample(
        lambda u: (problem.margin(records.drawn(u, rng)) <= 0) * _beyond(u, component), _SAMPLES
    )
    (mean,) = sampler.means()
    return mean.interval[0], mean.pf
