"""The derivatives of beta by each random variable's mean and standard deviation."""

import math
from collections.abc import Collection, Iterator
from functools import cache

import numpy as np

from backstay.api.arrays import Array
from backstay.api.errors import InputError
from backstay.inputs.moving import Flow
from backstay.inputs.space import Space
from backstay.results.base import ByMoment
from backstay.workflows.run.densities import finite
from backstay.workflows.run.sensitivity.failures import Failures, density

MOMENTS = ("mean", "sd")
# A derivative is withheld if its standard error is over this share of it, unless that is under
# this much beta for a change of one standard deviation.
_ROUGHEST, _SLIGHT = 0.25, 0.1
_FLOOR = 0.01  # of a derivative: the error from grids and from a surrogate's own shape


class Derivatives:
    """A variable that does not bear on an event has 0, and None stands where nothing is known."""

    def __init__(self, space: Space) -> None:
        self._space, self._flow = space, cache(self._flow_of)

    def _flow_of(self, name: str, moment: str) -> Flow | None:
        law = self._space.laws[name]
        if law.movable is None or not math.isfinite(sum(law.movable.parent.moments)):
            return None
        try:
            return Flow(law, moment)
        except (InputError, ValueError):  # no law has the moments beside these, or it is a point
            return None

    def _flows(self, relevant: Collection[str]) -> Iterator[tuple[str, str, Flow]]:
        for name in filter(relevant.__contains__, self._space.laws):
            for moment in MOMENTS:
                if flow := self._flow(name, moment):
                    yield name, moment, flow

    def _blank(self, relevant: Collection[str]) -> ByMoment:
        laws = (name for name in self._space.laws if name not in self._space.records)
        return {name: dict.fromkeys(MOMENTS, None if name in relevant else 0.0) for name in laws}

    def at_design_point(self, point: Array, alpha: Array, relevant: Collection[str]) -> ByMoment:
        """The point moves with the laws, and beta by as much as that is along `alpha`."""
        space, found = self._space, self._blank(relevant)
        images = space.images(point[None, :])
        parts = space.by_variable(space.sensitivities(alpha / np.linalg.norm(alpha), point))
        for name, moment, flow in self._flows(relevant):
            shift, vector = flow.shift(images[name].normal.ravel()), space.random_vectors.get(name)
            rise = vector.rise(parts[name], shift) if vector else float(parts[name] @ shift)
            found[name][moment] = finite(0.0 - rise)
        return found

    def from_failures(
        self, failures: Failures, beta: float, relevant: Collection[str]
    ) -> tuple[ByMoment, ByMoment]:
        """Return the derivatives, and their standard errors."""
        found, errors = self._blank(relevant), self._blank(relevant)
        rate = failures.pf / density(beta)
        for name, moment, flow in self._flows(relevant):
            mean, error = failures.mean(flow.score(name, failures.images[name], failures.weights))
            error = math.hypot(error, _FLOOR * mean)
            movable = self._space.laws[name].movable
            assert movable is not None
            if (
                error <= _ROUGHEST * abs(mean)
                or rate * error * movable.parent.moments[1] <= _SLIGHT
            ):
                found[name][moment], errors[name][moment] = -rate * mean, rate * error
        return found, errors
