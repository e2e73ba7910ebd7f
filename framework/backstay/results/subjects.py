"""A run's results by limit state, and the choice of whose evidence to show."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

from backstay.api.doubts import as_clause, doubts_among
from backstay.api.estimate import KINDS_BY_TRUST, Note
from backstay.results.document import Conclusion, Results
from backstay.results.life import scope
from backstay.results.result import Result
from backstay.results.verdicts import conclusions
from backstay.results.wording import instant

_URGENCY = {"missed": 0, "undecided": 1, None: 3, "met": 4}
_MEMBERS = ("series", "parallel", "members")  # the keys under which a system names them
_SYSTEM_MET = 2  # the verdict on the whole stands before limit states that have none


@dataclass(frozen=True)
class Subject:
    """A limit state or system: its table in the study, its results and the one that decides."""

    conclusion: Conclusion
    entry: dict[str, Any]
    results: list[Result]
    best: Result
    minor: bool = False
    """Whether it has no target of its own, and only serves a system."""

    @property
    def name(self) -> str:
        return self.conclusion.limit_state

    @property
    def is_system(self) -> bool:
        return any(key in self.entry for key in _MEMBERS)

    @property
    def title(self) -> str:
        return f"{'System' if self.is_system else 'Limit state'} {self.name}"

    @property
    def title_at_worst(self) -> str:
        worst = f", at its worst ({at})" if (at := instant(self.best)) else ""
        return self.title + scope(self.best) + worst

    @property
    def target_class(self) -> str:
        """The reliability class that the target comes from, in brackets, if there is one."""
        return f" (EN 1990 {self.entry['target']})" if "target" in self.entry else ""

    @property
    def urgency(self) -> tuple[int, float]:
        """Sorts missed targets first, and then by what beta has to spare."""
        best = self.best
        beta = best.beta if best.beta is not None else (best.beta_interval or [None])[0]
        spare = -math.inf if beta is None else beta - (best.target_beta or 0)
        verdict = self.conclusion.verdict
        return _SYSTEM_MET if self.is_system and verdict == "met" else _URGENCY[verdict], spare

    @property
    def reason(self) -> Note | None:
        """The doubt that the conclusion begins with."""
        return reason_in(self.conclusion.reason, self.best.warnings)

    def source(self, has: Callable[[Result], object]) -> Result | None:
        """Return the result that deserves most trust among those that have some evidence."""
        return min(
            filter(has, self.results),
            key=lambda each: (
                each.status != "ok",
                each is not self.best,
                KINDS_BY_TRUST.index(each.kind),
            ),
            default=None,
        )

    @property
    def of_records(self) -> Result | None:
        """The result whose share of the record is shown."""
        return self.source(lambda each: each.record_share is not None)

    @property
    def design(self) -> Result | None:
        """The result whose design point is shown. One that a search aimed at is the sharpest."""
        searched = self.source(
            lambda each: each.design_point and (each.kind, each.status) == ("approximation", "ok")
        )
        return searched or self.source(lambda each: each.design_point)


def by_urgency(subjects: Iterable[Subject]) -> list[Subject]:
    """Return them with the most urgent first, and those that only serve a system last."""
    return sorted(subjects, key=lambda each: (each.minor, each.urgency))


def reason_in(reason: str, notes: Iterable[Note]) -> Note | None:
    """Return the doubt whose first sentence a reason gives."""
    return next((n for n in doubts_among(notes) if as_clause(n.message) in reason), None)


def subjects_of(results: Results) -> list[Subject]:
    """Return the limit states and systems in order: systems first, and the `minor` ones last."""
    entries = results.study.get("limit_states", {}) | results.study.get("systems", {})
    grouped: dict[str, list[Result]] = {}
    for result in results:
        grouped.setdefault(result.limit_state, []).append(result)
    within = {name for e in entries.values() for key in _MEMBERS for name in e.get(key, ())}
    subjects = []
    for conclusion in results.conclusions or conclusions(results.results):
        if own := grouped.get(conclusion.limit_state):
            best = next((each for each in own if each.estimator == conclusion.estimator), own[0])
            name = conclusion.limit_state
            minor = name in within and best.target_beta is None
            subjects.append(Subject(conclusion, entries.get(name, {}), own, best, minor))
    # A run that was cut short, or aimed at one member, may have no result for the system.
    if all(each.minor for each in subjects):
        return [replace(each, minor=False) for each in subjects]
    return sorted(subjects, key=lambda each: (each.minor, not each.is_system))
