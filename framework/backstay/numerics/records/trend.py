"""The prior of a scattering response's location: the kriging kernel, as a few basis functions."""

import math
from dataclasses import dataclass

import numpy as np

from backstay.api.arrays import Array
from backstay.numerics.kriging.gaussian_process import descend, whitener_of
from backstay.numerics.kriging.kernel import Gram, Kernel

# The prior of the log variance of the scatter, beside the kernel's size, and of its growth with
# the location.
_NOISE_MEAN, _NOISE_SD = np.array([-3.0, 0.0]), np.array([3.0, 1.0])
_NOISE_BOUNDS = [(-16.0, 6.0), (-3.0, 3.0)]
_STEPS = 30  # of a search for the kernel, which starts from the last one
_FAINT = 0.003  # of the scatter's variance: what the basis functions may leave out at a run
_MOST = 90  # basis functions, beyond one for each variable


@dataclass(frozen=True)
class Trend:
    """A kernel, with the scatter about it that explains the runs best."""

    kernel: Kernel
    noise: Array
    size: float = 1.0
    """The variance by which the kernel and the scatter are multiplied."""
    cost: float = math.inf
    """Minus the log of the evidence for it."""

    @classmethod
    def usual(cls, dimension: int, size: float = 1.0) -> "Trend":
        """Return the most probable one before any run."""
        return cls(Kernel.usual(dimension), _NOISE_MEAN, size)

    @property
    def scatter(self) -> float:
        """The standard deviation of the runs about it, where their level is 0."""
        return math.sqrt(self.size * math.exp(self.noise[0]))

    def fitted(self, x: Array, y: Array, levels: Array) -> "Trend":
        """Return that of some runs, whose log scatter may be linear in their `levels`."""
        gram, n, terms = Gram(x), len(y), np.vstack([np.ones(len(y)), levels])

        def parts(parameters: Array) -> tuple[float, Array, float]:
            kernel, noise = self.kernel.at(parameters[:-2]), np.exp(parameters[-2:] @ terms)
            matrix, gradient = gram(kernel)
            whitener = whitener_of(matrix + np.diag(noise))
            white = whitener @ y
            size, alpha = float(white @ white) / n + 1e-200, whitener.T @ white
            misfit = (whitener.T @ whitener - np.outer(alpha, alpha) / size) / 2
            (penalty, pull), off = kernel.penalty(), (parameters[-2:] - _NOISE_MEAN) / _NOISE_SD
            value = n * math.log(size) / 2 - np.log(whitener.diagonal()).sum() + off @ off / 2
            of_noise = terms @ (noise * misfit.diagonal()) + off / _NOISE_SD
            return value + penalty, np.r_[pull + gradient(misfit), of_noise], size

        start, bounds = np.r_[self.kernel.theta, self.noise], self.kernel.bounds + _NOISE_BOUNDS
        best, cost = descend(lambda each: parts(each)[:2], start, bounds, _STEPS)
        return Trend(self.kernel.at(best[:-2]), best[-2:], parts(best)[2], cost)

    def basis(self, points: Array) -> "Basis":
        """Return functions that span it at these points, by a pivoted Cholesky factorisation."""
        from scipy.linalg.lapack import dpstrf, dtrtri

        matrix = self.kernel.between(points, points)
        faint = max(_FAINT * math.exp(self.noise[0]), 1e-10 * matrix.diagonal().max())
        factor, order, rank, _ = dpstrf(matrix, tol=faint, lower=True)
        rank = min(max(rank, 1), _MOST + points.shape[1])
        whitener = dtrtri(np.tril(factor[:rank, :rank]), lower=True)[0]
        return Basis(self, points[order[:rank] - 1], whitener)


@dataclass(frozen=True)
class Basis:
    """Functions whose weights are independent and standard normal before any run."""

    trend: Trend
    pivots: Array
    whitener: Array

    def __call__(self, x: Array) -> tuple[Array, Array]:
        """Return their values (n, functions), and the variance (n,) that they leave out."""
        kernel, size = self.trend.kernel, self.trend.size
        values = kernel.between(x, self.pivots) @ self.whitener.T
        left = np.maximum(kernel.variance(x) - np.einsum("ij,ij->i", values, values), 0)
        return values * math.sqrt(size), left * size
