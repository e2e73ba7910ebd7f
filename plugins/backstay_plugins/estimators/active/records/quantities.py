"""The few numbers of a run whose laws are learnt, and how an event's margins follow from them."""

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from backstay import Array, Event, Mask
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

    event: one that fails with the event in question, and may have fewer members.
    at: gives for points (n,) its margins (n, members), as a function of such numbers there.
    spaces: the coordinates to learn them in, if those are not the model's inputs.
    safe_at_zero: those whose logarithm may be learnt. It would hide a failure at zero or near it.
    """

    event: Event
    values: Mapping[Hashable, Array]
    at: Callable[[Array], Margins]
    spaces: Sequence[Space] = ()
    safe_at_zero: Collection[Hashable] = ()


def quantities_of(event: Event, runs: Runs, rng: np.random.Generator) -> Quantities:
    """Return the responses if they are few, or their peaks if those decide, or else the margin."""
    responses, dimension = runs.responses(event), runs.problem.dimension
    answered: Mask = np.isfinite(runs.margins(event)).all(axis=1) & runs.fitted
    known = {name: each[answered] for name, each in responses.items()}
    trials = _WIDE * rng.standard_normal((_TRIALS, answered.sum(), dimension))

    def margin(u: Array) -> Array:
        return event.combine(runs.formulas(event).at(u)(known))

    def agrees(found: Quantities) -> bool:
        numbers = [y[answered] for y in found.values.values()]
        return all((found.event.combine(found.at(u)(numbers)) == margin(u)).all() for u in trials)

    def tried_at_zero(found: Quantities) -> Quantities:
        numbers, safe = {name: y[answered] for name, y in found.values.items()}, list[Hashable]()
        for name in numbers:
            zeroed = [y * (other != name) for other, y in numbers.items()]
            lost = (
                (found.event.combine(found.at(u)(zeroed)) <= 0) & (margin(u) > 0) for u in trials
            )
            safe += [] if any(each.any() for each in lost) else [name]
        return replace(found, safe_at_zero=safe)

    count = sum(each.shape[1] for each in responses.values())
    if count <= _MOST:
        return tried_at_zero(_responses(event, runs, responses, answered, event.instant))
    if len(responses) <= _MOST:
        for kind, peak in _PEAKS.items():
            peaks = {name: peak(y) for name, y in responses.items()}
            for judged in (_first_instants(event), event):
                if agrees(found := _responses(judged, runs, peaks, answered, kind)):
                    return tried_at_zero(found)
    usual, free = margin(trials[0]), list(runs.axes)
    for axis in sorted({*range(dimension)} - {*runs.problem.model_axes}):
        moved = np.where(np.arange(dimension) == axis, trials[1], trials[0])
        free += [] if np.array_equal(margin(moved), usual) else [axis]
    own = np.where(answered, event.combine(runs.margins(event)), np.nan)
    space = [lambda u: u[:, free]] if free != runs.axes else []
    return Quantities(Event(event.name), {event: own}, lambda _: lambda y: y[0][:, None], space)


def _first_instants(event: Event) -> Event:
    """Return it with only the first instant of each limit state that may fail at any."""
    alike = event.logic == "series" and len({part.name for part in event.parts}) == 1
    return replace(event, parts=tuple(map(_first_instants, event.parts[: 1 if alike else None])))


def _responses(
    event: Event, runs: Runs, responses: Mapping[str, Array], answered: Mask, kind: Hashable
) -> Quantities:
    """A response with a single column stands for all of its instants."""
    formulas = runs.formulas(event)
    widths = {name: each.shape[1] for name, each in runs.responses(event).items()}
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
    return Quantities(event, values, at)
