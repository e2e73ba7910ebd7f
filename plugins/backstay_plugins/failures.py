"""What estimators share about failing points: those for `Estimate.failures`, and those that tie."""

from collections.abc import Callable

import numpy as np

from backstay import Array
from backstay.numerics import Gaussian, ImportanceSampler, WeightedSample

Failures = Callable[[], tuple[Array, Array]]
Margin = Callable[[Array], Array]

MOST_POINTS, MOST_NUMBERS = 30_000, 4_000_000
"""To draw or to keep for sensitivities. They give a derivative of beta to about 1%."""
_TIE = 1e-3  # of the runs' scatter: by how much a margin of zero counts as below it


def of_surrogate(draw: Callable[[int], WeightedSample], margin: Margin, dimension: int) -> Failures:
    """Return those of a margin that costs no run, from a density that follows them."""

    def failures() -> tuple[Array, Array]:
        sample = draw(min(MOST_POINTS, MOST_NUMBERS // dimension))
        return sample.u, sample.weights * (margin(sample.u) <= 0)

    return failures


def of_planes(margin: Margin, points: Array) -> Failures:
    """Return those of a margin made of planes, which are nearest to the origin at `points`."""

    def draw(size: int) -> WeightedSample:
        sampler = ImportanceSampler(list(map(Gaussian, points)), np.random.default_rng(0))
        sampler.follow(margin, known=[(point, 1 / len(points)) for point in points])
        return sampler.draw(size)

    return of_surrogate(draw, margin, points.shape[1])


def equally_likely(u: Array) -> Failures:
    return lambda: (u, np.ones(len(u)))


def ties(margins: Array) -> Array:
    """Return what to take off each member's margins (n, members) before they are fitted.

    Counts can put a margin at exactly zero time and again. That is a failure, but a fit would leave
    its sign to rounding.
    """
    shifts = np.zeros(margins.shape[1])
    for member in np.flatnonzero((margins == 0).sum(axis=0) > 1):
        shifts[member] = _TIE * np.std(np.nan_to_num(margins[:, member], neginf=0))
    return shifts
