"""Signs of a second mode within one peak: one with much scatter, and a low mean.

It seldom gives the peak where the runs gather, so the law there shows nothing of it. Yet a severe
record may make it fail under an ordinary load. These signs rest on planes, and not on the law.
"""

import numpy as np

from backstay import Array, Event
from backstay_plugins.estimators.active.records.runs import Runs
from backstay_plugins.estimators.active.records.surrogate import MOST_PROBABLE, Surrogate

_WILDER = 1.5  # times the scatter near failure; in most structures it is far less under mild loads
_SPARE = 3  # runs beyond those that a plane takes, without which it shows no scatter
_TRIALS = 40  # records, which give a scatter to a tenth
_BY_PLANES = 0.15  # in beta: the error of a member's plane


def wilder_when_mild(event: Event, runs: Runs, surrogate: Surrogate, sites: Array) -> bool:
    """Return whether the runs under loads milder than the median scatter more than the `sites`."""
    judged = surrogate.quantities[event]
    if not judged.values or judged.spaces:
        return False
    rows = np.flatnonzero(~np.isnan(list(judged.values.values())).any(axis=0))
    made = runs.placed(runs.u[rows][:, runs.axes])
    u, own = np.vstack([sites, np.zeros(sites.shape[1]), made]), sites.shape[1]
    z = np.random.default_rng(0).standard_normal((_TRIALS, surrogate.dimension - own))
    v = np.hstack([np.repeat(u, _TRIALS, axis=0), np.tile(z, (len(u), 1))])
    foreseen = surrogate.margins(event, v, MOST_PROBABLE, answered=True).reshape(len(u), _TRIALS)
    near, median, others = np.split(foreseen, [len(sites), len(sites) + 1])
    mild = others.mean(axis=1) >= median.mean()
    if mild.sum() <= len(runs.axes) + _SPARE:
        return False
    margins = judged.event.combine(judged.at(made)([y[rows] for y in judged.values.values()]))
    _, variance = _planes(made[mild][:, runs.axes], margins[mild])
    return bool(np.sqrt(variance) > _WILDER * np.median(near.std(axis=1)))


def weaker_member(event: Event, runs: Runs, surrogate: Surrogate, beta: float) -> Event | None:
    """Return a member that was not learnt apart, if by itself it falls short of this `beta`."""
    if len(surrogate.quantities[event].values) >= len(event.members) or not _series(event):
        return None
    margins = runs.margins(event)
    rows = np.isfinite(margins).all(axis=1) & runs.fitted
    u = np.delete(runs.u[rows], runs.problem.record_axes, axis=1)
    if len(u) <= 2 * u.shape[1] + _SPARE:
        return None
    planes, variances = _planes(u, margins[rows])
    betas = planes[0] / np.sqrt(variances + np.sum(planes[1:] ** 2, axis=0) + 1e-300)
    return event.members[betas.argmin()] if betas.min() < beta - _BY_PLANES else None


def _planes(u: Array, margins: Array) -> tuple[Array, Array]:
    """Return the values at the origin with the slopes, and the variances about those planes."""
    terms = np.column_stack([np.ones(len(u)), u])
    planes = np.asarray(np.linalg.lstsq(terms, margins)[0], dtype=float)
    return planes, np.sum((margins - terms @ planes) ** 2, axis=0) / (len(u) - len(planes))


def _series(event: Event) -> bool:
    return not event.parts or (event.logic == "series" and all(map(_series, event.parts)))
