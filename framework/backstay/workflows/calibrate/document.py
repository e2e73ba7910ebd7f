"""What a calibration found. docs/reference/results.md has the format."""

from typing import Any, ClassVar, Literal

from pydantic import Field

from backstay.api.estimate import Kind, Note, Status
from backstay.results.base import ByVariable, Document, Record
from backstay.results.document import Results


class Design(Record):
    """A structure that just meets the code with some factors, and the analysis of it."""

    sizes: dict[str, float]
    governing: dict[str, str] = Field(default={})
    """The combination that sets each size."""
    kind: Kind
    status: Status
    beta: float | None = None
    beta_interval: tuple[float | None, float | None] | None = None
    pf: float | None = None
    calls: int = 0
    """The estimator's runs, with those that were reused."""
    warnings: list[Note] = Field(default=[])


class Situation(Design):
    """One design situation, as it is sized with the factors that were found."""

    name: str
    weight: float
    """Those of all situations sum to 1."""
    labels: dict[str, float | str] = Field(default={})
    """For each list of `vary`, the name or the value that it took from it."""
    limit_state: str
    estimator: str
    characteristic: ByVariable = Field(default={})
    """The values that the code took for the loads, the resistances and the random variables."""
    before: Design | None = None
    """With the factors at the start; null if none was sought."""


class TargetDesign(Design):
    """A case of the design-value method: a situation with one load leading, sized to the target."""

    name: str = ""
    situation: str = ""
    leading: str | None = None
    estimator: str = ""
    design_point: ByVariable | None = None
    importance: dict[str, float] | None = None
    size_interval: tuple[float, float] | None = None
    """95%, from the estimator's interval."""
    characteristic: dict[str, float] = Field(default={})
    ratios: dict[str, float] = Field(default={})
    """The design point over the characteristic values."""
    favourable: list[str] = Field(default=[])
    """Of those variables, the ones of which less brings failure."""
    unfavourable: list[str] = Field(default=[])
    reached: Design | None = None
    """The same case, as the code sizes it with the factors."""


class Summary(Record):
    """The betas of all situations that have a weight, with one set of factors."""

    mean: float
    spread: float
    """Their standard deviation. It and the mean are weighted."""
    penalty: float
    """The weighted sum of (beta - target)²."""
    lowest: float
    lowest_in: str
    """The name of the situation."""
    highest: float


class Calibration(Document):
    """Partial factors, and the reliability of the designs that they lead to."""

    what: ClassVar[str] = "calibration"
    document: Literal["calibrate"] = "calibrate"
    seed: int
    title: str = ""
    method: Literal["least-squares", "design-value"] = "least-squares"
    target_beta: float
    target: str | None = None
    """The reliability class and the period, if the file names them."""
    factors_on: list[Literal["loads", "effects"]]
    """The formats that the situations use: as a rule, one."""
    status: Literal["ok", "in_doubt", "not_converged"]
    factors: dict[str, float]
    """All of them, with those that were held."""
    factor_intervals: dict[str, tuple[float, float]] = Field(default={})
    """At least 95%, from the intervals of the betas; none where those have none."""
    start: dict[str, float]
    """The factors at the start."""
    bounds: dict[str, tuple[float, float]] = Field(default={})
    """Of the factors that were sought. The others were held."""
    before: Summary | None = None
    """With the factors at the start; null if none was sought, or a situation has no beta."""
    after: Summary | None = None
    """With `factors`; null if a situation has no beta."""
    situations: list[Situation]
    cases: list[TargetDesign] = Field(default=[])
    """Of the design-value method. A situation then has the lowest beta that its cases reach."""
    message: str
    """The answer in plain words."""
    reason: str = ""
    """Why it is in doubt, if it is: the message's first sentence."""
    doubts: list[Note] = Field(default=[])
    """All such reasons, the gravest first."""
    warnings: list[Note] = Field(default=[])
    calls: int
    """The distinct model runs, for the sizing and for all analyses."""
    analyses: int
    interrupted: bool = False
    date: str | None = None
    file: str | None = None
    files: dict[str, str] = Field(default={})
    """The SHA-256 of the calibration file and of its studies."""
    versions: dict[str, str] = Field(default={})
    code: dict[str, Any] = Field(default={})
    """The code format of the first situation, as a file holds it."""
    companions: dict[str, Any] = Field(default={})
    """Of the design-value method: the laws of the first situation while another load leads."""
    lowest: Results | None = None
    """All that went into the situation with the lowest beta, at its sizes. It holds no results."""
    source: str | None = None
    """The text of the calibration file."""
    overrides: dict[str, Any] = Field(default={})
    """The arguments that were given beside the file, and bear on the result."""
