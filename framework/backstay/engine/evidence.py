"""Evidence as events: P(failure | survival) = P(failure and survival) / (1 - P(no survival))."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache

from backstay.api.errors import InputError
from backstay.api.events import Event, Logic, Values
from backstay.engine.focus import within
from backstay.engine.margins import Margins, survival_of
from backstay.engine.periods import Periods
from backstay.engine.subjects import Subject, scaled
from backstay.studies.life import evidence_in, place_of

_OPPOSITE: dict[Logic | None, Logic] = {"series": "parallel", "parallel": "series"}


def with_evidence(
    subjects: Mapping[str, Subject], margins: Margins, periods: Periods, median: Values
) -> dict[str, Subject]:
    """Return the subjects that get a result, each with the events that its evidence needs."""
    silent = evidence_in({name: subject.judged for name, subject in subjects.items()})
    return {
        name: _given(subject, subjects, margins, periods, median)
        for name, subject in subjects.items()
        if name not in silent
    }


def _given(
    subject: Subject,
    subjects: Mapping[str, Subject],
    margins: Margins,
    periods: Periods,
    median: Values,
) -> Subject:
    if not (names := list(dict.fromkeys(subject.judged.given or ()))):
        return subject
    place, label = f"{place_of(subject.name, subject.judged)}.given", ", ".join(names)
    parts = [event.state for name in names for event in subjects[name].events]
    risk = parts[0]
    if parts[1:]:
        risk = Event(label, logic="series", parts=tuple(scaled(each, median) for each in parts))
    if subject.name in {each.name for each in within(risk)}:
        raise InputError(f"'{subject.name}' is itself a part of this evidence", place=place)
    notes = (*subject.notes, *periods.check_evidence(risk, place))
    lasting, joint = periods.during(risk), []
    notes += tuple(periods.overlap(subject, lasting))
    if lasting and subject.axis:
        raise InputError('with evidence from some years, give it over = "any"', place=place)
    for event in subject.events:
        both = Event(f"{subject.name} given {label}", event.instant, during=event.during)
        if lasting:  # no single load state shows whether it was survived
            given = replace(risk, during=lasting)
            both = replace(both, during=subject.ages, given=given)
            joint.append(replace(both, logic="series", parts=(event.state,)))
        else:
            pair = scaled(event.state, median), scaled(_survival(risk, margins), median)
            joint.append(replace(both, logic="parallel", parts=pair))
    return replace(subject, joint=tuple(joint), risk=replace(risk, during=lasting), notes=notes)


def _survival(failure: Event, margins: Margins) -> Event:
    """Return the event that "fails" where another does not, by De Morgan's laws."""

    @cache
    def opposite(event: Event) -> Event:
        name = survival_of(event.name)
        if not event.parts:
            own, other = (margins.limit_states[each].columns for each in (event.name, name))
            return replace(event, name=name, column=other[own.index(event.column)])
        count = event.at_least and len(event.parts) + 1 - event.at_least
        logic, parts = _OPPOSITE.get(event.logic, event.logic), tuple(map(opposite, event.parts))
        return replace(event, name=name, logic=logic, parts=parts, at_least=count)

    return opposite(failure)
