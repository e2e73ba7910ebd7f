"""What to improve first: the changes that raise beta most, as far as the failures can tell."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Literal

from backstay.api.errors import InputError
from backstay.inputs.moving import Change
from backstay.inputs.space import Space
from backstay.results.document import ByMoment, Improvement
from backstay.workflows.run.sensitivity.failures import Failures

Moment = Literal["mean", "sd"]

_STEPS: dict[Moment, tuple[float, ...]] = {"sd": (0.5, 0.25, 0.1), "mean": (0.1, 0.05, 0.02, 0.01)}
"""Shares of a moment. The largest that the failures can speak for is given."""
_LEADING = 3  # variables, for each moment
_NOTABLE = 0.05  # in beta: less does not show in one decimal


def improvements(
    failures: Failures, beta: float, derivatives: ByMoment, space: Space
) -> list[Improvement]:
    """Return those of the scatters and then of the means, each with the strongest lever first."""
    found: list[Improvement] = []
    for moment in _STEPS:
        levers = dict(_levers(moment, derivatives, space))
        for name in sorted(levers, key=lambda name: -abs(levers[name]))[:_LEADING]:
            if abs(levers[name]) * _STEPS[moment][0] >= _NOTABLE:
                best = next(_trusted(failures, space, name, moment, levers[name] > 0), None)
                found += [best] if best and best.beta >= beta + _NOTABLE else []
    return found


def _levers(moment: Moment, derivatives: ByMoment, space: Space) -> Iterator[tuple[str, float]]:
    """Yield the rise of beta with the logarithm of each moment that a share can be taken of."""
    for name, slopes in derivatives.items():
        if (slope := slopes[moment]) and (movable := space.laws[name].movable):
            mean, sd = movable.parent.moments
            if slope < 0 if moment == "sd" else abs(mean) > sd:
                yield name, slope * (sd if moment == "sd" else mean)


def _trusted(
    failures: Failures, space: Space, name: str, moment: Moment, up: bool
) -> Iterator[Improvement]:
    law = space.laws[name]
    assert law.movable is not None
    mean, sd = law.movable.parent.moments
    for step in _STEPS[moment]:
        factor = 1 + step if up else 1 - step
        with suppress(InputError):  # no law of the family has those moments
            other = law.movable.at(
                *((mean, sd * factor) if moment == "sd" else (mean * factor, sd))
            )
            if (beta := failures.reweighted({name: Change(law, other)}).beta) is not None:
                yield Improvement(variable=name, moment=moment, factor=factor, beta=beta)
