"""The probability of failure given that something was survived."""

from dataclasses import replace
from typing import Any

from backstay.api.estimate import Estimate, Note, Years

_SLIGHT = 0.02  # a risk below this moves pf by less than an estimator's own error
_SURPRISING = 0.95  # a risk above this makes survival a reason to doubt the model
_OF_THE_JOINT = ("shares", "moments", "quantiles", "draws", "sobol")  # and of no use to a reader


def conditioned(joint: Estimate, risk: Estimate) -> Estimate:
    """Return P(failure | survival) from P(failure and survival) and P(no survival)."""
    if joint.pf is None and joint.pf_interval is None:
        return joint
    if (ends := _ends(risk)) is None or not ends[1] < 1:
        reason = " ".join(note.message for note in risk.warnings[-1:])
        message = f"The probability of surviving the evidence is unknown, or all but 0. {reason}"
        return Estimate(summary=joint.summary).unfinished(Note("evidence", message.strip()))
    years = joint.years and Years(
        [_divided(each, ends) for each in joint.years.so_far],
        [_divided(each, ends) for each in joint.years.first],
        joint.years.state,
    )
    rows = [(calls, *(p and p / (1 - ends[1]) for p in rest)) for calls, *rest in joint.convergence]
    fields: dict[str, Any] = dict.fromkeys(_OF_THE_JOINT) | {"years": years, "convergence": rows}
    estimate = replace(_divided(joint, ends), **fields)
    if ends[1] > _SURPRISING:
        message = (
            f"By this study, the evidence had only a {1 - ends[1]:.2g} chance of being survived. "
            "That it was may show a wrong model, rather than a strong structure."
        )
        estimate = replace(estimate, warnings=[*estimate.warnings, Note("evidence", message)])
    if risk.status != "ok" and risk.pf and ends[2] > _SLIGHT and estimate.status == "ok":
        reason = " ".join(note.message for note in risk.warnings[-1:])
        return estimate.unfinished(Note("evidence", f"The evidence's risk is unsettled. {reason}"))
    return estimate


def survival(risk: Estimate | None) -> float:
    """Return the probability of the evidence, or 1 if there is none."""
    return 1 - (risk.pf or 0.0) if risk else 1.0


def _ends(risk: Estimate) -> tuple[float, float, float] | None:
    """Return the lower end, the value and the upper end."""
    if risk.pf is None and risk.pf_interval is None:
        return None
    low, high = risk.pf_interval or (risk.pf or 0.0,) * 2
    return low, risk.pf or 0.0, high


def _divided(joint: Estimate, risk: tuple[float, float, float]) -> Estimate:
    def over(pf: float, end: int) -> float:
        return pf / max(1 - risk[end], pf) if pf else pf

    interval = joint.pf_interval and (over(joint.pf_interval[0], 0), over(joint.pf_interval[1], 2))
    return replace(joint, pf=joint.pf and over(joint.pf, 1), pf_interval=interval)
