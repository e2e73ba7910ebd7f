"""Decides which estimates are searched beside, and what is left of them afterwards."""

import numpy as np
from scipy.special import ndtri

from backstay.api.doubts import OF_ONE_RESULT
from backstay.api.estimate import Estimate, Note
from backstay.api.events import Event
from backstay.audit.regions.bounds import is_a_count, supported
from backstay.audit.regions.probing import paired
from backstay.audit.regions.runs import Runs
from backstay.audit.regions.search import Search

_STREAM = 7  # keeps the audit's random numbers apart from the estimator's
_COMMON = 0.25  # a pf from which failure lies in no tail, and nothing of it can hide
_NOT_SEARCHED = Note(
    "accepted", "The study accepts unseen and untraced failures, so none were searched for."
)


def reviewed(
    runs: Runs, event: Event, estimate: Estimate, goal: float | None, may_run: bool, repeats: float
) -> tuple[Estimate, list[Note]]:
    """Return an estimate as far as it stands, with any doubt. A pass needs the beta `goal`.

    `Scale` explains `repeats`.
    """
    interval, bench = estimate.pf_interval, runs.bench
    if interval is None and estimate.status != "ok":
        return estimate, []  # it claims nothing
    high = interval[1] if interval else estimate.pf or 0.0
    # Under one record of many, the median point may fail by chance.
    unsafe = bench.at_median((event,)).margin[0, 0] <= 0 and not runs.has_records(event)
    if high > _COMMON or unsafe:
        return estimate, []
    if is_a_count(estimate, bench.u, runs.calls):
        return estimate, []
    doubts: list[Note] = []
    if set(OF_ONE_RESULT) <= set(bench.analysis.options.accept):
        may_run, doubts = False, [] if goal is None else [_NOT_SEARCHED]
    rng = np.random.default_rng([bench.analysis.options.seed, _STREAM])
    search = Search(runs, event, estimate, goal, rng, repeats)
    doubts += search.doubts() if may_run else ()
    if estimate.pf or interval is None:
        return search.estimate, doubts
    u, g = runs.by_anyone(event)
    safe = np.vstack([u[g > 0], search.safe])
    if len(runs.feeding) < runs.dimension and not runs.free(event):
        made = u[(g > 0) & runs.remembered(u)]
        pairs = paired(runs, made, -float(ndtri(max(interval[1], 1e-300))), rng)
        safe = np.vstack([safe, pairs[runs.drawn(event, pairs) > 0]]) if len(pairs) else safe
    safe = np.delete(safe, bench.records, axis=1)
    return supported(search.estimate, bench.u, runs.calls, safe, search.cleared, rng), doubts
