"""A journaled run that was made again, with its responses sorted into numbers and series."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from backstay.api.arrays import Array
from backstay.api.errors import InputError
from backstay.api.provider import Axis, Response
from backstay.engine.model import undeclared_axis
from backstay.files.csv_out import write_csv
from backstay.words import counted

_IN_FULL = 20  # values of a series that a terminal shows one by one


class Series(NamedTuple):
    name: str
    unit: str
    axis: Axis
    values: Array

    def extremes(self) -> str:
        """Say how long it is, and where it is least and greatest."""

        def at(index: Any) -> str:
            place = self.axis.values[index]
            where = f"{self.axis.name} {place if isinstance(place, str) else f'{place:.6g}'}"
            value = f"{self.values[index]:.6g} {self.unit}".strip()
            return f"{value} ({f'{where} {self.axis.unit}'.strip()})"

        low, high = at(self.values.argmin()), at(self.values.argmax())
        return f"{counted(len(self.values), 'value')}, from {low} to {high}"


@dataclass(frozen=True)
class Replay:
    """`declared` are the responses that the provider describes, by name."""

    number: int
    inputs: Mapping[str, Any]
    responses: Mapping[str, Any]
    declared: Mapping[str, Response]

    def unit(self, name: str) -> str:
        return self.declared[name].unit if name in self.declared else ""

    def numbers(self) -> dict[str, float]:
        return {name: value for name, value in self.responses.items() if not np.ndim(value)}

    def series(self) -> list[Series]:
        """Return the series, but for one that only gives the times of others."""
        found = [self._series(name) for name, value in self.responses.items() if np.ndim(value)]
        axes = {each.axis.name for each in found if each.axis.name != each.name}
        return [each for each in found if each.name != each.axis.name or each.name not in axes]

    def _series(self, name: str) -> Series:
        values = self.responses[name]
        axis = self.declared[name].axis if name in self.declared else None
        if axis is None or len(axis.values) != len(values):
            axis = undeclared_axis(values, self.responses.get("time"))
        return Series(name, self.unit(name), axis, values)

    def lines(self) -> Iterator[str]:
        """Yield each response for a terminal, and a long series in brief."""
        for name, value in self.responses.items():
            if np.size(value) <= _IN_FULL:
                yield f"{name} = {np.asarray(value).tolist()}"
            else:
                yield f"{name}: {self._series(name).extremes()}"

    @property
    def abridged(self) -> bool:
        return any(np.size(value) > _IN_FULL for value in self.responses.values())

    def write_series(self, path: Path) -> None:
        """Write a column for each series, with one for each axis before those that run over it."""
        by_axis: dict[Axis, list[Series]] = {}
        for each in self.series():
            by_axis.setdefault(each.axis, []).append(each)
        if not by_axis:
            raise InputError("the model gives no series. `backstay export` has its numbers")
        header: list[str] = []
        columns: list[Any] = []
        for axis, own in by_axis.items():
            named = [(axis.name, axis.unit), *((each.name, each.unit) for each in own)]
            header += [f"{name} [{unit}]" if unit else name for name, unit in named]
            columns += [axis.values, *(each.values.tolist() for each in own)]
        write_csv(path, header, zip_longest(*columns))
