"""Follows the steepest way down that the runs show, out to the target's radius.

A sound margin goes on falling there. One that leaps back marks an analysis that gives up and
reports what it had, or nothing: a solver that was killed, or an `except` that returns 0.
Bisection tells such a leap from a curve.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from backstay.api.arrays import Array
from backstay.api.estimate import Note
from backstay.api.events import Event
from backstay.audit.margins import SAME, ceiling, inputs_differ
from backstay.audit.regions.runs import Runs
from backstay.numerics.exploration.jumps import HALVINGS, PERSISTS

_MOST_RAYS = 3  # for all limit states: an analysis that gives up does so for every response
_OFF_TREND = 0.25  # of the fall that the trend foretells: less is curvature, and not worth a run
# The last sound run lies where the margin is near its least. A jump that is met elsewhere is a
# switch in the model, such as the wind's direction.
_NEAR_WORST = 0.4
_LOPSIDED = 0.5  # of the rise to the safest run: a lesser fall is not the margin's own trend
_FIRST_STEP = 0.4  # of the way to the goal: where the trend under one record is measured
_ALIGNED = 0.9  # the cosine within which a run at hand speaks for the ray


@dataclass(frozen=True)
class Ray:
    """The margin falls by `slope` along `direction`, as seen at the radius `start`."""

    direction: Array
    start: float
    median: float
    slope: float

    def excess(self, radius: Array | float, margin: Array | float) -> Array:
        """Return how far a margin lies above the trend."""
        return np.asarray(margin - self.median + self.slope * np.asarray(radius))


class Rays:
    """The rays of one audit."""

    def __init__(self, runs: Runs) -> None:
        self._runs = runs
        self._bench = bench = runs.bench
        self._u = np.zeros_like(bench.u)
        self._u[:, bench.analysis.feeding] = bench.bare(bench.u)[:, bench.analysis.feeding]
        self._followed: list[Array] = []

    def follow(self, event: Event, goal: float) -> Iterator[Note]:
        """Spend one run at the radius `goal`, unless the runs at hand are on the trend there."""
        bench = self._bench
        margin = bench.by_responses(event, bench.batch())
        median = float(bench.by_responses(event, bench.analysis.median)[0])
        u = self._u
        if bench.records and np.isfinite(margin).all():
            u, margin, median = self._under_one_record(event, margin, goal)
        for ray in _steepest(u, margin, median, goal) if np.isfinite(margin).all() else ():
            if not (self._taken(ray.direction) or _on_trend(ray, u, margin, goal)):
                self._followed.append(ray.direction)
                if note := next(self._tried(event, ray, goal, margin.min() > 0), None):
                    yield note
                    return

    def _under_one_record(
        self, event: Event, margin: Array, goal: float
    ) -> tuple[Array, Array, float]:
        """Return two runs to stand for those at hand, whose records hide the trend, and the median.

        They lie both ways along the direction in which the margins at hand change most.
        """
        u, ranks = self._u, (margin[:, None] > margin).mean(axis=1)
        slopes = np.linalg.lstsq(u - u.mean(axis=0), ranks)[0] if len(u) else np.zeros(1)
        size = float(np.linalg.norm(slopes))
        if not size > SAME or not goal > 0 or self._taken(-slopes / size):
            return u[:0], margin[:0], 0.0
        points = np.outer([0, 1, -1], _FIRST_STEP * goal * slopes / size)
        found = self._runs.margin(event, points)
        return points[1:], found[1:], float(found[0])

    def _tried(self, event: Event, ray: Ray, goal: float, safe: bool) -> Iterator[Note]:
        bench = self._bench
        if (end := self._margin(event, ray, goal)) <= 0:
            return  # the search for failure regions takes this run up
        if abs(ray.excess(ray.start, end)) <= SAME * abs(end) and goal > ray.start + 1:
            moved = inputs_differ(bench, np.outer([ray.start, goal], ray.direction)).any()
            if moved and safe:  # else the model only says whether it fails
                yield ceiling(bench, event, "a run much further out leaves")
        elif ray.excess(goal, end) > _OFF_TREND * ray.slope * goal:
            yield from self._bisected(event, ray, goal, end)

    def _taken(self, direction: Array) -> bool:
        aligned = any(other @ direction > _ALIGNED for other in self._followed)
        return aligned or len(self._followed) >= _MOST_RAYS

    def _margin(self, event: Event, ray: Ray, radius: float) -> float:
        """Return the margin as responses alone move it; -inf for a run with no answer."""
        return float(self._runs.margin(event, radius * ray.direction[None, :])[0])

    def _bisected(self, event: Event, ray: Ray, goal: float, end: float) -> Iterator[Note]:
        near, far = (ray.start, ray.median - ray.slope * ray.start), (goal, end)
        for _ in range(HALVINGS):
            rise = ray.excess(*far) - ray.excess(*near)
            radius = (near[0] + far[0]) / 2
            middle = (radius, self._margin(event, ray, radius))
            near, far = (near, middle) if 2 * middle[1] > near[1] + far[1] else (middle, far)
            if middle[1] <= 0 or ray.excess(*far) - ray.excess(*near) < PERSISTS * rise:
                return
        where = self._bench.where(far[0] * ray.direction)
        yield Note(
            "margin_jumps",
            f"The margin of '{event.label}' falls to {near[1]:.4g} and then jumps back to "
            f"{far[1]:.4g}, near {where}. The model may give up there and "
            "report part of a result, or none: make it raise an error instead.",
        )


def _steepest(u: Array, margin: Array, median: float, goal: float) -> Iterator[Ray]:
    radius = np.linalg.norm(u, axis=1)
    moved = (np.abs(margin - median) > SAME * abs(median)) & (radius > 0)
    if not moved.any() or not goal > 0:
        return
    slopes = np.where(moved, (median - margin) / np.where(moved, radius, 1), 0)
    falls = np.where((radius < goal) & (slopes > 0), median - margin, 0)
    run = int(np.where(falls >= _NEAR_WORST * falls.max(), slopes, 0).argmax())
    start = float(radius[run]) if falls.any() else 0.0
    if slopes[run] > 0:
        yield Ray(u[run] / radius[run], start, median, float(slopes[run]))
    safest = int(np.where(moved, margin, -np.inf).argmax())
    if slopes[run] < -_LOPSIDED * slopes[safest]:
        # The runs that should be worst may all lie beyond a jump, so turn from the safest.
        yield Ray(-u[safest] / radius[safest], 0.0, median, -float(slopes[safest]))


def _on_trend(ray: Ray, u: Array, margin: Array, goal: float) -> bool:
    along = u @ ray.direction
    out = (along >= _ALIGNED * goal) & (along > _ALIGNED * np.linalg.norm(u, axis=1))
    on_trend = ray.excess(along, margin) < _OFF_TREND * ray.slope * along
    return bool(out.any() and on_trend[out].all())
