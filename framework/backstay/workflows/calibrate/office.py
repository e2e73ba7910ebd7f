"""Sizes and analyses the situations, many at a time."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TypeVar

from backstay.api.arrays import Array
from backstay.api.errors import AnalysisError
from backstay.api.estimate import Note
from backstay.audit.audit import Everywhere, Scouting
from backstay.engine.analysis import Analysis
from backstay.engine.focus import focused
from backstay.engine.forking import in_order
from backstay.inputs.space import Space
from backstay.progress.watcher import Count, Step, Watcher
from backstay.results.document import Results
from backstay.results.result import Result
from backstay.studies.estimators import Method
from backstay.workflows.calibrate import rays
from backstay.workflows.calibrate.cases import Case, within
from backstay.workflows.calibrate.checks import Checks, NoDesign
from backstay.workflows.calibrate.document import Design
from backstay.workflows.calibrate.family import in_study
from backstay.workflows.calibrate.models import Flags, Models
from backstay.workflows.calibrate.sizing import Sized, size
from backstay.workflows.run.interruption import Interrupted
from backstay.workflows.run.run import apply, document

T = TypeVar("T")
D = TypeVar("D", bound=Design)


class _Tally(Watcher):
    """Shows the situations that are done, in place of one analysis's runs. A fork shows nothing."""

    def __init__(self, watcher: Watcher) -> None:
        self._watcher, self._process, self.done = watcher, os.getpid(), 0

    def advance(self, count: Count) -> None:
        if os.getpid() == self._process:
            self._watcher.advance(Count(self.done))


