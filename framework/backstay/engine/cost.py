"""Sorts a model by the measured cost of its runs, without letting the clock change digits.

One timing is noisy, so only the least of several decides. That is steady unless a model's true
cost lies at a limit; a result then still repeats, because it records the outcome.
"""

from collections.abc import Mapping
from typing import Any

from backstay.engine.model import Model
from backstay.studies.study import Cost

# Seconds. A vectorised call of one sample is nearly all overhead, which a block of them shares.
_CHEAP_CALL = 5e-3
_CLEARLY_SLOW = 2.0
_QUICK_RUN = 2.5e-4


class Gauge:
    """The cost of a model. Once known it stands, for all variants of the study too."""

    def __init__(self, cost: Cost | None) -> None:
        self.cost = cost
        self._model: Model | None = None

    def start(self, model: Model | None, median: Mapping[str, Any], seconds: float) -> None:
        """Judge a vectorised model by its call at the median. Any other must run for a while."""
        self._model = model
        if self.cost is None and (model is None or model.evaluator is None):
            for _ in range(3):
                if model and _CHEAP_CALL <= seconds < _CLEARLY_SLOW:  # an import, or a busy machine
                    seconds = min(seconds, model.run(median, 1).seconds)
            self.cost = "cheap" if seconds < _CHEAP_CALL else "expensive"

    def quick(self) -> bool:
        """Judge a model that runs one point at a time by its quickest run so far."""
        if self.cost is None and self._model:
            self.cost = "quick" if self._model.quickest < _QUICK_RUN else "expensive"
        return self.cost != "expensive"
