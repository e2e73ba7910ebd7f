"""Runs every estimator on every study, under each budget and with each seed."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import NamedTuple

from backstay.api.errors import InputError, located
from backstay.api.estimate import Note
from backstay.api.estimator import Estimator
from backstay.engine.analysis import Analysis
from backstay.engine.focus import focused
from backstay.engine.opening import analysis
from backstay.studies.estimators import Method, methods_of
from backstay.studies.study import Study, run_options
from backstay.workflows.compare.document import Case, Comparison, Score, Truth
from backstay.workflows.compare.reference import computed, stated
from backstay.workflows.compare.scoring import ranking, score
from backstay.workflows.compare.selection import estimators_of, studies_of
from backstay.workflows.run.interruption import Interrupted
from backstay.workflows.run.provenance import now, provenance
from backstay.workflows.run.run import apply

DEFAULT_SEEDS = 10
MAX_SEEDS = 10_000

Given = Study | Path | str


def compare(
    studies: Given | Sequence[Given],
    *estimators: str | Estimator,
    seeds: int = DEFAULT_SEEDS,
    seed: int | None = None,
    max_calls: int | Sequence[int] | None = None,
    limit_state: str | None = None,
    reference: str | Estimator | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    cache: bool = True,
    journal: Path | str | None = None,
) -> Comparison:
    """Run estimators with `seeds` seeds from `seed` upwards, under each budget in `max_calls`.

    A study may be a file, the name of a shipped problem, or "benchmarks" for all of those. The
    estimators are by default the study's, or else all that are installed. `reference` is an
    estimator whose answer is taken as the truth, in place of the study's `[reference]`. The
    other arguments are those of `run`; one `journal` serves all the studies.
    """
    given = studies_of([studies] if isinstance(studies, Given) else studies)
    named = {name: study._with_journal(journal, cache) for name, study in given.items()}
    if not 1 <= seeds <= MAX_SEEDS:
        raise InputError(f"give 1 to {MAX_SEEDS:,} seeds, not {seeds:,}", place="--seeds")
    first = run_options(next(iter(named.values())), seed=seed).seed
    budgets = max_calls if isinstance(max_calls, Sequence) else [max_calls]
    tally = _Tally(range(first, first + seeds), [each for each in budgets if each is not None])
    # A mistake in the last study must not wait for the runs of the first.
    plans = [tally.plan(*each, estimators, reference, limit_state) for each in named.items()]
    try:
        for plan in plans:
            options = run_options(plan.study, seed=first, workers=workers)
            with analysis(plan.study, options, scheduler=scheduler, cache=cache) as prepared:
                prepared.sealed = True
                tally.run(plan, prepared)
    except KeyboardInterrupt:
        raise Interrupted(tally.document(interrupted=True)) from None
    return tally.document(interrupted=False)


class _Plan(NamedTuple):
    """What is to be run on one study. `reference` is the estimator that gives the truth."""

    name: str
    study: Study
    methods: list[Method]
    reference: Method | None
    limit_states: list[str]


@dataclass
class _Tally:
    """A comparison under way."""

    seeds: range
    budgets: list[int]
    cases: list[Case] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    versions: dict[str, str] = field(default_factory=dict)

    def plan(
        self,
        name: str,
        study: Study,
        estimators: Sequence[str | Estimator],
        reference: str | Estimator | None,
        limit_state: str | None,
    ) -> _Plan:
        for budget in self.budgets:
            run_options(study, max_calls=budget)
        methods, notes = estimators_of(study, estimators)
        self.notes += notes
        judge = None if reference is None else methods_of(study, [reference])[0]
        if judge and judge.estimator.kind != "probability":
            cause = f"'{judge.label}' gives an {judge.estimator.kind}, and no probability"
            raise InputError(cause, place="--reference")
        with located(file=study.file):
            if limit_state is None:
                return _Plan(name, study, methods, judge, list(stated(study) or study._reported))
            study._check_judged(limit_state)
            return _Plan(name, study, methods, judge, [limit_state])

    def run(self, plan: _Plan, prepared: Analysis) -> None:
        name = plan.name
        prepared.begin(f"{name}: median point")
        prepared.start()
        self.notes += [Note(note.code, f"{name}: {note.message}") for note in prepared.notes]
        subjects = prepared.subjects
        for limit_state in plan.limit_states:
            prepared.subjects = focused(subjects, limit_state)
            truth = None if plan.reference else stated(plan.study).get(limit_state)
            # The reference run takes the next seed, so that it shares no sample with a trial.
            seed = self.seeds.stop
            truth = truth or computed(prepared, plan.reference, seed, f"{name}, reference: ")
            if truth is None:
                message = (
                    f"{name} has no reference for '{limit_state}', since the run for it did "
                    "not converge. Add [reference] to the study, or give --reference."
                )
                self.notes.append(Note("no_reference", message))
            self._case(plan, prepared, truth)

    def _case(self, plan: _Plan, prepared: Analysis, truth: Truth | None) -> None:
        scores: list[Score] = []
        budgets: Sequence[int | None] = sorted(set(self.budgets))
        try:
            for method, budget in product(plan.methods, budgets or [prepared.options.max_calls]):
                results = {}
                for count, seed in enumerate(self.seeds, start=1):
                    occasion = f"{plan.name}, seed {count} of {len(self.seeds)}: "
                    result = apply(method, prepared, seed, budget, occasion, sensitive=False)[-1]
                    results[seed] = result.model_copy(update=_BULKY)
                scores.append(score(results, budget, truth))
        finally:
            origins = provenance(prepared, plan.methods)
            self.versions |= origins["versions"]
            case = Case(
                name=plan.name,
                title=prepared.study.title,
                limit_state=list(prepared.subjects)[-1],
                reference=truth,
                scores=scores,
                study=origins["study"],
            )
            self.cases.append(case)

    def document(self, interrupted: bool) -> Comparison:
        return Comparison(
            seed=self.seeds[0],
            seeds=len(self.seeds),
            cases=self.cases,
            ranking=ranking(self.cases),
            warnings=list(dict.fromkeys(self.notes)),
            interrupted=interrupted,
            date=now(),
            versions=self.versions,
        )


_BULKY = dict.fromkeys(("history", "samples", "densities", "failed_runs", "convergence"))
"""What is dropped from each result as it comes, so that thousands of seeds take little memory."""
