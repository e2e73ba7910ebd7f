"""The default estimator: picks methods by the model's cost, and checks one against another."""

import math
from dataclasses import replace

import numpy as np

from backstay import BudgetExhausted, Estimate, Estimator, Event, Note, Problem
from backstay_plugins.estimators.active import MOST_VARIABLES, Active
from backstay_plugins.estimators.counting import unfinished
from backstay_plugins.estimators.importance import ImportanceSampling
from backstay_plugins.estimators.mc import MonteCarlo
from backstay_plugins.estimators.subset import Subset

_PRECISION = 0.007
"""The standard error that sampling aims at, as a share of pf."""
_PILOT = 20_000
_WIDEST = 0.2
"""An answer whose interval reaches further from pf than this share of it is not vouched for."""
_SAMPLING_BUDGET = 5000
"""With fewer runs left than this, sampling is unlikely to do better than a surrogate did."""


class Auto(Estimator):
    """The default: active learning where runs are dear, cross-checked sampling where they are not.

    A cheap model with no budget is sampled to about 1%. Any other model, and any budget, gets
    active learning, and then sampling if that did not converge and the budget allows it.
    """

    def estimate_all(self, problem: Problem, rng: np.random.Generator) -> list[Estimate]:
        trial = _Trial(problem, rng)
        if problem.cheap and problem.remaining is None:
            _sample_freely(trial)
        else:
            _spend_sparingly(trial)
        return [trial.verdict(event) for event in problem.events]


