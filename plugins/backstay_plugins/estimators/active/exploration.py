"""Runs where a failure region could hide from a surrogate that is sure of itself."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtri

from backstay import Array, Event, Mask
from backstay.numerics import HiddenPlanes
from backstay_plugins.estimators.active.bounds import FLOOR, Bounds
from backstay_plugins.estimators.active.runs import Observed, Runs
from backstay_plugins.estimators.active.surprises import Surprises
from backstay_plugins.estimators.active.surrogate import Surrogate

SOUGHT = 0.1  # of pf: in the regions that probes aim at
RULED_OUT = 0.25  # of pf: in those that must be ruled out for the status ok
_NEAREST, _FARTHEST = 2.5, 8.3  # sd: the first runs went that far; no pf is resolved further out
_BLIND = 6.4  # sd: the planes' distance if no failure is in sight, which takes variables to 8
_SAME = 0.05  # sd by which the scatter of pf may move the planes
_LIKELY_SAFE = 1.0  # the least score of a probe, since one that fails rules nothing out
MOST_PROBES = 40  # twice a cover; more are called for only where failure lies all around.
# After a surprise they are needed all the same, and the search gives up at twice as many.
_MANY = 10  # variables: with more, a probe is so extreme that sound models often fail there
_RETREAT = 0.85  # of the way to such a probe: still beyond the planes that face along one variable


class Exploration:
    """Looks for the regions of one event. Runs made for other events count too.

    A surrogate can bend itself round any run. So after a surprise the search begins again, and ends
    only when the surrogate has foretold a whole set of fresh probes.
    """

    def __init__(self, event: Event, runs: Runs, rng: np.random.Generator) -> None:
        self._event, self._runs, self._planes = event, runs, HiddenPlanes(len(runs.axes), rng)
        self._surprises = Surprises(event, runs)
        self._since = 0  # the first run that counts
        self._covered = 0.0  # the distance up to which planes are ruled out
        self._credit = 1.0  # the share of the way to a safe run that rules out planes
        self.surprised = False
        self.extreme = len(runs.axes) > _MANY
        """Whether probes lie so far out that their errors say nothing of those at the boundary."""

    def notice(self, surrogate: Surrogate, fresh: Observed, first: int, inflation: float) -> Mask:
        """Look for failures and jumps among the probes from run `first` on; return those to fit.

        Safe probes far out that are about as foretold would only blur the fit at the boundary.
        """
        if not (near := ~self._remote(fresh.u)).all():
            self._credit, self._covered = _RETREAT, 0.0
        surprises = self._surprises.among(fresh, near, surrogate, inflation, first)
        if (surprises & self._runs.probes[first:][: len(surprises)]).any():
            self._begin_again(first + len(surprises))
        fails = (self._event.combine(fresh.margins) <= 0) & (surrogate.score(fresh.u) > 0)
        return np.asarray(surprises | (fails & near) | (len(self._runs.axes) <= 2))

    def probe(self, surrogate: Surrogate, bounds: Bounds, count: int) -> int:
        """Rule out planes beyond which a region could matter, and return the number of runs."""
        runs, made = self._runs, self._runs.probes[self._since :].sum()
        if self._surprises.lead:
            before = len(runs)
            if self._surprises.trace():
                self._begin_again(len(runs))
            return len(runs) - before
        if self._ruled_out(surrogate, bounds.pf):
            return 0
        away, distance = bounds.doubtful.mean(axis=0)[runs.axes], distance_for(SOUGHT * bounds.pf)
        probes = self._planes.probes(self._margin(surrogate), self._safe(), distance, count, away)
        if not len(probes) or (made >= MOST_PROBES and not self.surprised):
            self._covered = distance
            return 0
        if made >= 2 * MOST_PROBES or not (added := runs.add(runs.placed(probes), probes=True)):
            return 0
        failed = runs.u[-added:][runs.fails(self._event)[-added:] & self.extreme]
        return added + runs.add(_RETREAT * failed, probes=True)

    def done(self, surrogate: Surrogate, pf: float) -> bool:
        """Return whether all surprises are accounted for, and no large region can hide."""
        open_ = self._surprises.lead or self._surprises.smoothed_over(surrogate)
        return not open_ and self._ruled_out(surrogate, pf)

    def _ruled_out(self, surrogate: Surrogate, pf: float) -> bool:
        if (distance := distance_for(RULED_OUT * pf)) > self._covered:
            share = self._planes.open_share(self._margin(surrogate), self._safe(), distance)
            if share > HiddenPlanes.MISSED:
                return False
            self._covered = distance + _SAME
        return True

    def _remote(self, u: Array) -> Mask:
        """Return which runs are failed probes for which a retreat stands in.

        Their values are often wild, and would spoil the fit. All probes then count only as far as
        a retreat, so that a plane which matters still fails at one.
        """
        made = {each.tobytes() for each in self._runs.u}
        return np.array([each.any() and each.tobytes() in made for each in _RETREAT * u], bool)

    def _begin_again(self, first: int) -> None:
        self.surprised, self._since, self._covered = True, first, 0.0

    def _margin(self, surrogate: Surrogate) -> Callable[[Array], Array]:
        """Return what is above zero where a probe is likely to be safe."""

        def margin(points: Array) -> Array:
            score = surrogate.score(u := self._runs.placed(points))
            if self.extreme:  # so far from all runs, it may forget its own failures
                score = np.minimum(score, surrogate.score(u / 2))
            return score - _LIKELY_SAFE

        return margin

    def _safe(self) -> Array:
        runs = self._runs
        safe = runs.u[self._since :][~runs.fails(self._event)[self._since :]]
        return self._credit * safe[:, runs.axes]


def distance_for(probability: float) -> float:
    """Return the distance of a plane beyond which lies this probability."""
    return (
        float(np.clip(-ndtri(probability), _NEAREST, _FARTHEST)) if probability > FLOOR else _BLIND
    )
