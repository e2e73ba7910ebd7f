"""A vector whose members have one fitted law, and so share its uncertain parameters."""

from collections.abc import Mapping

from backstay.api.arrays import Array
from backstay.inputs.distributions import Distribution
from backstay.inputs.fitting.fit import Fit
from backstay.inputs.transform import Image
from backstay.inputs.vectors import Vector


class SharedParameters(Vector):
    """`members` gives the normal images. After its axes comes one for each parameter.

    Members that each had the predictive law would average its uncertainty away in a sum.
    """

    def __init__(
        self, members: Vector, variable: Distribution, numbers: Mapping[str, float], fit: Fit
    ) -> None:
        self.name, self.size, self.modes = members.name, members.size, members.modes
        self._members, self._variable, self._numbers, self._fit = members, variable, numbers, fit
        own = (f"{self.name}[parameter {number + 1}]" for number in range(fit.kernel.size))
        self.names, self._split, self.correlated = (*members.names, *own), len(members.names), True

    def values(self, u: Array) -> dict[str, Array]:
        normal = self._members.values(u[:, : self._split])[self.name]
        parameters = {**self._numbers, **self._fit.drawn(u[:, self._split :].T)}
        return {self.name: self._variable._conditional(parameters, normal)}

    def images(self, u: Array) -> dict[str, Image]:
        return self._members.images(u[:, : self._split])

    def shares(self, direction: Array) -> Array:
        return self._members.shares(direction[: self._split])

    def leading(self, axis: int) -> int:
        return self._members.leading(axis) if axis < self._split else 0
