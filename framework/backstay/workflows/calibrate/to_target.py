"""Sizes one case so that its beta is the target."""

import math
from collections.abc import Callable
from functools import cache

from backstay.workflows.calibrate.document import Design
from backstay.workflows.solve.document import Point
from backstay.workflows.solve.regula_falsi import Crossing, RegulaFalsi, level

# All three are in the logarithm of the size, in which beta is nearly straight.
_FIRST_STEP = 0.2
_LONGEST_STEP = 1.0
_MOST_STEPS = 12
_OVERSHOOT = 1.2  # so that a step lands beyond the target, and brackets it


def sized_to(target: float, analyse: Callable[[float], Design], guess: float) -> Crossing:
    """Step from a guess until beta has passed the target, and close in as `solve` does."""

    @cache
    def trial(size: float) -> Point:
        shown = {"status", "beta", "beta_interval", "pf", "pf_interval"}
        return Point(value=size, **analyse(size).model_dump(include=shown))

    size, earlier, earlier_gap = guess, guess, None
    for _ in range(_MOST_STEPS):
        if (beta := level(trial(size))) is None:
            if earlier_gap is None:
                return Crossing("lost", trial(size))
            size = math.sqrt(size * earlier)
            continue
        gap = beta - target
        if earlier_gap is not None and (gap < 0) != (earlier_gap < 0):
            return RegulaFalsi(trial, target, *sorted((earlier, size))).run()
        step = -math.copysign(_FIRST_STEP if earlier_gap is None else _LONGEST_STEP, gap)
        if earlier_gap is not None and 0 < abs(gap - earlier_gap) < math.inf:
            secant = gap * math.log(size / earlier) / (earlier_gap - gap)
            length = min(max(_OVERSHOOT * abs(secant), _FIRST_STEP / 10), _LONGEST_STEP)
            step = math.copysign(length, secant)
        earlier, earlier_gap, size = size, gap, size * math.exp(step)
    assert earlier_gap is not None
    return Crossing("below" if earlier_gap < 0 else "above", trial(earlier))
