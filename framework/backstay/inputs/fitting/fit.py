"""One family of laws, fitted to one sample."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from backstay.api.arrays import Array
from backstay.api.errors import InputError
from backstay.inputs.fitting.extreme import ExtremeKernel
from backstay.inputs.fitting.families import FAMILIES
from backstay.inputs.fitting.kernel import Kernel, Parameters
from backstay.inputs.fitting.normal import NormalKernel, student
from backstay.inputs.fitting.predictive import predictive
from backstay.inputs.fitting.sample import Sample
from backstay.inputs.law import Law, from_tails

_FEWEST_FOR_A_SHAPE = 10  # with fewer, a GEV's likelihood seldom has a maximum
_NUDGE = 1e-3  # of a parameter's natural size: no step so long may raise the likelihood
_LEVEL = 1e-7  # in the log-likelihood, for each value: less is rounding


@dataclass(frozen=True)
class Fit:
    """`name` is the law's in a study. `end` and a GEV's `shape` are given, not fitted."""

    name: str
    sample: Sample
    end: float = 0.0
    shape: float | None = None

    @cached_property
    def kernel(self) -> Kernel:
        shape = 0.0 if self.name == "gumbel" else self.shape
        if self.name in ("gumbel", "gev"):
            return ExtremeKernel(shape, self.sample.threshold, self.sample.years)
        return FAMILIES[self.name].kernel()

    @cached_property
    def y(self) -> Array:
        """The values on the kernel's scale."""
        family, values = FAMILIES[self.name], np.array(self.sample.values)
        for value in values[family.side * (values - self.end) <= 0][: bool(family.end)]:
            where = "above" if family.side > 0 else "below"
            raise InputError(
                f"a {family.title} law takes only values {where} {self.end:g}, and one is "
                f"{value:g}. Give another {family.end}, or fit another law"
            )
        if self.kernel.size > 2 and len(values) < _FEWEST_FOR_A_SHAPE:
            raise InputError(
                f"{len(values)} values are too few for the three parameters of a GEV law, which "
                f"needs {_FEWEST_FOR_A_SHAPE}. Fit gumbel, or give the shape"
            )
        return family.inward(values, self.end)

    @cached_property
    def best(self) -> Parameters:
        """The kernel's parameters of greatest likelihood, checked against their neighbours."""
        y, kernel = self.y, self.kernel
        best = kernel.best(y)
        level = kernel.log_likelihood(y, best) + _LEVEL * len(y)
        for step in np.vstack([np.diag(kernel.sizes(best)), -np.diag(kernel.sizes(best))]):
            if not kernel.log_likelihood(y, best + _NUDGE * step) <= level < math.inf:
                title = FAMILIES[self.name].title
                raise InputError(f"the search for the best {title} law found no optimum")
        return best

    @property
    def keys(self) -> dict[str, float]:
        """The parameters of greatest likelihood, as a study would give them."""
        return {key: float(each) for key, each in FAMILIES[self.name].keys(*self.best).items()}

    def drawn(self, u: Array) -> dict[str, Any]:
        """Return the `keys` of the posterior's laws at standard normal points (kernel.size, n)."""
        with np.errstate(all="ignore"):
            return FAMILIES[self.name].keys(*self._drawing(u))

    @cached_property
    def _drawing(self) -> Callable[[Array], Parameters]:
        return self.kernel.drawing(self.y)

    @property
    def log_likelihood(self) -> float:
        """Of the values themselves, so that laws on different scales can be compared."""
        family = FAMILIES[self.name]
        stretch = family.side * float(self.y.sum()) * family.logarithmic
        return self.kernel.log_likelihood(self.y, self.best) - stretch

    def images(self, x: Array) -> Array:
        """Return the normal images of values under the best law."""
        return from_tails(*self.kernel.tails(FAMILIES[self.name].inward(x, self.end), self.best))

    def quantiles(self, u: Any, parameters: Parameters) -> Array:
        return FAMILIES[self.name].outward(self.kernel.quantile(u, parameters), self.end, self.y)

    def predictive(
        self, count: float = 1, lower: float = -math.inf, upper: float = math.inf
    ) -> Law:
        """Return the law of the largest of `count` more draws, each within the bounds."""
        if count == 1 and (lower, upper) != (-math.inf, math.inf):
            return self.predictive().truncated(lower, upper)
        return _predictive(self, count, lower, upper)


@dataclass(frozen=True, kw_only=True)
class FittedLaw(Law):
    """`likeliest` is the law without the uncertainty of its parameters, if this one has that."""

    fit: Fit
    likeliest: Law | None


@lru_cache(maxsize=64)  # a search for a design makes the same variables at every step
def _predictive(fit: Fit, count: float, lower: float, upper: float) -> Law:
    family, kernel, y = FAMILIES[fit.name], fit.kernel, fit.y
    if isinstance(kernel, NormalKernel) and count == 1:
        law = student(y)
    else:
        low, high = map(float, family.inward(np.array([lower, upper]), fit.end))
        bounds, frame = (max(low, kernel.least), high), (float(y.mean()), float(y.std()))
        law = predictive(
            kernel.tails,
            kernel.posterior(y, count),
            count,
            bounds,
            frame,
        )
    exact, inverse = law.exact, law.inverse
    assert inverse is not None
    return replace(
        law,
        exact=lambda u: family.outward(exact(u), fit.end, y),
        inverse=lambda x: inverse(family.inward(x, fit.end)),
    )
