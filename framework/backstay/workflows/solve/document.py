"""What a search or a sweep found. docs/reference/results.md has the format."""

from typing import ClassVar, Literal

from backstay.api.estimate import Kind, Note, Status
from backstay.results.base import Document, Record
from backstay.results.document import Results


class Point(Record):
    """The reliability at one value of the constant. `calls` counts reused runs too."""

    value: float
    status: Status
    beta: float | None = None
    beta_interval: tuple[float | None, float | None] | None = None
    pf: float | None = None
    pf_interval: tuple[float, float] | None = None
    calls: int = 0
    risk: float | None = None
    """With `given`, the probability of not surviving the evidence."""


class Solution(Document):
    """The value of a constant at which beta meets a target, or beta over a list of values."""

    what: ClassVar[str] = "solution"
    document: Literal["solve"] = "solve"
    seed: int
    title: str = ""
    constant: str
    unit: str = ""
    between: tuple[float, float] | None
    """The range that was searched; null for a sweep."""
    limit_state: str
    instant: float | str | None = None
    estimator: str
    kind: Kind
    target_beta: float | None
    status: Literal["ok", "not_converged", "out_of_reach"]
    value: float | None = None
    value_interval: tuple[float, float] | None = None
    """95%, from the estimator's interval; null where it has none."""
    message: str
    """The answer in plain words."""
    reason: str = ""
    """Why it is in doubt, if it is: the message's first sentence."""
    calls: int
    """The distinct model runs for all points."""
    points: list[Point]
    """By rising value."""
    warnings: list[Note]
    interrupted: bool = False
    results: Results | None
    """The whole analysis at the point nearest to the target, with the study and the versions."""
