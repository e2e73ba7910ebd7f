"""What all distributions share: formulas as parameters, truncation, maxima and renewal."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from functools import cache, partial
from typing import Any, ClassVar

import numpy as np

from backstay.api.arrays import Array
from backstay.api.errors import InputError, located
from backstay.api.provider import Axis
from backstay.inputs.distributions.extent import Extent
from backstay.inputs.distributions.extent import Number as Number
from backstay.inputs.distributions.given import Given as Given
from backstay.inputs.formulas import Formula
from backstay.inputs.law import Law, Movable

_ALIASES = {
    **dict.fromkeys(("std", "stdev", "stddev", "standard_deviation"), "sd"),
    **dict.fromkeys(("cv", "coefficient_of_variation"), "cov"),
    **dict.fromkeys(("min", "minimum"), "lower"),
    **dict.fromkeys(("max", "maximum"), "upper"),
    **dict.fromkeys(("counts", "frequencies", "probabilities"), "weights"),
    "loc": "location",
}


class Distribution(Extent):
    """A random variable of a study."""

    bounded: ClassVar[bool] = False
    """Whether `lower` and `upper` are parameters of the law, rather than a truncation."""
    _shaped_by: ClassVar[tuple[str, ...]] = ()
    """The keys that `mean` and `sd` stand in for, if those two change the law's shape."""

    lower: Number | None = None
    """The least value. It truncates an unbounded law, whose parameters describe the parent."""
    upper: Number | None = None
    """The greatest value, likewise."""
    largest_of: Number | None = None
    """Take the largest of this many independent intervals, after any truncation."""
    interval: Number | None = None
    """With `[life]`, the years after which it takes a new, independent value, such as "1/12"."""
    occurrence: Number | None = None
    """With `interval`, the probability that it acts in one. It is 0 in the others."""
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
        numeric = _numeric_keys(type(self))
        return {key: getattr(self, key) for key in numeric if getattr(self, key) is not None}

    def formulas(self) -> dict[str, Formula]:
        formulas = {}
        for key, source in self.numbers().items():
            with located(key):
                formulas[key] = Formula(source)
        return formulas

    def _scalar_formulas(self, vectors: Mapping[str, Axis]) -> dict[str, Formula]:
        """Return its `formulas`, ready to call. `vectors` are the variables that have members."""
        fitted = {}
        for key, formula in self.formulas().items():
            with located(key):
                fitted[key] = formula.fitted(vectors)
                if fitted[key].axis:
                    raise InputError(
                        "it must be one number for all members. For members that differ, multiply "
                        "this variable by the vector in a formula"
                    )
        return fitted

    def _parameters(
        self, constants: Mapping[str, Any], vectors: Mapping[str, Axis]
    ) -> dict[str, float]:
        """Return the values of its `numbers`."""
        formulas = self._scalar_formulas(vectors).items()
        return {key: float(np.asarray(formula(constants)).item()) for key, formula in formulas}

    def law(
        self,
        constants: Mapping[str, Any],
        unit: str | None = None,
        vectors: Mapping[str, Axis] | None = None,
    ) -> Law | float:
        """Return the law, or a number if it has no scatter. `unit` is the one the model needs."""
        return self._of(self._parameters(constants, vectors or {}), unit)

    def _of(self, parameters: Mapping[str, float], unit: str | None) -> Law | float:
        given = _checked(Given(parameters))
        given.unit = self.unit or unit
        if "occurrence" in given and "interval" not in given:
            raise InputError("it is the probability in one interval: give that", place="occurrence")
        law = self._acting(given)
        if given.get("occurrence", 1) == 1:
            return law
        if self._is_vector:
            cause = "a vector acts as a whole: multiply it by a variable that has the occurrence"
            raise InputError(cause, place="occurrence")
        if given["occurrence"] == 0:
            return 0.0
        if not isinstance(law, Law):
            law = Law(partial(np.full_like, fill_value=law), discrete=True)
        return law.occurring(given["occurrence"], law)

    def _acting(self, given: Given) -> Law | float:
        if given.get("sd") == 0 and "mean" in given:
            lower, upper = bounds_of(given)
            if not lower <= given["mean"] <= upper:
                raise InputError("with no scatter it must lie within the bounds", place="mean")
            return float(given["mean"])
        try:
            return self._whole(given)
        except (OverflowError, ZeroDivisionError):
            raise InputError("these parameters are too extreme to compute with") from None

    def _conditional(self, parameters: Mapping[str, Any], normal: Array) -> Array:
        """Return its values at these normal images: NaN where random parameters make no law."""
        with np.errstate(all="ignore"):
            given = _checked(Given(parameters))
            law = self._limited(self._law(given), given)
            if "occurrence" in given:
                law = law.occurring(given["occurrence"], partial(_broadcast, law, normal))
            values = law.exact(normal)
        return np.where(given.valid, values, np.nan)

    def _whole(self, given: Given) -> Law:
        parent = self._law(given)

        def at(mean: float, sd: float) -> Law:
            return self._limited(self._moved(parent, given, mean, sd), given)

        movable = None if parent.discrete else Movable(parent, at)
        return replace(self._limited(parent, given), movable=movable)

    def _moved(self, parent: Law, given: Given, mean: float, sd: float) -> Law:
        """Return the law of the same family with other moments."""
        if not self._shaped_by:
            return parent.stretched(mean, sd, parent)
        return self._law(given.changed(*self._shaped_by, mean=mean, sd=sd))

    def _limited(self, law: Law, given: Given) -> Law:
        if not self.bounded and given.keys() & {"lower", "upper"}:
            law = law.truncated(*bounds_of(given))
        if np.any(given.get("largest_of", 1) != 1):
            law = law.largest_of(given.positive("largest_of"))
        return law

    @abstractmethod
    def _law(self, given: Given) -> Law: ...


def _broadcast(law: Law, like: Array, u: Array) -> Array:
    return law.exact(np.broadcast_to(u, like.shape))


def bounds_of(given: Given) -> tuple[Any, Any]:
    return given.get("lower", -math.inf), given.get("upper", math.inf)


@cache
def _numeric_keys(kind: type[Distribution]) -> list[str]:
    return [key for key, field in kind.model_fields.items() if field.annotation == Number | None]


def _checked(given: Given) -> Given:
    """Return the parameters, with the scatter as `sd`."""
    for key, value in given.items():
        possible = np.isfinite(value) & ((value >= 0) | (key not in ("sd", "cov")))
        given.require(possible, "it cannot be {:g}", value, place=key)
    chance, cause = given.get("occurrence", 1), "a probability lies from 0 to 1, not {:g}"
    given.require((chance >= 0) & (chance <= 1), cause, chance, place="occurrence")
    if "cov" in given:
        if "sd" in given:
            raise InputError("give sd or cov, not both", place="cov")
        cause = "cov needs a mean other than 0; otherwise give sd"
        given.require(given.get("mean", 0) != 0, cause, place="cov")
        given["sd"] = given.pop("cov") * abs(given["mean"])
    lower, upper = bounds_of(given)
    given.require(lower < upper, "it must be greater than lower ({:g})", lower, place="upper")
    return given


class ByMoments(Distribution):
    """A distribution that can be given by its mean and its scatter."""

    mean: Number | None = None
    """The mean of the variable itself, never of its logarithm."""
    sd: Number | None = None
    """The standard deviation of the variable itself."""
    cov: Number | None = None
    """The standard deviation as a share of the size of the mean: 0.1 or "10%"."""
