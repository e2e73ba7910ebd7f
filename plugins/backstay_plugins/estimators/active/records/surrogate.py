"""An event's margin with learnt laws in the place of the model: one margin for each draw.

Its points have the problem's axes, then a standard normal z for each number that is learnt, and
last one for whether a run has an answer. The problem's own record axes are idle.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from backstay import Array, Event, Mask
from backstay.numerics import ResponseLaw
from backstay_plugins.estimators.active.records.quantities import quantities_of
from backstay_plugins.estimators.active.records.runs import Runs

Draws = NDArray[np.intp]

_IN_THE_TAIL = 4  # one run in so many tells how responses go together in a severe record
_NUMBERS = 200_000  # that are worked out at once; more would leave the cache
_KEPT = 4_000_000  # margins that are held at once
MOST_PROBABLE = np.zeros(1, dtype=np.intp)


class Surrogate:
    """The laws behind some events, which are joined by a Gaussian copula."""

    def __init__(self, events: tuple[Event, ...], runs: Runs, rng: np.random.Generator) -> None:
        self._own = runs.problem.dimension
        self.quantities = {event: quantities_of(event, runs, rng) for event in events}
        self.laws: list[ResponseLaw] = []
        self._places: dict[Event, list[int]] = {}
        for event, each in self.quantities.items():
            laws = [
                runs.law(name, y, each.spaces, name in each.safe_at_zero)
                for name, y in each.values.items()
            ]
            self.laws += [law for law in dict.fromkeys(laws) if law not in self.laws]
            self._places[event] = [self.laws.index(law) for law in laws]
        lost = np.isneginf(runs.margins(events[0])).any(axis=1).astype(float)
        self.unanswered = runs.law("no answer", lost) if lost.any() else None
        self.dimension = self._own + len(self.laws) + bool(self.unanswered)
        self._roots = _roots([law.scores for law in self.laws], runs.draws, rng)

    def margins(self, event: Event, v: Array, draws: Draws, *, answered: bool = False) -> Array:
        """Return the margins (draws, n). Unless `answered`, a run with no answer is a failure."""
        combine = self.quantities[event].event.combine
        margins = np.array([combine(own) for own in self.members(event, v, draws)])
        if self.unanswered and not answered:
            lost = self.unanswered.at(v[:, : self._own])(v[:, -1], draws) > 0
            margins = np.where(lost, -np.abs(margins), margins)
        return margins

    def fails(self, event: Event, v: Array, draws: Draws, *, answered: bool = False) -> Mask:
        """Return where those margins are zero or less, without keeping them all."""
        parts = np.array_split(v, len(v) * len(draws) // _KEPT + 1)
        return np.hstack([self.margins(event, w, draws, answered=answered) <= 0 for w in parts])

    def beyond_the_runs(self, v: Array) -> Mask:
        """Return at which points a record is further out than any run's, in draw 0."""
        z = v[:, self._own : self._own + len(self.laws)] @ self._roots[0]
        least, most = ([end(law.scores) for law in self.laws] for end in (np.min, np.max))
        return np.asarray(((z < least) | (z > most)).any(axis=1))

    def members(self, event: Event, v: Array, draws: Draws) -> Iterator[Array]:
        """Yield for each draw the margins (n, members) of the event that its `quantities` judge."""
        u, apart = v[:, : self._own], v[:, self._own : self._own + len(self.laws)].T
        margins = self.quantities[event].at(u)
        laws = [(place, self.laws[place].at(u)) for place in self._places[event]]
        for some in np.array_split(draws, min(len(draws) * len(v) // _NUMBERS + 1, len(draws))):
            numbers = [
                law(self._roots[some, place] @ apart if len(apart) > 1 else apart[0], some)
                for place, law in laws
            ]
            yield from (margins([y[row] for y in numbers]) for row in range(len(some)))


def _roots(scores: list[Array], draws: int, rng: np.random.Generator) -> Array:
    """Return roots (1 + draws, laws, laws) of the scores' correlation: as found, then resampled."""
    if len(scores) < 2:
        return np.ones((1 + draws, len(scores), len(scores)))
    count = min(map(len, scores))
    z = np.array([each[:count] - each[:count].mean() for each in scores])
    weights = np.vstack([np.ones(count), rng.gamma(1 / _IN_THE_TAIL, size=(draws, count))])
    covariance = np.einsum("kn,in,jn->kij", weights, z, z) + 1e-12 * np.eye(len(z))
    sds = np.sqrt(np.einsum("kii->ki", covariance))
    sizes, axes = np.linalg.eigh(covariance / sds[:, :, None] / sds[:, None])
    return np.asarray(axes * np.sqrt(np.maximum(sizes, 0))[:, None] @ axes.transpose(0, 2, 1))
