"""One event's formulas, apart from the model whose responses they read."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from backstay.api.arrays import Array
from backstay.api.events import Event, Values
from backstay.engine.analysis import Analysis
from backstay.engine.margins import HUGE, fill


class EventFormulas:
    """See `Formulas`. It works out only the event's own instants, unless a formula needs all."""

    def __init__(self, analysis: Analysis, event: Event) -> None:
        self._space, self._members = analysis.space, event.members
        functions = analysis.margins.limit_states
        self._functions = {member.name: functions[member.name] for member in event.members}
        self._names = analysis.margins.names_of(event)
        self._formulas = [f for each in self._functions.values() for f in each.formulas.values()]
        self._whole = {name for formula in self._formulas for name in formula.whole}
        self._picked = {member.label: member for f in self._formulas for member in f.members}
        read = {name: each for name, each in analysis.responses.items() if name in self._whole}
        self._series = {name: each.axis is not None for name, each in read.items()}
        self._series |= {k: False for k, m in self._picked.items() if m.name in analysis.responses}
        steps = [member.column - functions[member.name].columns.start for member in event.members]
        self._steps = None if any(f.reduces for f in self._formulas) else sorted(set(steps))
        self._rows = np.searchsorted(self._steps, steps).tolist() if self._steps else steps

    @property
    def telling(self) -> bool:
        """Whether they hold a random variable or a branch, which the responses do not show."""
        return bool(self._space.axes(self._names)) or any(f.branches for f in self._formulas)

    def responses(self, values: Values) -> dict[str, Array]:
        """See `Formulas.responses`."""
        given = values._responses
        found = {
            n: self._picked[n].among(given) if n in self._picked else given[n] for n in self._series
        }
        return {
            name: self._within(each).T if self._series[name] else each[:, None]
            for name, each in found.items()
        }

    def at(self, u: Array) -> Callable[[Mapping[str, Array]], Array]:
        """See `Formulas.at`."""
        values = self._space.values(u)
        variables = {key: m.among(values) for key, m in self._picked.items() if m.name in values}
        for name in self._whole & values.keys():
            is_vector = name in self._space.vectors
            variables[name] = self._within(values[name]) if is_vector else values[name]

        def margins(responses: Mapping[str, Array]) -> Array:
            known = variables | {
                name: each.T if self._series[name] else each[:, 0]
                for name, each in responses.items()
            }
            filled: dict[str, Array] = {}
            for name, function in self._functions.items():
                stations = {axis: self._within(each) for axis, each in function.stations.items()}
                filled[name] = np.empty((len(self._within(np.array(function.columns))), len(u)))
                fill(filled[name], replace(function, stations=stations), known)
            rows = [filled[m.name][row] for m, row in zip(self._members, self._rows, strict=True)]
            return np.asarray(np.clip(np.nan_to_num(rows, nan=-HUGE), -HUGE, HUGE).T)

        return margins

    def _within(self, series: Array) -> Array:
        """Return the rows of a series that the event needs."""
        if self._steps is None:
            return series
        return series[[step for step in self._steps if step < len(series)]]
