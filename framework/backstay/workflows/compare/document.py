"""What a comparison found. docs/reference/results.md has the format."""

from typing import Any, ClassVar, Literal

from backstay.api.estimate import Kind, Note, Status
from backstay.results.base import Document, Record


class Trial(Record):
    """One estimator's answer with one seed."""

    seed: int
    status: Status
    pf: float | None
    pf_interval: tuple[float, float] | None
    calls: int
    seconds: float


class Score(Record):
    """One estimator under one budget, over all seeds. Errors are shares of the reference pf.

    ok: the trials with status "ok".
    wrong: those of them that are more than 25% off.
    bias, scatter: the mean and the sd of the error, over all trials that gave a value.
    error: the median size of the error; null if half the trials gave no value.
    coverage: the share of the ok trials' intervals that hold the reference.
    calls, seconds: medians.
    reason: the most frequent warning of the trials that are not ok.
    """

    estimator: str
    kind: Kind
    max_calls: int | None
    ok: int
    wrong: int | None
    bias: float | None
    scatter: float | None
    error: float | None
    coverage: float | None
    calls: float
    seconds: float
    reason: str = ""
    trials: list[Trial]


class Truth(Record):
    """The pf that answers are held to. It has an interval if it comes from a run."""

    pf: float
    pf_interval: tuple[float, float] | None = None
    source: str


class Case(Record):
    """One limit state of one study. With no `reference`, errors are null."""

    name: str
    title: str
    limit_state: str
    reference: Truth | None
    scores: list[Score]
    study: dict[str, Any]


class Rank(Record):
    """One estimator under one budget, over all cases that have a reference.

    solved: the cases where most trials are ok and the median error is at most 10%.
    trials, ok, wrong, coverage: as in `Score`, over the trials of all cases.
    error, calls, seconds: medians over the cases.
    """

    estimator: str
    kind: Kind
    max_calls: int | None
    cases: int
    solved: int
    trials: int
    ok: int
    wrong: int
    error: float | None
    coverage: float | None
    calls: float
    seconds: float


class Comparison(Document):
    """Estimators side by side. Trials use the `seeds` seeds from `seed` upwards."""

    what: ClassVar[str] = "comparison"
    document: Literal["compare"] = "compare"
    seed: int
    seeds: int
    cases: list[Case]
    ranking: list[Rank]
    """By budget, and within it the best first."""
    warnings: list[Note]
    interrupted: bool = False
    date: str | None = None
    versions: dict[str, str]
