"""Rules that hold for every estimator's answer, whoever wrote the estimator."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from backstay.api.estimate import Estimate, Note
from backstay.api.estimator import Estimator
from backstay.api.events import Event
from backstay.engine.analysis import Analysis
from backstay.engine.focus import within
from backstay.engine.subjects import Subject
from backstay.words import counted, point_of


def broken(cause: str) -> Estimate:
    """Return the answer of an estimator that went wrong."""
    return Estimate(status="error", warnings=[Note("error", f"The estimator failed: {cause}")])


def refusals(estimator: Estimator, analysis: Analysis) -> dict[Event, Estimate]:
    """Return the answers for the events that an estimator must not be given."""
    reasons = {
        event: next(_obstacles(estimator, analysis, event), None) for event in analysis.events
    }
    # What only serves a result that is refused is worth no run either.
    subjects = [(each, reasons[each.decisive[0]]) for each in analysis.subjects.values()]
    wanted = {event for each, why in subjects if not why for event in each.needed}
    for each, why in subjects:
        reasons |= {e: why for e in each.needed if e not in wanted and not reasons[e] and each.risk}
    return {
        e: Estimate(status="not_applicable", warnings=[why]) for e, why in reasons.items() if why
    }


def _obstacles(estimator: Estimator, analysis: Analysis, event: Event) -> Iterator[Note]:
    # One that knows only series and parallel systems would take any other for one of the two.
    if not estimator.knows_at_least and any(each.at_least for each in within(event)):
        yield Note(
            "unknown_logic",
            "This estimator does not declare that it knows systems with at_least. Use auto, or set "
            "`knows_at_least = True` in its class if it does.",
        )
    if event.during and not estimator.knows_life:
        yield Note(
            "unknown_life",
            "This estimator finds the probability of one load state, and a life has many. Use "
            "auto, or leave out [life] and give one load as its largest, with largest_of.",
        )
    if not estimator.knows_records and (seeds := analysis.records_of(event)):
        yield Note(
            "unknown_records",
            f"'{min(seeds)}' picks a random record, so the margin has no slope to follow and no "
            "smooth shape to fit, and one record would leave out the scatter between them. This "
            "estimator does not allow for that (`knows_records`). Use auto, or one that samples.",
        )
    with_evidence = (e for each in analysis.subjects.values() for e in each.joint)
    if estimator.kind == "index" and event in with_evidence:
        yield Note("evidence", "Evidence updates a probability, and not an index. Use auto.")
    if estimator.kind == "approximation" and analysis.space.discrete:
        for name in sorted(analysis.bearing_on(event) & analysis.space.discrete):
            yield Note(
                "steps",
                f"'{name}' is discrete, so the margin moves in steps, and no smooth shape stands "
                "for it. Use auto.",
            )


def vetted(estimate: Estimate, runs_failed: bool) -> Estimate:
    """Refuse what is no probability, and allow for failed runs in the interval."""
    if not isinstance(estimate, Estimate):
        return broken(f"it returned {estimate!r:.60}, not an Estimate")
    pf, interval = estimate.pf, estimate.pf_interval
    if pf is not None and not 0 <= pf <= 1:
        return broken(f"it gave pf = {pf}")
    if interval is not None and not interval[0] <= interval[1]:
        return broken(f"it gave the interval {interval}")
    if estimate.record_share is not None and not 0 <= estimate.record_share <= 1:
        return broken(f"it gave record_share = {estimate.record_share}")
    if (beta := estimate.beta) is not None:  # adding zero turns -0.0 into 0.0
        estimate = replace(estimate, beta=beta + 0.0 if math.isfinite(beta) else None)
    if estimate.status == "ok" and estimate.beta is None and not pf:
        note = Note("no_failures", "No failure was found, which does not show that there is none.")
        estimate = estimate.unfinished(note)
    if interval is not None:
        low = min(interval[0], estimate.low_if_safe or 0.0) if runs_failed else interval[0]
        estimate = replace(
            estimate, pf_interval=(max(float(low), 0.0), min(float(interval[1]), 1.0))
        )
    if years := estimate.years:
        each = partial(_yearly, settled=estimate.status == "ok", runs_failed=runs_failed)
        years = replace(years, so_far=[*map(each, years.so_far)], first=[*map(each, years.first)])
    return replace(estimate, years=years)


def _yearly(estimate: Estimate, settled: bool, runs_failed: bool) -> Estimate:
    """No year is more settled than the life that it is a part of."""
    return vetted(estimate if settled else replace(estimate, status="not_converged"), runs_failed)


def worst_instant(estimates: Sequence[Estimate], subject: Subject) -> tuple[int, Estimate]:
    """Return the worst instant, which is ok only if no unsettled instant could be worse."""

    def severity(each: Estimate) -> tuple[float, float, float]:
        bound = each.pf_interval[1] if each.pf_interval else -1.0
        return -1.0 if each.pf is None else each.pf, -(each.beta or math.inf), bound

    index = max(range(len(estimates)), key=lambda i: severity(estimates[i]))
    worst = estimates[index]
    ceiling = worst.pf_interval[1] if worst.pf_interval else worst.pf or 0.0
    unsettled = [
        (event, each)
        for event, each in zip(subject.events, estimates, strict=True)
        if each is not worst
        and each.status != "ok"
        and not (each.pf_interval and each.pf_interval[1] <= ceiling)
    ]
    if not unsettled or worst.status != "ok":
        return index, worst
    event, first = unsettled[0]
    assert subject.axis is not None
    noun = point_of(subject.axis.name)
    reason = f" {first.warnings[-1].message}" if first.warnings else ""
    message = (
        f"{len(unsettled)} of {counted(len(estimates), noun)} have no settled answer, first "
        f"{event.label}, so the worst may be among them.{reason}"
    )
    in_doubt = any(each.status != "not_applicable" for _, each in unsettled)
    return index, replace(
        worst,
        status="not_converged" if in_doubt else "ok",
        warnings=[*worst.warnings, Note("unsettled_instants", message)],
    )
