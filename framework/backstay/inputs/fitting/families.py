"""The laws that can be fitted, each as a kernel on a scale of its own."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from backstay.api.arrays import Array
from backstay.inputs.fitting.extreme import ExtremeKernel
from backstay.inputs.fitting.gamma import GammaKernel
from backstay.inputs.fitting.kernel import Kernel, Parameters
from backstay.inputs.fitting.normal import NormalKernel

_HUGE = 20.0  # the log of 5e8 times the data. Few data give tails that would overflow a model


@dataclass(frozen=True)
class Family:
    """The kernel's variable y is x, or its distance from an end, or the logarithm of that.

    keys: the law's keys in a study, from the kernel's parameters.
    end: the key of the law's end, which is given and not fitted. It is 0 by default.
    side: 1 if the values lie above the end, and -1 if below.
    """

    title: str
    kernel: Callable[[], Kernel]
    keys: Callable[..., dict[str, float]]
    end: str = ""
    logarithmic: bool = False
    side: int = 1

    def inward(self, x: Any, end: float) -> Array:
        """Return y, which rises with x."""
        if not self.logarithmic:
            return np.asarray(x - end)
        with np.errstate(divide="ignore"):
            return np.asarray(self.side * np.log(np.maximum(self.side * (x - end), 0)))

    def outward(self, y: Any, end: float, data: Array) -> Array:
        """The inverse of `inward`. `data` are the measurements as y."""
        if not self.logarithmic:
            return np.asarray(y + end)
        most = (self.side * data).max() + _HUGE
        return np.asarray(end + self.side * np.exp(np.minimum(self.side * y, most)))


class Mirrored(Kernel):
    """The laws of smallest values, from a kernel of largest ones."""

    def __init__(self, kernel: Kernel) -> None:
        self._kernel = kernel

    def best(self, y: Array) -> Parameters:
        return self._kernel.best(-y)

    def sizes(self, parameters: Parameters) -> Parameters:
        return self._kernel.sizes(parameters)

    def log_likelihood(self, y: Array, parameters: Parameters) -> float:
        return self._kernel.log_likelihood(-y, parameters)

    def tails(self, y: Any, parameters: Parameters) -> tuple[Array, Array]:
        return self._kernel.tails(-y, parameters)[::-1]

    def quantile(self, u: Any, parameters: Parameters) -> Array:
        return -self._kernel.quantile(-u, parameters)

    def posterior(self, y: Array, count: float) -> Any:
        return self._kernel.posterior(-y, count)

    def drawing(self, y: Array) -> Callable[[Array], Parameters]:
        return self._kernel.drawing(-y)


def _largest() -> Kernel:
    return ExtremeKernel(shape=0.0)


def _smallest() -> Kernel:
    return Mirrored(_largest())


def _powers(sign: int) -> Callable[..., dict[str, float]]:
    return lambda location, scale, _: {"shape": 1 / scale, "scale": np.exp(sign * location)}


FAMILIES = {
    "normal": Family("normal", NormalKernel, lambda mean, sd: {"mean": mean, "sd": sd}),
    "lognormal": Family(
        "lognormal", NormalKernel, lambda mean, sd: {"log_mean": mean, "log_sd": sd}, "shift", True
    ),
    "gumbel": Family("Gumbel", _largest, lambda at, scale, _: {"location": at, "scale": scale}),
    "gev": Family(
        "GEV",
        ExtremeKernel,
        lambda at, scale, shape: {"location": at, "scale": scale, "shape": shape},
    ),
    "weibull": Family("Weibull", _smallest, _powers(-1), "location", True),
    "gamma": Family(
        "gamma", GammaKernel, lambda shape, scale: {"shape": shape, "scale": scale}, "location"
    ),
    "gumbel_min": Family(
        "Gumbel (minima)", _smallest, lambda at, scale, _: {"location": -at, "scale": scale}
    ),
    "frechet": Family("Fréchet", _largest, _powers(1), "location", True),
    "weibull_max": Family("Weibull (maxima)", _largest, _powers(-1), "location", True, side=-1),
    "exponential": Family(
        "exponential", lambda: GammaKernel(1.0), lambda _, scale: {"scale": scale}, "location"
    ),
}
