"""Expands a calibration's lists into its design situations, each an ordinary study."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from backstay.api.errors import AnalysisError, InputError, located
from backstay.api.estimate import KINDS_BY_TRUST
from backstay.api.estimator import Estimator
from backstay.api.options import find_file, relative_to
from backstay.inputs.variables import Variable
from backstay.studies.estimators import Method, methods_of
from backstay.studies.loading import load_study
from backstay.studies.study import Study
from backstay.workflows.calibrate.code import Code, FactorsOn, Term
from backstay.workflows.calibrate.family import Family, family_of, in_study
from backstay.workflows.calibrate.file import MOST_SITUATIONS, CalibrationFile, Entry, Setting


@dataclass(frozen=True)
class Case:
    """One design situation.

    weight: those of all cases sum to 1.
    labels: for each list of `vary`, the name or the value that it took from it.
    study: with the situation's `values` set, and the target on the limit state.
    terms: the values that only the code names. They may be formulas of the factors.
    """

    name: str
    weight: float
    labels: Mapping[str, float | str]
    values: Mapping[str, Variable]
    study: Study
    terms: Mapping[str, Term]
    family: Family

    @property
    def code(self) -> Code:
        return self.family.code

    @property
    def method(self) -> Method:
        return self.family.method


@dataclass(frozen=True)
class _Draft:
    """A situation as far as the entries on the way to it have set it out."""

    setting: Setting
    weight: float = 1.0
    names: tuple[str, ...] = ()
    labels: Mapping[str, float | str] = field(default_factory=dict)
    values: Mapping[str, Variable] = field(default_factory=dict)
    model: Mapping[str, Any] = field(default_factory=dict)

    def under(self, entry: Entry, label: str, number: int, share: float) -> "_Draft":
        given = {key: getattr(entry, key) for key in Setting.model_fields}
        if entry.code and self.setting.code:
            given["code"] = self.setting.code.under(entry.code)
        given = {key: value for key, value in given.items() if value is not None}
        value = entry.values.get(label)
        mark: float | str = entry.name or f"{label or 'situation'} {number}"
        name = "" if entry.vary and not (entry.name or label) else str(mark)
        if not entry.name and isinstance(value, float | str):
            mark, name = value, f"{label} = {value:{'' if isinstance(value, str) else '.4g'}}"
        return _Draft(
            self.setting.model_copy(update=given) if given else self.setting,
            self.weight * share,
            (*self.names, name),
            {**self.labels, label: mark} if label else self.labels,
            {**self.values, **entry.values},
            {**self.model, **entry.model},
        )


def cases_of(
    file: CalibrationFile,
    values: Mapping[str, Variable],
    estimator: str | Estimator | None = None,
    factors_on: FactorsOn | None = None,
) -> list[Case]:
    """Return a file's situations. The other arguments override it, for all of them."""
    with located(file=file._file), relative_to(file._folder):
        if (count := _count(file.situations)) > MOST_SITUATIONS:
            cause = f"the lists make {count:,} situations, and the limit is {MOST_SITUATIONS:,}"
            raise InputError(cause, place="situations")
        families = _Families(file, estimator, factors_on)
        cases = []
        for draft in _expanded(_Draft(file), "", file.situations):
            name = ", ".join(filter(None, draft.names))
            with within(name, file._file):
                whole = replace(draft, values={**draft.values, **values})
                family = families.of(whole)
                study, terms = family.with_values(whole.values)
            cases.append(Case(name, draft.weight, draft.labels, whole.values, study, terms, family))
        if len(lives := sorted({case.study._years or 0 for case in cases} - {0})) > 1:
            cause = f"lives of {lives[0]} and of {lives[1]} years cannot be held to one target"
            raise InputError(cause, place="situations")
    return cases


@contextmanager
def within(name: str, file: Path | None) -> Iterator[None]:
    """Say in which situation a mistake or a fault has shown itself."""
    where = f"\nThat is in the situation '{name}'."
    try:
        with located(file=file):
            yield
    except InputError as error:
        error.cause += where
        raise
    except AnalysisError as error:
        raise type(error)(f"{error}{where}") from None


def _count(entries: Sequence[Entry]) -> int:
    return sum(math.prod(map(_count, each.vary.values())) for each in entries)


def _set_by(entries: Sequence[Entry]) -> set[str]:
    return {name for e in entries for name in set(e.values).union(*map(_set_by, e.vary.values()))}


def _expanded(above: _Draft, label: str, entries: Sequence[Entry]) -> Iterator[_Draft]:
    total = sum(each.weight for each in entries)
    for number, entry in enumerate(entries, start=1):
        drafts, taken = [above.under(entry, label, number, entry.weight / total)], set[str]()
        for inner, listed in entry.vary.items():
            if twice := taken & (own := _set_by(listed)):
                cause = f"'{min(twice)}' is set by an earlier list too, which would come to nothing"
                raise InputError(cause, place=f"vary.{inner}")
            taken |= own
            drafts = [each for draft in drafts for each in _expanded(draft, inner, listed)]
        yield from drafts


class _Families:
    """Reads each study, and sets up each model and code, once."""

    def __init__(
        self, file: CalibrationFile, estimator: str | Estimator | None, factors_on: FactorsOn | None
    ) -> None:
        self._file, self._estimator = file, estimator
        self._format = Code(factors_on=factors_on) if factors_on else None
        self._studies: dict[object, Study] = {}
        self._found: dict[object, Family] = {}

    def of(self, draft: _Draft) -> Family:
        setting = draft.setting
        study, code = self._study(setting.study), (setting.code or Code()).under(self._format)
        model = (id(study), json.dumps(draft.model, sort_keys=True, default=repr))
        key = (model, setting.limit_state, setting.estimator, repr(code))
        if key not in self._found:
            study = _with_model(study, draft.model)
            method = self._method(study, setting.estimator)
            self._found[key] = family_of(
                self._file, study, model, code, setting.limit_state, method
            )
        return self._found[key]

    def _method(self, study: Study, named: str | None) -> Method:
        asked = self._estimator or named
        try:
            with in_study(study, self._file._file):
                methods = methods_of(study, [asked] if asked else ())
        except InputError as error:
            if not self._estimator and "--estimator" in (error.file, error.place.split(".")[-1]):
                error.file, error.place = self._file._file, "estimator"
            raise
        return min(methods, key=lambda each: KINDS_BY_TRUST.index(each.estimator.kind))

    def _study(self, given: Any) -> Study:
        key = given if isinstance(given, str | Path) else id(given)
        if key not in self._studies:
            with located("study"):
                self._studies[key] = self._read(given)
        return self._studies[key]

    def _read(self, given: Any) -> Study:
        if isinstance(given, Study):
            return given
        if isinstance(given, Mapping):
            study = Study.model_validate(given)
            study._folder = self._file._folder
            return study
        if not isinstance(given, str | Path):
            raise InputError('name a study, as study = "FILE.toml", or give its tables')
        try:
            find_file(given)
        except ValueError as error:
            raise InputError(str(error)) from None
        folder = self._file._file.parent if self._file._file else Path()
        plain = folder / given
        return load_study(plain if plain.is_file() else find_file(given))


def _with_model(study: Study, settings: Mapping[str, Any]) -> Study:
    if not settings:
        return study
    model = {"provider": study.model} if isinstance(study.model, str) else study.model
    if not isinstance(model, Mapping):
        cause = "the study has no [model] table to change. Variables are set under values"
        raise InputError(cause, place="model")
    return study.model_copy(update={"model": {**model, **settings}})
