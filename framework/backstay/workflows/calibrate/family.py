"""Situations that differ only in their values: one study, joined to the code and the target."""

from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from backstay.api.errors import InputError, located, suggest
from backstay.api.options import relative_to
from backstay.inputs.formulas import Formula
from backstay.inputs.variables import Variable
from backstay.studies.estimators import Method
from backstay.studies.limit_states import LimitState, names_in
from backstay.studies.study import Study, provider_of
from backstay.workflows.calibrate.code import Check, Code, Fractile, Term
from backstay.workflows.calibrate.file import CalibrationFile


@dataclass(frozen=True, eq=False)
class Family:
    """What such situations share.

    model: equal for families whose runs one set of workers can make.
    checks: for each size, what it must meet, under its place in the file.
    named: all that the code's formulas name.
    inputs: those of the model, which a situation may set though the study does not.
    """

    study: Study
    model: Hashable
    limit_state: str
    method: Method
    code: Code
    checks: Mapping[str, Mapping[str, LimitState]]
    named: frozenset[str]
    inputs: tuple[str, ...]
    journaled: bool
    """Whether its runs are made one at a time, and so are kept."""

    def with_values(self, values: Mapping[str, Variable]) -> tuple[Study, dict[str, Term]]:
        """Return the study with these values set, and those that are only terms of the code."""
        known = [*self.study.variables, *self.inputs]
        terms: dict[str, Term] = {}
        for name, value in values.items():
            if name in known:
                continue
            if name not in self.named:
                cause = f"unknown variable '{name}'. {suggest(name, [*known, *self.named])}"
                raise InputError(cause, place=f"values.{name}")
            if not isinstance(value, float | str):
                cause = "only the code names this, so it must be a number or a formula"
                raise InputError(cause, place=f"values.{name}")
            terms[name] = value
        own = {name: value for name, value in values.items() if name not in terms}
        study = self.study.with_values(**own)  # type: ignore[arg-type]
        behind = (Formula(term).names for term in terms.values())
        study._set_aside = study._set_aside.union(self.named, *behind)  # so not unused
        return study, terms


def family_of(
    file: CalibrationFile,
    study: Study,
    model: Hashable,
    code: Code,
    limit_state: str | None,
    method: Method,
) -> Family:
    """Check a study against the code, and put the calibration's target on its limit state."""
    for name in file.factors.keys() & study.variables.keys():
        cause = "the study has a variable of this name. A factor enters the sizing only"
        raise InputError(cause, place=f"factors.{name}")
    if not code.sizes:
        cause = 'this key is required: what the code sizes, as in { area = "strength" }'
        raise InputError(cause, place="code.sizes")
    name = _limit_state(study, limit_state)
    checks = {size: _checks(study, size, listed) for size, listed in code.sizes.items()}
    terms = [term for each in code.combinations.values() for term in each.values()]
    terms += code.resistance.values()
    terms += [each for each in code.characteristic.values() if not isinstance(each, Fractile)]
    named = {name for term in terms for name in Formula(term).names}
    named |= names_in(check for each in checks.values() for check in each.values())
    study = _with_target(study, name, file)
    with in_study(study, file._file):
        chosen = provider_of(study)
    inputs = tuple(each.name for each in chosen.declaration.inputs) if chosen else ()
    journaled = chosen is not None and not chosen.declaration.vectorised
    return Family(study, model, name, method, code, checks, frozenset(named), inputs, journaled)


@contextmanager
def in_study(study: Study, file: Path | None) -> Iterator[None]:
    """Place a mistake in the study's own file, or else under `study` in the calibration's."""
    with located(file=study.file) if study.file else located("study", file):
        yield


def _limit_state(study: Study, name: str | None) -> str:
    if name is not None:
        study._check_judged(name, "limit_state")
        return name
    if len(study._reported) != 1:
        choices = ", ".join(study._reported) or "the study has none"
        raise InputError(f"say whose beta counts: {choices}", place="limit_state")
    return study._reported[0]


def _checks(study: Study, size: str, listed: tuple[str | Check, ...]) -> dict[str, LimitState]:
    checks, place = {}, f"code.sizes.{size}"
    for number, each in enumerate(listed, start=1):
        if isinstance(each, Check):
            check = LimitState(capacity=each.capacity, demand=each.demand)
        elif each not in study.limit_states:
            cause = f"unknown limit state '{each}'. {suggest(each, study.limit_states)}"
            raise InputError(cause, place=place)
        elif (check := study.limit_states[each]).margin is not None:
            raise InputError(
                f"'{each}' is a margin, and sizing needs a capacity and a demand. Write it so, or "
                'give the code its own check here, as { capacity = "...", demand = "..." }',
                place=place,
            )
        checks[f"{place}[{number}]" if len(listed) > 1 else place] = check
    return checks


def _with_target(study: Study, name: str, file: CalibrationFile) -> Study:
    """The study is validated anew, so that it can refuse a target that does not suit it."""
    key = "limit_states" if name in study.limit_states else "systems"
    target = {"target": file.target, "target_beta": file.target_beta}
    judged = {**getattr(study, key), name: study._judged[name].model_copy(update=target)}
    tables = {each: getattr(study, each) for each in study.model_fields_set} | {key: judged}
    try:
        with relative_to(study._folder):
            Study.model_validate(tables)
    except InputError as error:
        cause = error.cause.replace("annual_target_beta", "target_beta")  # a calibration has none
        raise InputError(cause, place="target") from None
    return study.model_copy(update={key: judged})
