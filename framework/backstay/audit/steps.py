"""Steps that the study itself puts in a margin, which no plane and no two moments can stand for.

A probability needs no warning: samples count a step as it is, and surrogates test themselves by
runs. Every approximation and every index gets one, whoever wrote the estimator, and so cannot
pass. Steps come from switches in formulas and from discrete laws. Those within a model are not
seen here, but by the search for failure regions. Nothing here costs a run.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from backstay.api.estimate import Note
from backstay.api.events import Event
from backstay.engine.analysis import Analysis
from backstay.inputs.formulas.steps import jumps
from backstay.inputs.variables import as_variable, formulas_of

_DECADES = 1.0  # sd of the factor on a response's median, so that some reach 1,000 times that


class Steps:
    """The limit states and variables of a study that jump, found once each."""

    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis
        self._variables: dict[str, bool] = {}
        self._limit_states: dict[str, bool] = {}

    def warnings(self, event: Event) -> Iterator[Note]:
        """Yield the warning for an approximation or an index of an event with steps."""
        if name := next(self.behind(event), None):
            cause = "" if name == event.name else f", as '{name}' does"
            yield Note(
                "steps",
                f"The margin of '{event.label}' moves in steps{cause}. This method takes it as "
                "smooth, so pf may be far off either way. Use auto.",
            )

    def behind(self, event: Event) -> Iterator[str]:
        """Yield the variables, and then the limit states, that put steps in an event's margin."""
        yield from filter(self._variable_jumps, sorted(self._analysis.bearing_on(event)))
        yield from filter(self._limit_state_jumps, dict.fromkeys(m.name for m in event.members))

    def _variable_jumps(self, name: str) -> bool:
        if name in self._analysis.space.discrete:
            return True
        if name not in self._variables:
            formulas = formulas_of(as_variable(self._analysis.study.variables[name])).values()
            own = (f.fitted(self._analysis.space.vectors) for f in formulas if f.switches)
            self._variables[name] = any(jumps(formula, *self._scattered) for formula in own)
        return self._variables[name]

    def _limit_state_jumps(self, name: str) -> bool:
        if name not in self._limit_states:
            function = self._analysis.margins.limit_states[name]
            self._limit_states[name] = any(
                jumps(formula, {**function.stations, **self._scattered[0]}, self._scattered[1])
                for formula in function.formulas.values()
                if formula.switches
            )
        return self._limit_states[name]

    @cached_property
    def _scattered(self) -> tuple[dict[str, Any], int]:
        """Return variables far into their tails, responses of any size and sign, and how many."""
        analysis, rng = self._analysis, np.random.default_rng(0)
        variables = analysis.space.scattered(wide=True)
        size = np.shape(variables[next(iter(analysis.space.laws))])[-1]
        responses = {
            name: np.where(median == 0, 1.0, median)
            * rng.choice([-1, 1], size)
            * 10 ** rng.normal(0, _DECADES, size)
            for name, median in analysis.median.responses.items()
            if name in analysis.margins.names
        }
        return responses | variables, size
