"""The results of a study, as typed objects and as JSON. See docs/reference/results.md."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, ClassVar, Literal, Self

from pydantic import BaseModel, ConfigDict, StrictInt, ValidationError

from backstay.api.errors import InputError
from backstay.api.estimate import Kind, Note, Status
from backstay.files.saved import FORMAT, read_saved
from backstay.results.frame import frame_of

Verdict = Literal["met", "missed", "undecided"]
Numbers = list[float | None]
ByVariable = dict[str, float | Numbers | None]
"""The value of each variable, which for a vector is a list."""
Inputs = dict[str, StrictInt | list[StrictInt] | float | Numbers | None]
"""Those of one run, where a seed is an integer."""
ByMoment = dict[str, dict[str, float | None]]
"""A number for the `mean` and the `sd` of each random variable."""


class Record(BaseModel):
    """An immutable part of a document. NaN and infinity are written as null."""

    model_config = ConfigDict(frozen=True, defer_build=True, ser_json_inf_nan="null")


class Viewable(Record):
    """A record that prints as the command's table, and shows as that in a notebook."""

    def __str__(self) -> str:
        return self._shown(html=False)

    def _repr_html_(self) -> str:
        return self._shown(html=True)

    def _shown(self, html: bool) -> str:
        # Documents hold data. This is the one place where they reach up to their views.
        from backstay.report.views import shown

        return shown(self, html)


class Document(Viewable):
    """What a command prints under `--json`."""

    what: ClassVar[str] = "result"
    format: int = FORMAT

    def to_dict(self) -> dict[str, Any]:
        """Return what the JSON holds, as plain dicts, lists, numbers and strings."""
        return dict(json.loads(self.model_dump_json()))

    def to_json(self) -> str:
        """Return the document as strict JSON."""
        return json.dumps(self.to_dict(), allow_nan=False)

    def save(self, path: Path | str) -> None:
        """Write the document as JSON."""
        Path(path).write_text(self.to_json() + "\n", encoding="utf-8")

    @classmethod
    def from_saved(cls, saved: dict[str, Any], path: Path) -> Self:
        try:
            return cls.model_validate(saved)
        except ValidationError as error:
            first = error.errors()[0]
            place = ".".join(map(str, first["loc"]))
            raise InputError(f"this is no saved {cls.what}: {first['msg']}", path, place) from None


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


class Density(Record):
    """A density as a curve; a single x stands for a quantity with no scatter."""

    x: Numbers
    density: Numbers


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


class Conclusion(Record):
    """The answer for one limit state, from the result that deserves most trust."""

    limit_state: str
    estimator: str
    verdict: Verdict | None
    message: str
    reason: str = ""
    """Why the figures are not to be relied on, if they are not: the message's first sentence."""


class Fitted(Record):
    """A law beside the data that it was fitted to. Each u is a normal image under that law.

    For a variable with `largest_of`, it is the law of one interval.
    """

    law: str
    parameters: dict[str, float]
    """Those of greatest likelihood, by their keys in a study."""
    count: int
    noun: str
    sd: float
    """Of the data."""
    statistical_uncertainty: bool
    values: list[float]
    """In rising order. Of thousands, the most extreme and an even choice of the rest."""
    positions: list[float]
    u: list[float]
    likeliest: Numbers
    predictive: Numbers
    low: Numbers
    high: Numbers
    """With `low`, the 95% band of the true law's value at each u."""


class RandomVariable(Record):
    """What went in for one random variable. A vector has a `size`, and a field `modes` too."""

    unit: str = ""
    mean: float | None
    sd: float | None
    density: Density
    size: int | None = None
    modes: int | None = None
    fit: Fitted | None = None
    conditional: bool = False
    """Whether its parameters are random. Its moments and density are then over all their values."""
    seed: bool = False
    """Whether it picks a random record. It then has no moments and no density."""


class Results(Document):
    """All results of one run of a study. Index it by position, or use `get`."""

    document: Literal["run"] = "run"
    seed: int
    results: list[Result]
    title: str = ""
    conclusions: list[Conclusion] = []
    interrupted: bool = False
    date: str | None = None
    model: dict[str, str] = {}
    random_variables: dict[str, RandomVariable] = {}
    units: dict[str, str] = {}
    axes: dict[str, dict[str, Any]] = {}
    versions: dict[str, str] = {}
    files: dict[str, str] = {}
    study_file: str | None = None
    study: dict[str, Any] = {}

    def __iter__(self) -> Iterator[Result]:  # type: ignore[override]
        return iter(self.results)

    def __len__(self) -> int:
        return len(self.results)

    def __getitem__(self, index: int) -> Result:
        return self.results[index]

    def get(self, limit_state: str | None = None, estimator: str | None = None) -> Result:
        """Return one result: with no `estimator`, the one that the conclusion rests on."""
        names = list(dict.fromkeys(result.limit_state for result in self))
        if limit_state is None and len(names) != 1:
            raise KeyError(f"name one of the limit states {names}")
        limit_state = limit_state or names[0]
        trusted = {each.limit_state: each.estimator for each in self.conclusions}
        wanted = limit_state, estimator or trusted.get(limit_state)
        for result in self:
            if (result.limit_state, result.estimator) == wanted:
                return result
        by = estimator or "any estimator"
        raise KeyError(f"there is no result for '{limit_state}' by '{by}'")

    def to_frame(self) -> Any:
        """Return a `pandas.DataFrame` with a row for each result. It needs pandas."""
        return frame_of(self.to_dict())


class Evaluation(Document):
    """One model run at the means. A series is a list, over the values in `axes`."""

    responses: dict[str, float | list[float]]
    margins: dict[str, float | list[float]]
    variables: Inputs = {}
    units: dict[str, str] = {}
    axes: dict[str, dict[str, Any]] = {}
    warnings: list[Note] = []


def load_results(path: Path | str) -> Results:
    """Read what `backstay run --json` or `Results.save` wrote."""
    return Results.from_saved(read_saved(Path(path)), Path(path))
