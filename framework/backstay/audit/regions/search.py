"""Holds one estimate against the failure regions that are found beside it."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import ndtr, ndtri

from backstay.api.arrays import Array, Mask
from backstay.api.estimate import Estimate, Note
from backstay.api.events import Event
from backstay.audit.regions.claim import Claim, beyond, explained
from backstay.audit.regions.probing import Probing
from backstay.audit.regions.records import stray, too_soon
from backstay.audit.regions.runs import Runs
from backstay.audit.regions.scatter import FURTHEST, regions_among, regions_in_formulas, scatter
from backstay.audit.regions.tracing import Region
from backstay.audit.regions.weighing import Weight, weigh, weigh_freely
from backstay.audit.regions.wording import at_risk, failed_early, too_low, untraced
from backstay.numerics.exploration.probes import HiddenPlanes

_NARROW = 100.0  # a half-space may hold this many times the pf of a valley within it
_NARROW_AT_STAKE = 4.0  # a pass is worth a sample sooner
_LEAST_ROOM = 0.15  # of the allowed pf: a smaller region is within a result's own error
_SLIGHT = 0.05  # of the room: a lesser region is not worth runs, even if it dwarfs the result
_FALL = 10.0  # from an earlier interval to the last: more than a late region or bad luck explains
_PAST = 1.15  # times a region's centre: a point that lies within it, if it is there
_SURE = 3.0  # the factor across an interval that is narrow, and within which a small sample lies


class Search:
    """One event's search. `goal` is the beta that a pass needs, if one is at stake.

    `estimate` is kept up to date with what is found. `safe` are the safe points of a free search,
    and `cleared` is the distance up to which probes have ruled out hidden planes.
    """

    def __init__(
        self,
        runs: Runs,
        event: Event,
        estimate: Estimate,
        goal: float | None,
        rng: np.random.Generator,
        repeats: float,
    ) -> None:
        self._runs, self._event, self._rng, self.estimate = runs, event, rng, estimate
        self._margin, self._free = partial(runs.margin, event), runs.free(event)
        u, g = runs.by_estimator(event)
        self._records, self._bare = runs.has_records(event), runs.bench.bare
        self._failures, self.safe, self.cleared = self._bare(u[g <= 0]), u[:0], 0.0
        self._claim = claim = Claim(estimate, self._failures, self._records)
        self._earlier = _fallen_from(estimate)
        self._allowed = None if goal is None else float(ndtr(-goal))
        # A region matters if it could prove the result wrong, or take the room left to the target.
        self._room = claim.ceiling - claim.high
        if self._allowed is not None:
            self._room = max(self._allowed - claim.pf, _LEAST_ROOM * self._allowed) / repeats

    def doubts(self) -> Iterator[Note]:
        """Search, and yield the first reason not to rely on the estimate, if there is one."""
        found = self._at_no_cost() if self._free else self._thriftily()
        # The search's own runs, which try a few records at the median, are evidence too.
        if note := self._failed_early() or next(filter(None, found), None) or self._failed_early():
            yield note

    def _failed_early(self) -> Note | None:
        """Return the doubt, if a record has failed at milder values than the result allows."""
        if not self._records:
            return None
        runs, interval = self._runs, self.estimate.pf_interval
        u, g = runs.by_anyone(self._event)
        if (point := too_soon(self._bare(u), g, runs.calls, self._claim.ceiling)) is None:
            return None
        interval = interval and (interval[0], max(interval[1], beyond(point)))
        self.estimate = replace(self.estimate, status="not_converged", pf_interval=interval)
        return failed_early(runs.bench, self._event, point)

    def _recurs(self, region: Region) -> bool:
        """Whether a region that the estimator's runs point to is more than their records' doing."""
        return not self._records or bool(self._margin(_PAST * region.centre[None])[0] <= 0)

    def _at_no_cost(self) -> Iterator[Note | None]:
        claim, u = self._claim, self._bare(scatter(self._runs.dimension, self._rng))
        fails = self._margin(u) <= 0
        self.safe, distance = u[~fails], _distance(min(self._room, claim.ceiling - claim.high))
        regions = regions_among(self._margin, u[fails], claim.centres, distance, self._rng)
        regions = [replace(each, centre=self._bare(each.centre)) for each in regions]
        regions = [r for r in regions if not r.settled or beyond(r.centre) > ndtr(-FURTHEST)]
        regions += self._nearest_failure(1.0)
        if self._allowed is not None:  # a pass is worth a sample of the known regions too
            regions += [Region(each) for each in _nearest(u[fails])]
        rough = claim.pf + sum(beyond(region.centre) for region in regions)
        suspect = rough > claim.ceiling or not all(region.settled for region in regions)
        if regions and (suspect or self._allowed is not None):
            regions.sort(key=lambda region: -beyond(region.centre))
            centres = [region.centre for region in regions] + list(claim.centres[:1])
            weight = weigh_freely(self._fails, centres, self._rng)
            yield self._judged(regions[0], weight.low, weight, weight.low)
            if not weight.sound:
                yield from (self._untraced(region) for region in regions if not region.settled)

    def _thriftily(self) -> Iterator[Note | None]:
        runs, claim, earlier = self._runs, self._claim, self._earlier
        narrow = 1.0 if earlier else _NARROW if self._allowed is None else _NARROW_AT_STAKE
        for region in self._nearest_failure(narrow):
            near = beyond(region.centre) > min(self._allowed or 1, _NARROW * claim.ceiling)
            if (earlier or near) and self._recurs(region):
                yield self._weighed(region, counted=True)
        distance = _distance(self._room)
        for region in regions_in_formulas(
            runs.bench, self._event, claim.centres, distance, self._rng
        ):
            matters = self._allowed is not None or beyond(region.centre) > claim.ceiling
            if matters and self._recurs(region):
                yield self._followed_up(region)
        if self._allowed is None and not earlier:
            return
        distance = distance if self._allowed is not None else _distance(earlier or 0.0)
        if self._records and len(leads := stray(self._failures, claim.centres)):
            self._margin(leads)  # those that fail under the held record too are traced
        planes = HiddenPlanes(runs.dimension, self._rng)
        probing = Probing(runs, planes, self._event, self._rng)
        yield from map(self._followed_up, probing.regions(claim.centres, distance))
        self.safe = probing.safe(distance)
        if planes.open_share(lambda u: np.ones(len(u)), self.safe, distance) <= planes.MISSED:
            self.cleared = distance

    def _nearest_failure(self, narrow: float) -> list[Region]:
        """Return the estimator's own nearest failure, if it is likelier than the result allows."""
        nearest = _nearest(self._failures)
        return [Region(u) for u in nearest if beyond(u) > narrow * self._claim.ceiling]

    def _followed_up(self, region: Region) -> Note | None:
        """Weigh a region if it could matter. One that does not still takes up room."""
        region = replace(region, centre=self._bare(region.centre))
        claim, most = self._claim, beyond(region.centre)
        counted = claim.takes_in(region.centre)
        matters = most > (max(claim.ceiling, self._allowed or 0) if counted else self._room)
        matters |= not counted and most > max(
            _NARROW_AT_STAKE * claim.ceiling, _SLIGHT * self._room
        )
        if matters:
            if note := self._weighed(region, counted):
                return note
        elif not counted:
            self._room -= most
        return self._untraced(region) if not (region.settled or counted) else None

    def _weighed(self, region: Region, counted: bool) -> Note | None:
        """Sample a region: all of it if the result has `counted` it, or else what it adds."""
        claim, allowed = self._claim, self._allowed
        if counted:
            limits = [claim.ceiling] if allowed is None else [claim.ceiling, allowed]
            weight = weigh(self._fails, region.centre, self._runs.feeding, limits, self._rng)
            return self._judged(region, weight.low, weight, weight.pf)

        def adds(u: Array) -> Mask:
            outside = ~explained(u, claim.centres)
            if outside.any():
                outside[outside] = self._fails(u[outside])
            return outside

        # Only of a single plane is it sure that the result holds nothing of the rest.
        sure = claim.pf if claim.one_plane else 0.0
        limits = [claim.ceiling - sure] if allowed is None else [claim.ceiling - sure, self._room]
        more = weigh(adds, region.centre, self._runs.feeding, limits, self._rng)
        total = Weight(sure + more.low, claim.pf + more.pf, claim.high + more.high)
        lost, self._room = more.high > self._room, self._room - more.pf
        return self._judged(region, total.low, total, 1.0 if lost else 0.0)

    def _judged(self, region: Region, proved: float, total: Weight, feared: float) -> Note | None:
        """Return the doubt, if pf is `proved` too high for the result, or `feared` to miss."""
        bench, estimate = self._runs.bench, self.estimate
        if self._earlier:  # the burden of proof then lies with the estimate
            proved = max(proved, total.pf / _SURE)
        if proved > self._claim.ceiling:
            interval = estimate.pf_interval and (estimate.pf_interval[0], min(total.high, 1.0))
            self.estimate = replace(estimate, status="not_converged", pf_interval=interval)
            return too_low(bench, self._event, region.centre, total.pf)
        if self._allowed is not None and feared > self._allowed:
            return at_risk(bench, self._event, region.centre, total.pf)
        return None

    def _untraced(self, region: Region) -> Note | None:
        if self._earlier:
            self.estimate = replace(self.estimate, status="not_converged")
        elif self._allowed is None:
            return None
        answered = bool(np.isfinite(self._margin(region.centre[None])[0]))
        return untraced(self._runs.bench, self._event, region.centre, answered)

    def _fails(self, u: Array) -> Mask:
        return np.asarray((self._runs.drawn(self._event, u) <= 0) & self._runs.applies(u))


def _nearest(u: Array) -> Array:
    """Return the point that is nearest to the origin, or none of none."""
    return u[np.argsort(np.linalg.norm(u, axis=1))[:1]]


def _distance(probability: float) -> float:
    """Return the distance of the plane beyond which lies a probability, with a little to spare."""
    return float(np.clip(0.01 - ndtri(min(probability, 0.5)), 1.0, FURTHEST))


def _fallen_from(estimate: Estimate) -> float | None:
    """Return the lower end of an earlier, narrow interval that lies far above the last one."""
    if estimate.status != "ok":
        return None
    last = estimate.pf_interval[1] if estimate.pf_interval else estimate.pf or 0.0
    sure = [low for *_, low, high in estimate.convergence if low and high and high < _SURE * low]
    return max((low for low in sure if low > _FALL * last), default=None)
