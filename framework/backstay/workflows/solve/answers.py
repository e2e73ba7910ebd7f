"""Puts the outcome of a search or a sweep into the fields of a `Solution`, and into words."""

import math
from collections.abc import Sequence
from typing import Any

from backstay.api.doubts import as_clause
from backstay.api.estimate import Estimate, Note
from backstay.results.life import risk_in_words, scope
from backstay.results.verdicts import verdict
from backstay.results.view import interval_words
from backstay.workflows.solve.document import Point
from backstay.workflows.solve.regula_falsi import Crossing, level
from backstay.workflows.solve.trials import Trials

_CAVEATS = {
    "probability": "",
    "approximation": " It rests on an approximation of unknown error: confirm it with auto.",
    "index": " It rests on an index, which is no probability: confirm it with auto.",
}


def searched(
    trial: Trials, crossing: Crossing, target: float, between: tuple[float, float]
) -> dict[str, Any]:
    """Return the answer of a search."""
    answer = _found(trial, crossing, target, between)
    return _in_doubt(answer, trial.doubts(crossing.point.value if crossing.point else between[0]))


def _in_doubt(answer: dict[str, Any], doubts: Sequence[Note]) -> dict[str, Any]:
    """Lead with the reason why an answer should not be signed for, if there is one."""
    if not doubts:
        return answer
    reason = f"In doubt, because {as_clause(doubts[0].message)}."
    status = "not_converged" if answer["status"] == "ok" else answer["status"]
    return answer | {"status": status, "reason": reason, "message": f"{reason} {answer['message']}"}


def _found(
    trial: Trials, crossing: Crossing, target: float, between: tuple[float, float]
) -> dict[str, Any]:
    name, label, point = trial.constant, trial.method.label, crossing.point
    results = trial.results(point.value if point else between[0])
    answer = {"results": results, "value": crossing.value, "status": "not_converged"}
    if point is None or results is None or crossing.outcome == "lost":
        low, high = crossing.interval or between
        return answer | {"message": f"'{label}' gave no beta for {name} from {low:g} to {high:g}."}
    if crossing.outcome == "coarse":
        message = (
            f"'{label}' has too few runs to resolve a beta of {target:.4g}: the nearest that it "
            f"gave is {_beta(point)}, at {name} = {point.value:.5g}. Give it more, or use auto."
        )
        return answer | {"message": message}
    if crossing.value is None:
        return answer | _out_of_reach(trial, crossing.outcome == "below", point, target, between)
    found = f"{name} = {_rounded(crossing.value, crossing.interval)}"
    if crossing.outcome == "jump":
        message = (
            f"Beta passes {target:.4g} in one jump near {found}, and the nearest that '{label}' "
            f"gave is {_beta(point)}."
        )
        return answer | {"message": message}

    found += f" {trial.first.space.units.get(name, '')}".rstrip()
    if crossing.interval:
        low_end, high_end = (_rounded(end, crossing.interval) for end in crossing.interval)
        found += f" (95%: {low_end} to {high_end})"
    message = f"{found} gives beta = {target:.4g}{scope(results[-1])}, by {label}."
    if evidence := results[-1].evidence:
        message += f" The risk of not surviving that is {risk_in_words(evidence)}."
    message += _CAVEATS[results[-1].kind]
    if point.status != "ok":
        message += f" But '{label}' did not converge there, so this is only its best value."
    elif (life := results[-1].life) and life.annual_verdict not in (None, "met"):
        message += f" But not every year is shown to reach {life.annual_target_beta:g} there."
    elif point.pf_interval and crossing.interval is None:
        message += " But beta is too uncertain there, or too flat, to bound this value."
    else:
        answer["status"] = "ok"
    return answer | {"message": message, "value_interval": crossing.interval}


def _out_of_reach(
    trial: Trials, below: bool, nearest: Point, target: float, between: tuple[float, float]
) -> dict[str, Any]:
    name = trial.constant
    where = f"{name} from {between[0]:g} to {between[1]:g}"
    at = f"{_beta(nearest)}, at {name} = {nearest.value:g}"
    if any(_verdict(point, target) == "undecided" for point in trial.points.values()):
        message = (
            f"No value of {where} was found to give beta = {target:.4g}, but not every value has "
            f"an answer that is sure. The nearest is {at}."
        )
        return {"message": message}
    lead = "is out of reach" if below else "is exceeded throughout"
    message = (
        f"The target of {target:.4g} {lead} for {where}: of the ends and the middle, the "
        f"{'highest' if below else 'lowest'} beta is {at}. Widen the range, or see its shape "
        "with --sweep."
    )
    return {"status": "out_of_reach", "message": message}


def swept(trial: Trials, points: Sequence[Point], target: float | None) -> dict[str, Any]:
    """Return the answer of a sweep."""
    doubts = [doubt for point in points for doubt in trial.doubts(point.value)]
    return _in_doubt(_listed(trial, points, target, bool(doubts)), doubts)


def _listed(
    trial: Trials, points: Sequence[Point], target: float | None, doubted: bool
) -> dict[str, Any]:
    name, label = trial.constant, trial.method.label
    levels = {point.value: beta for point in points if (beta := level(point)) is not None}
    settled = all(point.status == "ok" for point in points)
    answer: dict[str, Any] = {"status": "ok" if settled else "not_converged"}
    if not levels:
        results = trial.results(points[0].value) if points else None
        return answer | {"results": results, "message": f"'{label}' gave no beta at any value."}
    lowest, highest = (trial(pick(levels, key=levels.__getitem__)) for pick in (min, max))
    message = (
        f"By {label}, beta runs from {_beta(lowest)} at {name} = {lowest.value:g} to "
        f"{_beta(highest)} at {highest.value:g}."
    )
    if target is None:
        return answer | {"results": trial.results(lowest.value), "message": message}
    met = ", ".join(f"{point.value:g}" for point in points if _verdict(point, target) == "met")
    shown = "would otherwise be" if doubted else "is shown to be"
    message += f" The target of {target:.4g} {shown} met at {met or 'none of the values'}."
    message += _CAVEATS[trial.method.estimator.kind]
    nearest = min(levels, key=lambda value: abs(levels[value] - target))
    return answer | {"results": trial.results(nearest), "message": message}


def _verdict(point: Point, target: float) -> str | None:
    estimate = Estimate(point.pf, point.pf_interval, beta=point.beta, status=point.status)
    return verdict(estimate, target)


def _beta(point: Point) -> str:
    if point.beta is not None:
        return f"{point.beta:.2f}"
    return interval_words(point.beta_interval, ".2f")


def _rounded(value: float, interval: tuple[float, float] | None) -> str:
    """Return a value with the digits that its interval supports: two of the width."""
    width = interval[1] - interval[0] if interval else 0
    if not (width and value):
        return f"{value:.5g}"
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(width)) + 2
    return f"{value:#.{min(max(digits, 3), 10)}g}".rstrip(".")
