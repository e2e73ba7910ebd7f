"""A service life as a sequence of load states, in the model of Ferry Borges and Castanheta."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from backstay.api.arrays import Array, Rows

_EARLY = 0.02  # of a year: so that no difference about the median point straddles a birthday


@dataclass(frozen=True)
class Life:
    """How the load states of one life hang together. `Problem.life` gives it.

    A point of standard space is one load state, at one age. A life is `years * per_year` steps,
    each with such a point. They agree on all axes but those of the age and of the `renewals`.
    """

    years: int
    per_year: int
    """The steps in a year."""
    renewals: tuple[tuple[int, tuple[int, ...]], ...]
    """The steps for which some axes keep a value, and those axes. The slowest come first, and
    each lasts a whole number of the next."""
    age_axis: int | None
    """None if nothing depends on the age."""

    def aged(self, u: Array, ages: Rows | int) -> Array:
        """Return the points (n, dimension) at these ages, in whole years."""
        if self.age_axis is None:
            return u
        moved = u.copy()
        moved[:, self.age_axis] = self._image(ages)
        return moved

    def states(self, u: Array, ages: range, rng: np.random.Generator, held: int = 0) -> Array:
        """Return a life (steps, n, dimension) through these ages for each of the points `u`.

        It keeps the point's shared variables and its first `held` renewals, and draws the others.
        """
        steps = np.arange(ages.start * self.per_year, ages.stop * self.per_year)
        states = np.empty((u.shape[1], len(steps), len(u)))  # so that each axis is contiguous
        states[:] = u.T[:, None]
        for lasts, axes in self.renewals[held:]:
            interval = steps // lasts - steps[0] // lasts
            drawn = rng.standard_normal((len(axes), interval[-1] + 1, len(u)))
            states[list(axes)] = drawn if lasts == 1 else drawn[:, interval]
        if self.age_axis is not None:
            states[self.age_axis] = self._image(steps // self.per_year)[:, None]
        return states.transpose(1, 2, 0)

    def _image(self, ages: Rows | int) -> Array:
        return np.asarray(ndtri((np.asarray(ages) + 0.5) / self.years))


def age_at(image: Array, count: int) -> Array:
    """Return which of `count` equally likely ages, from 0, a standard normal value stands for."""
    return np.asarray(np.minimum(np.floor(count * ndtr(image) + _EARLY), count - 1))