def _sample_freely(trial: "_Trial") -> None:
    """Count where failures are common; elsewhere weight samples, and check by subset simulation."""
    events = trial.problem.events
    trial.run("Monte Carlo", MonteCarlo(samples=_PILOT), events)
    # Counting assumes least and serves all events at once, so more events justify more samples.
    most = min(400_000 * math.isqrt(len(events)), 2_000_000)
    needs = {e: _samples_to_count(trial.verdict(e), _PRECISION) for e in events}
    if common := tuple(e for e in events if _PILOT < needs[e] <= most):
        trial.run("Monte Carlo", MonteCarlo(samples=max(needs[e] for e in common)), common)
    if rare := tuple(e for e in events if needs[e] > most):
        trial.run("importance sampling", ImportanceSampling(precision=_PRECISION), rare)
        by_pf = sorted(rare, key=lambda event: trial.verdict(event).pf or 0)
        worst = set({event.name: event for event in by_pf}.values())
        trial.run("subset simulation", Subset(), tuple(e for e in rare if e in worst))
    if rough := tuple(e for e in trial.unsettled(0.05) if trial.verdict(e).pf):
        most = 10**8 // (trial.problem.dimension + len(rough) + 10)
        countable = tuple(e for e in rough if _samples_to_count(trial.verdict(e), 0.04) < most)
        trial.run("Monte Carlo", MonteCarlo(samples=most), countable)
        deep = Subset(samples=min(most // 20, 200_000))
        trial.run("subset simulation", deep, tuple(e for e in rough if e not in countable)[:10])


def _spend_sparingly(trial: "_Trial") -> None:
    """Learn a surrogate, and sample what it leaves open if the budget is large enough."""
    problem = trial.problem
    if problem.dimension <= MOST_VARIABLES:
        trial.run("active learning", Active(), problem.events)
        if (problem.remaining or 0) < _SAMPLING_BUDGET:
            return
    sampling = ImportanceSampling(precision=0.03)
    trial.run("importance sampling", sampling, trial.unsettled(_WIDEST), most=50_000, share=0.5)
    trial.run("subset simulation", Subset(), trial.unsettled(_WIDEST), most=400_000)


def _samples_to_count(estimate: Estimate, precision: float) -> int:
    pf = estimate.pf or 1e-30
    return math.ceil((1 - pf) / (pf * precision**2))


class _Trial:
    """The answers of the methods that were tried so far, for each event."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self.problem, self._rng = problem, rng
        self._answers: dict[Event, list[tuple[str, Estimate]]] = {e: [] for e in problem.events}

    def run(
        self,
        name: str,
        method: Estimator,
        events: tuple[Event, ...],
        most: int | None = None,
        share: float = 1.0,
    ) -> None:
        """Apply a method to some events, with at most a `share` of the budget and `most` runs."""
        if not events:
            return
        part = replace(self.problem, events=events)
        if most and part.remaining is not None:
            part = part.limited(min(most, math.ceil(share * part.remaining)))
        try:
            estimates = method.estimate_all(part, self._rng)
        except BudgetExhausted as error:
            estimates = [unfinished(Estimate(), Note("budget", str(error)))] * len(events)
        for event, estimate in zip(events, estimates, strict=True):
            self._answers[event].append((name, estimate))
        part.report(*map(self.verdict, events))

    def unsettled(self, width: float) -> tuple[Event, ...]:
        """Return the events that have no sound answer within `width` of its pf."""
        verdicts = {e: self.verdict(e) for e, answers in self._answers.items() if answers}
        settled = {
            e for e, each in verdicts.items() if each.status == "ok" and _width(each) <= width
        }
        return tuple(event for event in self._answers if event not in settled)

    def verdict(self, event: Event) -> Estimate:
        """Return the sharpest sound answer that no other method shows to be too low.

        Methods go wrong by missing a failure region, so of two that disagree the higher counts.
        """
        answers = [(name, _by_width(estimate)) for name, estimate in self._answers[event]]

        def too_low(estimate: Estimate) -> bool:
            return any(_above(other, estimate) for _, other in answers)

        name, best = min(
            answers, key=lambda a: (too_low(a[1]), a[1].status != "ok", _width(a[1]), _high(a[1]))
        )
        others = {n: each for n, each in answers if n != name and each.pf}
        lower = [n for n, each in others.items() if _above(best, each)]
        checks = [n for n, each in others.items() if n not in lower and _width(each) < 0.5]
        remarks = [f"{n} agrees ({others[n].pf:.2g})" for n in checks]
        remarks += [f"{n} found less ({others[n].pf:.2g}) and was set aside" for n in lower]
        if name == "active learning":
            return replace(best, details={**best.details, "method": name})
        done = best.summary[:1].lower() + best.summary[1:].rstrip(".")
        summary = "; ".join(
            [f"{name[0].upper()}{name[1:]}" + (f": {done}" if done else ""), *remarks]
        )
        return replace(best, summary=f"{summary}.", details={**best.details, "method": name})


def _by_width(estimate: Estimate) -> Estimate:
    """Judge an answer by what `auto` promises, not by the precision that it asked for."""
    notes = [note for note in estimate.warnings if note.code != "imprecise"]
    if _width(estimate) > _WIDEST:
        if estimate.status != "ok" or estimate.pf_interval is None:
            return estimate
        low, high = estimate.pf_interval
        message = f"The runs leave pf between {low:.2g} and {high:.2g}. Allow more runs."
        return unfinished(estimate, Note("imprecise", message))
    if estimate.warnings and not notes and "cov" in estimate.details:
        return replace(estimate, status="ok", warnings=())
    return estimate


def _width(estimate: Estimate) -> float:
    if not estimate.pf or estimate.pf_interval is None:
        return math.inf
    low, high = estimate.pf_interval
    return max(high - estimate.pf, estimate.pf - low) / estimate.pf


def _high(estimate: Estimate) -> float:
    return estimate.pf_interval[1] if estimate.pf_interval else math.inf


def _above(one: Estimate, other: Estimate) -> bool:
    """Return whether a sound answer exceeds another by well more than both intervals allow."""
    if not one.pf or one.pf_interval is None or other.pf_interval is None:
        return False
    if one.status != "ok" and [note.code for note in one.warnings] != ["imprecise"]:
        return False
    if not other.pf or not one.pf_interval[0]:
        return one.pf_interval[0] > _high(other)
    slack = math.hypot(math.log(one.pf / one.pf_interval[0]), math.log(_high(other) / other.pf))
    return math.log(one.pf / other.pf) > 1.8 * slack
