"""Gaussian mixtures that cover clouds of points, in any dimension."""

import math
from dataclasses import dataclass

import numpy as np

from backstay import Array


@dataclass(frozen=True)
class Cloud:
    """A cluster of points: their share of the draws, centre, and spread along principal axes."""

    share: float
    centre: Array
    axes: Array
    sd: Array

    @classmethod
    def around(cls, points: Array, share: float) -> "Cloud":
        """Fit a cluster. Spreads that sampling noise alone could explain are pooled.

        Noise scatters the variances of n points in d dimensions by (1 ± sqrt(d/n))², which is
        the Marchenko-Pastur law. Particles are relatives, so only half of them are counted.
        """
        n, d = points.shape
        centre = points.mean(axis=0)
        offsets = points - centre
        variance, axes = np.linalg.eigh((offsets.T @ offsets + 2 * np.eye(d)) / (n + 2))
        noise, bulk = math.sqrt(2 * d / n), variance.mean()
        plain = (variance > bulk * max(1 - noise, 0) ** 2) & (variance < bulk * (1 + noise) ** 2)
        if plain.any():
            variance[plain] = variance[plain].mean()
        if noise > 0.7:
            variance[:] = 1
        return cls(share, centre, axes, np.sqrt(variance))

    @property
    def spreads(self) -> tuple[Array, Array]:
        """A close fit, and a wide one. Weights stay bounded where no spread is below one."""
        d = len(self.sd)
        return self.sd * (1 + 0.3 / math.sqrt(d)), np.maximum(self.sd, 1)


def clusters(points: Array, most: int, share: float, rng: np.random.Generator) -> list[Cloud]:
    """Cover points with up to `most` clouds that have `share` in all, by k-means."""
    centres = points[[rng.integers(len(points))]]
    for _ in range(most - 1):
        gap = _gaps(points, centres).min(axis=1) + np.einsum("ij,ij->i", points, points)
        centres = np.vstack([centres, points[gap.argmax()]])
    for _ in range(6):
        labels = _gaps(points, centres).argmin(axis=1)
        groups = [points[labels == label] for label in np.unique(labels)]
        centres = np.array([group.mean(axis=0) for group in groups])
    # Small clusters get more than their due, since they may be regions that were found late.
    sizes = np.sqrt([len(group) for group in groups])
    return [Cloud.around(g, share * s / sizes.sum()) for g, s in zip(groups, sizes, strict=True)]


def _gaps(points: Array, centres: Array) -> Array:
    """Return squared distances, less each point's own squared length."""
    gaps: Array = np.einsum("ij,ij->i", centres, centres) - 2 * points @ centres.T
    return gaps


@dataclass(frozen=True)
class Mixture:
    """Clouds, and centred normal densities of several `widths` that take the remaining share."""

    dimension: int
    clouds: list[Cloud]
    widths: tuple[float, ...]

    def draw(self, size: int, rng: np.random.Generator) -> tuple[Array, Array, int]:
        """Return points, weights that sum to a probability, and how many centred ones lead."""
        counts = [int(size * cloud.share / 2) for cloud in self.clouds]
        centred = (size - 2 * sum(counts)) // len(self.widths)
        blocks = [width * rng.standard_normal((centred, self.dimension)) for width in self.widths]
        for cloud, count in zip(self.clouds, counts, strict=True):
            for sd in cloud.spreads:
                normal = rng.standard_normal((count, self.dimension))
                blocks.append(cloud.centre + (normal * sd) @ cloud.axes.T)
        u = np.concatenate(blocks)
        radius = np.einsum("ij,ij->i", u, u)
        # Each term is a component's density over the standard one, times its count.
        density = np.zeros(len(u))
        for width in self.widths:
            log = radius * (1 - width**-2) / 2 - self.dimension * math.log(width)
            density += centred * np.exp(np.clip(log, -300, 300))
        for cloud, count in zip(self.clouds, counts, strict=True):
            squares = np.square((u - cloud.centre) @ cloud.axes)
            for sd in cloud.spreads:
                log = (radius - squares @ sd**-2) / 2 - np.log(sd).sum()
                density += count * np.exp(np.clip(log, -300, 300))
        return u, 1 / density, centred * len(self.widths)
