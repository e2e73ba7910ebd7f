"""Turkstra's cases of each situation: one load at its largest, the others at their companions."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from backstay.api.errors import InputError, located, suggest
from backstay.api.options import relative_to
from backstay.inputs.distributions import Distribution, to_table
from backstay.inputs.variables import Variable, as_variable, formulas_of
from backstay.studies.estimators import methods_of
from backstay.workflows.calibrate.cases import Case, within
from backstay.workflows.calibrate.code import Code
from backstay.workflows.calibrate.family import Family
from backstay.workflows.calibrate.file import MOST_SITUATIONS, CalibrationFile
from backstay.workflows.calibrate.roles import DesignValues, leads


@dataclass(frozen=True)
class Turn:
    """One situation with one load leading, or none. The numbers are indices of `Plan.cases`.

    situation: with every load at its largest. It is sized to the code, and never analysed.
    sought, checked: with the companions, for the estimator that finds the factors and for the one
        that checks them.
    """

    leading: str
    situation: int
    sought: int
    checked: int


@dataclass(frozen=True)
class Plan:
    """All that the design-value method sizes and analyses. The situations come first in `cases`."""

    roles: DesignValues
    leaders: list[str]
    cases: list[Case]
    situations: range
    turns: list[Turn]
    companions: dict[str, Any]
    """Their laws in the first situation that has them, as a study would hold them."""

    @property
    def factors(self) -> list[str]:
        return self.roles.factors(self.leaders)


def plan_of(file: CalibrationFile, situations: Sequence[Case]) -> Plan:
    roles = file.design_values
    assert roles is not None
    owners = []
    for case in situations:
        with within(case.name, file._file):
            _check_suits(case)
            owners.append(_owners(roles, case))
    leaders = [load for load in roles.loads if any(load in each.values() for each in owners)]
    with located(file=file._file):
        if (count := len(situations) * len(leaders)) > MOST_SITUATIONS:
            cause = f"the loads make {count:,} cases, and the limit is {MOST_SITUATIONS:,}"
            raise InputError(cause, place="design_values.companions")
        if roles.companions and len(leaders) < 2:
            cause = "at least two random loads need one, since each accompanies the other"
            raise InputError(cause, place="design_values.companions")
        families = {f: _families(f, roles, leaders) for f in {c.family: 0 for c in situations}}
    cases = [replace(case, family=families[case.family][0]) for case in situations]
    turns, companions = [], dict[str, Any]()
    for index, (case, owner) in enumerate(zip(situations, owners, strict=True)):
        with within(case.name, file._file), relative_to(file._folder):
            for name in filter(case.study.variables.__contains__, roles.factors(leaders)):
                raise InputError(f"the study has a variable '{name}', which is a factor's name")
            laws = {name: _companion(name, roles.companions[name], case) for name in owner}
        companions = {
            n: to_table(x) if isinstance(x, Distribution) else x for n, x in laws.items()
        } | companions
        for leading in [load for load in leaders if load in owner.values()] or [""]:
            others: Any = {name: law for name, law in laws.items() if owner[name] != leading}
            study = case.study.with_values(**others)
            named = (f.names for law in laws.values() for f in formulas_of(law).values())
            study._set_aside = study._set_aside.union(*named)  # so not unused
            name = ", ".join(
                filter(None, [case.name * (len(owners) > 1), leading and leads(leading)])
            )
            turns.append(Turn(leading, index, len(cases), len(cases) + 1))
            cases += [
                replace(case, name=name or case.name, study=study, family=f)
                for f in families[case.family][1:]
            ]
    return Plan(roles, leaders, cases, range(len(situations)), turns, companions)


def _check_suits(case: Case) -> None:
    code = case.code
    if case.study.life is not None:
        raise InputError(
            "a study with [life] has no design point. Give each load as its largest in the period "
            "(largest_of), and its law beside another as a companion",
            place="method",
        )
    if len(code.sizes) > 1:
        cause = "the design-value method takes one size, since a target can fix no more"
        raise InputError(cause, place="code.sizes")
    for key in ("combinations", "resistance"):
        if getattr(code, key):
            cause = "the design-value method writes this itself, from [design_values]"
            raise InputError(cause, place=f"code.{key}")
    if code.factors_on != "loads":
        cause = "a design point gives values of the loads, so its factors go on the loads"
        raise InputError(cause, place="code.factors_on")


def _families(family: Family, roles: DesignValues, leaders: list[str]) -> list[Family]:
    """Return a family for each of the three cases of a `Turn`. The code sizes only the first."""
    situation = replace(family, code=family.code.under(roles.code(leaders)))
    sought = replace(family, code=Code(sizes=family.code.sizes))
    try:
        methods = methods_of(family.study, [roles.check]) if roles.check else [family.method]
    except InputError as error:
        raise InputError(error.cause, place="design_values.check") from None
    return [situation, sought, replace(sought, method=methods[0])]


def _owners(roles: DesignValues, case: Case) -> dict[str, str]:
    """Return the load that each companion is part of. One that is constant here is left out."""
    variables: Any = case.study.variables
    for key in ("resistance", "loads", "companions"):
        for name in getattr(roles, key):
            if name not in variables:
                cause = f"the study has no variable '{name}'. {suggest(name, variables)}"
                raise InputError(cause, place=f"design_values.{key}")
    parts = {name: set(_behind(name, variables)) for name in roles.factored}
    for name, own in parts.items():
        for part in sorted(own & parts.keys() - {name}):
            cause = f"'{name}' depends on '{part}', which would be factored twice. List only one"
            raise InputError(cause, place="design_values")
    owners = {}
    for name in roles.companions:
        if len(loads := [load for load in roles.loads if name in parts[load]]) != 1:
            cause = f"it must be one of the loads, or a part of one only, and {len(loads)} have it"
            raise InputError(cause, place=f"design_values.companions.{name}")
        if any(isinstance(variables.get(each), Distribution) for each in _behind(name, variables)):
            owners[name] = loads[0]
    return owners


def _behind(name: str, variables: Mapping[str, Variable]) -> Iterator[str]:
    """Yield a variable and all that it depends on. `Space.behind` would need the model."""
    queue = [name]
    for each in queue:
        yield each
        for formula in formulas_of(variables.get(each, 0.0)).values():
            queue += [need for need in formula.names if need not in queue]


def _companion(name: str, given: Any, case: Case) -> Variable:
    own = case.study.variables[name]
    with located(f"design_values.companions.{name}"):
        if isinstance(given, Mapping) and "distribution" not in given:
            if not isinstance(own, Distribution):
                raise InputError("this variable has no law to change, so give a whole one")
            table = to_table(own)
            if given.keys() & {"sd", "cov"}:
                table = {key: value for key, value in table.items() if key not in ("sd", "cov")}
            given = table | dict(given)
        law = as_variable(given)
        for formula in formulas_of(law).values():
            formula.check(case.study.variables, "variable")
        return law
