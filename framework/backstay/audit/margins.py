"""Signs of a broken model that show in the margins of the runs at hand, and cost no run."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from backstay.api.arrays import Array
from backstay.api.estimate import Note
from backstay.api.events import Event
from backstay.audit.bench import Bench
from backstay.engine.subjects import Subject
from backstay.results.result import Result

SAME = 1e-9
"""Values within this share of each other differ by rounding errors alone."""
_FEWEST = 3  # runs that must agree before it is no accident
_REMOTE = 6.0  # a beta beyond every target of EN 1990, where failure has lost its meaning
_UNIT_STEP = 500  # units differ by 1,000, and a design may be up to twice too weak
_APART = 0.1  # in u: runs further apart than a finite difference, which rounding may hide
_SURELY_ROUNDED = 8  # runs that do not all end in zeros by chance
_TRIALS = 200  # of the formula alone, so they cost no run
_DECADES = 8  # up and down, by which a trial scales each quantity: more than any units differ


def fixed_margin(bench: Bench, subject: Subject, result: Result) -> Iterator[Note]:
    """A safe margin that is the same in every run shows nothing about the tail."""
    others = bench.u.any(axis=1)  # the median is run first, and may be the only run that worked
    if result.pf or others.sum() < min(_FEWEST, bench.space.dimension + 1) - 1 or not others.any():
        return
    margins = bench.seen(subject.events).margin
    if others.sum() < _FEWEST:
        margins = np.vstack([margins, bench.at_median(subject.events).margin])
    else:
        margins = margins[others]
    if constant(margins, axis=0).all() and margins.min() > 0:
        yield Note(
            "fixed_margin",
            f"The margin of '{subject.name}' does not move: it stays at {margins.min():.6g} from "
            "run to run. Check that the variables reach the model, that its analysis runs to the "
            "end, and that the response is read afresh each time.",
        )


def one_signed_margin(bench: Bench, subject: Subject, result: Result) -> Iterator[Note]:
    """A margin that no size of its quantities makes negative fails only if one changes sign."""
    function = bench.analysis.margins.limit_states.get(subject.name)
    if function is None or (formula := function.formulas.get("margin")) is None:
        return
    median = {**bench.medians, **bench.analysis.median.responses}
    if not formula.names or formula.members or formula.reduces:
        return
    if any(np.size(median.get(name, ())) != 1 for name in formula.names):
        return
    values = {name: float(np.ravel(median[name])[0]) for name in sorted(formula.names)}
    scales = 10 ** np.random.default_rng(0).uniform(-_DECADES, _DECADES, (len(values), _TRIALS))
    with np.errstate(all="ignore"):
        margin = float(formula(values))
        scaled = formula({n: v * each for (n, v), each in zip(values.items(), scales, strict=True)})
        product = any(formula(values | {name: np.float64(0)}) == 0 for name in values)
    # A model may give margins of its own, which the formula only picks from or rescales.
    passed_on = margin in values.values() or (product and len(values) == 1)
    if passed_on or not all(values.values()) or not np.all(scaled > 0):
        return
    if product or _remote(result):
        yield Note(
            "one_signed_margin",
            f"The margin of '{subject.name}' ({margin:.4g}) stays positive however large or small "
            "its quantities get, and failure is a margin of 0 or less. If it is a utilisation or a "
            "factor of safety, give `capacity` and `demand` instead.",
        )


def unlike_sides(bench: Bench, subject: Subject, result: Result) -> Iterator[Note]:
    """A demand with the wrong sign, or in a larger unit, can never reach its capacity."""
    plain = tuple({m.column: m for e in subject.events for m in e.members}.values())
    if {member.name for member in plain} != {subject.name} or not len(bench):
        return
    median, seen = bench.at_median(plain), bench.seen(plain)
    capacity, demand = float(median.capacity.min()), float(median.demand.max())
    peak = float(np.abs(median.demand).max())
    if not (capacity > 0 and peak > 0):  # NaN too, where the limit state is one formula
        return
    if demand <= 0 and (_remote(result) or (seen.capacity[seen.margin <= 0] <= 0).any()):
        yield Note(
            "negative_demand",
            f"The demand of '{subject.name}' is negative ({-peak:.4g}) and its capacity positive "
            f"({capacity:.4g}), so more load may only add to the margin. If the sign is a "
            "direction, write the demand with abs(...) or a minus.",
        )
    elif _remote(result) and capacity > _UNIT_STEP * peak and bench.uses_responses(plain[0]):
        yield Note(
            "negligible_demand",
            f"The demand of '{subject.name}' ({peak:.4g}) is {capacity / peak:,.0f} times smaller "
            f"than its capacity ({capacity:.4g}). Check that both are in the same unit.",
        )


def _remote(result: Result) -> bool:
    return not result.pf or (result.beta or 0) > _REMOTE


def capped_response(bench: Bench, event: Event) -> Iterator[Note]:
    """A response that stops at a ceiling, as stress does at yield, hides how near failure is."""
    if len(bench) < 2 * _FEWEST:
        return
    margin = bench.by_responses(event, bench.batch())
    worst = margin.min()
    if not worst > 0:
        return
    flat = margin <= worst * (1 + SAME)
    # A count or a switch has few values by its nature.
    gradual = len(np.unique(margin[~flat])) >= max(_FEWEST, (~flat).sum() / 2)
    if flat.sum() >= _FEWEST and gradual and inputs_differ(bench, bench.u[flat]).all():
        yield ceiling(bench, event, f"{flat.sum()} different runs leave")


def inputs_differ(bench: Bench, u: Array) -> Array:
    """Return which random inputs differ between points: data stop where u goes on."""
    space, axes = bench.space, bench.analysis.feeding
    values = space.values(u)
    x = np.column_stack([space.on_axis(values, axis)[1] for axis in axes])
    return np.asarray(np.where(constant(x, axis=0), 0, np.ptp(u[:, axes], axis=0)) > _APART)


def ceiling(bench: Bench, event: Event, evidence: str) -> Note:
    names = " and ".join(f"'{name}'" for name in sorted(bench.uses_responses(event)))
    return Note(
        "capped_response",
        f"The response {names} stops at a ceiling short of failure: {evidence} '{event.label}' the "
        "same margin, and none leaves less. If the material yields or the analysis stops there, "
        "judge a response that goes on growing.",
    )


def rounded_response(bench: Bench, event: Event, slack: float) -> Iterator[Note]:
    """A solver's last printed digit must be worth less than the `slack` that beta has."""
    if len(bench) < _SURELY_ROUNDED:
        return
    batch, margin = bench.batch(), bench.seen((event,)).margin[:, 0]
    if not np.isfinite(margin).all() or constant(margin):
        return
    # The runs lie wider or narrower than the variables do, which their radius makes up for.
    scatter = margin.std() / np.sqrt(bench.u.var(axis=0).max())
    for name in sorted(bench.uses_responses(event)):
        if step := _last_place(batch.responses[name]):
            moved = replace(
                batch, responses=batch.responses | {name: batch.responses[name] + step / 2}
            )
            shifted = bench.values((event,), bench.variables, moved).margin[:, 0]
            if (shift := np.median(np.abs(shifted - margin)) / scatter) > slack:
                yield Note(
                    "rounded_response",
                    f"The response '{name}' comes rounded to {step:g}, which may be worth "
                    f"{shift:.2f} in beta. Have the model give more digits.",
                )


def constant(values: Array, axis: int = -1) -> Array:
    """Return whether values are all the same along an axis."""
    with np.errstate(invalid="ignore"):
        return np.asarray(np.ptp(values, axis=axis) <= SAME * np.abs(values).max(axis=axis))


def _last_place(values: Array) -> float:
    """Return the place of the last digit of values with up to four, or else 0."""
    if constant(values).all():
        return 0.0
    leading = int(np.floor(np.log10(np.abs(values).max())))
    for digits in range(1, 5):
        step = 10.0 ** (leading - digits + 1)
        if np.allclose(values / step, np.round(values / step), rtol=0, atol=1e-7):
            return 0.0 if step >= 1 and digits == 1 else step  # a count, or a switch
    return 0.0
