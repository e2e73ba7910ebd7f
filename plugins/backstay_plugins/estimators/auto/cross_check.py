"""Runs several estimators on the same events, and picks the answer to stand by."""

import math
from dataclasses import replace

import numpy as np

from backstay import BudgetExhausted, Estimate, Estimator, Event, Note, Problem
from backstay_plugins.estimators.active import Active
from backstay_plugins.estimators.active.estimate import imprecise, width
from backstay_plugins.estimators.active.plan import WIDEST_SAMPLED

_EVIDENCE = ("draws", "moments", "quantiles", "shares", "design_point", "direction")
"""What the chosen answer borrows from the others, if it has none of its own."""
_ALIKE = 1.5
"""The factor within which two values agree. Wide intervals may overlap at any ratio."""


class CrossCheck:
    """The answers of the methods that were tried so far, for each event."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self._problem, self._rng = problem, rng
        self._answers: dict[Event, list[tuple[str, Estimate]]] = {e: [] for e in problem.events}
        self._turns = 0

    def run(
        self, name: str, method: Estimator, events: tuple[Event, ...], most: int | None = None
    ) -> None:
        """Apply a method to some events, with at most `most` runs."""
        if not events:
            return
        self._turns += 1
        part = replace(self._problem, events=events)
        try:
            estimates = method.estimate_all(part.limited(most) if most else part, self._rng)
        except BudgetExhausted as error:
            estimates = [Estimate().unfinished(Note("budget", str(error)))] * len(events)
        for event, estimate in zip(events, estimates, strict=True):
            answer = estimate if isinstance(method, Active) else _by_width(estimate)
            self._answers[event].append((name, answer))
        part.report(*map(self.verdict, events))

    def forget(self, name: str, events: tuple[Event, ...]) -> None:
        """Drop a method's answers for some events, so that a fresh run of it takes their place."""
        for event in events:
            self._answers[event] = [each for each in self._answers[event] if each[0] != name]

    def unsettled(self, widest: float) -> tuple[Event, ...]:
        """Return the events that have no sound answer whose interval is within `widest`."""
        verdicts = {
            e: self.verdict(e) if tried else Estimate() for e, tried in self._answers.items()
        }
        return tuple(e for e, v in verdicts.items() if v.status != "ok" or width(v) > widest)

    def worth_runs(self, widest: float) -> tuple[Event, ...]:
        """Return the unsettled events, but for instants that a settled one shows to be safer."""
        unsettled, ceilings = self.unsettled(widest), dict[str, float]()
        for event in self._answers.keys() - set(unsettled):
            ceilings[event.name] = max(_high(self.verdict(event)), ceilings.get(event.name, 0.0))
        return tuple(e for e in unsettled if _high(self.verdict(e)) > ceilings.get(e.name, -1.0))

    def final(self, event: Event, calls: int) -> Estimate:
        """Return the verdict when all methods have run, and made `calls` runs of the model."""
        verdict = self.verdict(event)
        if self._turns == 1 and calls == self._problem.calls:
            return verdict
        # Or one method's count of samples would pass for that of the runs.
        cost = f"{calls:,} runs in all" if calls == self._problem.calls else "formulas cost no run"
        return replace(verdict, summary=f"{verdict.summary[:-1]}; {cost}.")

    def verdict(self, event: Event) -> Estimate:
        """Return the sharpest sound answer that no other method shows to be too low.

        Methods go wrong by missing a failure region, so of two that disagree the higher counts.
        """
        answers = self._answers[event]

        def rank(estimate: Estimate) -> tuple[bool, bool, float, float]:
            refuted = any(_above(other, estimate) for _, other in answers)
            return refuted, estimate.status != "ok", width(estimate), _high(estimate)

        name, best = min(answers, key=lambda answer: rank(answer[1]))
        for _, other in answers:
            lacking = [field for field in _EVIDENCE if getattr(best, field) is None]
            alike = other.pf and best.pf and _finding(other, best) == "agrees"
            lacking += ["failures"] if alike and best.failures is None else []
            best = replace(best, **{field: getattr(other, field) for field in lacking})
        done = best.summary[:1].lower() + best.summary[1:].rstrip(".")
        remarks = [f"{name[0].upper()}{name[1:]}{': ' if done else ''}{done}"]
        for method, other in dict(answers).items():
            if method != name and other.pf and width(other) < 0.5:
                remarks.append(f"{method} {_finding(other, best)} ({other.pf:.2g})")
        if best.pf is None and len(answers) > 1:
            message = f"No method found a failure, so only a bound is known: {_high(best):.2g}."
            best = replace(best, warnings=[Note("no_failures", message)])
        details = {**best.details, "method": name}
        return replace(best, summary="; ".join(remarks) + ".", details=details)


def _by_width(estimate: Estimate) -> Estimate:
    """Judge a sampled answer by its interval, not by the precision that was asked of the method."""
    if width(estimate) > WIDEST_SAMPLED:
        rough = estimate.status == "ok" and estimate.pf
        return imprecise(replace(estimate, warnings=()), "Allow more runs.") if rough else estimate
    if [note.code for note in estimate.warnings] == ["imprecise"]:
        return replace(estimate, status="ok", warnings=())
    return estimate


def _finding(other: Estimate, best: Estimate) -> str:
    """Return how another method's value stands to the chosen answer."""
    if _above(best, other):
        return "found less, and was set aside"
    ratio = (other.pf or 0) / best.pf if best.pf else math.inf
    return "agrees" if 1 / _ALIKE <= ratio <= _ALIKE and not _above(other, best) else "differs"


def _high(estimate: Estimate) -> float:
    return estimate.pf_interval[1] if estimate.pf_interval else 1.0


def _above(one: Estimate, other: Estimate) -> bool:
    """Return whether one answer exceeds another by well more than both intervals allow."""
    low = one.pf_interval[0] if one.pf_interval else 0.0
    if not one.pf or not low:
        return False
    if not other.pf:
        return low > _high(other)
    slack = math.hypot(math.log(one.pf / low), math.log(_high(other) / other.pf))
    return math.log(one.pf / other.pf) > 1.8 * slack
