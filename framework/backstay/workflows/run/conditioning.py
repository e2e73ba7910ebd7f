"""The probability of failure given that something was survived."""

from dataclasses import replace
from typing import Any

from backstay.api.estimate import Estimate, Note, Years

_SLIGHT = 0.02  # a risk below this moves pf by less than an estimator's own error
_SURPRISING = 0.05  # a survival that was less likely is a reason to doubt the model
_OF_THE_JOINT = ("shares", "moments", "quantiles", "draws", "sobol")  # and of no use to a reader


def conditioned(joint: Estimate, risk: Estimate) -> Estimate:
    """Return P(failure | survival) from P(failure and survival) and P(no survival)."""
    if joint.pf is None and joint.pf_interval is None:
        return joint
    left = survival(risk)
    if not left > 0 or (risk.pf is None and risk.pf_interval is None):
        reason = " ".join(note.message for note in risk.warnings[-1:])
        message = f"The probability of surviving the evidence is unknown, or all but 0. {reason}"
        return Estimate(summary=joint.summary).unfinished(Note("evidence", message.strip()))
    years = joint.years and Years(
        [divided(each, risk) for each in joint.years.so_far],
        [divided(each, risk) for each in joint.years.first],
        joint.years.state,
    )
    rows = [(calls, *(p and p / left for p in rest)) for calls, *rest in joint.convergence]
    fields: dict[str, Any] = dict.fromkeys(_OF_THE_JOINT) | {"years": years, "convergence": rows}
    estimate = replace(divided(joint, risk), **fields)
    if left < _SURPRISING:
        message = (
            f"By this study, the evidence had only a {left:.2g} chance of being survived. "
            "That it was may show a wrong model, rather than a strong structure."
        )
        estimate = replace(estimate, warnings=[*estimate.warnings, Note("evidence", message)])
    notable = risk.pf and (risk.pf_interval or (0, risk.pf))[1] > _SLIGHT
    if risk.status != "ok" and notable and estimate.status == "ok":
        reason = " ".join(note.message for note in risk.warnings[-1:])
        return estimate.unfinished(Note("evidence", f"The evidence's risk is unsettled. {reason}"))
    return estimate


def survival(risk: Estimate | None) -> float:
    """Return the probability of the evidence, or 1 if there is none."""
    return 1 - (risk.pf or 0.0) if risk else 1.0


def divided(joint: Estimate, risk: Estimate) -> Estimate:
    """Return an estimate over the probability of surviving a `risk`, with an interval for both."""
    low, high = risk.pf_interval or (risk.pf or 0.0,) * 2

    def over(pf: float, lost: float) -> float:
        return pf / max(1 - lost, pf) if pf else pf

    ends = joint.pf_interval and (over(joint.pf_interval[0], low), over(joint.pf_interval[1], high))
    return replace(joint, pf=joint.pf and over(joint.pf, risk.pf or 0.0), pf_interval=ends)
