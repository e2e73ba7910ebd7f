"""The few numbers of a run whose laws are learnt, and how an event's margins follow from them."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from backstay import Array, Event, Formulas, Mask
from backstay_plugins.estimators.active.records.runs import Runs
from backstay_plugins.estimators.active.spaces import Space

Margins = Callable[[Sequence[Array]], Array]

_MOST = 6  # numbers whose joint law a few hundred runs can tell
_TRIALS, _WIDE = 4, 2.0  # sets of points, and their sd, at which formulas are tried on the runs
_PEAKS: dict[str, Callable[[Array], Array]] = {
    "largest": lambda series: series.max(axis=1, keepdims=True),
    "least": lambda series: series.min(axis=1, keepdims=True),
    "largest size": lambda series: np.abs(series).max(axis=1, keepdims=True),
}


@dataclass(frozen=True)
class Quantities:
    """Numbers (runs,) by name, which are NaN where a run had no answer or is not fitted.

    at: gives for points (n,) the margins (n, members), as a function of such numbers there.
    spaces: the coordinates to learn them in, if those are not the model's inputs.
    whole: the number is the event's own margin, so its members' are unknown.
    """

    values: Mapping[Hashable, Array]
    at: Callable[[Array], Margins]
    spaces: Sequence[Space] = ()
    whole: bool = False


def quantities_of(event: Event, runs: Runs, rng: np.random.Generator) -> Quantities:
    """Return the responses themselves if they are few, or their peaks, or else the margin."""
    formulas = runs.problem.only(event).formulas()
    assert formulas is not None
    responses = runs.responses(event)
    answered: Mask = np.isfinite(runs.margins(event)).all(axis=1) & runs.fitted
    widths = {name: each.shape[1] for name, each in responses.items()}
    known = {name: each[answered] for name, each in responses.items()}
    trials = _WIDE * rng.standard_normal((_TRIALS, answered.sum(), runs.problem.dimension))

    def margin(u: Array, given: Mapping[str, Array]) -> Array:
        return event.combine(formulas.at(u)(given))

    if max(widths.values(), default=0) > 1 and len(widths) <= _MOST:
        for kind, peak in _PEAKS.items():
            flat = {name: np.broadcast_to(peak(y), y.shape) for name, y in known.items()}
            if all(np.array_equal(margin(u, flat), margin(u, known)) for u in trials):
                peaks = {name: peak(y) for name, y in responses.items()}
                return _responses(formulas, peaks, widths, answered, kind)
    if sum(widths.values()) <= _MOST:
        return _responses(formulas, responses, widths, answered, event.instant)
    usual, free = margin(trials[0], known), list(runs.axes)
    for axis in sorted({*range(runs.problem.dimension)} - {*runs.problem.model_axes}):
        moved = np.where(np.arange(runs.problem.dimension) == axis, trials[1], trials[0])
        free += [] if np.array_equal(margin(moved, known), usual) else [axis]
    own = np.where(answered, event.combine(runs.margins(event)), np.nan)
    space = [lambda u: u[:, free]] if free != runs.axes else []
    return Quantities({event: own}, lambda _: lambda y: y[0][:, None], space, whole=True)


def _responses(
    formulas: Formulas,
    responses: Mapping[str, Array],
    widths: Mapping[str, int],
    answered: Mask,
    kind: Hashable,
) -> Quantities:
    """A response with fewer columns than its width stands for all of its instants."""
    columns = [(name, i) for name, each in responses.items() for i in range(each.shape[1])]

    def at(u: Array) -> Margins:
        exact = formulas.at(u)

        def margins(numbers: Sequence[Array]) -> Array:
            given = {}
            for name, width in widths.items():
                own = [y for y, (owner, _) in zip(numbers, columns, strict=True) if owner == name]
                given[name] = np.broadcast_to(np.stack(own).T, (len(u), width))
            return exact(given)

        return margins

    values: dict[Hashable, Array] = {
        (name, i, kind): np.where(answered, responses[name][:, i], np.nan) for name, i in columns
    }
    return Quantities(values, at)
