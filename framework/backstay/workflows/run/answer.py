"""One result's estimate, from those of its events, and as the audit leaves it."""

from collections.abc import Mapping
from dataclasses import replace

from backstay.api.estimate import Estimate, Note
from backstay.api.events import Event
from backstay.audit.audit import Audit
from backstay.audit.scale import Scale, Window
from backstay.engine.analysis import Analysis
from backstay.engine.subjects import Subject
from backstay.results.result import Evidence, Result
from backstay.results.verdicts import beta_interval
from backstay.workflows.run.conditioning import conditioned, survival
from backstay.workflows.run.vetting import vetted, worst_instant

_NO_CLAIM = Estimate(status="not_applicable")  # a count of lives leaves out no region
_OF_ONE_STATE = " Its probabilities are those of one load state, not of the life."


class Answer:
    """A subject's `own` estimates, one for each instant, and the `estimate` at the worst."""

    def __init__(
        self, subject: Subject, estimates: Mapping[Event, Estimate], runs_failed: bool
    ) -> None:
        self.subject = subject
        self._before = [vetted(estimates[event], runs_failed) for event in subject.events]
        self._risk = vetted(estimates[subject.risk], runs_failed) if subject.risk else None
        self._joint = [vetted(estimates[event], runs_failed) for event in subject.decisive]
        if runs_failed and subject.risk and subject.risk.during:
            self._joint = list(map(_at_most, self._joint, self._before))
        self.own = [self._conditioned(each) for each in self._joint]
        self.index, self.estimate = worst_instant(self.own, subject)
        self.event = subject.decisive[self.index]

    def _conditioned(self, joint: Estimate) -> Estimate:
        return conditioned(joint, self._risk) if self._risk else joint

    @property
    def plain(self) -> bool:
        """Whether its probability is that of its event in u, with no life and no evidence."""
        return self._risk is None and self.event.during is None

    def evidence(self) -> Evidence | None:
        """Return the probabilities without the evidence, and of the evidence itself."""
        if (risk := self._risk) is None:
            return None
        before = self._before[self.index]
        return Evidence(
            given=list(dict.fromkeys(self.subject.judged.given or ())),
            beta_before=before.beta,
            beta_before_interval=beta_interval(before.pf_interval),
            pf_before=before.pf,
            status_before=before.status,
            history_before=[each.beta for each in before.years.so_far] if before.years else None,
            risk=risk.pf,
            risk_interval=risk.pf_interval,
            risk_status=risk.status,
        )

    def audited(
        self, audit: Audit, result: Result, analysis: Analysis
    ) -> tuple[Estimate, list[Note]]:
        """Return the estimate as far as the runs support it, and the notes and doubts about it."""
        subject, estimate, event = self.subject, self.estimate, self.event
        if self.plain:
            return audit.of(result, estimate, subject, event)
        joint, steps, window = self._joint[self.index], 1, None
        searched: Estimate | None = joint
        if event.during:
            life = analysis.life_of((event,))
            searched = joint.years.state if joint.years else None
            steps = life.years * life.per_year
            if life.age_axis is not None:
                window = Window(life, event.during)
        least = survival(self._risk) / steps  # each failing life fails in one state at least
        scale = Scale(least, window=window)
        if searched and searched.pf and estimate.pf:
            share = max(searched.pf / estimate.pf, least)
            scale = Scale(share, share / least, window)
        revised, notes = audit.of(result, searched or _NO_CLAIM, subject, event.state, scale)
        if event.during:
            notes = [_of_one_state(note) for note in notes]
        if searched is None or revised is searched:
            return estimate, notes
        added = (_high(revised) - _high(searched)) / least
        interval = estimate.pf_interval and (
            estimate.pf_interval[0],
            min(estimate.pf_interval[1] + max(added, 0), 1.0),
        )
        if revised.status != searched.status:
            estimate = replace(estimate, status=revised.status)
        if estimate.pf is None and interval:
            message = f"No failure was found, and the runs support only pf < {interval[1]:.2g}."
            estimate = replace(estimate, warnings=[Note("no_failures", message)], years=None)
        return replace(estimate, pf_interval=interval), notes


def _at_most(joint: Estimate, before: Estimate) -> Estimate:
    """A run with no answer has ruled out its life as not survived, which it may have been."""
    if joint.pf_interval is None:
        return joint
    high = max(joint.pf_interval[1], _high(before) or 1.0)
    return replace(joint, pf_interval=(joint.pf_interval[0], high))


def _high(estimate: Estimate) -> float:
    return estimate.pf_interval[1] if estimate.pf_interval else 0.0


def _of_one_state(note: Note) -> Note:
    quotes_pf = note.code == "unseen_failure"
    return replace(note, message=note.message + _OF_ONE_STATE) if quotes_pf else note
