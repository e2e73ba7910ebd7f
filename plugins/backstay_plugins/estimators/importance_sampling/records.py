"""Importance sampling where a seed picks a random record.

Records have no order, so nothing can be searched or shifted along a seed's axis. The searches hold
one record, the density lives on the other axes, and each sample draws a record of its own.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from backstay import Array, Estimate, Note, Problem
from backstay.numerics import Gaussian

FEWEST_WITH_RECORDS = 100
"""Effective failures. A sample that has met no severe record at a mild load has even weights, and
with a few dozen of them it is often too low by half."""
_RUNGS = (2 / 3, 1 / 3)  # of the way to a region: one sd about each covers all of it up to beta 6
_LADDERS = 4  # regions, the likeliest, that get rungs
_ON_RUNGS = 0.6  # of the mixture, which gives each rung about as much as the region itself
_GUARD = 0.25  # the share of a wide density, for the failures that lie off those ways


class Records:
    """The `axes` of the seeds that bear on a problem's events, and the `others`."""

    def __init__(self, problem: Problem) -> None:
        self.axes = list(problem.record_axes) if has_records(problem) else []
        self.others = [axis for axis in range(problem.dimension) if axis not in self.axes]

    def __bool__(self) -> bool:
        return bool(self.axes)

    def drawn(self, u: Array, rng: np.random.Generator) -> Array:
        """Return points of the other axes as whole ones, each with a new record."""
        return self._whole(u, rng.standard_normal((len(u), len(self.axes)))) if self else u

    def held(
        self, problem: Problem, tries: int, rng: np.random.Generator
    ) -> Callable[[Array], Array]:
        """Return the only event's margin on the other axes, under one severe record.

        Failures mostly have severe records, so they lie near that one's design point. It is the
        worst of some `tries` that the median point survives, and is chosen at the first call.
        """
        records = rng.standard_normal((tries, len(self.axes)))
        chosen: list[Array] = []

        def margin(u: Array) -> Array:
            if not chosen:
                g = problem.margin(self._whole(np.zeros((tries, len(self.others))), records))
                chosen.append(records[np.where(g > 0, g, np.inf).argmin()])
            return problem.margin(self._whole(u, chosen[0]))

        return margin

    def _whole(self, u: Array, records: Array) -> Array:
        whole = np.empty((len(u), len(self.axes) + len(self.others)))
        whole[:, self.others], whole[:, self.axes] = u, records
        return whole


def has_records(problem: Problem) -> bool:
    """Return whether a seed bears on any of a problem's events."""
    return bool(problem.record_axes) and problem.unmetered() is None


def towards_milder_loads(
    components: list[Gaussian], shares: Array, wide: Gaussian
) -> tuple[list[Gaussian], Array, tuple[Gaussian, float]]:
    """Return a mixture, its shares and its guard, reaching back from each region to the median.

    A severe enough record fails anywhere on that way. The best density is the standard one times
    the root of the chance of failing. A fit to the failures lies further out, and would starve the
    mild loads, so this mixture must not adapt.
    """
    leading = np.argsort(-shares)[:_LADDERS]
    rungs = [Gaussian(part * components[each].mean) for each in leading for part in _RUNGS]
    own = np.repeat(shares[leading], len(_RUNGS))
    shares = np.concatenate([(1 - _ON_RUNGS) * shares, _ON_RUNGS * own / own.sum()])
    # The guard is centred halfway, and drawn out to both ends.
    ends = np.array([components[each].mean for each in leading])
    centre = ends.mean(axis=0) / 2
    _, reach, axes = np.linalg.svd((ends - centre) / len(ends) ** 0.5, full_matrices=False)
    guard = replace(wide, mean=centre, axes=axes, scales=np.maximum(np.hypot(1, reach), wide.rest))
    return components + rungs, shares, (guard, _GUARD)


def on_the_way(failures: Array, weights: Array) -> list[tuple[Array, float]]:
    """Return points from the centre of some failures back to the median, with equal shares."""
    if not weights.any():
        return []
    centre, parts = weights @ failures / weights.sum(), (1, *_RUNGS, 0)
    return [(part * centre, 1 / len(parts)) for part in parts]


def doubted(estimate: Estimate, effective: float) -> Estimate:
    """Return the estimate, as not converged if its `effective` failures are too few."""
    if effective >= FEWEST_WITH_RECORDS:
        return estimate
    message = (
        f"The effective sample size is {effective:.0f}, and with random records it must be "
        f"{FEWEST_WITH_RECORDS}: a severe record at a mild load is seldom drawn, so pf may be too "
        "low. Take more samples, or use active."
    )
    others = [each for each in estimate.warnings if each.code != "degenerate_weights"]
    return replace(estimate, warnings=others).unfinished(Note("degenerate_weights", message))
