"""Turns an estimator's estimates into results, in engineering terms."""

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

from backstay.api.estimate import Estimate, Kind, Note
from backstay.api.events import Event
from backstay.audit.audit import Audit
from backstay.engine.ledger import Ledger
from backstay.engine.subjects import Subject
from backstay.results.result import FailedRuns, History, Result, Verdict
from backstay.results.verdicts import beta_interval, verdict, with_notes, worst_of
from backstay.workflows.run.answer import Answer
from backstay.workflows.run.densities import binned, finite
from backstay.workflows.run.lifetime import by_year
from backstay.workflows.run.sensitivity.findings import Sensitivity
from backstay.workflows.run.variables import at_design_point, samples, sobol_indices


def assemble(
    name: str,
    kind: Kind,
    estimates: Sequence[Estimate],
    ledger: Ledger,
    seconds: float,
    sensitivity: Sensitivity | None,
) -> list[Result]:
    """Return a result for each limit state and system."""
    results: dict[str, Result] = {}
    analysis, audit = ledger.analysis, Audit(ledger)
    by_event = dict(zip(analysis.events, estimates, strict=True))
    for subject in analysis.subjects.values():
        logged = ledger.failures.of({member.name for e in subject.needed for member in e.members})
        failed = FailedRuns(**logged) if logged else None
        untold = _untold(subject, ledger)
        answer = Answer(subject, by_event, bool(failed or untold))
        own, index, estimate, event = answer.own, answer.index, answer.estimate, answer.event
        analysis.design_points[event] = estimate.design_point
        result = Result(
            limit_state=subject.name,
            estimator=name,
            kind=estimate.kind or kind,
            calls=ledger.calls,
            failed_calls=min(sum(failed.causes.values()), ledger.calls) if failed else 0,
            reused_calls=min(ledger.reused, ledger.calls),
            gradient_calls=ledger.gradient_calls,
            collapsed_calls=ledger.failures.collapses,
            seconds=seconds,
            summary=estimate.summary,
            target_beta=subject.judged.required_beta,
            instant=event.instant,
            any_of=subject.any_of.name if subject.any_of else None,
            shares=_shares(estimate, subject, index, results),
            evidence=answer.evidence(),
            failed_runs=failed,
            **_answer(estimate, subject, own, failed, ledger),
            **_evidence(estimate, event, ledger),
        )
        audited, notes = answer.audited(audit, result, analysis)
        if audited is not estimate:
            own[index] = audited
            revised = _answer(audited, subject, own, failed, ledger)
            if result.verdict == "missed":  # the audit only ever finds more risk
                del revised["verdict"]
            result = result.model_copy(update=revised)
        if sensitivity:
            # The derivatives of a life, or of a ratio, are not those of one event's failures.
            bare = estimate if answer.plain else Estimate(estimate.pf)
            result = sensitivity.added(result, bare, event)
        results[subject.name] = with_notes(result, [*untold, *notes])
    losses = evaluator.losses() if (evaluator := analysis.evaluator) else []
    notes = [*ledger.derived.notes, *losses]
    return [
        each.model_copy(update={"audit_calls": audit.calls, "warnings": [*each.warnings, *notes]})
        for each in results.values()
    ]


def _untold(subject: Subject, ledger: Ledger) -> list[Note]:
    """A run that collapsed gives no responses, and so does not say if it survived the evidence."""
    analysis, risk = ledger.analysis, subject.risk
    if risk is None or risk.during or not ledger.failures.collapses:
        return []
    message = (
        "Runs ended in collapse, and do not tell whether the evidence was survived. They count as "
        "failures, and the interval reaches down to the value without them."
    )
    return [Note("evidence", message)] * analysis.reads_responses(risk)


def _answer(
    estimate: Estimate,
    subject: Subject,
    own: Sequence[Estimate],
    failed: FailedRuns | None,
    ledger: Ledger,
) -> dict[str, Any]:
    """Return the fields of a result that the audit may revise."""
    journal = not ledger.analysis.inline and ledger.analysis.study.file is not None
    yearly, outcome = by_year(estimate, subject), verdict(estimate, subject.judged.required_beta)
    if subject.judged.annual_target_beta is not None:
        annual: Verdict = yearly["life"].annual_verdict if yearly else "undecided"
        outcome = worst_of([outcome, annual])
    return {
        "status": estimate.status,
        "pf": estimate.pf,
        "beta": estimate.beta,
        "pf_interval": estimate.pf_interval,
        "beta_interval": beta_interval(estimate.pf_interval),
        "warnings": [*estimate.warnings, *_failure_note(failed, estimate, journal)],
        "verdict": outcome,
        "history": _history(subject, own),
        **yearly,
    }


