"""A study's variables as its model sees them: with its units and sets, and with any age."""

from collections.abc import Iterable

from backstay.api.errors import located
from backstay.api.provider import Input
from backstay.inputs.life import AGE, Age, check_intervals
from backstay.inputs.seeds import check_unread
from backstay.inputs.space import Space
from backstay.inputs.variables import Variable, as_variable, formulas_of
from backstay.studies.limit_states import names_in
from backstay.studies.provider import NamedProvider
from backstay.studies.study import Study


def space_of(study: Study, chosen: NamedProvider | None) -> Space:
    """Return the study's variables, with the units that its provider expects."""
    inputs = chosen.declaration.inputs if chosen else ()
    variables = {name: as_variable(entry) for name, entry in study.variables.items()}
    units = {each.name: each.unit for each in inputs if each.unit}
    if (years := study._years) and _needs_age(study, variables.values(), inputs):
        variables.setdefault(AGE, Age(years=years))
    space = Space(variables, study.correlations, units, chosen.declaration.sets if chosen else None)
    check_intervals(space, years)
    for name, limit_state in study.limit_states.items() if space.seeds else ():
        with located(f"limit_states.{name}"):
            reads = {key: formula.names for key, formula in limit_state.formulas().items()}
            check_unread(reads, space.seeds, "Give it to the model, and judge a response")
    return space


def _needs_age(study: Study, variables: Iterable[Variable], inputs: Iterable[Input]) -> bool:
    named = {name for each in variables for f in formulas_of(each).values() for name in f.names}
    named |= names_in(study.limit_states.values()) | {each.name for each in inputs}
    dated = any(each.during for each in study.limit_states.values())
    return AGE in named or dated or bool(study._survived)
