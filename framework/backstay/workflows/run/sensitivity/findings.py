"""Adds to a result how its beta would move, and what it owes to fitted variables."""

import math
from collections.abc import Collection
from typing import Any

import numpy as np

from backstay.api.estimate import Estimate, Note
from backstay.api.events import Event
from backstay.engine.analysis import Analysis
from backstay.inputs.moving import Change
from backstay.results.result import FromData, Result
from backstay.results.verdicts import with_notes
from backstay.workflows.run.sensitivity.derivatives import Derivatives
from backstay.workflows.run.sensitivity.failures import Failures
from backstay.workflows.run.sensitivity.improvements import improvements
from backstay.workflows.run.sensitivity.records import centre_of
from backstay.workflows.run.variables import importance, parts_of

_ALONE = 0.15  # in beta: a design point that accounts for a probability so nearly speaks for it
_REVISED = 0.03  # in beta: if the audit adds more risk, the estimator's failures are not all


class Sensitivity:
    """Nothing here runs the model."""

    def __init__(self, analysis: Analysis) -> None:
        self._analysis, self._space = analysis, analysis.space
        self._derivatives = Derivatives(analysis.space)

    def added(self, result: Result, estimate: Estimate, event: Event) -> Result:
        """Return the result with them. `estimate` is the estimator's own, before the audit."""
        try:
            return result.model_copy(update=self._fields(result, estimate, event))
        except Exception as error:  # an estimator's `failures` must not cost a result of days
            cause = f"There are no sensitivities: {type(error).__name__}: {error}"
            return with_notes(result, [Note("no_sensitivities", cause)])

    def _fields(self, result: Result, estimate: Estimate, event: Event) -> dict[str, Any]:
        beta = estimate.beta
        if result.kind == "index" or beta is None or not estimate.pf:
            return {}
        if result.beta is None or abs(result.beta - beta) > _REVISED:
            return {}
        relevant, fields = self._analysis.bearing_on(event), dict[str, Any]()
        with np.errstate(all="ignore"):
            failures = Failures(estimate, self._space) if estimate.failures else None
            failures = failures if failures and failures.enough else None
            sound = failures if result.kind == "probability" and result.status == "ok" else None
            if failures:
                found, errors = self._derivatives.from_failures(failures, beta, relevant)
                fields = {"sensitivities": found, "sensitivity_errors": errors}
                if sound:
                    fields["improvements"] = improvements(sound, beta, found, self._space)
                fields |= self._of_records(result, failures, event)
            elif _by_one_point(result, estimate, event):
                point = np.asarray(estimate.design_point, dtype=np.float64)
                alpha = point * beta if estimate.direction is None else estimate.direction
                found = self._derivatives.at_design_point(point, np.asarray(alpha), relevant)
                fields = {"sensitivities": found}
            return fields | {"from_data": self._from_data(result, relevant, failures, sound)}

    def _of_records(self, result: Result, failures: Failures, event: Event) -> dict[str, Any]:
        """Return the record's share and the importance factors, where the estimator gave none."""
        space, seeds = self._space, self._analysis.records_of(event)
        share = result.record_share
        # Unsettled samples lack just those failures that owe most to the record.
        if not seeds or result.importance or (share is None and result.status != "ok"):
            return {}
        axes = space.random_axes(self._analysis.bearing_on(event) - space.records)
        if (centre := centre_of(failures, axes, result.beta or 0.0)) is None:
            return {}
        if (share := centre.record_share if share is None else share) is None:
            return {}
        parts = parts_of(centre.direction, centre.direction, space)
        return {"record_share": share} | importance(parts, space, seeds, share)

    def _from_data(
        self,
        result: Result,
        relevant: Collection[str],
        failures: Failures | None,
        sound: Failures | None,
    ) -> FromData | None:
        space = self._space
        fitted = {n: law for n, law in space.fitted.items() if n in relevant}
        if not fitted:
            return None
        values: dict[str, Any] = result.design_point or {}
        if failures and not values:
            drawn = space.random(failures.u)
            values = {n: failures.median(drawn[n]) for n in fitted if n not in space.vectors}
        design = {name: values[name] for name in fitted if isinstance(values.get(name), float)}
        changes = {n: Change(law, law.likeliest) for n, law in fitted.items() if law.likeliest}
        beta = bound = None
        if changes and sound and not changes.keys() & space.vectors.keys():
            beta, bound = sound.reweighted(changes)
        return FromData(
            variables=list(fitted),
            design_values=design,
            beta_without=bound if beta is None else beta,
            at_least=beta is None and bound is not None,
        )


def _by_one_point(result: Result, estimate: Estimate, event: Event) -> bool:
    """Whether there is a design point, and nothing to show that failure lies elsewhere too."""
    if estimate.design_point is None or (estimate.direction is None and not estimate.beta):
        return False
    if result.kind == "approximation" and len(event.members) == 1:
        return True
    return abs(math.hypot(*estimate.design_point) - abs(estimate.beta or 0)) <= _ALONE
