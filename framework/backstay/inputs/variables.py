"""The entries of a study's `[variables]`."""

import math
from collections.abc import Callable, Mapping
from typing import Any, Literal

import numpy as np

from backstay.api.arrays import Array
from backstay.api.errors import InputError, located, suggest
from backstay.api.options import File, Options, percentage
from backstay.files.columns import Column
from backstay.files.table import Table, read_table
from backstay.inputs.distributions import Distribution, from_table
from backstay.inputs.distributions.extent import MOST_MEMBERS
from backstay.inputs.formulas import Formula
from backstay.inputs.formulas.parser import NAME, RESERVED


class Interpolated(Options):
    """A variable that is read off a curve, such as a modulus from a stress-strain table."""

    at: str
    """The formula whose value is looked up among `x`."""
    x: tuple[float, ...] | str
    """Rising values, or the header of their column in `file`."""
    y: tuple[float, ...] | str
    """The values that go with `x`, or the header of their column."""
    file: File | None = None
    """The table that holds both columns."""
    sheet: str | None = None
    """The sheet to read, if `file` is a workbook in which several have these columns."""
    x_unit: str | None = None
    """The unit of `at`. A column whose header names another is converted."""
    y_unit: str | None = None
    """The unit that `y` is wanted in, likewise."""
    slope: bool = False
    """Give dy/dx of the segment instead of y."""
    outside: Literal["fail", "hold"] = "fail"
    """Beyond the ends of the curve: a failed run, or the value at the nearer end."""

    def curve(self) -> tuple[Callable[[Any], Any], Table | None]:
        """Return the variable as a function of the value of `at`, and the table behind it."""
        table = None
        if self.file and isinstance(self.x, str) and isinstance(self.y, str):
            units = {"x_unit": (self.x, self.x_unit), "y_unit": (self.y, self.y_unit)}
            columns = [Column(name, unit) for name, unit in units.values()]
            table = read_table(self.file, columns, self.sheet)
            for key, (name, unit) in units.items():
                if unit is None and (found := table.unit(name)):
                    cause = f"{self.file.name} gives '{name}' in {found}; say which unit you need"
                    raise InputError(cause, place=key)
            x, y = table[self.x], table[self.y]
            for row in np.flatnonzero(np.diff(x) <= 0):
                raise table.error(int(row) + 1, f"'{self.x}' must rise from row to row")
        elif self.file or isinstance(self.x, str) or isinstance(self.y, str):
            raise InputError("give x and y as lists, or as headers in a file")
        else:
            x, y = np.array(self.x), np.array(self.y)
        if len(x) != len(y) or len(x) < 2 or (np.diff(x) <= 0).any():
            raise InputError("x must rise, with at least two values and one y for each")
        slopes = np.diff(y) / np.diff(x)
        lowest, highest = (x[0], x[-1]) if self.outside == "fail" else (-math.inf, math.inf)

        def read(at: Any) -> Any:
            value = slopes[_segments(x[1:-1], at)] if self.slope else np.interp(at, x, y)
            return np.where((at >= lowest) & (at <= highest), value, np.nan)[()]

        return read, table


def _segments(knots: Array, at: Any) -> Any:
    """`searchsorted`. Samples mostly span a few knots, and then counting those is quicker."""
    first, last = np.searchsorted(knots, [np.fmin.reduce(at, None), np.fmax.reduce(at, None)])
    if last - first > 8:
        return np.searchsorted(knots, at)
    return first + sum((at > knot).astype(np.int8) for knot in knots[first:last])


Variable = float | str | tuple[float, ...] | Distribution | Interpolated


def check_name(name: str) -> None:
    """Raise `InputError` unless formulas can refer to `name`."""
    if not NAME.fullmatch(name) or name in RESERVED:
        reserved = ", ".join(RESERVED)
        raise InputError(f"a name is letters, digits and _, with no digit first and not {reserved}")


def as_variable(entry: Any) -> Variable:
    """Return a constant, a list of constants, a formula, a distribution or a curve."""
    if isinstance(entry, Distribution | Interpolated):
        return entry
    if isinstance(entry, str):
        if (share := percentage(entry)) is not None:
            return share
        Formula(entry)
        return entry
    if isinstance(entry, Mapping):
        if "distribution" in entry:
            return from_table(entry)
        if "at" in entry:
            return Interpolated.model_validate(entry)
        for key in entry:
            if (hint := suggest(str(key), ["distribution"])).startswith("Did"):
                raise InputError(f"unknown key '{key}'. {hint}", place=str(key))
        raise InputError('a random variable needs the key distribution, such as "normal"')
    if isinstance(entry, list | tuple) or getattr(entry, "ndim", 0) == 1:
        if not 0 < len(entry) <= MOST_MEMBERS:
            raise InputError(f"a list has from 1 to {MOST_MEMBERS:,} numbers, not {len(entry):,}")
        return tuple(map(_constant, entry))
    return _constant(entry)


def _constant(entry: Any) -> float:
    if isinstance(entry, bool) or not isinstance(entry, int | float | np.integer | np.floating):
        raise InputError(f"give a number, a formula or a distribution, not {entry!r:.80}")
    if not -1e308 < entry < 1e308:
        raise InputError(f"a constant must be finite, not {entry!r:.20}")
    return float(entry)


def formulas_of(variable: Variable) -> dict[str, Formula]:
    """Return the formulas that a variable depends on, by their key within it."""
    if isinstance(variable, Distribution):
        return variable.formulas()
    if isinstance(variable, Interpolated):
        with located("at"):
            return {"at": Formula(variable.at)}
    return {} if isinstance(variable, tuple) else {"": Formula(variable)}
