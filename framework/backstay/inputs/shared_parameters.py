"""Values that have one fitted law, and so share its uncertain parameters."""

from collections.abc import Mapping

import numpy as np

from backstay.api.arrays import Array
from backstay.api.provider import Axis
from backstay.inputs.conditional import STANDARD
from backstay.inputs.distributions import Distribution
from backstay.inputs.fitting.fit import Fit, FittedLaw
from backstay.inputs.formulas.members import numbered
from backstay.inputs.law import Law
from backstay.inputs.transform import Image, Marginal
from backstay.inputs.vectors import Vector, block_of

PARAMETER = "[parameter "
"""In the name of an axis that stands for a fitted parameter."""


class SharedParameters(Vector):
    """`members` gives the normal images. After its axes comes one for each parameter.

    Members that each had the predictive law would average its uncertainty away in a sum.
    """

    def __init__(
        self, members: Vector, variable: Distribution, numbers: Mapping[str, float], fit: Fit
    ) -> None:
        self.name, self.size, self.modes = members.name, members.size, members.modes
        self._members, self._variable, self._numbers, self._fit = members, variable, numbers, fit
        own = (f"{self.name}{PARAMETER}{number + 1}]" for number in range(fit.kernel.size))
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


class RenewedFit(SharedParameters):
    """One variable that is renewed along its first axis, while its parameters last the life.

    Intervals that each had the predictive law would average its uncertainty away over the years.
    """

    def __init__(
        self, name: str, variable: Distribution, numbers: Mapping[str, float], fit: Fit
    ) -> None:
        super().__init__(Vector(name, STANDARD, numbered(1)), variable, numbers, fit)
        self.names = (name, *self.names[1:])

    def values(self, u: Array) -> dict[str, Array]:
        return {self.name: np.ravel(super().values(u)[self.name])}

    def images(self, u: Array) -> dict[str, Image]:
        return Marginal(self.name, STANDARD).images(u[:, :1])


def own_block(
    name: str, law: Law, variable: Distribution, axis: Axis | None, numbers: Mapping[str, float]
) -> Vector | None:
    """Return the block of a variable that has several axes of u."""
    if not (isinstance(law, FittedLaw) and law.likeliest):
        return block_of(name, law, variable, axis, numbers) if axis else None
    if axis:
        members = block_of(name, STANDARD, variable, axis, numbers)
        return SharedParameters(members, variable, numbers, law.fit)
    return RenewedFit(name, variable, numbers, law.fit) if "interval" in numbers else None
