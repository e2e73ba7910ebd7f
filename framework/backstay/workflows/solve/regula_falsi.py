"""Finds where beta meets a target, when each value of beta is costly and a little uncertain."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from statistics import median_low
from typing import Literal

from backstay.workflows.solve.document import Point

_MOST_STEPS = 40
_EXACT = 5e-4  # in beta: close enough where the estimator gives no interval
_STRAIGHT = 0.5  # in beta: the longest stretch that is taken as a straight line
_LEAP = 3  # times the usual slope: more than a curve explains within such a stretch


@dataclass(frozen=True)
class Crossing:
    """Where a search ended. `point` is the one nearest to the target, if any has an answer.

    "jump": beta passes the target with no value near it. "coarse": the estimator cannot see a
    probability as small as the target's. "lost": it has no answer where one is needed.
    """

    outcome: Literal["found", "jump", "coarse", "below", "above", "lost"]
    point: Point | None
    value: float | None = None
    interval: tuple[float, float] | None = None


def level(point: Point) -> float | None:
    """Return beta: infinite where no run failed or every run did, None where nothing is known."""
    if point.beta is not None:
        return point.beta
    if point.pf == 1:
        return -math.inf
    return math.inf if point.pf_interval and point.pf_interval[0] == 0 else None


def _reach(point: Point) -> tuple[float, float] | None:
    """Return how far the true beta may lie below the estimate, and above it."""
    if point.beta is None or point.beta_interval is None:
        return None
    low, high = point.beta_interval
    return (
        math.inf if low is None else max(point.beta - low, 0),
        math.inf if high is None else max(high - point.beta, 0),
    )


class RegulaFalsi:
    """Regula falsi (the Illinois variant) on beta, which is nearly straight in most constants."""

    def __init__(self, trial: Callable[[float], Point], target: float, low: float, high: float):
        self._trial = trial
        self._target = target
        self._low, self._high = low, high
        self._points: dict[float, Point] = {}
        self._gaps: dict[float, float] = {}

    def run(self) -> Crossing:
        bracket = self._bracket()
        if bracket is not None:
            return self._narrow(*bracket)
        best = self._nearest()
        if best is None:
            return Crossing("lost", None)
        if self._close(best.value):
            return self._found(best)
        return Crossing("below" if self._gaps[best.value] < 0 else "above", best)

    def _gap(self, value: float) -> float | None:
        """Return beta less the target."""
        self._points[value] = self._trial(value)
        if (beta := level(self._points[value])) is not None:
            self._gaps[value] = beta - self._target
        return self._gaps.get(value)

    def _nearest(self) -> Point | None:
        value = min(self._gaps, key=lambda value: abs(self._gaps[value]), default=None)
        return None if value is None else self._points[value]

    def _close(self, value: float) -> bool:
        """Whether what is left of the gap is small beside the estimator's own error."""
        noise = min(_reach(self._points[value]) or (0.0,))
        return abs(self._gaps[value]) <= max(_EXACT, min(noise / 2, 0.05))

    def _bracket(self) -> tuple[float, float] | None:
        """Return the lowest two values with beta on either side of the target.

        The middle is tried in case beta rises and falls. An end with no answer is approached.
        """
        middle = _middle(self._low, self._high)
        values = [self._low, self._high, middle]
        for end in (self._low, self._high):
            if self._gap(end) is None:
                values += [end + (middle - end) / 2**halvings for halvings in range(1, 5)]
        for value in values:
            self._gap(value)
            for a, b in pairwise(sorted(self._gaps)):
                if (self._gaps[a] < 0) != (self._gaps[b] < 0):
                    return a, b
        return None

    def _narrow(self, a: float, b: float) -> Crossing:
        at_a, at_b = self._gaps[a], self._gaps[b]
        for _ in range(_MOST_STEPS):
            if self._close(a) or self._close(b) or abs(b - a) <= 1e-6 * max(abs(a), abs(b)):
                break
            if self._too_coarse(a, b) or self._too_coarse(b, a):
                return Crossing("coarse", self._nearest())
            middle = _middle(min(a, b), max(a, b))
            # Far from the target beta is no guide: it may grow with the logarithm, or be a bound.
            steep = max(abs(at_a), abs(at_b)) > 20 * max(min(abs(at_a), abs(at_b)), 0.5)
            value = (
                middle if steep or math.isinf(at_a - at_b) else a + (b - a) * at_a / (at_a - at_b)
            )
            gap = self._gap(value)
            for value in () if gap is not None else (middle, (a + middle) / 2, (b + middle) / 2):
                if (gap := self._gap(value)) is not None:
                    break
            if gap is None:
                return Crossing("lost", self._nearest(), None, (min(a, b), max(a, b)))
            a, at_a = (b, at_b) if (gap < 0) != (at_b < 0) else (a, at_a / 2)
            b, at_b = value, gap
            if self._within_noise(a, b):
                break
        best = self._points[min(a, b, key=lambda value: abs(self._gaps[value]))]
        if self._close(best.value) or self._within_noise(a, b):
            return self._found(best)
        return Crossing("jump", best, (a + b) / 2)

    def _too_coarse(self, bound: float, other: float) -> bool:
        """Whether one end is a bound short of the target, and the other has closed in on it."""
        low, high = self._points[bound].beta_interval or (None, None)
        short = (
            (low is not None and low < self._target)
            if self._gaps[bound] > 0
            else (high is not None and high > self._target)
        )
        near = abs(bound - other) <= min(self._high - self._low, abs(bound)) / 30
        return math.isinf(self._gaps[bound]) and short and near

    def _within_noise(self, a: float, b: float) -> bool:
        """Whether the estimator cannot tell either end of the bracket from the target."""
        reaches = [(abs(self._gaps[value]), _reach(self._points[value])) for value in (a, b)]
        return all(reach is not None and gap <= min(reach) for gap, reach in reaches)

    def _found(self, best: Point) -> Crossing:
        """Step over the last gap, and turn the interval of beta into one of the constant."""
        gap, reach = self._gaps[best.value], _reach(best)
        if reach is None:
            return Crossing("found", best, self._moved(best, -gap, 0.0))
        noise = min(*reach, _STRAIGHT)
        value = self._moved(best, -gap, noise)
        # If the true beta is lower than the estimate, the estimate must rise by that much more.
        ends = [self._moved(best, rise - gap, noise) for rise in (reach[0], -reach[1])]
        if value is None or ends[0] is None or ends[1] is None:
            return Crossing("found", best, best.value)
        return Crossing("found", best, value, (min(ends[0], ends[1]), max(ends[0], ends[1])))

    def _moved(self, start: Point, rise: float, noise: float) -> float | None:
        """Return the value at which beta is `rise` higher than at `start`, by a secant.

        The secant's other point must differ by well over the `noise`, yet be near.
        """
        if math.isinf(rise):
            return None
        least = max(3 * noise, abs(rise), 1e-9)
        for _ in range(2):
            rises = {v: gap - self._gaps[start.value] for v, gap in self._gaps.items()}
            usable = [v for v, r in rises.items() if least <= abs(r) < math.inf]
            if usable:
                other = min(usable, key=lambda v: abs(v - start.value))
                slope = rises[other] / (other - start.value)
                if abs(rises[other]) <= max(_STRAIGHT, 3 * least) or noise == 0:
                    break
                probe = start.value + 1.5 * least / abs(rises[other]) * (other - start.value)
                self._gap(probe)
            else:
                return start.value if noise == 0 else None
        # A surrogate's beta can leap between two close values, and that secant is no slope.
        near = [rises[v] / (v - start.value) for v in usable if abs(rises[v]) <= _STRAIGHT]
        if noise and near and abs(slope) > _LEAP * (usual := median_low(map(abs, near))):
            slope = math.copysign(usual, slope)
        return start.value + rise / slope


def _middle(low: float, high: float) -> float:
    """Return the middle of a range: by ratio where it spans orders of magnitude."""
    wide = low * high > 0 and not 0.05 < high / low < 20
    return math.copysign(math.sqrt(low * high), low) if wide else (low + high) / 2
