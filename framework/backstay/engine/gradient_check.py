"""Holds the derivatives of a user's model against a difference, before they are relied on."""

from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from backstay.api.arrays import Array
from backstay.api.errors import BudgetExhausted
from backstay.api.estimate import Note
from backstay.api.tangent import Tangent
from backstay.numerics.differences import secant_misfit
from backstay.words import listed

_STEP = 0.1  # sd in every variable: far above a solver's noise, and too short for much curvature
_TOLERATED = 0.02  # of a response's change; it is worth less than a thousandth in beta


def unusable(cause: str) -> Note:
    return Note(
        "wrong_gradient",
        f"The model's derivatives are not used, because {cause.rstrip('.')}. The answer rests on "
        "its runs alone, and takes more. Mend `gradient`, or set gradients = false in [run].",
    )


def checked(
    tangent: Callable[[Array], Tangent | None], owners: Sequence[str], labels: Sequence[str]
) -> Note | None:
    """Move all variables at once, in one run. After a misfit, halving them finds one to blame.

    `owners` names the variable of each axis, and is "" where that does not feed the model.
    """
    rng = np.random.default_rng(0)
    move = _STEP * rng.choice([-1.0, 1.0], len(owners)) * rng.uniform(0.6, 1.4, len(owners))
    start = tangent(0 * move)
    assert start is not None

    def disagreement(names: Sequence[str]) -> str:
        if (end := tangent(move * np.isin(owners, names))) is None:
            return "a run beside the median point gave none"
        change, step = end.responses - start.responses, end.inputs - start.inputs
        misfits = secant_misfit(change, start.jacobian * step, end.jacobian * step)
        misfits *= np.abs(change - start.jacobian @ step) > 1e-9 * np.abs(start.responses).max()
        if not misfits[worst := int(misfits.argmax())] > _TOLERATED:
            return ""
        foretold = (start.jacobian[worst] + end.jacobian[worst]) @ step / 2
        return (
            f"they disagree with a difference: a small step in {listed(map(repr, names))} changed "
            f"'{labels[worst]}' by {change[worst]:.4g}, and they give {foretold:.4g}"
        )

    names = [name for name in dict.fromkeys(owners) if name]
    if not (cause := disagreement(names)):
        return None
    with suppress(BudgetExhausted):
        while len(names) > 1:
            first, rest = names[: len(names) // 2], names[len(names) // 2 :]
            found = disagreement(first)
            names, cause = (first, found) if found else (rest, cause)
        cause = disagreement(names) or cause
    return unusable(cause)
