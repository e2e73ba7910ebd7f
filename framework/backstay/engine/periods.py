"""Which limit states change in the course of a service life, and at which ages each applies."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

from backstay.api.errors import InputError
from backstay.api.estimate import Note
from backstay.api.events import Event
from backstay.engine.focus import within
from backstay.engine.subjects import Subject
from backstay.inputs.life import AGE
from backstay.studies.life import ages_of, evidence_in, place_of, spanned
from backstay.studies.study import Study
from backstay.words import counted


class Periods:
    """`changing` are the limit states on which the age or a renewed variable bears."""

    def __init__(self, study: Study, changing: Collection[str]) -> None:
        self._study, self._years = study, study._years or 0
        self._ages = ages_of(study._judged, self._years) if self._years else {}
        self.changing = set(changing)
        self._undated = {name for name in self.changing if self._is_undated(name)}
        members = {name for system in study.systems.values() for name in system.members}
        alone = evidence_in(study._judged) - members
        self._ages |= dict.fromkeys(self._undated & alone, range(1))

    def _is_undated(self, name: str) -> bool:
        """Whether a limit state does not say which years it is for, by a key or by a switch."""
        entry = self._study.limit_states[name]
        switched = any(f.switches and AGE in f.names for f in entry.formulas().values())
        return not (entry.during or switched) and self._years > 1

    @property
    def windows(self) -> dict[str, range]:
        """The ages of the changing limit states that apply to only a part of the life."""
        return {n: self._ages[n] for n in self.changing if len(self._ages[n]) < self._years}

    def during(self, event: Event) -> range | None:
        """Return the ages in which an event may fail, or None if it is the same in all."""
        ages = [self._ages[each.name] for each in event.members if each.name in self.changing]
        return spanned(ages) if ages else None

    def dated(self, subjects: Mapping[str, Subject]) -> dict[str, Subject]:
        """Return the subjects with their ages, and with what must be said of those."""
        return {name: self._dated(each) if self._years else each for name, each in subjects.items()}

    def _dated(self, subject: Subject) -> Subject:
        name, event = subject.name, subject.events[0]
        during = self.during(event)
        if during and subject.axis:
            cause = (
                f'over a life, give it over = "any", or pick one {subject.axis.name} as in x[0]: '
                "its history is already that of the years"
            )
            raise InputError(cause, place=place_of(name, subject.judged))
        events = tuple(replace(each, during=during and self._ages[name]) for each in subject.events)
        return replace(subject, events=events, ages=self._ages[name], notes=(*self._apart(event),))

    def _apart(self, event: Event) -> Iterator[Note]:
        for system in sorted(within(event), key=lambda each: each.name):
            changing = sum(self.during(part) is not None for part in system.parts)
            if system.logic in ("parallel", "at_least") and changing > 1:
                yield Note(
                    "failing_apart",
                    f"The members of '{system.name}' are taken to fail together only in one load "
                    "state. If a member stays failed, they may also fail in different years, and "
                    "pf is higher. If it recovers, accept this doubt.",
                )

    def check_evidence(self, evidence: Event, place: str) -> Iterator[Note]:
        """Yield what was assumed of when evidence was gained, or refuse to assume it."""
        for name in sorted({member.name for member in evidence.members} & self._undated):
            if len(self._ages[name]) > 1:
                cause = (
                    f"'{name}' applies to the whole life, which cannot be known to be survived. "
                    "Give a limit state with the years that were, such as during = [0, 20]"
                )
                raise InputError(cause, place=place)
            yield Note(
                "evidence_undated",
                f"'{name}' may change over the life, and is taken as survived in the first year "
                "only. Say so with during = [0, 1], or give the years that were survived.",
            )


def nothing_renewed(years: int) -> Note:
    return Note(
        "variable",
        f"No variable is renewed in the life of {counted(years, 'year')}, so each load must be its "
        "largest in that time. For a load that is drawn anew each year, give interval = 1.",
    )
