"""A code format: its partial factors, where they stand, and what is sized by them."""

import json
from collections.abc import Callable, Mapping
from typing import Any, Literal, Self, TypeVar

from pydantic import Field, SkipValidation, model_validator

from backstay.api.errors import InputError, located
from backstay.api.options import Options
from backstay.inputs.variables import as_variable

T = TypeVar("T")

MOST_ENTRIES = 100  # of factors, sizes, combinations, or loads in one
_REACH = 3.0  # a factor without bounds is sought within this ratio of its start

FactorsOn = Literal["loads", "effects"]
Term = float | str
"""A number or a formula."""


class Factor(Options):
    """A partial factor that is to be found. One that is held fixed is a plain number."""

    start: float = Field(gt=0)
    """Its value today. The search begins there, and the result is compared with it."""
    lower: float | None = Field(default=None, ge=0)
    """The least value. The default is a third of `start`."""
    upper: float | None = Field(default=None, gt=0)
    """The greatest value. The default is three times `start`."""

    @model_validator(mode="after")
    def _within(self) -> Self:
        lower, upper = self.bounds
        if not lower < upper:
            raise InputError("upper must be above lower. To hold a factor, write it as a number")
        if not lower <= self.start <= upper:
            cause = f"it must lie between {lower:g} and {upper:g}, not at {self.start:g}"
            raise InputError(cause, place="start")
        return self

    @property
    def bounds(self) -> tuple[float, float]:
        lower = self.start / _REACH if self.lower is None else self.lower
        return lower, self.start * _REACH if self.upper is None else self.upper


class Check(Options):
    """A check of the code's own, where it is not one of the study's limit states."""

    capacity: Term
    """A formula of variables, responses and factors."""
    demand: Term
    """Likewise."""


class Fractile(Options):
    """A characteristic value that is a fractile of the variable's own law."""

    fractile: float = Field(gt=0, lt=1)
    """The probability of a lower value: 0.05 for a strength, say."""


class Code(Options):
    """How the code sizes a structure."""

    sizes: SkipValidation[Mapping[str, tuple[str | Check, ...]]] = Field(default={})
    """The constants to size, each with the limit states or the checks that it must just meet."""
    combinations: SkipValidation[Mapping[str, Mapping[str, Term]]] = Field(default={})
    """By name, the factor of each load. A load that only other combinations name is absent."""
    resistance: SkipValidation[Mapping[str, Term]] = Field(default={})
    """The factor that each of these variables is divided by."""
    characteristic: SkipValidation[Mapping[str, Term | Fractile]] = Field(default={})
    """Values for the code to take in place of a variable's own `characteristic`, or its mean."""
    factors_on: FactorsOn = "loads"
    """Whether the factors multiply the loads before the analysis, or their effects after it."""
    prestress: tuple[str, ...] = ()
    """The loads that the structure is never without, such as a pretension."""

    @classmethod
    def _tidy(cls, data: Mapping[str, Any]) -> dict[str, Any]:
        tidied = super()._tidy(data)
        readers: dict[str, Callable[[Any], Any]] = {
            "sizes": _checks,
            "combinations": lambda loads: named(loads, _term),
            "resistance": _term,
            "characteristic": lambda entry: (
                Fractile.model_validate(entry) if isinstance(entry, Mapping) else _term(entry)
            ),
        }
        for key in filter(data.__contains__, readers):
            with located(key):
                tidied[key] = named(data[key], readers[key])
        if isinstance(data.get("prestress"), str):
            tidied["prestress"] = (data["prestress"],)
        return tidied

    @property
    def loads(self) -> list[str]:
        """The variables that any combination names."""
        return list(dict.fromkeys(name for each in self.combinations.values() for name in each))

    def table(self) -> dict[str, Any]:
        """Return it as a file would hold it."""
        return dict(json.loads(json.dumps(dict(self), default=dict)))

    def under(self, other: "Code | None") -> "Code":
        """Return this code with the keys that `other` gives in place of its own."""
        if other is None:
            return self
        return self.model_copy(update={key: getattr(other, key) for key in other.model_fields_set})


def named(table: Any, read: Callable[[Any], T], most: int = MOST_ENTRIES) -> dict[str, T]:
    """Read each entry of a table whose keys are the user's names."""
    if not isinstance(table, Mapping):
        raise InputError(f"a table of keys is needed here, not {table!r:.80}")
    if len(table) > most:
        raise InputError(f"there may be at most {most:,}, not {len(table):,}")
    entries = {}
    for name, entry in table.items():
        with located(str(name)):
            entries[str(name)] = read(entry)
    return entries


def _term(entry: Any) -> Term:
    if isinstance(entry, Mapping | list | tuple):
        raise InputError(f"give a number or a formula, not {entry!r:.80}")
    term = as_variable(entry)
    assert isinstance(term, float | str)
    return term


def _checks(entry: Any) -> tuple[str | Check, ...]:
    listed = entry if isinstance(entry, list | tuple) else [entry]
    if not listed or not all(isinstance(each, str | Mapping) for each in listed):
        raise InputError(
            "give the name of the limit state that this size must meet, or a table with capacity "
            f"and demand, or a list of those, not {entry!r:.80}"
        )
    checks = [each if isinstance(each, str) else Check.model_validate(each) for each in listed]
    for check in checks:
        if isinstance(check, Check):
            named(dict(check), _term)
    return tuple(checks)
