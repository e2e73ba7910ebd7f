"""The normal, lognormal and gamma laws."""

from typing import ClassVar

import numpy as np
from scipy import special

from backstay.api.arrays import Array
from backstay.inputs.distributions.base import Given, Number
from backstay.inputs.distributions.fittable import Fittable, Shaped
from backstay.inputs.distributions.given import exp, log, log1p, sqrt
from backstay.inputs.law import Law, by_tails, from_tails


class Normal(Fittable):
    """The Gaussian law, by `mean` and `sd` or `cov`."""

    _family: ClassVar[str] = "normal"

    def _law(self, given: Given) -> Law:
        given.choose("mean sd")
        mean, sd = given["mean"], given["sd"]
        return Law(lambda u: u * sd + mean, lambda x: (x - mean) / sd, True, mean)


class Lognormal(Fittable):
    """By `mean` and `sd` or `cov`, or by `log_mean` and `log_sd`; with an optional `shift`."""

    _family: ClassVar[str] = "lognormal"
    _shaped_by: ClassVar[tuple[str, ...]] = ("log_mean", "log_sd")
    shift: Number | None = None
    """The least value; x - shift is lognormal. `mean` and `sd` describe x."""
    log_mean: Number | None = None
    """The mean of log(x - shift)."""
    log_sd: Number | None = None
    """The standard deviation of log(x - shift)."""

    def _law(self, given: Given) -> Law:
        shift = given.get("shift", 0.0)
        if given.choose("mean sd", "log_mean log_sd") == "mean sd":
            excess = given.excess("mean", shift)
            sigma = sqrt(log1p((given["sd"] / excess) ** 2))
            mu = log(excess) - sigma**2 / 2
        else:
            mu, sigma = given["log_mean"], given.positive("log_sd")
        return Law(
            lambda u: np.exp(u * sigma + mu) + shift,
            lambda x: (np.log(np.maximum(x - shift, 0)) - mu) / sigma,
            quick=True,
            exact_mean=given.get("mean", shift + exp(mu + sigma**2 / 2)),
        )


class Gamma(Shaped):
    """By `mean` and `sd` or `cov`, or by `shape` and `scale`; `location` is the least value."""

    _family: ClassVar[str] = "gamma"
    _shaped_by: ClassVar[tuple[str, ...]] = ("shape", "scale")

    def _law(self, given: Given) -> Law:
        location = given.get("location", 0.0)
        if given.choose("mean sd", "shape scale") == "mean sd":
            excess = given.excess("mean", location)
            shape, scale = (excess / given["sd"]) ** 2, given["sd"] ** 2 / excess
        else:
            shape, scale = given.positive("shape"), given.positive("scale")

        def inverse(x: Array) -> Array:
            z: Array = np.maximum(x - location, 0) / scale
            shapes = np.asarray(shape, dtype=np.float64)
            return from_tails(special.gammainc(shapes, z), special.gammaincc(shapes, z))

        exact = by_tails(
            lambda p: location + scale * special.gammaincinv(shape, p),
            lambda q: location + scale * special.gammainccinv(shape, q),
        )
        return Law(exact, inverse, exact_mean=given.get("mean", location + shape * scale))
