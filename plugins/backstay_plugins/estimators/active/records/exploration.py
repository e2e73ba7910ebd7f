"""Probes for failure regions of which the laws show no trace. `HiddenPlanes` has the idea."""

from collections.abc import Callable

import numpy as np

from backstay import Array, Event
from backstay.numerics import HiddenPlanes
from backstay_plugins.estimators.active.exploration import (
    MOST_PROBES,
    RULED_OUT,
    SOUGHT,
    distance_for,
)
from backstay_plugins.estimators.active.records.runs import Runs

Margin = Callable[[Array], Array]


class Exploration:
    """The search for one event. A `margin` is above zero where a run is likely to be safe."""

    def __init__(self, event: Event, runs: Runs, rng: np.random.Generator) -> None:
        self._event, self._runs, self._made = event, runs, 0
        self._planes = HiddenPlanes(max(len(runs.axes), 1), rng)

    def done(self, margin: Margin, pf: float) -> bool:
        """Return whether no region can hide that is large beside one load state's `pf`."""
        if not self._runs.axes or self._made >= MOST_PROBES:
            return True
        distance = distance_for(RULED_OUT * pf)
        share = self._planes.open_share(self._on_axes(margin), self._safe(), distance)
        return share <= HiddenPlanes.MISSED

    def probe(self, margin: Margin, pf: float, count: int) -> None:
        """Make up to `count` runs that rule out such regions, and smaller ones."""
        if count and not self.done(margin, pf):
            distance = distance_for(SOUGHT * pf)
            probes = self._planes.probes(self._on_axes(margin), self._safe(), distance, count)
            # None is left only where failure lies all around.
            self._made += len(probes) or MOST_PROBES
            self._runs.add(self._runs.placed(probes), probing=self._event)

    def _on_axes(self, margin: Margin) -> Margin:
        return lambda points: margin(self._runs.placed(points))

    def _safe(self) -> Array:
        runs = self._runs
        return runs.u[~runs.fails(self._event)][:, runs.axes]
