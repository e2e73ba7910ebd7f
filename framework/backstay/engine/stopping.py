"""The error that stops a study at a run with no answer."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from backstay.api.errors import AnalysisError
from backstay.engine.batch import Failure
from backstay.inputs.points import at_row
from backstay.inputs.space import Space
from backstay.words import figure


def stopped(
    space: Space, why: str, failure: Failure, variables: Mapping[str, Any]
) -> AnalysisError:
    """Return the error that stops the study, with the model's own message."""
    point = at_row(variables, int(failure.rows[0]))
    shown = ", ".join(f"{name} = {_brief(point[name])}" for name in list(space.laws)[:20])
    lines = [f"{why}: {failure.cause}", shown and f"at {shown}", failure.output.rstrip()]
    return AnalysisError("\n".join(line for line in lines if line))


def _brief(value: Any) -> str:
    if np.ndim(value):
        return f"{figure(value.min().item(), '.6g')} to {figure(value.max().item(), '.6g')}"
    return figure(value, ".6g")
