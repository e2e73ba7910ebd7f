"""The rule for a provider's derivatives."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from backstay.api.tangent import Tangent
from backstay.engine.batch import by_sample
from backstay.execution.jacobian import Request, differentiated
from backstay.numerics.differences import secant_misfit
from backstay.testing.check import require
from backstay.testing.specimen import Answer, Specimen, as_batch

_POINTS = 2
_STEP = 0.01  # of the way from one point to the next: above a solver's tolerance
_TOLERATED = 0.01  # of a response's change
_ROUNDING = 1e-8  # of a response's size: a change that a solver's tolerance may hide


def derivatives_match_differences(specimen: Specimen) -> None:
    """A small step in each input changes each response as the derivatives at its ends foretell."""
    for start, other in pairwise(specimen.points[: _POINTS + 1]):
        for name in (name for name in start if np.any(start[name] != other[name])):
            step = _STEP * (other[name] - start[name])
            before, first = _linearised(specimen, start, name)
            after, last = _linearised(specimen, {**start, name: start[name] + step}, name)
            for response in first:
                change = np.ravel(after[response] - before[response])
                slopes = first[response].jacobian * step, last[response].jacobian * step
                misfits, foretold = secant_misfit(change, *slopes), slopes[0].sum(axis=1)
                misfits *= np.abs(change - foretold) > _ROUNDING * np.abs(before[response]).max()
                worst = int(misfits.argmax())
                require(
                    misfits[worst] <= _TOLERATED,
                    f"a step in '{name}' changed '{response}' by {change[worst]:.6g}, but its "
                    f"derivative gives {foretold[worst]:.6g}",
                )


def _linearised(
    specimen: Specimen, point: Mapping[str, Any], name: str
) -> tuple[Answer, dict[str, Tangent]]:
    """Return a run's responses, and the derivatives by one input of those that have some."""
    fresh = specimen.fresh()
    (answer,) = fresh.at([point])
    inputs = by_sample(as_batch(point), 1) if specimen.declaration.vectorised else point
    given = fresh.provider.differentiate(inputs)
    require(given, "it declares derivatives, but gave none")
    found = {}
    for response in given:
        require(response in answer, f"it gave derivatives of '{response}', which is no response")
        request = Request(((response, None),), (name,))
        jacobian = differentiated(fresh.provider, inputs, answer, request)
        tangent = jacobian.tangent(np.ravel(point[name]), answer[response].ravel())
        if tangent is None:
            raise AssertionError(f"its derivatives are of no use: {jacobian.fault}")
        outdone = not np.allclose(tangent(tangent.inputs[None])[0], tangent.responses, _ROUNDING, 0)
        require(not outdone, f"a rival of '{response}' outdoes the response itself")
        found[response] = tangent
    return answer, found
