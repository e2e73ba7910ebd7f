"""Laws between a lower and an upper bound."""

import math
from typing import ClassVar

import numpy as np
from scipy import special

from backstay.api.arrays import Array
from backstay.inputs.distributions.base import ByMoments, Distribution, Given, Number
from backstay.inputs.distributions.given import sqrt
from backstay.inputs.law import Law, by_tails

_BETWEEN = "it must lie between {:g} and {:g}"


class Uniform(ByMoments):
    """By `lower` and `upper`, or by `mean` and `sd` or `cov`."""

    bounded: ClassVar[bool] = True

    def _law(self, given: Given) -> Law:
        if given.choose("lower upper", "mean sd") == "mean sd":
            half = math.sqrt(3) * given["sd"]
            lower, upper = given["mean"] - half, given["mean"] + half
        else:
            lower, upper = given["lower"], given["upper"]
        width = upper - lower
        exact = by_tails(lambda p: lower + width * p, lambda q: upper - width * q)
        return Law(exact, exact_mean=given.get("mean", (lower + upper) / 2))


class Beta(ByMoments):
    """By `a` and `b`, or by `mean` and `sd` or `cov`, from `lower` (0) to `upper` (1)."""

    bounded: ClassVar[bool] = True
    _shaped_by: ClassVar[tuple[str, ...]] = ("a", "b")
    a: Number | None = None
    """The shape parameter of the lower end."""
    b: Number | None = None
    """The shape parameter of the upper end."""

    def _law(self, given: Given) -> Law:
        given.setdefault("upper", 1.0)
        lower, upper = given.get("lower", 0.0), given["upper"]
        width = given.excess("upper", lower)
        if given.choose("a b", "mean sd") == "a b":
            a, b = given.positive("a"), given.positive("b")
        else:
            share = (given["mean"] - lower) / width
            given.require((share > 0) & (share < 1), _BETWEEN, lower, upper, place="mean")
            widest = width * sqrt(share * (1 - share))
            cause = "within these bounds it must be below {:.4g}"
            given.require(given["sd"] < widest, cause, widest, place="sd")
            size = (widest / given["sd"]) ** 2 - 1
            a, b = share * size, (1 - share) * size
        exact = by_tails(
            lambda p: lower + width * special.betaincinv(a, b, p),
            lambda q: upper - width * special.betaincinv(b, a, q),
        )
        return Law(exact, exact_mean=given.get("mean", lower + width * a / (a + b)))


class Triangular(Distribution):
    """By `lower`, `mode` and `upper`."""

    bounded: ClassVar[bool] = True
    mode: Number | None = None
    """The most likely value."""

    def _law(self, given: Given) -> Law:
        given.choose("lower mode upper")
        lower, mode, upper = given["lower"], given["mode"], given["upper"]
        given.require((lower <= mode) & (mode <= upper), _BETWEEN, lower, upper, place="mode")
        width = upper - lower
        rising = (mode - lower) / width

        def from_end(p: Array, near: float) -> Array:
            """The distance from one end, in widths, with the mode `near` widths from that end."""
            beyond = (near + p - near * p) / (1 + np.sqrt((1 - near) * (1 - p)))
            return np.where(p < near, np.sqrt(p * near), beyond)

        exact = by_tails(
            lambda p: lower + width * from_end(p, rising),
            lambda q: upper - width * from_end(q, 1 - rising),
        )
        return Law(exact, exact_mean=(lower + mode + upper) / 3)
