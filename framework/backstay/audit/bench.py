"""What the checks work on: a sample of an estimator's runs, and the means to make a few more."""

from collections.abc import Mapping
from copy import copy
from functools import cached_property
from typing import Any

import numpy as np

from backstay.api.arrays import Array, Rows
from backstay.api.events import Event, Values
from backstay.audit.scale import Window
from backstay.engine.batch import Batch
from backstay.engine.derivatives import Asked
from backstay.engine.ledger import Ledger


class Bench:
    """The runs that had an answer, at the points `u`. `calls` counts those that checks add.

    With a `window`, they are only those at its ages.
    """

    def __init__(self, ledger: Ledger, window: Window | None = None) -> None:
        self.window = window
        self.analysis = ledger.analysis
        self.space, self.model = self.analysis.space, self.analysis.model
        self.calls = 0
        self.u, self.responses = ledger.samples.answered(self.space.dimension)
        if window and len(self.u):
            held = window.holds(self.u)
            self.u, self.responses = (
                self.u[held],
                {n: v[..., held] for n, v in self.responses.items()},
            )
        if not len(self.u) and self.model:
            median = self.analysis.median.responses
            self.responses = {name: median[name][..., :0] for name in self.model.wanted or ()}
        self.origin = np.zeros((1, self.space.dimension))
        self.records = self.analysis.record_axes

    def __len__(self) -> int:
        return len(self.u)

    @property
    def own_model(self) -> bool:
        """Whether the mechanics are the user's, so that no test of ours vouches for them."""
        return self.model is not None and self.model.chosen.declaration.audit

    @cached_property
    def variables(self) -> dict[str, Any]:
        return self.space.values(self.u)

    @cached_property
    def medians(self) -> dict[str, Any]:
        return self.space.values(self.origin)

    def values(
        self, events: tuple[Event, ...], variables: Mapping[str, Any], batch: Batch
    ) -> Values:
        """Return the margins that follow from these variables and responses. It costs no run."""
        return self.analysis.margins(variables, batch, events)[0]

    def batch(self, rows: Rows | None = None) -> Batch:
        """Return the responses of some runs, or of all."""
        if rows is None:
            return Batch(len(self), self.responses)
        return Batch(len(rows), {name: v[..., rows] for name, v in self.responses.items()})

    def seen(self, events: tuple[Event, ...]) -> Values:
        """Return the margins of the runs."""
        return self.values(events, self.variables, self.batch())

    def at_median(self, events: tuple[Event, ...]) -> Values:
        return self.values(events, self.medians, self.analysis.median)

    def by_responses(self, event: Event, batch: Batch) -> Array:
        """Return the margin (n,) as responses alone move it, with the variables at the median."""
        return self.values((event,), self.medians, batch).margin[:, 0]

    def run(
        self, variables: Mapping[str, Any], size: int, whole: bool = False, derive: bool = False
    ) -> Batch:
        """Make runs of the audit's own: for all the responses if `whole`, or with derivatives."""
        assert self.model is not None
        model = self.model
        if whole:
            model = copy(model)
            model.wanted = None
        self.calls += size
        return model.run(variables, size, asked=Asked(self.analysis.request if derive else None))

    def bare(self, u: Array) -> Array:
        """Return points with zero on the axes of records, along which there is no distance."""
        bare = u.copy()
        bare[..., self.records] = 0
        return bare

    def where(self, u: Array) -> str:
        """Describe a point by the variables that lie furthest out."""
        values, size = self.space.values(u[None]), np.abs(self.bare(u))
        outmost = [a for a in np.argsort(-size)[:3] if size[a] >= size.max() / 10]
        named = dict(self.space.on_axis(values, a) for a in outmost if a not in self.records)
        return ", ".join(f"{name} = {x[0]:.4g}" for name, x in named.items()) or "the median point"

    def uses_responses(self, event: Event) -> set[str]:
        """Return the responses that an event's formulas name."""
        return self.analysis.margins.names_of(event) & self.responses.keys()
