"""The code's checks on one situation: design effect over design resistance, in each combination."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from backstay.api.arrays import Array
from backstay.api.errors import AnalysisError, InputError, located, suggest
from backstay.engine.analysis import Analysis
from backstay.engine.margins import LimitStateFunction, Margins
from backstay.inputs.formulas import Formula
from backstay.inputs.points import at_row, plain
from backstay.inputs.seeds import check_unread
from backstay.workflows.calibrate.cases import Case
from backstay.workflows.calibrate.code import Term
from backstay.workflows.calibrate.nominal import Nominal, Values

Numbers = Mapping[str, float]


class NoDesign(AnalysisError):
    """The code's checks have no answer at some sizes, or no sizes just meet them."""


class Checks:
    """A situation's code format, joined to its model. `prepared` is the analysis of its study."""

    def __init__(self, case: Case, prepared: Analysis, factors: Collection[str]) -> None:
        self._code = code = case.code
        space = self._space = prepared.space
        self._check_names(case)
        self.start = {name: float(space.constants[name]) for name in code.sizes}
        """The sizes that the study has, at which the first sizing begins."""
        self.combinations = list(code.combinations) or [""]
        self._scaled = [*code.loads, *code.resistance]
        variables: Any = prepared.study.variables
        self._nominal = Nominal(variables, space, code.characteristic, code.sizes, self._scaled)
        known = [*space.all_names, *factors]
        self._terms = self._formulas("values", case.terms, known)
        known += case.terms
        self._divisors = self._formulas("code.resistance", code.resistance, known)
        self._loads = [
            self._formulas(f"code.combinations.{name}", code.combinations.get(name, {}), known)
            for name in self.combinations
        ]
        self._functions: list[list[LimitStateFunction]] = []
        for checks in case.family.checks.values():
            try:
                margins = Margins(checks, known, prepared.responses, space.vectors)
            except InputError as error:
                error.place = error.place.removeprefix("limit_states.")
                raise
            self._functions.append(list(margins.limit_states.values()))
        self.named = case.family.named.union(*(each.names for each in self._terms.values()))
        """All that the code's formulas name."""
        self._check_seeds(prepared)

    def _check_seeds(self, prepared: Analysis) -> None:
        """A seed takes no factor, and a check that runs the model must say under which record."""
        code, space = self._code, self._space
        check_unread({"code": [*self._scaled, *self.named]}, space.seeds, "No code can use it")
        in_use = prepared.record_axes and self.named & prepared.responses.keys()
        for name in sorted(space.records):
            given = code.characteristic.get(name)
            whole = isinstance(given, int | float) and float(given).is_integer()
            if not whole and (given is not None or in_use):
                raise InputError(
                    "a seed has no mean and no fractile. Give the whole number of the record under "
                    "which the code checks the model, or write its checks as formulas",
                    place=f"code.characteristic.{name}",
                )

    def _check_names(self, case: Case) -> None:
        code, space = self._code, self._space
        places = {f"combinations.{name}": each for name, each in code.combinations.items()}
        others = {key: getattr(code, key) for key in ("sizes", "resistance", "characteristic")}
        for place, names in (places | others | {"prestress": code.prestress}).items():
            for name in names:
                if name not in case.study.variables:
                    cause = f"the study has no variable '{name}'. "
                    raise InputError(cause + suggest(name, space.all_names), place=f"code.{place}")
        for name in code.sizes:
            value = space.constants.get(name)
            if not isinstance(value, float) or value <= 0:
                cause = "in the study a size must be a constant above 0: a first guess will do"
                raise InputError(cause, place=f"code.sizes.{name}")
            if name in (*code.loads, *code.resistance, *code.characteristic):
                cause = "a size takes no factor and has no characteristic value"
                raise InputError(cause, place=f"code.sizes.{name}")
        for name in set(code.loads) & set(code.resistance):
            raise InputError("a combination has this as a load", place=f"code.resistance.{name}")

    def _formulas(
        self, place: str, terms: Mapping[str, Term], known: Sequence[str]
    ) -> dict[str, Formula]:
        formulas = {}
        for name, term in terms.items():
            with located(f"{place}.{name}"):
                Formula(term).check(known)
                formulas[name] = Formula(term).fitted(self._space.vectors)
                if formulas[name].axis:
                    raise InputError("it must be one number, and this is a vector")
        return formulas

    def characteristic(self, sizes: Numbers) -> dict[str, Any]:
        """Return the values that the code takes for all that is random or has a factor."""
        values = self._nominal.at(sizes, {})
        names = [n for n in self._space.all_names if n in self._space.laws or n in self._scaled]
        return plain(at_row({name: values[name] for name in names}, 0))

    def utilisation(self, prepared: Analysis, sizes: Numbers, factors: Numbers) -> Array:
        """Return (sizes, combinations): the largest demand over capacity of each size's checks."""
        known = self._nominal.at(sizes, {}) | dict(factors)
        terms = dict(factors) | {name: _number(each, known) for name, each in self._terms.items()}
        known |= terms
        with np.errstate(all="ignore"):
            divided = {n: np.divide(1, _number(f, known)) for n, f in self._divisors.items()}
        states: list[Values] = []
        blends = []
        for formulas in self._loads:
            own, shares = self._states({n: _number(f, known) for n, f in formulas.items()})
            blends.append((slice(len(states), len(states) + len(own)), np.array(shares)))
            states += [self._nominal.at(sizes, divided | scales) for scales in own]
        known = self._run(prepared, states) | terms
        found = np.full((len(self._functions), len(blends)), -np.inf)
        for row, functions in zip(found, self._functions, strict=True):
            for function in functions:
                capacity, demand = (
                    np.atleast_2d(function.formulas[side]({**function.stations, **known}))
                    * np.ones(len(states))
                    for side in ("capacity", "demand")
                )
                for column, (part, weights) in enumerate(blends):
                    resistance, effect = capacity[:, part.stop - 1], demand[:, part] @ weights
                    if not (np.isfinite(effect).all() and (resistance > 0).all()):
                        raise NoDesign("a demand is undefined, or a capacity is not above 0")
                    row[column] = max(row[column], (effect / resistance).max())
        return found

    def _states(self, factors: dict[str, float]) -> tuple[list[dict[str, float]], list[float]]:
        """Return the load states of a combination, and the weights of their effects in its own."""
        code = self._code
        absent = {name: 0.0 for name in code.loads if name not in code.prestress}
        if code.factors_on == "loads":
            return [absent | factors], [1.0]
        on_prestress = {factors.get(name, 1.0) for name in code.prestress} or {1.0}
        if len(on_prestress) > 1:
            cause = "their effects cannot be told apart, so they need one and the same factor"
            raise InputError(cause, place="code.prestress")
        # From the prestress alone, each load is added in turn, and its factor is on what it adds.
        states = [absent]
        weights = [*on_prestress]
        for name, factor in factors.items():
            if name in absent:
                states.append({**states[-1], name: 1.0})
                weights[-1:] = [weights[-1] - factor, factor]
        return states, weights

    def _run(self, prepared: Analysis, states: list[Values]) -> Values:
        """Return the variables and the model's responses in all states, as one batch."""
        values = dict(states[0])
        for name in self._nominal.moving if states[1:] else ():
            each = [state[name] for state in states]
            values[name] = np.hstack(each) if name in self._space.vectors else np.array(each)
        if (model := prepared.model) is None:
            return values
        for name in set(model.binding.names) - self._space.vectors.keys():
            if name not in self._space.constants:  # a model may count on what varies being an array
                values[name] = np.full(len(states), values[name])
        model.want(self.named)
        batch = model.run(values, len(states))
        if batch.failures:
            raise NoDesign(f"the model fails: {batch.failures[0].cause}")
        return {**batch.responses, **values}


def _number(formula: Formula, known: Values) -> float:
    return float(np.asarray(formula(known)).item())
