"""The laws of largest and smallest values: Gumbel's, Fréchet's, Weibull's, and the GEV of all."""

import math
from typing import Any, ClassVar

import numpy as np
from scipy import special

from backstay.api.arrays import Array
from backstay.api.errors import InputError
from backstay.inputs.distributions.base import Given, Number
from backstay.inputs.distributions.fittable import Located, OfMaxima, Shaped
from backstay.inputs.distributions.given import Parameter, expm1, gamma, log_gamma, sqrt
from backstay.inputs.law import Law

_GUMBEL = 1e-7  # a GEV's shape below this size is taken as 0
_BISECTIONS = 64  # for an exponent at each point: down to the last digit
_WEIBULL, _FRECHET = 30.0, -0.5 + 1e-13  # the exponents with the greatest scatter of each


def _extreme_value(given: Given, shape: Parameter, sign: int = 1) -> Law:
    """The generalised extreme value law of largest values, or its mirror image."""
    if gumbel := not np.ndim(shape) and abs(shape) < _GUMBEL:
        offset, spread = float(np.euler_gamma), math.pi / math.sqrt(6)
    else:
        shape = np.where(abs(shape) < _GUMBEL, _GUMBEL, shape)[()]
        first = gamma(np.where(shape < 1, 1 - shape, np.nan)[()])
        offset = (first - 1) / shape
        spread = first * sqrt(_gamma_ratio(np.where(shape < 0.5, -shape, np.nan)[()])) / abs(shape)
    if given.choose("mean sd", "location scale") == "mean sd":
        cause = "from 0.5 up there is no sd: give location and scale"
        given.require(shape < 0.5, cause, place="shape")
        scale = given["sd"] / spread
        location = given["mean"] - sign * scale * offset
    else:
        location, scale = given["location"], given.positive("scale")

    def exact(u: Array) -> Any:
        reduced = -np.log(-special.log_ndtr(sign * u))
        return location + sign * scale * (reduced if gumbel else np.expm1(shape * reduced) / shape)

    def inverse(x: Array) -> Any:
        z = sign * (x - location) / scale
        reduced = z if gumbel else np.log1p(np.maximum(shape * z, -1)) / shape
        return sign * special.ndtri_exp(-np.exp(-reduced))

    mean = given.get("mean", location + sign * scale * offset)
    return Law(exact, inverse, exact_mean=None if np.isnan(mean).any() else mean)


def _gamma_ratio(x: Parameter) -> Parameter:
    """Return Gamma(1 + 2x) / Gamma(1 + x)^2 - 1, which cancels badly near 0."""
    series = sum((2**k - 2) * special.zeta(k) * (-x) ** k / k for k in range(2, 7))
    return expm1(np.where(abs(x) < 1e-3, series, log_gamma(1 + 2 * x) - 2 * log_gamma(1 + x))[()])


class Gumbel(OfMaxima):
    """Largest values, by `mean` and `sd` or `cov`, or by `location` (the mode) and `scale`."""

    _family: ClassVar[str] = "gumbel"

    def _law(self, given: Given) -> Law:
        return _extreme_value(given, 0.0)


class GumbelMin(Located):
    """Smallest values, by `mean` and `sd` or `cov`, or by `location` (the mode) and `scale`."""

    _family: ClassVar[str] = "gumbel_min"

    def _law(self, given: Given) -> Law:
        return _extreme_value(given, 0.0, sign=-1)


class GEV(OfMaxima, Shaped):
    """By `shape` (positive for a heavy upper tail), with `location` and `scale` or moments."""

    _family: ClassVar[str] = "gev"

    def _law(self, given: Given) -> Law:
        given.choose("shape")
        return _extreme_value(given, given["shape"])


def _power_law(end: Any, scale: Any, shape: Any, mean: Any, largest: bool) -> Law:
    """The law of end + scale * E^(1 / shape), of an exponential E that falls if `largest`."""
    sign = 1 if largest else -1

    def inverse(x: Array) -> Any:
        return sign * special.ndtri_exp(-(np.maximum((x - end) / scale, 0) ** shape))

    if mean is None and np.all(1 / shape > -1):
        mean = end + scale * gamma(1 + 1 / shape)
    return Law(
        lambda u: end + scale * (-special.log_ndtr(sign * u)) ** (1 / shape),
        inverse,
        exact_mean=mean,
    )


def _by_scatter(given: Given, end: Any, excess: Any, limit: float, largest: bool) -> Law:
    """The power law with the given moments, whose exponent lies between 0 and `limit`."""
    cov = given["sd"] / abs(excess)
    cause = "no {} law has a coefficient of variation of {:g}"
    given.require((cov > 1e-10) & (cov < 1e6), cause, "Weibull" if limit > 0 else "Fréchet", cov)
    if np.ndim(cov):
        root, step = np.zeros_like(cov), limit
        for _ in range(_BISECTIONS):
            step /= 2
            root += step * (_gamma_ratio(root + step) < cov**2)
    else:
        from scipy.optimize import brentq

        root = brentq(lambda x: sqrt(_gamma_ratio(x)) - cov, 0, limit, xtol=1e-30, maxiter=500)
    return _power_law(end, excess / gamma(1 + root), 1 / root, given["mean"], largest)


class _OfPowers(Shaped):
    _shaped_by: ClassVar[tuple[str, ...]] = ("shape", "scale")


class Weibull(_OfPowers):
    """By `mean` and `sd` or `cov`, or by `shape` and `scale`; `location` is the least value."""

    _family: ClassVar[str] = "weibull"

    def _law(self, given: Given) -> Law:
        end = given.get("location", 0.0)
        if given.choose("mean sd", "shape scale") == "mean sd":
            return _by_scatter(given, end, given.excess("mean", end), _WEIBULL, largest=False)
        return _power_law(end, given.positive("scale"), given.positive("shape"), None, False)


class Frechet(_OfPowers):
    """Largest values with a heavy tail (type II), given as a Weibull law is."""

    _family: ClassVar[str] = "frechet"

    def _law(self, given: Given) -> Law:
        end = given.get("location", 0.0)
        if given.choose("mean sd", "shape scale") == "mean sd":
            return _by_scatter(given, end, given.excess("mean", end), _FRECHET, largest=True)
        return _power_law(end, given.positive("scale"), -given.positive("shape"), None, True)


class WeibullMax(_OfPowers):
    """Largest values below the end `location` (type III), otherwise given as a Weibull law is."""

    _family: ClassVar[str] = "weibull_max"

    def _law(self, given: Given) -> Law:
        if (end := given.get("location")) is None:
            raise InputError("give location, the greatest value that it can take")
        if given.choose("mean sd", "shape scale") == "mean sd":
            excess = -given.excess("location", given["mean"])
            return _by_scatter(given, end, excess, _WEIBULL, largest=True)
        return _power_law(end, -given.positive("scale"), given.positive("shape"), None, True)


class Exponential(Located):
    """By `mean`, `scale` or `rate`, above `location`; `mean` with `sd` shifts it to match."""

    _family: ClassVar[str] = "exponential"
    rate: Number | None = None
    """One over the scale."""

    def _law(self, given: Given) -> Law:
        location = given.get("location", 0.0)
        way = given.choose("mean [location]", "scale [location]", "rate [location]", "mean sd")
        if way == "mean sd":
            location, scale = given["mean"] - given["sd"], given["sd"]
        elif "mean" in given:
            scale = given.excess("mean", location)
        else:
            scale = given.positive("scale") if "scale" in given else 1 / given.positive("rate")
        return _power_law(location, scale, 1.0, given.get("mean"), largest=False)
