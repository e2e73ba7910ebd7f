"""A calibration file's `[design_values]`, and the code format that follows from it."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

from pydantic import Field, SkipValidation, model_validator

from backstay.api.errors import InputError, located
from backstay.api.options import Options
from backstay.inputs.variables import as_variable
from backstay.workflows.calibrate.code import MOST_ENTRIES, Code, named


class DesignValues(Options):
    """Which variables get a factor by the design-value method, and how the loads combine."""

    resistance: tuple[str, ...] = Field(default=(), max_length=MOST_ENTRIES)
    """The variables that get a resistance factor, `phi_NAME`. They may be formulas."""
    loads: tuple[str, ...] = Field(default=(), max_length=MOST_ENTRIES)
    """Those that get a load factor, `gamma_NAME`: loads, and errors of their effects."""
    companions: SkipValidation[Mapping[str, Mapping[str, Any] | float | str]] = Field(default={})
    """A variable's law while another load leads: a whole law, the keys that change, or a value."""
    check: str | None = None
    """The estimator for the designs by the factors. The default is the one that found them."""

    @classmethod
    def _tidy(cls, data: Mapping[str, Any]) -> dict[str, Any]:
        lone = {k: (data[k],) for k in ("resistance", "loads") if isinstance(data.get(k), str)}
        tidied = super()._tidy({**data, **lone})
        with located("companions"):
            tidied["companions"] = named(
                data.get("companions", {}),
                lambda each: each if isinstance(each, Mapping) else as_variable(each),
            )
        return tidied

    @model_validator(mode="after")
    def _each_once(self) -> Self:
        if not self.factored:
            raise InputError(
                "list the variables that get a factor, as resistance and as loads",
                place="design_values",
            )
        for name in self.factored:
            if self.factored.count(name) > 1:
                raise InputError(f"'{name}' is listed twice", place="design_values")
        return self

    @property
    def factored(self) -> tuple[str, ...]:
        return self.resistance + self.loads

    def factor_of(self, name: str) -> str:
        return f"phi_{name}" if name in self.resistance else f"gamma_{name}"

    def factors(self, leaders: Sequence[str]) -> list[str]:
        """Return the names of all factors, given the loads that lead in turn."""
        return [*map(self.factor_of, self.factored), *map(psi_of, leaders if leaders[1:] else ())]

    def code(self, leaders: Sequence[str]) -> Code:
        """Return the part of a code format in which these factors stand."""

        def on(load: str, leader: str) -> str:
            psi = f"{psi_of(load)} * " if load in leaders and load != leader else ""
            return psi + self.factor_of(load)

        return Code(
            resistance={name: f"1 / {self.factor_of(name)}" for name in self.resistance},
            combinations={
                leads(leader): {load: on(load, leader) for load in self.loads}
                for leader in leaders or [""]
            },
        )


def psi_of(load: str) -> str:
    return f"psi_{load}"


def leads(load: str) -> str:
    """Return the name of the combination in which a load leads."""
    return f"{load} leads" if load else "all loads"
