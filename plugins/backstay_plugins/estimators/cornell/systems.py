"""The index of a system, from the indices of its members and their correlations."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from backstay import Estimate, Event, Note
from backstay.numerics import Plane
from backstay_plugins.estimators.cornell.margins import Evidence, Margins, is_single, singles
from backstay_plugins.systems.linear import Cuts, system_probability
from backstay_plugins.systems.nesting import fold


def system_index(
    event: Event, members: Mapping[Event, Estimate], margins: Margins, evidence: Evidence
) -> Estimate:
    """Take the members' margins as jointly normal, which is what their indices assume.

    That is the first-order system model of Hohenbichler and Rackwitz (1983). The moments of the
    least margin would depend on the units of the members; this does not.
    """
    own = list(dict.fromkeys(singles(event)))
    betas = {}
    for member in own:
        estimate = members[member]
        if estimate.beta is None:
            reason = estimate.warnings[0]
            note = Note(reason.code, f"Its member '{member.label}' has no index. {reason.message}")
            return Estimate(status=estimate.status, warnings=[note])
        betas[margins.index[member]] = estimate.beta

    rows = [margins.joined.index(position) for position in betas]
    covariance = evidence.covariance[np.ix_(rows, rows)]
    sd = np.sqrt(np.diag(covariance))
    variances, axes = np.linalg.eigh(covariance / np.outer(sd, sd))
    directions = axes * np.sqrt(np.maximum(variances, 0))
    planes: dict[int, Cuts] = {
        position: [(Plane(direction, beta),)]
        for (position, beta), direction in zip(betas.items(), directions, strict=True)
    }
    linear = _over_indices(event, margins)
    pf, shares, _ = system_probability(linear, planes)
    # Beyond the range of floats one member governs alone.
    governing = linear.combine(np.array([betas[member.column] for member in linear.members]))

    warnings = []
    if doubted := [member.label for member in own if members[member].warnings]:
        message = f"The warnings about {', '.join(doubted[:10])} hold for this system too."
        warnings.append(Note("members", message))
    return Estimate(
        beta=float(-ndtri(pf) if 0 < pf < 1 - 1e-9 else governing),
        status="ok" if all(members[member].status == "ok" for member in own) else "not_converged",
        warnings=warnings,
        summary="An index from those of the members, whose margins are taken as jointly normal.",
        shares=shares,
    )


def _over_indices(event: Event, margins: Margins) -> Event:
    """Return the system with each limit state as a plain event, in the column of its moments."""
    return fold(
        event,
        lambda one: Event(one.name, one.instant, margins.index[replace(one, scale=1.0)]),
        lambda system, parts: replace(system, scale=1.0, parts=tuple(parts)),
        lambda each: not is_single(each),
    )
