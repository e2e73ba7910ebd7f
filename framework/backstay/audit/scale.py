"""From a result's probability to that of the event in u which the audit can search."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from backstay.api.arrays import Array, Mask
from backstay.api.life import Life, age_at


@dataclass(frozen=True)
class Window:
    """The `ages` of a life at which an event applies. Its margin jumps at their ends."""

    life: Life
    ages: range

    def holds(self, u: Array) -> Mask:
        return np.isin(self._ages_of(u), self.ages)

    def nearest(self, u: Array) -> Array:
        """Return the points at the nearest ages that it holds."""
        within = np.clip(self._ages_of(u), self.ages[0], self.ages[-1]).astype(np.intp)
        return np.where(self.holds(u)[:, None], u, self.life.aged(u, within))

    def _ages_of(self, u: Array) -> Array:
        return age_at(u[:, self.life.age_axis], self.life.years)


@dataclass(frozen=True)
class Scale:
    """They differ for a result with evidence, and for one over a life of many load states."""

    share: float = 1.0
    """The event's probability over the result's."""
    repeats: float = 1.0
    """The load states in which a life that fails does so, on average. A failure region that was
    missed may fail a life just once, and then counts for this many times more."""
    window: Window | None = None
    """If the age bears on the event."""

    def beta(self, beta: float) -> float:
        """Return the event's beta that goes with one of the result."""
        return beta if self.share == 1 else float(-ndtri(min(self.share * ndtr(-beta), 0.5)))


SAME = Scale()
