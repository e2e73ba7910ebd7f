"""The doubts that the search for failure regions raises."""

import numpy as np

from backstay.api.arrays import Array
from backstay.api.estimate import Note
from backstay.api.events import Event
from backstay.audit.bench import Bench

_ADVICE = "Run auto with more runs, or mc, or state each mode of failure as a limit state."


def too_low(bench: Bench, event: Event, centre: Array, pf: float) -> Note:
    return Note(
        "unseen_failure",
        f"This result is too low: a sample near {bench.where(centre)} puts the pf of "
        f"'{event.label}' at {pf:.2g} or so. {_ADVICE}",
    )


def failed_early(bench: Bench, event: Event, point: Array) -> Note:
    return Note(
        "unseen_failure",
        f"This result is too low: '{event.label}' failed under one of the records near "
        f"{bench.where(point)}, which so small a pf all but rules out. Some records may be far "
        "more severe than the rest. Run mc, or give that kind of record a study of its own.",
    )


def at_risk(bench: Bench, event: Event, centre: Array, pf: float) -> Note:
    return Note(
        "unseen_failure",
        f"Failures of '{event.label}' near {bench.where(centre)}, which this result leaves out, "
        f"may lose the target. A sample there puts pf at {pf:.2g} or so. {_ADVICE}",
    )


def untraced(bench: Bench, event: Event, centre: Array, answered: bool) -> Note:
    what = (
        f"The margin of '{event.label}' fails or jumps" if answered else "The model has no answer"
    )
    return Note(
        "untraced_failure",
        f"{what} near {bench.where(centre)}, and the audit could not find how likely that is. The "
        f"point lies {np.linalg.norm(centre):.1f} standard deviations from the median, but its "
        f"region may come much nearer. {_ADVICE}",
    )
