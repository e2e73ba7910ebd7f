"""What an estimator's failing runs show, where each had a random record of its own."""

import numpy as np
from scipy.special import ndtr

from backstay.api.arrays import Array

_UNLIKELY = 0.01  # a chance that is itself an ample bound, as most runs lie in harmless directions
_ASIDE = 0.8  # the cosine below which a run points away from a known region
_MOST_RETRIED = 3  # each costs a run


def too_soon(u: Array, g: Array, calls: int, ceiling: float) -> Array | None:
    """Return the nearest failing run, if no record should have failed so near the median.

    If a run at the distance r fails with the chance p, and so does all that lies beyond it, pf is
    at least p Phi(-r). So a pf of at most `ceiling` bounds the chance of each run, and by their sum
    that of a failure among the nearest. The runs (u, g) stand for `calls` in all.
    """
    if not (g <= 0).any():
        return None
    radii = np.linalg.norm(u, axis=1)
    nearest = int(np.where(g <= 0, radii, np.inf).argmin())
    chances = ceiling / np.maximum(ndtr(-radii[radii <= radii[nearest]]), ceiling)
    return u[nearest] if chances.sum() * max(calls / len(u), 1) < _UNLIKELY else None


def stray(failures: Array, known: Array) -> Array:
    """Return the nearest few failing points that lie in the direction of no known region."""
    radii = np.linalg.norm(failures, axis=1)
    directions = known / np.linalg.norm(known, axis=1, keepdims=True)
    aside = (failures @ directions.T < _ASIDE * radii[:, None]).all(axis=1)
    return np.asarray(failures[aside][np.argsort(radii[aside])[:_MOST_RETRIED]])
