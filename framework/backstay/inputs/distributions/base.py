"""What all distributions share: formulas as parameters, truncation and `largest_of`."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from backstay.api.errors import InputError, located
from backstay.api.provider import Axis
from backstay.inputs.distributions.extent import Extent
from backstay.inputs.distributions.extent import Number as Number
from backstay.inputs.distributions.law import Law
from backstay.inputs.formulas import Formula

_ALIASES = {
    **dict.fromkeys(("std", "stdev", "stddev", "standard_deviation"), "sd"),
    **dict.fromkeys(("cv", "coefficient_of_variation"), "cov"),
    **dict.fromkeys(("min", "minimum"), "lower"),
    **dict.fromkeys(("max", "maximum"), "upper"),
    **dict.fromkeys(("counts", "frequencies", "probabilities"), "weights"),
    "loc": "location",
}


class Given(dict[str, float]):
    """The numeric parameters of a distribution that the study gives."""

    unit: str | None = None

    def choose(self, *ways: str) -> str:
        """Return which of `ways`, such as "mean sd" or "scale [location]", is given."""
        keys = {key.strip("[]") for way in ways for key in way.split()} & self.keys()
        for way in ways:
            needed = {key for key in way.split() if key.isidentifier()}
            if needed <= keys <= {key.strip("[]") for key in way.split()}:
                return way
        spelt = [" and ".join(key for key in way.split() if key.isidentifier()) for way in ways]
        options = ", or ".join(spelt).replace("and sd", "and sd (or cov)")
        raise InputError(f"give {options}; found {', '.join(sorted(keys)) or 'none of them'}")

    def positive(self, key: str) -> float:
        if not self[key] > 0:
            raise InputError(f"it must be greater than 0, not {self[key]:g}", place=key)
        return self[key]

    def excess(self, key: str, floor: float) -> float:
        """Return by how much a parameter exceeds the least value that the law can take."""
        if not self[key] > floor:
            raise InputError(f"it must be greater than {floor:g}, not {self[key]:g}", place=key)
        return self[key] - floor


class Distribution(Extent):
    """A random variable of a study."""

    bounded: ClassVar[bool] = False
    """Whether `lower` and `upper` are parameters of the law, rather than a truncation."""

    lower: Number | None = None
    """The least value. It truncates an unbounded law, whose parameters describe the parent."""
    upper: Number | None = None
    """The greatest value, likewise."""
    largest_of: Number | None = None
    """Take the largest of this many independent intervals, after any truncation."""
    characteristic: Number | None = None
    """The value that partial factors refer to. The default is the mean."""
    unit: str | None = None
    """The variable's unit. Values from a table are converted to it."""

    @classmethod
    def _tidy(cls, data: Mapping[str, Any]) -> dict[str, Any]:
        renamed: dict[str, Any] = {}
        for key, value in data.items():
            name = _ALIASES.get(str(key).lower(), str(key).lower())
            name = name if name in cls.model_fields else key
            if name in renamed:
                raise InputError(f"'{name}' is given twice", place=key)
            renamed[name] = value
        return super()._tidy(renamed)

    def numbers(self) -> dict[str, Number]:
        """Return the parameters that are numbers or formulas."""
        fields = type(self).model_fields
        numeric = [key for key in fields if fields[key].annotation == Number | None]
        return {key: getattr(self, key) for key in numeric if getattr(self, key) is not None}

    def formulas(self) -> dict[str, Formula]:
        formulas = {}
        for key, source in self.numbers().items():
            with located(key):
                formulas[key] = Formula(source)
        return formulas

    def _parameters(
        self, constants: Mapping[str, Any], vectors: Mapping[str, Axis]
    ) -> dict[str, float]:
        """Return the values of its `numbers`. `vectors` are the constants that have members."""
        values = {}
        for key, formula in self.formulas().items():
            with located(key):
                if (fitted := formula.fitted(vectors)).axis:
                    raise InputError(
                        "it must be one number for all members. For members that differ, multiply "
                        "this variable by the vector in a formula"
                    )
            values[key] = float(np.asarray(fitted(constants)).item())
        return values

    def law(
        self,
        constants: Mapping[str, Any],
        unit: str | None = None,
        vectors: Mapping[str, Axis] | None = None,
    ) -> Law | float:
        """Return the law, or a number if it has no scatter. `unit` is the one the model needs."""
        given = Given(self._parameters(constants, vectors or {}))
        given.unit = self.unit or unit
        for key, value in given.items():
            if not math.isfinite(value) or (key in ("sd", "cov") and value < 0):
                raise InputError(f"it cannot be {value:g}", place=key)
        _cov_to_sd(given)
        lower, upper = given.get("lower", -math.inf), given.get("upper", math.inf)
        if not lower < upper:
            raise InputError(f"it must be greater than lower ({lower:g})", place="upper")
        if given.get("sd") == 0 and "mean" in given:
            if not lower <= given["mean"] <= upper:
                raise InputError("with no scatter it must lie within the bounds", place="mean")
            return given["mean"]
        try:
            law = self._law(given)
        except (OverflowError, ZeroDivisionError):
            raise InputError("these parameters are too extreme to compute with") from None
        if not self.bounded and given.keys() & {"lower", "upper"}:
            law = law.truncated(lower, upper)
        if given.get("largest_of", 1) != 1:
            law = law.largest_of(given.positive("largest_of"))
        return law

    @abstractmethod
    def _law(self, given: Given) -> Law: ...


def _cov_to_sd(given: Given) -> None:
    if "cov" not in given:
        return
    if "sd" in given:
        raise InputError("give sd or cov, not both", place="cov")
    if not given.get("mean"):
        raise InputError("cov needs a mean other than 0; otherwise give sd", place="cov")
    given["sd"] = given.pop("cov") * abs(given["mean"])


class ByMoments(Distribution):
    """A distribution that can be given by its mean and its scatter."""

    mean: Number | None = None
    """The mean of the variable itself, never of its logarithm."""
    sd: Number | None = None
    """The standard deviation of the variable itself."""
    cov: Number | None = None
    """The standard deviation as a share of the size of the mean: 0.1 or "10%"."""
