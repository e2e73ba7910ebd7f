"""Decides, before any run is spent, whether a journal's runs still hold, and tells the user."""

from collections.abc import Callable, Collection

from backstay.api.errors import AnalysisError
from backstay.execution.journal.journal import Journal, Record
from backstay.execution.journal.verification import disagreement, telling_runs
from backstay.execution.outcome import Outcome, Point
from backstay.words import have_changed, listed


def vet(
    journal: Journal,
    make: Callable[[Point], Outcome],
    verify: bool,
    notify: Callable[[str], None],
    declared: Collection[str],
) -> str:
    """Leave the journal with only those runs that may be used. Return what to note, if anything."""
    if journal.key.obstacle:
        return f"No run of this model can be reused, since {journal.key.obstacle}."
    doubts = listed(journal.entry.doubts, last=" and ")
    if not journal.entry.answered:
        if doubts:
            journal.start_anew()
        if not journal.shared and (earlier := journal.latest()) and earlier.changes:
            unused = _not_used(journal.count(earlier))
            return f"{unused}: {have_changed(earlier.changes)}. Undoing that brings them back."
        return "The journal has no run of this model to verify." if verify else ""
    if not (doubts or verify):
        return ""
    count, numbers = journal.count(), telling_runs(journal.records(), single=not doubts)
    if doubts:
        notify(f"Checking the journal's runs, since {doubts}: {len(numbers)} to be made again.")
    for number in numbers:
        record = next(journal.records(number))
        again = make(record.inputs)
        if fault := disagreement(record.outcome.responses, again, declared):
            return _reject(journal, record, again, fault, doubts, count)
    made = f"Run{'s' * (len(numbers) > 1)} {listed(map(str, sorted(numbers)), last=' and ')}"
    if not doubts:
        return f"{made} of the journal was made again, and agrees."
    if not numbers:
        journal.start_anew()
        return f"{_not_used(count)}: {doubts}, and none has a response."
    journal.adopt()
    return (
        f"The journal's runs were checked, since {doubts}. {made}, made again, gave the same "
        f"responses, so the good runs are used. If you have changed the "
        "model since, `backstay forget STUDY --all` sets them aside."
    )


def _reject(
    journal: Journal, record: Record, again: Outcome, fault: str, doubts: str, count: int
) -> str:
    found = f"when run {record.number} was made again, {fault}"
    if not doubts:
        if again.status in ("error", "crash", "timeout"):  # the machine may be to blame
            raise AnalysisError(
                f"the journal's runs cannot be verified: {found}. If the model has changed, "
                "`backstay forget STUDY --all` sets them aside"
            )
        journal.retire()
    journal.start_anew()
    why = doubts or "the model has changed in a way that Backstay cannot see, or does not repeat"
    return f"{_not_used(count)}: {why}, and {found}."


def _not_used(count: int) -> str:
    return f"The journal's {'one run is' if count == 1 else f'{count:,} runs are'} not used"
