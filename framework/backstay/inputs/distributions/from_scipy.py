"""Any law of `scipy.stats`, which is imported only when one is used."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pydantic import ConfigDict

from backstay.api.errors import InputError, suggest
from backstay.api.options import fold
from backstay.inputs.distributions.base import ByMoments, Given, Number
from backstay.inputs.distributions.discrete import counted_by
from backstay.inputs.distributions.given import Parameter, sqrt
from backstay.inputs.law import Law, by_tails, from_tails

_BY_MEAN: dict[str, Callable[[Parameter], Parameter]] = {
    "poisson": lambda mean: mean,
    "bernoulli": lambda mean: mean,
    "geom": lambda mean: 1 / mean,
}
"""The shape parameter of the discrete laws that their mean alone fixes."""


def families() -> dict[str, Any]:
    """Return SciPy's laws by name."""
    from scipy import stats

    kinds = stats.rv_continuous | stats.rv_discrete
    return {name: law for name, law in vars(stats).items() if isinstance(law, kinds)}


class Scipy(ByMoments):
    """A `scipy.stats` law by its own shape parameters, with `location` and `scale` or moments."""

    model_config = ConfigDict(extra="allow")

    name: str
    """The law's name in `scipy.stats`, such as "t" or "genpareto"."""
    location: Number | None = None
    """SciPy's `loc`."""
    scale: Number | None = None
    """SciPy's `scale`."""

    def __init__(self, name: str, **parameters: Number) -> None:
        super().__init__(name=name, **parameters)  # type: ignore[call-arg, arg-type]

    def numbers(self) -> dict[str, Number]:
        for key, value in (self.model_extra or {}).items():
            if isinstance(value, bool) or not isinstance(value, int | float | str):
                raise InputError(f"a number is needed here, not {value!r:.80}", place=key)
        return super().numbers() | (self.model_extra or {})

    def _law(self, given: Given) -> Law:
        known = families()
        family = {fold(name): law for name, law in known.items()}.get(fold(self.name))
        if family is None:
            raise InputError(f"scipy.stats has no law '{self.name}'. {suggest(self.name, known)}")
        keys = (family.shapes or "").replace(",", " ").split()
        for key in self.model_extra or {}:
            if key not in keys:
                hint = suggest(key, [*keys, *type(self).model_fields])
                raise InputError(f"unknown key '{key}'. {hint}", place=key)
        if family.name in _BY_MEAN and given.choose("mean", *keys) == "mean":
            given[keys[0]] = _BY_MEAN[family.name](given.pop("mean") - given.get("location", 0.0))
        given.choose(" ".join(keys))
        shapes = {key: given[key] for key in keys}
        defined = ~np.isnan(family.support(**shapes)[0])
        given.require(defined, "scipy.stats.{} is not defined for {}", family.name, shapes)
        if hasattr(family, "pmf"):
            for key in sorted(given.keys() & {"mean", "sd", "scale"}):
                cause = f"this discrete law is given by {' and '.join(keys)} alone"
                raise InputError(cause, place=key)
            return counted_by(family(**shapes), given.get("location", 0.0))
        if not given.keys() & {"mean", "sd"}:
            given.setdefault("scale", 1.0)
        if given.choose("scale [location]", "mean sd") == "mean sd":
            mean, variance = family.stats(**shapes)
            cause = "this law has no mean and sd: give location and scale"
            given.require(np.isfinite(mean + variance), cause)
            scale = given["sd"] / sqrt(variance)
            location = given["mean"] - scale * mean
        else:
            location, scale = given.get("location", 0.0), given.positive("scale")
        frozen = family(**shapes, loc=location, scale=scale)
        return Law(
            by_tails(frozen.ppf, frozen.isf),
            lambda x: from_tails(frozen.cdf(x), frozen.sf(x)),
            exact_mean=given.get("mean"),
        )