class Office:
    """Does one piece of work for each of some situations, which it knows by their index.

    Situations of formulas or of a vectorised model are shared among forks. Any other takes its
    turn, and its runs are shared among the workers.
    """

    def __init__(
        self,
        cases: Sequence[Case],
        factors: Sequence[str],
        flags: Flags,
        watcher: Watcher,
        file: Path | None,
    ) -> None:
        self.cases, self.flags, self._factors = cases, flags, factors
        self._watcher, self._tally, self._file = watcher, _Tally(watcher), file
        self._models = Models(flags, watcher, len({case.family.model for case in cases}) > 1)
        self._checks: dict[int, Checks] = {}
        self._prepared: dict[int, Analysis] = {}
        self.design_points: dict[int, Array | None] = {}
        """Of each situation's last analysis: see `rays.design_point`."""
        self._inline_calls = self.analyses = 0
        self._forked = False

    def close(self) -> None:
        self._models.close()

    @property
    def firsts(self) -> list[Analysis]:
        """An analysis of each model that has been opened."""
        return list(self._models.firsts.values())

    @property
    def calls(self) -> int:
        """The distinct model runs so far. Of a vectorised model, those of the estimators."""
        return self._inline_calls + self._models.calls

    def checks(self, index: int) -> Checks:
        """Return the code's checks on a situation. The first call finds any mistake in it."""
        if index not in self._checks:
            case = self.cases[index]
            with within(case.name, self._file):
                with in_study(case.study, self._file):
                    self._prepared[index] = self._models.prepared(case, case.study)
                self._checks[index] = Checks(case, self._prepared[index], self._factors)
        return self._checks[index]

    def space(self, index: int, sizes: Mapping[str, float]) -> Space:
        """Return a situation's variables at given sizes."""
        self.checks(index)
        return self._models.resized(self.cases[index], self._prepared[index], sizes).space

    def inputs(self, index: int, sizes: Mapping[str, float]) -> Results:
        """Return all that goes into a situation at given sizes, with no results."""
        case = self.cases[index]
        return document(self._models.resized(case, self._prepared[index], sizes), [case.method], [])

    def size(
        self,
        label: str,
        factors: Mapping[str, float],
        sought: Sequence[str],
        earlier: Sequence[Sized] | None = None,
        count: int | None = None,
    ) -> list[Sized]:
        """Size every situation, or the first `count`. Raise `NoDesign` if one cannot be."""

        def work(index: int) -> Sized:
            case, checks, prepared = self.cases[index], self._checks[index], self._prepared[index]
            with within(case.name, self._file):
                if not prepared.inline:  # its workers may be others by now
                    prepared = self._models.prepared(case, case.study)
                start = earlier[index] if earlier else checks.start
                try:
                    return size(partial(checks.utilisation, prepared), factors, sought, start)
                except NoDesign as error:
                    raise NoDesign(f"the sizing fails: {error}") from None

        return self._each(label, range(count or len(self.cases)), work, tallied=True)

    def analyse(
        self, label: str, designs: Sequence[tuple[int, Mapping[str, float]]], audited: bool
    ) -> list[Design]:
        """Return the reliability of situations at given sizes."""
        return self.analyse_as(Design, label, designs, audited)

    def analyse_as(
        self,
        record: type[D],
        label: str,
        designs: Sequence[tuple[int, Mapping[str, float]]],
        audited: bool,
    ) -> list[D]:
        """Likewise, with all that a `record` has in common with a `Result`."""
        shown = record.model_fields.keys() & Result.model_fields.keys()

        def work(turn: int) -> tuple[D, Array | None]:
            (index, sizes), occasion = designs[turn], f"{label}, {turn + 1} of {len(designs)}"
            case = self.cases[index]
            try:
                with self._started(index, sizes) as prepared:
                    prepared.findings = Everywhere() if audited else Scouting()
                    result = _applied(case.method, prepared, occasion)
            except AnalysisError as error:
                if self._prepared[index].options.on_error == "stop":
                    raise
                cause = str(error).splitlines()[0].rstrip(".")
                note = Note("no_answer", f"With these sizes, {cause}.")
                kind = case.method.estimator.kind
                return record(sizes=dict(sizes), kind=kind, status="error", warnings=[note]), None
            fields = {key: getattr(result, key) for key in shown}
            return record(sizes=dict(sizes), **fields), rays.design_point(prepared, result)

        found = self._each(label, [index for index, _ in designs], work, tallied=False)
        self.analyses += len(found)
        for (index, _), (design, u) in zip(designs, found, strict=True):
            self._inline_calls += design.calls * self._prepared[index].inline
            self.design_points[index] = u
        return [design for design, _ in found]

    def rises(
        self, label: str, designs: Sequence[tuple[int, Mapping[str, float]]]
    ) -> list[float | None]:
        """Return what beta gains at sizes near by, for situations that have `design_points`."""

        def work(turn: int) -> float | None:
            index, sizes = designs[turn]
            u = self.design_points[index]
            assert u is not None
            with suppress(AnalysisError), self._started(index, sizes) as prepared:
                prepared.watcher = self._tally
                return rays.rise(prepared, u)
            return None

        self._inline_calls += sum(rays.RUNS * self._prepared[i].inline for i, _ in designs)
        return self._each(label, [index for index, _ in designs], work, tallied=True)

    @contextmanager
    def _started(self, index: int, sizes: Mapping[str, float]) -> Iterator[Analysis]:
        """Give a situation's analysis at some sizes, for the one limit state that counts."""
        case = self.cases[index]
        with within(case.name, self._file), in_study(case.study, self._file):
            prepared = self._models.resized(case, self._prepared[index], sizes)
            if prepared.inline:
                prepared.watcher = self._tally
            if self._forked:  # the situations have the cores already
                prepared.options = prepared.options.model_copy(update={"workers": 1})
            prepared.start()
            prepared.subjects = focused(prepared.subjects, case.family.limit_state)
            yield prepared

    def _each(
        self, label: str, indices: Sequence[int], work: Callable[[int], T], tallied: bool
    ) -> list[T]:
        """Return `work(turn)` for each turn, whose situation is `indices[turn]`, model by model.

        Unless `tallied`, work on a model that runs one point at a time shows its own progress.
        """
        by_model: dict[object, list[int]] = {}
        for turn, index in enumerate(indices):
            self.checks(index)
            by_model.setdefault(self.cases[index].family.model, []).append(turn)
        found: dict[int, T] = {}
        self._tally.done = 0
        for turns in by_model.values():
            first = self._prepared[indices[turns[0]]]
            waits = first.evaluator is not None and first.evaluator.isolated
            self._watcher.begin(Step(label, len(indices), waits=waits, noun="situation"))
            forks = first.sharers if first.sharers < len(turns) else 1
            self._forked = forks > 1
            with closing(in_order(partial(_nth, work, turns), len(turns), forks)) as results:
                for turn, result in zip(turns, results, strict=True):
                    found[turn], self._tally.done = result, len(found) + 1
                    if tallied or first.inline:
                        self._tally.advance(Count())
        self._forked = False
        return [found[turn] for turn in range(len(indices))]


def _nth(work: Callable[[int], T], turns: Sequence[int], number: int) -> T:
    return work(turns[number])


def _applied(method: Method, prepared: Analysis, label: str) -> Result:
    """All analyses have the same seed, so that beta changes smoothly with the sizes."""
    seed, most = prepared.options.seed, prepared.options.max_calls
    try:
        return apply(method, prepared, seed, most, f"{label}: ", sensitive=False)[-1]
    except Interrupted:  # what it had found is for one situation, and no result
        raise KeyboardInterrupt from None
