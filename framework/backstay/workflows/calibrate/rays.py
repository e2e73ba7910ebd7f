"""How beta changes with a size, from three runs, where it is the distance of one design point.

To first order the design point then moves along its own ray, so the margin on that ray tells the
change. Any other beta needs a whole analysis at the other size.
"""

import numpy as np

from backstay.api.arrays import Array
from backstay.engine.analysis import Analysis
from backstay.engine.ledger import Ledger
from backstay.results.result import Result

STEP = 0.02  # in the logarithm of a size: the ray then turns too little to matter
RUNS = 3
_ALONG = 0.15 * np.linspace(-1, 1, RUNS)  # in sd: about as far as such a step moves beta


def design_point(prepared: Analysis, result: Result) -> Array | None:
    """Return the point in u that a result's beta stands on, if it stands on one alone."""
    event, *others = prepared.events
    plain = not (others or event.parts or prepared.study.life) and result.status == "ok"
    u = prepared.design_points.get(event) if plain and result.kind == "approximation" else None
    return u if u is not None and (result.beta or 0) > _ALONG[-1] else None


def rise(prepared: Analysis, u: Array) -> float | None:
    """Return how much further out than `u` the limit state crosses its ray, if that is clear."""
    ray = u + _ALONG[:, None] * u / np.linalg.norm(u)
    margins = Ledger(prepared, None).problem.margin(ray)
    if not (np.isfinite(margins).all() and (np.diff(margins) < 0).all()):
        return None
    found = float(np.polynomial.Polynomial.fit(margins, _ALONG, RUNS - 1)(0.0))
    return found if abs(found) < 4 * _ALONG[-1] else None
