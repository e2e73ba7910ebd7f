"""One study at several values of a constant, with the same random numbers and shared runs."""

from dataclasses import dataclass, field

from backstay.api.doubts import doubts_among
from backstay.api.errors import AnalysisError, InputError, located
from backstay.api.estimate import Note
from backstay.engine.analysis import Analysis
from backstay.engine.binding import Binding
from backstay.engine.counting import CountedModel
from backstay.engine.focus import focused
from backstay.engine.spaces import space_of
from backstay.inputs.seeds import check_unread
from backstay.results.document import Results
from backstay.results.result import Result
from backstay.studies.estimators import Method
from backstay.studies.limit_states import names_in
from backstay.studies.study import Study, provider_of
from backstay.workflows.run.run import apply, document
from backstay.workflows.solve.document import Point


@dataclass
class Trials:
    """Runs the estimator at each value that it is called with.

    It gives the beta of `limit_state`, `at` an instant, as `constant` changes. All values share
    the workers and the journal of the `first` analysis.
    """

    study: Study
    constant: str
    limit_state: str
    at: float | str | None
    method: Method
    first: Analysis
    points: dict[float, Point] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)
    _analyses: dict[float, tuple[Analysis, list[Result]]] = field(default_factory=dict)
    _runs: set[bytes] = field(default_factory=set)

    def __call__(self, value: float) -> Point:
        """Return the reliability at one value; with status "error" if the model fails there."""
        if value not in self.points:
            self.points[value] = self._analyse(value)
        return self.points[value]

    def _analyse(self, value: float) -> Point:
        options = self.first.options
        try:
            prepared = self._prepare(value)
        except AnalysisError as error:
            if options.on_error == "stop":
                raise
            cause = str(error).splitlines()[0].rstrip(".")
            self.notes.append(Note("no_answer", f"At {self.constant} = {value:.6g}, {cause}."))
            return Point(value=value, status="error")
        prepared.subjects = focused(prepared.subjects, self.limit_state, self.at)
        occasion = f"{self.constant} = {value:.5g}: "
        results = apply(self.method, prepared, options.seed, options.max_calls, occasion)
        self._analyses[value] = prepared, results
        shown = {"status", "beta", "beta_interval", "pf", "pf_interval", "calls"}
        risk = evidence.risk if (evidence := results[-1].evidence) else None
        return Point(value=value, risk=risk, **results[-1].model_dump(include=shown))

    def _prepare(self, value: float) -> Analysis:
        prepared = self.first.variant(self.study.with_values(**{self.constant: value}))
        if prepared.model and not prepared.inline:
            prepared.model = CountedModel(prepared.model, self._runs)
        prepared.start()
        return prepared

    @property
    def calls(self) -> int:
        """The distinct model runs so far. A vectorised model is run afresh for every value."""
        return len(self._runs) or sum(point.calls for point in self.points.values())

    def doubts(self, value: float) -> list[Note]:
        """Return the signs that the runs at a value do not stand for the structure."""
        _, results = self._analyses.get(value, (None, []))
        return doubts_among(results[-1].warnings if results else ())

    def results(self, value: float) -> Results | None:
        """Return the whole analysis at a value that was tried."""
        if value not in self._analyses:
            return None
        prepared, results = self._analyses[value]
        return document(prepared, [self.method], results)


def check_constant(study: Study, name: str, values: list[float]) -> None:
    """Check the study at the given values of a constant, before any run."""
    with located("--for"):
        study._check_settable(name)
    chosen = provider_of(study)
    inputs = [each.name for each in chosen.declaration.inputs] if chosen else []
    if name in study.variables:
        space = space_of(study, chosen)
        check_unread({"--for": [name]}, space.seeds, "Use --set to try one")
        if name not in space.constants:
            cause = (
                f"'{name}' is random. To solve for its mean, say, add a constant {name}_mean and "
                f'write mean = "{name}_mean"'
            )
            raise InputError(cause, place="--for")
    for value in values:
        space = space_of(study.with_values(**{name: value}), chosen)
        if chosen:
            Binding(chosen.declaration, space)
    used = names_in(study.limit_states.values())
    everything = chosen is not None and chosen.declaration.all_variables
    if not everything and name not in space.behind([*used, *inputs]):
        raise InputError(f"nothing uses '{name}', so it cannot change beta", place="--for")
