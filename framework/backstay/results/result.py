"""One estimator's answer for one limit state, and its parts. See docs/reference/results.md."""

from typing import Any, Literal

from backstay.api.estimate import Kind, Note, Status
from backstay.results.base import ByMoment, ByVariable, Inputs, Numbers, Record, Viewable
from backstay.results.variables import Density

Verdict = Literal["met", "missed", "undecided"]


class FailedRun(Record):
    """One run that had no answer, with the study's variables there."""

    cause: str
    inputs: Inputs
    output: str | None = None


class FailedRuns(Record):
    """The number of failed runs for each cause, and the first hundred runs."""

    causes: dict[str, int]
    runs: list[FailedRun]


class History(Record):
    """A series limit state at each of its instants, or a life up to the end of each year."""

    axis: str
    unit: str = ""
    values: list[float] | list[str]
    beta: Numbers
    pf: Numbers
    pf_interval: list[tuple[float, float] | None]
    status: list[Status]
    quantiles: dict[str, Numbers] | None = None
    moments: dict[str, Numbers] | None = None
    annual_beta: Numbers | None = None
    """Of each year of a life, given survival until it begins."""
    annual_pf_interval: list[tuple[float, float] | None] | None = None


class Lifetime(Record):
    """The years that a result over a life is for, and the first in which each target is lost.

    annual_verdict: on every year, if the study itself gives `annual_target_beta`.
    """

    first_year: int
    last_year: int
    year_below_target: int | None = None
    annual_target_beta: float | None = None
    year_below_annual_target: int | None = None
    annual_verdict: Verdict | None = None


class Evidence(Record):
    """What a result would be without what it is `given`, and the `risk` of not surviving that.

    history_before: in a life, beta up to the end of each year.
    """

    given: list[str]
    beta_before: float | None = None
    beta_before_interval: tuple[float | None, float | None] | None = None
    pf_before: float | None = None
    status_before: Status
    history_before: Numbers | None = None
    risk: float | None = None
    risk_interval: tuple[float, float] | None = None
    risk_status: Status


class Samples(Record):
    """Some of the points that were run: up to six variables, and the margin (null if failed)."""

    variables: dict[str, Numbers]
    margin: Numbers


class Improvement(Record):
    """The beta that a result would have if one variable were changed by a `factor`.

    Its `scatter` is its sd, with the mean held. Its `size` is its mean and its sd together.
    """

    variable: str
    change: Literal["scatter", "size"]
    factor: float
    beta: float


class FromData(Record):
    """What a result owes to fitted variables.

    variables: those that bear on it.
    design_values: each but a vector at the design point, or its median among the failures.
    beta_without: with their likeliest laws, without statistical uncertainty.
    at_least: whether the runs give only a lower bound of that.
    """

    variables: list[str]
    design_values: dict[str, float] = {}
    beta_without: float | None = None
    at_least: bool = False


class Result(Viewable):
    """One estimator's answer for one limit state or system: of a series, the worst instant."""

    limit_state: str
    estimator: str
    kind: Kind
    status: Status
    pf: float | None = None
    beta: float | None = None
    pf_interval: tuple[float, float] | None = None
    beta_interval: tuple[float | None, float | None] | None = None
    calls: int
    failed_calls: int = 0
    collapsed_calls: int = 0
    reused_calls: int = 0
    gradient_calls: int = 0
    audit_calls: int = 0
    seconds: float
    warnings: list[Note] = []
    summary: str = ""
    target_beta: float | None = None
    verdict: Verdict | None = None
    instant: float | str | None = None
    any_of: str | None = None
    design_point: ByVariable | None = None
    importance: dict[str, float] | None = None
    member_importance: dict[str, dict[str, float]] | None = None
    record_share: float | None = None
    partial_factors: dict[str, float | None] | None = None
    sensitivities: ByMoment | None = None
    sensitivity_errors: ByMoment | None = None
    improvements: list[Improvement] = []
    from_data: FromData | None = None
    sobol: dict[str, dict[str, float | None]] | None = None
    shares: dict[str, float | None] | None = None
    moments: dict[str, float | None] | None = None
    quantiles: dict[str, float | None] | None = None
    history: History | None = None
    annual_beta: Numbers | None = None
    life: Lifetime | None = None
    evidence: Evidence | None = None
    failed_runs: FailedRuns | None = None
    convergence: list[tuple[int, float | None, float | None, float | None]] | None = None
    densities: dict[str, Density] | None = None
    samples: Samples | None = None
    details: dict[str, Any] = {}
