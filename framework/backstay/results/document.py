"""The documents of `run` and `eval`. See docs/reference/results.md."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal

from backstay.api.estimate import Note
from backstay.files.saved import read_saved
from backstay.results.base import Document, Inputs, Record
from backstay.results.frame import frame_of
from backstay.results.result import Result, Verdict
from backstay.results.variables import RandomVariable


class Conclusion(Record):
    """The answer for one limit state, from the result that deserves most trust."""

    limit_state: str
    estimator: str
    verdict: Verdict | None
    message: str
    reason: str = ""
    """Why the figures are not to be relied on, if they are not: the message's first sentence."""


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
