"""What `backstay fit` finds. See docs/reference/results.md."""

from typing import ClassVar, Literal

from backstay.api.estimate import Note
from backstay.results.base import Document
from backstay.results.variables import Fitted

LOW, HIGH, RARE = 0.05, 0.98, 1e-4
"""The characteristic values of EN 1990, of a strength and of a year's load, and a far tail."""
REJECTED = 0.05
"""A p-value below which the data speak against a law."""


class Candidate(Fitted):
    """One law. Its values at given probabilities include the statistical uncertainty.

    characteristic: the values that are not exceeded with the probabilities `5%` and `98%`.
    tails: the values that one in 10,000 is `below` and `above`.
    line: the variable, for a study's `[variables]`.
    """

    log_likelihood: float
    aicc: float | None
    anderson_darling: float | None
    p_value: float | None
    characteristic: dict[str, float | None]
    tails: dict[str, float | None]
    line: str


class Ranking(Document):
    """Laws fitted to one sample, the best first."""

    what: ClassVar[str] = "ranking"
    document: Literal["fit"] = "fit"
    name: str
    file: str | None = None
    unit: str = ""
    count: int
    noun: str
    mean: float
    sd: float
    threshold: float | None = None
    years: float | None = None
    incomplete_years: list[str]
    laws: list[Candidate]
    not_fitted: dict[str, str]
    warnings: list[Note]
    message: str
    line: str
    date: str | None = None
    versions: dict[str, str]
    files: dict[str, str]

    @property
    def _of_maxima(self) -> bool:
        """Whether the laws are known to be those of a year's largest value."""
        return self.noun != "value"
