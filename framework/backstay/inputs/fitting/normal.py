"""Fitting the normal law, whose prior is flat in the mean and in the logarithm of the sd."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from backstay.api.arrays import Array
from backstay.inputs.fitting.kernel import (
    Kernel,
    Parameters,
    Posterior,
    gamma_variates,
    log_scales,
    scores,
    weighted,
)
from backstay.inputs.law import Law
from backstay.inputs.student import student_image, student_variate


class NormalKernel(Kernel):
    """The parameters are the mean and the standard deviation."""

    def best(self, y: Array) -> Parameters:
        return float(y.mean()), float(y.std())

    def sizes(self, parameters: Parameters) -> Parameters:
        return parameters[1], parameters[1]

    def log_likelihood(self, y: Array, parameters: Parameters) -> float:
        mean, sd = parameters
        squares = float((((y - mean) / sd) ** 2).sum())
        return -squares / 2 - len(y) * math.log(sd * math.sqrt(2 * math.pi))

    def tails(self, y: Any, parameters: Parameters) -> tuple[Array, Array]:
        mean, sd = parameters
        return special.ndtr((y - mean) / sd), special.ndtr((mean - y) / sd)

    def quantile(self, u: Any, parameters: Parameters) -> Array:
        return np.asarray(parameters[0] + parameters[1] * u)

    def posterior(self, y: Array, count: float) -> Posterior:
        size, (mean, sd) = len(y), self.best(y)
        s, z = log_scales(size, count)[:, None], scores(size, count)
        scale = sd * np.exp(s)
        density = -(size - 1) * s - size * np.exp(-2 * s) / 2 - z**2 / 2
        return weighted((mean + z * scale / math.sqrt(size), scale), density)

    def drawing(self, y: Array) -> Callable[[Array], Parameters]:
        size, (mean, sd) = len(y), self.best(y)

        def draw(u: Array) -> Parameters:
            scale = sd * np.sqrt(size / 2 / gamma_variates((size - 1) / 2, -u[0]))
            return mean + u[1] * scale / math.sqrt(size), scale

        return draw


def student(y: Array) -> Law:
    """Return the predictive law of one more draw, which is Student's (EN 1990, Annex D)."""
    df, mean = len(y) - 1, float(y.mean())
    scale = float(y.std(ddof=1)) * math.sqrt(1 + 1 / len(y))
    return Law(
        lambda u: mean + scale * student_variate(df, u),
        lambda x: student_image(df, (x - mean) / scale),
    )
