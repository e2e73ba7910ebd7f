"""A quick guess of how often a life fails besides in one given state. It only steers samples."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr

from backstay.api.arrays import Array
from backstay.api.life import Life

_HALVINGS = 5  # give the distance to a thirtieth, and the probability beyond it to about 25%


def repeats(life: Life, margin: Callable[[Array], Array], u: Array, years: Array) -> Array:
    """Return about how many states (n,) fail in so many `years`, where the state `u` does.

    With the slower variables held, the others are drawn in towards their medians until the state
    is safe. The half-space beyond that point is taken for the chance that another state fails.
    """
    steps, count = years * life.per_year, np.ones(len(u))
    longer = steps
    for level, (lasts, _) in enumerate(life.renewals):
        axes = [axis for _, each in life.renewals[level:] for axis in each]
        share, moved = np.full(len(u), 0.5), u.copy()
        for halving in range(2, _HALVINGS + 2):
            moved[:, axes] = share[:, None] * u[:, axes]
            share += np.where(margin(moved) <= 0, -1, 1) / 2**halving
        shorter = np.minimum(lasts, steps)
        count += (longer - shorter) * ndtr(-share * np.linalg.norm(u[:, axes], axis=1))
        longer = shorter
    return np.asarray(count + longer - 1)
