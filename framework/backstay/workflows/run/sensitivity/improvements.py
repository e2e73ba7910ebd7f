"""What to improve first: the changes that raise beta most, as far as the failures can tell."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Literal

from backstay.api.errors import InputError
from backstay.inputs.moving import Change
from backstay.inputs.space import Space
from backstay.results.base import ByMoment
from backstay.results.result import Improvement
from backstay.workflows.run.sensitivity.failures import Failures

Kind = Literal["scatter", "size"]

_STEPS: dict[Kind, tuple[float, ...]] = {
    "scatter": (0.5, 0.25, 0.1),
    "size": (0.1, 0.05, 0.02, 0.01),
}
"""As shares. The largest that the failures can speak for is given."""
_LEADING = 3  # variables, for each kind of change
_NOTABLE = 0.05  # in beta: less does not show in one decimal


def improvements(
    failures: Failures, beta: float, derivatives: ByMoment, space: Space
) -> list[Improvement]:
    """Return those of the scatters and then of the sizes, each with the strongest lever first."""
    found: list[Improvement] = []
    for kind, steps in _STEPS.items():
        levers = dict(_levers(kind, derivatives, space))
        for name in sorted(levers, key=lambda name: -abs(levers[name]))[:_LEADING]:
            if abs(levers[name]) * steps[0] >= _NOTABLE:
                best = next(_trusted(failures, space, name, kind, levers[name] > 0), None)
                found += [best] if best and best.beta >= beta + _NOTABLE else []
    return found


def _levers(kind: Kind, derivatives: ByMoment, space: Space) -> Iterator[tuple[str, float]]:
    """Yield the rise of beta with the logarithm of each variable's scatter or size."""
    for name, slopes in derivatives.items():
        if slopes["sd"] is not None and (movable := space.laws[name].movable):
            mean, sd = movable.parent.moments
            if kind == "scatter" and slopes["sd"] < 0:
                yield name, slopes["sd"] * sd
            elif kind == "size" and slopes["mean"] is not None and abs(mean) > sd:
                yield name, slopes["mean"] * mean + slopes["sd"] * sd


def _trusted(
    failures: Failures, space: Space, name: str, kind: Kind, up: bool
) -> Iterator[Improvement]:
    law = space.laws[name]
    assert law.movable is not None
    mean, sd = law.movable.parent.moments
    for step in _STEPS[kind]:
        factor = 1 + step if up else 1 - step
        with suppress(InputError):  # no law of the family has those moments
            other = law.movable.at(mean * factor if kind == "size" else mean, sd * factor)
            if (beta := failures.reweighted({name: Change(law, other)}).beta) is not None:
                yield Improvement(variable=name, change=kind, factor=factor, beta=beta)