def _failure_note(failed: FailedRuns | None, estimate: Estimate, journal: bool) -> list[Note]:
    if failed is None:
        return []
    count = sum(failed.causes.values())
    causes = "; ".join(f"{cause} ({n:,})" for cause, n in list(failed.causes.items())[:3])
    message = f"{count:,} of the runs had no answer, and none of them counts as safe: {causes}."
    if estimate.pf_interval:
        message += " The interval reaches down to the value it would have if they were all safe."
    if journal:
        message += " `backstay export STUDY --failed` lists them for `backstay replay`."
    return [Note("failed_runs", message)]


def _history(subject: Subject, estimates: Sequence[Estimate]) -> History | None:
    if subject.axis is None:
        return None

    def by_key(tables: list[Mapping[str, float] | None]) -> dict[str, list[float | None]] | None:
        keys = dict.fromkeys(key for table in tables for key in table or ())
        return {key: [finite((t or {}).get(key)) for t in tables] for key in keys} or None

    return History(
        axis=subject.axis.name,
        unit=subject.axis.unit,
        values=subject.axis.values,  # type: ignore[arg-type]
        beta=[each.beta for each in estimates],
        pf=[each.pf for each in estimates],
        pf_interval=[each.pf_interval for each in estimates],
        status=[each.status for each in estimates],
        quantiles=by_key([each.quantiles for each in estimates]),
        moments=by_key([each.moments for each in estimates]),
    )


def _shares(
    estimate: Estimate, subject: Subject, index: int, earlier: Mapping[str, Result]
) -> dict[str, float | None] | None:
    """Return P(member | system) in series, and P(system | member) in parallel."""
    if estimate.shares is not None:
        return _table(estimate.shares)
    event = subject.events[index]
    if event.at_least:  # each can fail without the other, so no ratio of their pf is a share
        return None
    if subject.risk or (event.during and event.logic != "series"):  # nor is it then
        return None
    shares: dict[str, float | None] = {}
    for part in event.parts:
        if part.name != event.name and estimate.pf:
            pf = _pf_of(earlier.get(part.name), index)
            if pf is None:
                shares[part.name] = None
            elif event.logic == "series":
                shares[part.name] = min(pf / estimate.pf, 1.0)
            else:
                shares[part.name] = estimate.pf / max(pf, estimate.pf)
    return shares or None


def _pf_of(member: Result | None, index: int) -> float | None:
    if member is None or member.evidence:
        return None
    return member.history.pf[index] if member.history and not member.life else member.pf


def _evidence(estimate: Estimate, event: Event, ledger: Ledger) -> dict[str, Any]:
    space = ledger.analysis.space
    evidence = at_design_point(estimate, space, ledger.analysis.records_of(event))
    sobol = sobol_indices(estimate.sobol or {}, space)
    rank = evidence.get("importance") or sobol.get("total") or {}
    rows = list(estimate.convergence)
    thinned = rows[:: -math.ceil(len(rows) / 200) or 1][::-1]
    return evidence | {
        "sobol": sobol or None,
        "moments": _table(estimate.moments),
        "quantiles": _table(estimate.quantiles),
        "convergence": [(int(row[0]), *map(finite, row[1:])) for row in thinned] or None,
        "densities": binned(*estimate.draws) if estimate.draws else None,
        "samples": samples(ledger.samples.of(event), space, rank),
        "details": _plain(estimate.details),
    }


def _table(table: Mapping[str, float] | None) -> dict[str, float | None] | None:
    return None if table is None else {key: finite(value) for key, value in table.items()}


def _plain(details: Mapping[str, Any]) -> Any:
    """Return an estimator's details as JSON would hold them."""

    def convert(value: Any) -> Any:
        if isinstance(value, Mapping):
            return dict(value)
        return value.tolist() if hasattr(value, "tolist") else str(value)

    return json.loads(json.dumps(details, default=convert), parse_constant=lambda _: None)
