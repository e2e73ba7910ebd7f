"""Density curves of what went into a study and of what came out, for its report."""

import math

import numpy as np
from scipy.special import ndtr

from backstay.api.arrays import Array
from backstay.inputs.law import Law
from backstay.results.base import Numbers
from backstay.results.variables import Density

_MOST_SPIKES = 100


def finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


def rounded(values: Array) -> Numbers:
    """Return values to be plotted, with no more digits than a plot can use."""
    return [float(f"{value:.6g}") if math.isfinite(value) else None for value in values.tolist()]


def of_law(law: Law) -> Density:
    """Return a law's density between its 0.02% and 99.98% points."""
    if law.discrete and (spikes := _spikes(law)):
        return spikes
    u = np.linspace(-3.5, 3.5, 85)
    x = law(u)
    with np.errstate(divide="ignore"):
        density = np.diff(ndtr(u)) / np.diff(x)
    return Density(x=rounded((x[1:] + x[:-1]) / 2), density=rounded(density))


def _spikes(law: Law) -> Density | None:
    """Return a narrow bar for each value of a discrete law, unless they are too many to draw."""
    u = np.linspace(-3.5, 3.5, 3501)
    values, places = np.unique(law(u), return_inverse=True)
    if not 1 < len(values) <= _MOST_SPIKES:
        return None
    half = np.diff(values).min() / 8
    heights = np.bincount(places, np.gradient(ndtr(u))) / (2 * half)
    x = values[:, None] + half * np.array([-1, -1, 1, 1])
    return Density(x=rounded(x.ravel()), density=rounded(np.outer(heights, [0, 1, 1, 0]).ravel()))


def binned(capacity: Array, demand: Array | None) -> dict[str, Density] | None:
    """Return the histograms of unweighted draws of capacity and demand, or of the margin."""
    named = {"margin": capacity} if demand is None else {"capacity": capacity, "demand": demand}
    curves = {}
    for name, draws in named.items():
        values = np.asarray(draws)[np.isfinite(draws)]
        if len(values) == 0:
            continue
        low, high = np.quantile(values, [2e-4, 1 - 2e-4], method="nearest")
        if high - low <= 1e-9 * max(abs(low), abs(high)):
            curves[name] = Density(x=[float(low)], density=[None])
            continue
        bins = int(np.clip(math.sqrt(len(values)), 5, 60))
        density, edges = np.histogram(values, bins, (low, high), density=True)
        curves[name] = Density(x=rounded((edges[1:] + edges[:-1]) / 2), density=rounded(density))
    return curves or None
