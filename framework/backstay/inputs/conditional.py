"""Random variables whose parameters depend on other random variables."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from backstay.api.arrays import Array
from backstay.api.errors import InputError, located
from backstay.api.provider import Axis
from backstay.inputs.distributions import Distribution
from backstay.inputs.law import Law

STANDARD = Law(lambda u: u, quick=True)
"""What a block draws for such a variable: its normal image, given the others."""

_CONSTANT = ("correlation", "correlation_length", "characteristic", "interval")
_MOST_POINTS, _MOST_NUMBERS = 2**16, 2**22  # of the sample that shows its law over all conditions


class Conditional:
    """Gives the variable `name` from its normal image and the variables before it."""

    def __init__(
        self,
        name: str,
        variable: Distribution,
        constants: Mapping[str, Any],
        vectors: Mapping[str, Axis],
    ) -> None:
        self._name, self._variable = name, variable
        self._formulas = variable._scalar_formulas(vectors)
        self.numbers: dict[str, float] = {}
        """The parameters that are constant."""
        for key, formula in self._formulas.items():
            random = [each for each in formula.names if each not in constants]
            if not random:
                self.numbers[key] = float(np.asarray(formula(constants)).item())
            elif key in _CONSTANT or getattr(variable, "fit", None) is not None:
                raise InputError(f"it must be constant, but '{random[0]}' is random", place=key)

    def __call__(self, values: Mapping[str, Any]) -> Array:
        random = {key: f(values) for key, f in self._formulas.items() if key not in self.numbers}
        normal = values[self._name]
        shape = np.broadcast_shapes(normal.shape, *map(np.shape, random.values()))
        return self._variable._conditional(self.numbers | random, np.broadcast_to(normal, shape))

    def at_median(self, medians: Mapping[str, Any], unit: str | None) -> Law | float:
        """Return its law with the others at their medians, which shows most mistakes."""
        parameters = {key: np.asarray(f(medians)).item() for key, f in self._formulas.items()}
        with located(f"variables.{self._name}"):
            law = self._variable._of(parameters, unit)
            if isinstance(law, Law) and (law.with_tails or getattr(self._variable, "file", None)):
                raise InputError("the parameters of a measured law must be constant")
        return law


def spread(dimension: int, width: int) -> Array:
    """Return a fixed, even sample of u, for a study with `width` numbers at each point."""
    from scipy.stats import qmc

    power = int(np.log2(np.clip(_MOST_NUMBERS / width, 2**7, _MOST_POINTS)))
    cells = qmc.Sobol(dimension, seed=0).random_base2(power)
    return np.asarray(ndtri(cells + 2.0**-31))  # the middle of a cell, which is never 0


def overall(values: Array, discrete: bool) -> Law:
    """Return the law of a sample. It describes the variable, and no estimator draws from it."""
    ordered = np.sort(values[np.isfinite(values)])
    shares = (np.arange(len(ordered)) + 0.5) / len(ordered)

    def exact(u: Array) -> Array:
        if discrete:
            return np.asarray(np.quantile(ordered, ndtr(u), method="inverted_cdf"))
        return np.interp(ndtr(u), shares, ordered)

    mean, sd = float(ordered.mean()), float(ordered.std())
    return Law(exact, quick=True, exact_mean=mean, exact_sd=sd, discrete=discrete)
