"""Tries a user's model at every age, since a surrogate takes it as smooth between its runs.

A repair, a stage of building or a table with one wrong row may weaken a few years alone. Each is
one in fifty of all load states, and near the median too, where no probe would look.
"""

from collections.abc import Iterator

import numpy as np

from backstay.api.arrays import Array, Rows
from backstay.api.estimate import Estimate, Note
from backstay.api.events import Event
from backstay.api.life import Life, age_at
from backstay.audit.regions.runs import Runs

_NOTABLE = 0.1  # in beta: a lesser dip, in a few years, is within a result's own error


def untried_ages(
    runs: Runs, life: Life, event: Event, estimate: Estimate, ages: range, thorough: bool
) -> Iterator[Note]:
    """If `thorough`, run the most critical state at each age. Else say which were not run."""
    u, g = runs.by_estimator(event)
    if life.age_axis not in runs.feeding or runs.free(event) or not len(u):
        return
    tried = np.unique(age_at(u[:, life.age_axis], life.years)).astype(np.intp)
    point = u[np.abs(g).argmin()] if estimate.design_point is None else estimate.design_point
    point = runs.bench.bare(np.asarray(point))
    every = np.array(ages)
    states = life.aged(np.tile(point, (len(every), 1)), every)
    if len(tried) == len(ages) or not np.ptp(runs.inputs(states), axis=0).any():
        return
    if not thorough:
        yield Note(
            "untried_ages",
            f"The model was run at {len(tried)} of the {len(ages)} ages, and is taken to change "
            "smoothly between them. The others are tried only before a pass.",
        )
        return
    margins, at = runs.margin(event, states), tried - ages.start
    median = float(runs.margin(event, np.zeros((1, len(point))))[0])
    slope = abs(median - margins[at].min()) / max(float(np.linalg.norm(point)), 1.0)
    dips = np.nan_to_num(_foreseen(at, np.nan_to_num(margins)) - margins, nan=0.0)
    if dips.max() > _NOTABLE * slope:
        yield Note(
            "weak_age",
            f"At the age of {every[dips.argmax()]} the margin of '{event.label}' is lower than the "
            "runs at other ages foretold, so pf may be far higher. Give such years a limit state "
            "of their own, with during.",
        )


def _foreseen(tried: Rows, margins: Array) -> Array:
    """Return the lower of each age's tried neighbours, and beyond the ends their trend too."""
    ages, known = np.arange(len(margins)), margins[tried]
    after = np.searchsorted(tried, ages).clip(0, len(tried) - 1)
    before = (np.searchsorted(tried, ages, side="right") - 1).clip(0)
    trend = (known[-1] - known[0]) / max(tried[-1] - tried[0], 1)
    beyond = ages - ages.clip(tried[0], tried[-1])
    return np.asarray(np.minimum(known[before], known[after]) + np.minimum(2 * trend * beyond, 0))
