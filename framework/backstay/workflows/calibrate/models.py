"""The models behind a calibration's situations, each with its workers, and all with one journal."""

from collections.abc import Hashable, Mapping
from contextlib import ExitStack
from copy import copy
from dataclasses import dataclass
from pathlib import Path

from backstay.engine.analysis import Analysis
from backstay.engine.counting import CountedModel
from backstay.engine.opening import analysis
from backstay.progress.watcher import Watcher
from backstay.progress.watching import watched_by
from backstay.studies.study import Study, run_options
from backstay.workflows.calibrate.cases import Case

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


class Models:
    """Opens each model when it is needed. There are `several` if situations differ in theirs."""

    def __init__(self, flags: Flags, watcher: Watcher, several: bool) -> None:
        self._flags, self._watcher, self._several = flags, watcher, several
        self.firsts: dict[Hashable, Analysis] = {}
        """For each, the analysis of one situation, of which all others are variants."""
        self._open: dict[Hashable, ExitStack] = {}
        self._runs: dict[Hashable, set[bytes]] = {}

    def close(self) -> None:
        with ExitStack() as stack:
            for each in self._open.values():
                stack.push(each)

    @property
    def calls(self) -> int:
        """The distinct runs of those that make them one at a time."""
        return sum(map(len, self._runs.values()))

    def prepared(self, case: Case, study: Study) -> Analysis:
        """Return the analysis of a situation's study, not yet started."""
        key = case.family.model
        first = self.firsts[key] if key in self._open else self._opened(case)
        prepared = self._counted(key, first.variant(study))
        if prepared.model:
            prepared.model.learn(first.median)
        return prepared

    def resized(self, case: Case, before: Analysis, sizes: Mapping[str, float]) -> Analysis:
        """Return a situation's analysis with other sizes, on the laws of `before` if they hold."""
        study, space = before.study.with_values(**sizes), copy(before.space)
        settled = (need for name in (*space.constants, *space.laws) for need in space.needs(name))
        if before.model or study.correlations or not sizes.keys().isdisjoint(settled):
            return self.prepared(case, study)
        space.constants = space.constants | dict(sizes)
        prepared = Analysis(study, before.options, space, None, before.watcher)
        prepared.gauge = before.gauge
        return prepared

    def _counted(self, key: Hashable, prepared: Analysis) -> Analysis:
        if prepared.model and not prepared.inline:
            prepared.model = CountedModel(prepared.model, self._runs.setdefault(key, set()))
        return prepared

    def _opened(self, case: Case) -> Analysis:
        flags, key, study = self._flags, case.family.model, case.study.model_copy()
        warm = [each for each in self._open if not self.firsts[each].inline]
        for each in warm[_MOST_POOLS - 1 :]:  # the latest, since the earliest come round first
            self._open.pop(each).close()
        given = {"seed": flags.seed, "max_calls": flags.max_calls, "workers": flags.workers}
        options, cache = run_options(study, **given), flags.cache and flags.journal is not None
        study._chosen_journal = flags.journal if case.family.journaled else None
        with ExitStack() as stack:
            with watched_by(self._watcher):
                opening = analysis(study, options, scheduler=flags.scheduler, cache=cache)
                first = self._counted(key, stack.enter_context(opening))
            if first.evaluator:
                first.evaluator.journal.shared = self._several
            if key in self.firsts:
                first.gauge = self.firsts[key].gauge
            first.begin("median point")
            first.start()
            self.firsts[key], self._open[key] = first, stack.pop_all()
        return first
