"""Which limit states change in the course of a service life, and at which ages each applies."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace

import numpy as np

from backstay.api.errors import InputError
from backstay.api.estimate import Note
from backstay.api.events import Event
from backstay.engine.batch import Batch
from backstay.engine.focus import within
from backstay.engine.margins import Margins
from backstay.engine.subjects import Subject
from backstay.inputs.life import AGE, life_of, varying
from backstay.inputs.space import Space
from backstay.studies.life import ages_of, evidence_in, place_of, spanned
from backstay.studies.study import Study
from backstay.words import counted

_TRIALS = 50  # states, among which any margin that is not a constant moves


class Periods:
    """`changing` are the limit states on which the age or a renewed variable bears."""

    def __init__(
        self, study: Study, changing: Collection[str], ended: Callable[[str, int], bool]
    ) -> None:
        """`ended` says whether a limit state's own formulas keep it from failing at an age."""
        self._study, self._years = study, study._years or 0
        self._ages = ages_of(study._judged, self._years) if self._years else {}
        members = {name for system in study.systems.values() for name in system.members}
        dated = {name for name, entry in study.limit_states.items() if entry.during}
        self.changing = {*changing} | (dated & members)
        self._undated = {
            name
            for name in self.changing.intersection(study._survived) - dated
            if self._years > 1 and not ended(name, self._years - 1)
        }
        alone = evidence_in(study._judged) - members
        self._ages |= dict.fromkeys(self._undated & alone, range(1))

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

    def overlap(self, subject: Subject, evidence: range | None) -> Iterator[Note]:
        """A period that counts years already survived is shorter than it seems."""
        if evidence and subject.ages and len({*evidence} & {*subject.ages}) > 1:
            yield Note(
                "evidence",
                f"The evidence is from years that '{subject.name}' is judged in too, so they add "
                "little or nothing to pf. To hold a target to the years ahead, give it during.",
            )


def has_ended(space: Space, margins: Margins, median: Batch, name: str, age: int) -> bool:
    """Return whether a limit state is one positive number at an age, whatever else changes."""
    if AGE not in space.laws:
        return False
    rng = np.random.default_rng(0)
    u = life_of(space, age + 1, [AGE]).aged(rng.standard_normal((_TRIALS, space.dimension)), age)
    responses = {n: v * rng.uniform(0.5, 2, _TRIALS) for n, v in median.responses.items()}
    values, _ = margins(space.values(u), Batch(_TRIALS, responses), ())
    own = values._margins[margins.limit_states[name].columns]
    return bool(own.min() > 0 and not np.ptp(own, axis=1).any())


def remarks_on(space: Space, years: int) -> Iterator[Note]:
    """Yield the signs that an `interval` was forgotten, which would make pf too low."""
    renewed = varying(space, years) - {AGE}
    if years > 1 and not renewed:
        yield Note(
            "variable",
            f"No variable is renewed in the life of {counted(years, 'year')}, so each load must be "
            "its largest in that time. For a load that is drawn anew each year, give interval = 1.",
        )
    for name in sorted(space.records - space.intervals.keys()) if renewed else ():
        yield Note(
            "variable",
            f"The seed '{name}' has no interval, so one record lasts the whole life. For a new "
            "record with each new load, give it the interval of that load.",
        )
    for name in space.conditional:
        if name not in space.intervals and (moving := sorted(space.behind([name]) & renewed)):
            yield Note(
                "variable",
                f"'{name}' follows '{moving[0]}', which is renewed, but its own scatter lasts the "
                "whole life. If that is drawn anew too, give it an interval.",
            )
