"""The inputs of a net, and the value that they give each bar."""

from collections.abc import Iterator, Mapping

import numpy as np

from backstay import Array, Input, InputError, Mask
from backstay_plugins.providers.cable_net.net import Net

PRESTRESS = ("pretension", "force_density", "unstressed_length")
STEEL_EXPANSION = 1.2e-5


class Property:
    """A column of the table of cables that the inputs `<group>_<name>` can fill or override.

    An input is the mean over its group, so values that differ in the table keep their ratios.
    """

    def __init__(self, net: Net, name: str) -> None:
        column, self._group = net.column(name), net.groups.of_bar
        self.given: Mask = ~np.isnan(column)
        self.names = [f"{group}_{name}" for group in net.groups.names]
        self.counts = net.groups.reduce(np.add, self.given.astype(float))
        means = net.groups.reduce(np.add, np.nan_to_num(column)) / np.maximum(self.counts, 1)
        self._defaults = np.where(self.counts > 0, means, np.nan).tolist()
        scale = means[self._group]
        self._ratios = np.divide(column, scale, np.ones(len(scale)), where=self.given & (scale > 0))

    def values(self, inputs: Mapping[str, float]) -> Array:
        """Return the value for each bar, NaN in a group that has none."""
        means = [inputs.get(*pair) for pair in zip(self.names, self._defaults, strict=True)]
        values: Array = np.array(means, dtype=float)[self._group] * self._ratios
        return values


def unprestressed(net: Net) -> Mask:
    """Return the bars whose prestress is left to the inputs."""
    return np.asarray(np.isnan([net.column(name) for name in PRESTRESS]).all(axis=0))


def prestress(net: Net, inputs: Mapping[str, float]) -> tuple[Array, Array]:
    """Return each bar's pretension and force density. It has one, or an unstressed length."""
    force, density = Property(net, "pretension"), Property(net, "force_density")
    by_force, by_density = force.given.copy(), density.given.copy()
    forces, blank = force.values(inputs), unprestressed(net)
    for number in np.unique(net.groups.of_bar[blank]):
        bars = blank & (net.groups.of_bar == number)
        choices = (force.names[number], density.names[number])
        if all(name in inputs for name in choices):
            raise InputError(f"give '{choices[0]}' or '{choices[1]}' in [variables], not both")
        if choices[1] in inputs:
            by_density |= bars
            continue
        if choices[0] not in inputs:
            if "pretension" not in inputs:
                raise net.error(
                    int(bars.argmax()),
                    f"has no prestress. Give '{choices[0]}', '{choices[1]}' or 'pretension' "
                    "in [variables]; it may be 0",
                )
            forces[bars] = inputs["pretension"]
        by_force |= bars
    return np.where(by_force, forces, 0.0), np.where(by_density, density.values(inputs), 0.0)


def net_inputs(net: Net, nominal: Mapping[str, float]) -> Iterator[Input]:
    """Yield the inputs that this net can use. `nominal` holds the settings of that name."""
    blank = unprestressed(net)
    if blank.any():
        about = "Force in every cable that has no other prestress"
        yield Input("pretension", "kN", about, optional=True, lower=0)
    yield Input("load", "kN/m²", "Vertical load on plan, positive up", default=0)
    for case in net.loads:
        yield Input(f"{case}_factor", "", f"Multiplies the nodal loads of '{case}'", default=1)
    yield Input("temperature_change", "°C", "Of all cables, since they were cut", default=0)
    yield Input("thermal_expansion", "1/°C", "Of all cables", default=STEEL_EXPANSION)
    stiffness = Property(net, "stiffness")
    for number, group in enumerate(net.groups.names):
        bars = net.groups.of_bar == number
        known = bool(stiffness.counts[number])
        yield Input(f"{group}_stiffness", "kN", "EA as built", optional=known, positive=True)
        name = f"{group}_nominal_stiffness"
        about = "EA that the cables were cut for; default: the setting, or as built"
        default = nominal.get(name)
        yield Input(name, "kN", about, default=default, optional=default is None, positive=True)
        for column, unit, about in (
            ("pretension", "kN", "Force that the cables were cut for"),
            ("force_density", "kN/m", "Force over length that the cables were cut for"),
        ):
            if (blank | ~np.isnan(net.column(column)))[bars].any():
                yield Input(f"{group}_{column}", unit, about, optional=True, lower=0)
        about = "Added to the unstressed length of each cable"
        yield Input(f"{group}_length_error", "m", about, optional=True)
        yield Input(f"{group}_mass", "kg/m", "For self-weight", optional=True, lower=0)
