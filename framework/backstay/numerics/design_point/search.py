"""Where the HL-RF iteration starts, and what is done when it does not converge."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from backstay.api.arrays import Array
from backstay.numerics.design_point import kinks, noise
from backstay.numerics.design_point.halfspaces import MAX_BETA
from backstay.numerics.design_point.hlrf import hlrf
from backstay.numerics.design_point.roots import LONGEST_STEP
from backstay.numerics.design_point.surface import (
    DesignPoint,
    Gradient,
    LimitStateSurface,
    Margin,
    length,
)

_STARTS = 4  # each may cost a whole search
_RADII = (1, 2, 3, 3, 4, 4, 6, 6)  # sd: where to look for a slope, mostly at the usual betas
_SMOOTH, _KINKED = 0.01, 0.1  # errors of the gradient: beyond doubt, and beyond any curvature
_SLACK = 0.05  # sd by which a run must be nearer than a design point to count against it
_SADDLE = 0.1  # 1 + beta kappa is negative at a saddle; this allows for a rough kappa


class DesignPointSearch:
    """Finds design points: the locally nearest points of the limit state `margin(u) = 0`.

    margin: from points (n, dimension) of standard normal space to margins (n,), which are not
        above 0 in failure, and minus infinity where a run failed. `Problem.margin` is one.
    gradient: from one point to the margin's gradient (dimension,) or None, if the model gives it.
        It is checked against a run at each design point, and `distrusted` if it fails there.
    step: for finite differences, in standard deviations.
    tolerance: of the design point, in standard deviations. Beta is far more accurate.
    max_iterations: the most gradients from one start.
    callback: is shown each iterate whose beta is worth reporting.
    """

    def __init__(
        self,
        margin: Margin,
        dimension: int,
        *,
        gradient: Gradient | None = None,
        step: float = 0.01,
        tolerance: float = 0.005,
        max_iterations: int = 50,
        callback: Callable[[DesignPoint], None] = lambda point: None,
    ) -> None:
        self._surface = LimitStateSurface(margin, dimension, step, gradient)
        self._tolerance, self._max_iterations, self._callback = tolerance, max_iterations, callback
        self.obstacle, self.distrusted = "", False

    @property
    def step(self) -> float:
        """The step for finite differences, which `nearest` widens if the margin is noisy."""
        return self._surface.step

    @property
    def nearest_failed_run(self) -> float:
        """The distance from the origin of the nearest run with no answer; infinite if none."""
        return self._surface.nearest_failed_run

    def nearest(self, start: Array | None = None) -> DesignPoint | None:
        """Return the nearest design point that is found from `start` or the origin, or None.

        It starts again elsewhere if the iteration fails, or if it has passed a nearer crossing.
        After None, `obstacle` is "constant", "noise", "jumps", "failed_runs" or "out_of_reach".
        """
        surface, step, best = self._surface, self.step, None
        for u in islice(self._starts(start), _STARTS):
            point = self._converge(u, may_widen=True)
            if point and (best is None or abs(point.beta) < abs(best.beta)):
                best = point
            if best and self.nearer_crossing(best) is None:
                break
        if best and abs(best.beta) <= MAX_BETA:
            return best
        if not surface.varies:
            self.obstacle = "constant"
        elif surface.step >= noise.WIDEST_STEP:
            self.obstacle = "noise"
        elif surface.crossing is not None:
            self.obstacle = "jumps"
        else:
            self.obstacle = "failed_runs" if self.nearest_failed_run < math.inf else "out_of_reach"
        surface.step = step  # it was widened in vain
        return None

    def local(self, start: Array) -> DesignPoint | None:
        """Return the design point that `start` leads to, or None. The step is left as it is."""
        point, converged = kinks.approach_from_beyond(self._surface, start, self._tolerance)
        return point if converged else self._converge(point.u if point else start, may_widen=False)

    def nearer_crossing(self, point: DesignPoint) -> Array | None:
        """Return a run that crossed the limit state nearer to the origin than `point`, if any."""
        u = self._surface.crossing
        return u if u is not None and length(u) < abs(point.beta) - _SLACK - self.step else None

    def check_curvature(self, point: DesignPoint) -> tuple[DesignPoint, float]:
        """Return a design point and its rough mean curvature, from one run on its tangent plane.

        The curvature is positive if the failure region is convex. If it shows `point` to be a
        saddle between nearer points, as symmetry often causes, one of those is returned.
        """
        if len(point.u) == 1:
            return point, 0.0
        u = point.u + self._surface.tangent(point.alpha)
        kappa = 2 * (self._surface.at(u) - point.g) / point.slope
        if not math.isfinite(kappa):
            return point, 0.0
        other = self.local(u) if 1 + point.beta * kappa < _SADDLE else None
        if other and abs(other.beta) < abs(point.beta) - self._tolerance / 5:
            return self.check_curvature(other)
        return point, kappa

    def _converge(self, u: Array, may_widen: bool) -> DesignPoint | None:
        """Iterate from `u`: again with a wider step after noise, by cutting planes at a corner."""
        surface = self._surface
        if not math.isfinite(g := surface.at(u)):
            return None
        # A wide difference cannot place the point more finely than this.
        tolerance = max(self._tolerance, min(surface.step / 2, 0.1))
        point, converged = hlrf(
            surface, surface.linearise(u, g), tolerance, self._max_iterations, self._report
        )

        def widened(factor: float = 5.0) -> DesignPoint | None:
            if not may_widen or surface.step >= noise.WIDEST_STEP:
                return None
            surface.step = min(float(f"{surface.step * factor:.1g}"), noise.WIDEST_STEP)
            return self._converge(point.u, may_widen)

        if surface.gradient and noise.derivative_error(surface, point) > _KINKED:
            surface.gradient, self.distrusted = None, True
            return self._converge(point.u, may_widen)
        if surface.gradient:
            return self._finished(point, converged, tolerance) if point.slope > 0 else None
        if not point.slope > 0:
            # Level here, but not at the height of the origin: a stair of rounded output.
            return widened() if point.g != surface.g_origin and point.slope == 0 else None
        if may_widen and noise.rounding_hides_a_slope(surface, point):
            return widened()
        error = noise.gradient_error(surface, point) if converged else math.inf
        # Noise that a converged search can bear may still be what stopped another.
        bearable = 1.0 if converged else 0.1
        if error > _SMOOTH and (ratio := noise.noise_ratio(surface, point)) > bearable:
            return widened(min(max(2 * ratio, 3), 25))  # six runs give only a rough ratio
        return self._finished(replace(point, corner=error > _KINKED), converged, tolerance)

    def _finished(
        self, point: DesignPoint, converged: bool, tolerance: float
    ) -> DesignPoint | None:
        surface = self._surface
        found: DesignPoint | None = point
        if not converged:
            found = kinks.cutting_planes(surface, point, tolerance, self._max_iterations)
        # The far side of a band of failure is no design point: its beta has the wrong sign.
        return found if found and surface.side * found.beta > -tolerance else None

    def _report(self, point: DesignPoint) -> None:
        if abs(point.beta) < MAX_BETA and abs(point.g) / point.slope < LONGEST_STEP:
            self._callback(point)

    def _starts(self, start: Array | None) -> Iterator[Array]:
        """Yield where to start: as told, at the origin, and then wherever the margin has moved."""
        surface, used = self._surface, None
        if start is not None:
            yield start
        yield np.zeros(surface.dimension)
        for radius in _RADII:
            if surface.crossing is not None and surface.crossing is not used:
                yield (used := surface.crossing)
            for u in np.outer([radius, -radius], surface.generic_direction()):
                if -math.inf < surface.at(u) != surface.g_origin:
                    yield u
                    break
