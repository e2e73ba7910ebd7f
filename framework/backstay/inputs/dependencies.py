"""Which of a study's variables depend on which, through their formulas."""

from collections.abc import Iterable, Mapping
from graphlib import CycleError, TopologicalSorter

from backstay.api.errors import InputError, located
from backstay.inputs.formulas import Formula
from backstay.inputs.variables import Variable, formulas_of


class Dependencies:
    """`formulas` are those of each variable, by their keys within it. All their names are known."""

    def __init__(self, variables: Mapping[str, Variable]) -> None:
        self.formulas = {name: _parsed(name, variables) for name in variables}
        self._needs = {
            name: [need for formula in own.values() for need in formula.names]
            for name, own in self.formulas.items()
        }

    def in_order(self) -> list[str]:
        """Return the variables, each after those that it needs."""
        try:
            return list(TopologicalSorter(self._needs).static_order())
        except CycleError as error:
            cycle = error.args[1][::-1]
            cause = f"it depends on itself: {' -> '.join(cycle)}"
            raise InputError(cause, place=f"variables.{cycle[0]}") from None

    def needs(self, name: str) -> list[str]:
        """Return the variables that one variable's own formulas name."""
        return self._needs[name]

    def behind(self, names: Iterable[str]) -> set[str]:
        """Return the variables among `names`, with all that they depend on."""
        found: set[str] = set()
        queue = [name for name in names if name in self._needs]
        while queue:
            if (name := queue.pop()) not in found:
                found.add(name)
                queue += self._needs[name]
        return found


def _parsed(name: str, variables: Mapping[str, Variable]) -> dict[str, Formula]:
    with located(f"variables.{name}"):
        formulas = formulas_of(variables[name])
        for key, formula in formulas.items():
            with located(key):
                formula.check(variables, "variable")
    return formulas
