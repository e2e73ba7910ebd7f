"""From a result's probability to that of the event in u which the audit can search."""

from dataclasses import dataclass

from scipy.special import ndtr, ndtri


@dataclass(frozen=True)
class Scale:
    """They differ for a result with evidence, and for one over a life of many load states."""

    share: float = 1.0
    """The event's probability over the result's."""
    repeats: float = 1.0
    """The load states in which a life that fails does so, on average. A failure region that was
    missed may fail a life just once, and then counts for this many times more."""

    def beta(self, beta: float) -> float:
        """Return the event's beta that goes with one of the result."""
        return beta if self.share == 1 else float(-ndtri(self.share * ndtr(-beta)))


SAME = Scale()
