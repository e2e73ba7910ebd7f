"""Sizes and analyses the situations, on shared workers and one journal."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TypeVar

from backstay.api.errors import AnalysisError
from backstay.api.estimate import Note
from backstay.audit.audit import Everywhere, Scouting
from backstay.engine.analysis import Analysis, analysis, workers_for
from backstay.engine.counting import CountedModel
from backstay.engine.focus import focused
from backstay.engine.forking import in_order
from backstay.progress.watcher import Count, Step, Watcher
from backstay.progress.watching import watched_by
from backstay.results.document import Result
from backstay.studies.study import Study, run_options
from backstay.workflows.calibrate.cases import Case, within
from backstay.workflows.calibrate.checks import Checks, NoDesign
from backstay.workflows.calibrate.document import Design
from backstay.workflows.calibrate.family import in_study
from backstay.workflows.calibrate.sizing import Sized, size
from backstay.workflows.run.interruption import Interrupted
from backstay.workflows.run.run import apply

T = TypeVar("T")

_MOST_POOLS = 4  # of workers, kept warm at a time: each model needs its own


@dataclass(frozen=True)
class Flags:
    """How the runs are made: see `run`."""

    seed: int | None = None
    max_calls: int | None = None
    workers: int | None = None
    scheduler: str | None = None
    cache: bool = True
    journal: Path | None = None


@dataclass
class _Desk:
    """One model: the analysis of its first situation, of which all others are variants."""

    first: Analysis
    stack: ExitStack | None
    """What keeps its workers and its journal open; None once they are closed."""
    runs: set[bytes] = field(default_factory=set)


class Office:
    """Does one piece of work for each of some situations, which it knows by their index.

    Situations of formulas or a vectorised model are shared among forks. Any other takes its turn,
    and its runs are shared among the workers.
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
        self._watcher, self._file = watcher, file
        self._desks: dict[Hashable, _Desk] = {}
        self._checks: dict[int, tuple[Checks, Analysis]] = {}
        self._inline_calls = self.analyses = 0

    def close(self) -> None:
        with ExitStack() as stack:
            for desk in self._desks.values():
                if desk.stack:
                    stack.push(desk.stack)

    @property
    def firsts(self) -> list[Analysis]:
        """An analysis of each model that has been opened."""
        return [desk.first for desk in self._desks.values()]

    @property
    def calls(self) -> int:
        """The distinct model runs so far. A vectorised model is run afresh for every analysis."""
        return self._inline_calls + sum(len(desk.runs) for desk in self._desks.values())

    def checks(self, index: int) -> Checks:
        """Return the code's checks on a situation. The first call finds any mistake in it."""
        if index not in self._checks:
            case = self.cases[index]
            with within(case.name, self._file):
                prepared = self._variant(case, case.study)
                self._checks[index] = Checks(case, prepared, self._factors), prepared
        return self._checks[index][0]

    def size(
        self,
        label: str,
        factors: Mapping[str, float],
        sought: Sequence[str],
        earlier: Sequence[Sized] | None = None,
    ) -> list[Sized]:
        """Size every situation. Raise `NoDesign` if one cannot be."""

        def work(index: int) -> Sized:
            case, (checks, prepared) = self.cases[index], self._checks[index]
            with within(case.name, self._file):
                if not prepared.inline:  # its workers may be others by now
                    prepared = self._variant(case, case.study)
                start = earlier[index] if earlier else checks.start
                try:
                    return size(partial(checks.utilisation, prepared), factors, sought, start)
                except NoDesign as error:
                    raise NoDesign(f"'{case.name}' cannot be sized: {error}") from None

        for index in range(len(self.cases)):
            self.checks(index)
        return self._each(label, range(len(self.cases)), work)

    def analyse(
        self, label: str, designs: Sequence[tuple[int, Mapping[str, float]]], audited: bool
    ) -> list[Design]:
        """Return the reliability of situations at given sizes."""

        def work(turn: int) -> Design:
            index, sizes = designs[turn]
            shown = set(Design.model_fields) & set(Result.model_fields)
            try:
                result = self.result(
                    index, sizes, audited, f"{label}, {turn + 1} of {len(designs)}"
                )
            except AnalysisError as error:
                if self._desk(self.cases[index]).first.options.on_error == "stop":
                    raise
                note = Note("no_answer", f"With these sizes, {str(error).splitlines()[0]}.")
                kind = self.cases[index].method.estimator.kind
                return Design(sizes=dict(sizes), kind=kind, status="error", warnings=[note])
            return Design(sizes=dict(sizes), **{key: getattr(result, key) for key in shown})

        found = self._each(label, [index for index, _ in designs], work)
        self.analyses += len(found)
        for (index, _), design in zip(designs, found, strict=True):
            self._inline_calls += design.calls * self._inline(index)
        return found

    def result(self, index: int, sizes: Mapping[str, float], audited: bool, label: str) -> Result:
        """Return the whole result of one analysis. All have the same random numbers."""
        case = self.cases[index]
        with within(case.name, self._file):
            prepared = self._variant(case, case.study.with_values(**sizes))
            prepared.findings = Everywhere() if audited else Scouting()
            if prepared.inline and len(self.cases) > 1:  # the situations have the bar and the cores
                prepared.watcher = Watcher()
                if len(self.cases) >= workers_for(prepared.options):
                    prepared.options = prepared.options.model_copy(update={"workers": 1})
            options = prepared.options
            try:
                with in_study(case.study, self._file):
                    prepared.start()
                    prepared.subjects = focused(prepared.subjects, case.family.limit_state)
                    seed, most = options.seed, options.max_calls
                    return apply(case.method, prepared, seed, most, f"{label}: ", sensitive=False)[
                        -1
                    ]
            except Interrupted:  # what it had found is for one situation, and no result
                raise KeyboardInterrupt from None

    def _inline(self, index: int) -> bool:
        desk = self._desks.get(self.cases[index].family.model)
        return (desk or self._desk(self.cases[index])).first.inline

    def _each(self, label: str, indices: Sequence[int], work: Callable[[int], T]) -> list[T]:
        """Return `work(turn)` for each turn, whose situation is `indices[turn]`."""
        models = [self.cases[index].family.model for index in indices]
        firsts = {model: self._desks[model].first for model in dict.fromkeys(models)}
        found: dict[int, T] = {}
        for model, first in firsts.items():
            turns = [turn for turn, each in enumerate(models) if each == model]
            step = Step(label, len(indices), waits=not first.inline, noun="situation")
            self._watcher.begin(step)
            shared = in_order(lambda n, t=turns: work(t[n]), len(turns), first.sharers)  # type: ignore[misc]
            with closing(shared):
                for turn, result in zip(turns, shared, strict=True):
                    found[turn] = result
                    self._watcher.advance(Count(len(found)))
        return [found[turn] for turn in range(len(indices))]

    def _variant(self, case: Case, study: Study) -> Analysis:
        desk = self._desk(case)
        with in_study(study, self._file):
            prepared = desk.first.variant(study)
        if prepared.model and not prepared.inline:
            prepared.model = CountedModel(prepared.model, desk.runs)
        if prepared.model and desk.first.model:
            prepared.model.learn(desk.first.median)
        return prepared

    def _desk(self, case: Case) -> _Desk:
        known = self._desks.get(case.family.model)
        if known and known.stack:
            return known
        warm = [each for each in self._desks.values() if each.stack and not each.first.inline]
        for desk in warm[_MOST_POOLS - 1 :]:  # the latest: the earliest are needed again first
            assert desk.stack
            desk.stack.close()
            desk.stack = None
        flags, study = self.flags, case.study.model_copy()
        options = run_options(
            study, seed=flags.seed, max_calls=flags.max_calls, workers=flags.workers
        )
        study._chosen_journal = flags.journal if case.family.journaled else None
        with ExitStack() as stack, in_study(study, self._file):
            with watched_by(self._watcher):
                opened = analysis(
                    study,
                    options,
                    scheduler=flags.scheduler,
                    cache=flags.cache and bool(flags.journal),
                )
                first = stack.enter_context(opened)
            if first.evaluator:
                first.evaluator.journal.shared = len({c.family.model for c in self.cases}) > 1
            if known:
                first.gauge = known.first.gauge
            first.begin("median point")
            first.start()
            desk = _Desk(first, stack.pop_all(), known.runs if known else set())
        self._desks[case.family.model] = desk
        return desk
