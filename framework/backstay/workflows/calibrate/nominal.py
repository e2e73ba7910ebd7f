"""A study's variables as a code sees them: each one number, its characteristic or design value."""

from collections.abc import Callable, Collection, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np
from scipy.special import ndtri

from backstay.api.errors import InputError, located
from backstay.inputs.distributions import Distribution
from backstay.inputs.formulas import Formula
from backstay.inputs.law import Law
from backstay.inputs.space import Space
from backstay.inputs.variables import Interpolated, Variable, formulas_of
from backstay.workflows.calibrate.code import Fractile, Term

Values = dict[str, Any]
"""A number for each variable, or (members, 1) for a vector."""
Rule = Callable[[Values], Any]


class Nominal:
    """The variables, as the `sizes` change and as factors scale the `scaled` ones.

    A random variable takes the code's `characteristic` value, or else its own, or else its mean.
    All that depends on a variable follows it, the parameters of laws too. A `Space` would do the
    same, but takes milliseconds to build, and a calibration sizes thousands of times.
    """

    def __init__(
        self,
        variables: Mapping[str, Variable],
        space: Space,
        characteristic: Mapping[str, Term | Fractile],
        sizes: Collection[str],
        scaled: Collection[str],
    ) -> None:
        self._space = space
        medians = space.random(np.zeros((1, space.dimension)))
        base = space.complete(
            {name: np.full_like(x, space.characteristic[name]) for name, x in medians.items()}
        )
        self._base = {n: x if n in space.vectors else np.ravel(x)[0] for n, x in base.items()}
        needs = {name: space.needs(name) for name in variables}
        self._rules: dict[str, Rule | None] = {}
        own = {}
        for name, given in characteristic.items():
            with located(f"code.characteristic.{name}"):
                if not isinstance(given, Fractile):
                    own[name] = formula = Formula(given)
                    formula.check(variables, "variable")
                    needs[name] = list(formula.names)
                elif not isinstance(variables[name], Distribution):
                    raise InputError("only a random variable has a fractile")
        for name in _in_order(needs):
            follows = name in characteristic or any(each in self._rules for each in needs[name])
            if name in own:
                self._rules[name] = own[name].fitted(space.vectors)
            elif follows and name not in sizes:
                self._rules[name] = self._rule(name, variables[name], characteristic.get(name))
            elif name in sizes or name in scaled:
                self._rules[name] = None
        self.moving = list(self._rules)
        """The variables that can change."""

    def at(self, sizes: Mapping[str, float], scales: Mapping[str, float]) -> Values:
        """Return every variable, with some multiplied by their `scales`."""
        values = self._base | dict(sizes)
        for name, rule in self._rules.items():
            value = values[name] if rule is None else rule(values)
            if rule and name in self._space.vectors:
                value = np.broadcast_to(value, self._base[name].shape)
            values[name] = value * scales[name] if name in scales else value
        return values

    def _rule(self, name: str, variable: Variable, fractile: object) -> Rule:
        vectors = self._space.vectors
        formulas = {key: each.fitted(vectors) for key, each in formulas_of(variable).items()}
        if isinstance(variable, Interpolated):
            curve, _ = variable.curve()
            return lambda values: curve(formulas["at"](values))
        if not isinstance(variable, Distribution):
            return formulas[""]
        if "characteristic" in formulas and fractile is None:
            return formulas["characteristic"]

        def of_the_law(values: Values) -> float:
            numbers = {key: np.asarray(each(values)).item() for key, each in formulas.items()}
            with located(f"variables.{name}"):
                law = variable._of(numbers, self._space.units.get(name))
            if not isinstance(law, Law):
                return law
            if isinstance(fractile, Fractile):
                return float(law.exact(ndtri(np.array([fractile.fractile])))[0])
            return law.mean

        return of_the_law


def _in_order(needs: Mapping[str, list[str]]) -> list[str]:
    try:
        return [name for name in TopologicalSorter(needs).static_order() if name in needs]
    except CycleError as error:
        cause = f"a value depends on itself: {' -> '.join(error.args[1][::-1])}"
        raise InputError(cause, place="code.characteristic") from None
