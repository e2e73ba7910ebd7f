"""The cases and the factors of the design-value method, as text for a terminal."""

from rich.console import RenderableType

from backstay.results.view import grid, number, text
from backstay.words import counted, listed
from backstay.workflows.calibrate.document import Calibration, TargetDesign

_MOST_CASES = 12


def cases_view(calibration: Calibration) -> list[RenderableType]:
    """Return each case's size and design point, and the factors that follow."""
    if not (cases := calibration.cases):
        return []
    shown = cases if len(cases) <= _MOST_CASES else deciding(calibration)[:_MOST_CASES]
    (size,), names = cases[0].sizes, list(cases[0].characteristic)
    rows = [
        [
            case.name,
            number(case.sizes.get(size), ".5g"),
            number(case.beta, ".3f"),
            *(number(case.ratios.get(name), ".3f") for name in names),
            number(case.reached.beta if case.reached else None, ".3f"),
        ]
        for case in shown
    ]
    parts: list[RenderableType] = [
        text(f"{sized_by(calibration)}: design values over characteristic ones", "bold"),
        grid(["case", size, "beta", *names, "beta by the factors"], rows),
    ]
    if len(shown) < len(cases):
        parts.append(text("These have the extreme values; --json has all.", "dim"))
    if factors := calibration.factors:
        rows = [[name, meaning(name, value), f"{value:.3f}"] for name, value in factors.items()]
        parts += ["", grid(["factor", "multiplies", "value"], rows, left=2)]
    return [*parts, ""]


def sized_by(calibration: Calibration) -> str:
    estimators = listed((case.estimator for case in calibration.cases), last=" and ")
    count = counted(len(calibration.cases), "case")
    return f"{count} sized to beta {calibration.target_beta:g} by {estimators}"


def meaning(factor: str, value: float) -> str:
    """Return what a factor multiplies. The Eurocodes divide a resistance instead."""
    kind, _, name = factor.partition("_")
    if kind == "psi":
        return f"gamma_{name}, while another load leads"
    return f"{name}; or divide by {1 / value:.3f}" if kind == "phi" else name


def deciding(calibration: Calibration) -> list[TargetDesign]:
    """Return the cases that have a variable's most severe ratio, as leader or as companion."""
    found = {}
    for name in calibration.cases[0].characteristic:
        for leads in (True, False):
            own = [
                c for c in calibration.cases if name in c.ratios and (c.leading == name) == leads
            ]
            if own:
                pick = max if any(name in case.unfavourable for case in own) else min
                case = pick(own, key=lambda each: each.ratios[name])
                found[id(case)] = case
    return [case for case in calibration.cases if id(case) in found]
