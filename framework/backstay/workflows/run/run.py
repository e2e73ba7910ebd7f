"""Pairs a study's model with its estimators."""

import os
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from backstay.api.errors import AnalysisError, BudgetExhausted, InputError, located
from backstay.api.estimate import Estimate, Note
from backstay.api.estimator import Estimator
from backstay.api.problem import Problem
from backstay.engine.analysis import Analysis
from backstay.engine.ledger import Ledger
from backstay.engine.opening import analysis
from backstay.results.document import Results
from backstay.results.result import Result
from backstay.results.verdicts import conclusions, cross_checked
from backstay.studies.estimators import Method, methods_of
from backstay.studies.study import Study, run_options
from backstay.words import counted
from backstay.workflows.run.assembly import assemble
from backstay.workflows.run.interruption import Interrupted, cut_short
from backstay.workflows.run.provenance import provenance
from backstay.workflows.run.sensitivity.findings import Sensitivity
from backstay.workflows.run.vetting import broken, refusals


def run(
    study: Study,
    *estimators: str | Estimator,
    seed: int | None = None,
    max_calls: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    cache: bool = True,
    verify: bool = False,
    journal: Path | str | None = None,
) -> Results:
    """Run the given estimators, or else the study's, or else `auto`.

    `seed`, `max_calls` and `workers` override the study's `[run]`. `scheduler` is the address
    of a Dask scheduler. `journal` is a file that keeps the runs, which a study built in Python
    otherwise lacks, and `cache=False` leaves the journal alone. `verify` makes one of the
    journal's runs again, to see that they still hold. After Ctrl-C, the `KeyboardInterrupt` has
    the results so far as its `results`.
    """
    options = run_options(study, seed=seed, max_calls=max_calls, workers=workers)
    study = study._with_journal(journal, cache)
    methods = methods_of(study, estimators)
    with analysis(study, options, scheduler=scheduler, cache=cache, verify=verify) as prepared:
        results: list[Result] = []
        try:
            prepared.begin("median point")
            prepared.start()
            for method in methods:
                results += (own := apply(method, prepared, options.seed, options.max_calls))
                results[-len(own) :] = _with_likeliest_laws(own, method, prepared)
            return document(prepared, methods, results)
        except KeyboardInterrupt as stop:
            results += stop.results if isinstance(stop, Interrupted) else []
            partial = cut_short(document(prepared, methods, results))
            raise Interrupted(partial, fate_of_runs(prepared, cache)) from None


def _with_likeliest_laws(results: list[Result], method: Method, prepared: Analysis) -> list[Result]:
    """Repeat an analysis without statistical uncertainty, if its own failures could not tell.

    Only formulas and cheap models are repeated. A model's runs count among the audit's.
    """
    study, options = prepared.study, prepared.options
    fitted = [name for name, law in prepared.space.fitted.items() if law.likeliest]
    unknown = [
        bool(each.from_data and (each.from_data.at_least or each.from_data.beta_without is None))
        for each in results
    ]
    if not fitted or not any(unknown) or (prepared.model and prepared.gauge.cost != "cheap"):
        return results
    certain = {name: _certain(study.variables[name]) for name in fitted}
    variant = prepared.variant(
        study.model_copy(update={"variables": {**study.variables, **certain}})
    )
    variant.start()
    occasion = "without statistical uncertainty: "
    try:
        again = apply(method, variant, options.seed, options.max_calls, occasion, sensitive=False)
    except Interrupted:  # what it had found is for other laws, and no result of this study
        raise KeyboardInterrupt from None
    more = (again[0].calls + again[0].audit_calls) * bool(prepared.model)
    completed = []
    for result, other, wanted in zip(results, again, unknown, strict=True):
        fields: dict[str, Any] = {"audit_calls": result.audit_calls + more}
        if wanted and result.from_data and other.status == "ok":
            found = {"beta_without": other.beta, "at_least": False}
            fields["from_data"] = result.from_data.model_copy(update=found)
        completed.append(result.model_copy(update=fields))
    return completed


def _certain(variable: Any) -> Any:
    return variable.model_copy(update={"statistical_uncertainty": False})


def fate_of_runs(prepared: Analysis, cache: bool) -> str:
    """Say whether the runs of a study that was interrupted are kept."""
    if prepared.inline:
        return ""
    if cache and (journal := prepared.study._journal):
        return f"The finished runs are in {journal.name}, and the same call goes on from them."
    return 'The runs are not kept: journal="runs.journal" would keep them.'


def apply(
    method: Method,
    prepared: Analysis,
    seed: int,
    max_calls: int | None,
    occasion: str = "",
    *,
    sensitive: bool = True,
) -> list[Result]:
    """Return one estimator's results. All get the same seed, so like methods share runs.

    `occasion` stands before the name of each step, to say which repetition this is. Unless
    `sensitive`, the results have no sensitivities.
    """
    ledger = Ledger(prepared, max_calls)
    started, interrupted = time.perf_counter(), False
    refused = refusals(method.estimator, prepared)
    problem = replace(ledger.problem, events=tuple(e for e in prepared.events if e not in refused))
    estimates: list[Estimate]
    try:
        planned = method.estimator.planned_runs(problem) if problem.events else 0
        prepared.begin(occasion + method.label, planned, max_calls)
        with _one_blas_thread():
            rng = np.random.default_rng(seed)
            estimates = list(method.estimator.estimate_all(problem, rng)) if problem.events else []
        if len(estimates) != len(problem.events):
            raise ValueError(f"it gave {len(estimates)} estimates for {len(problem.events)} events")
    except BudgetExhausted as error:
        estimates = _best_so_far(problem, Note("budget", str(error)))
    except KeyboardInterrupt:
        estimates, interrupted = _best_so_far(problem, _interruption(problem)), True
    except InputError:
        with located(f"estimators.{method.label}"):
            raise
    except AnalysisError:
        raise
    except (Exception, SystemExit) as error:
        estimates = [broken(f"{type(error).__name__}: {error}")] * len(problem.events)
    seconds, given = time.perf_counter() - started, iter(estimates)
    estimates = [refused[event] if event in refused else next(given) for event in prepared.events]
    assembled = partial(
        assemble, method.label, method.estimator.kind, ledger=ledger, seconds=seconds
    )
    try:
        prepared.begin(f"{occasion}audit of {method.label}")
        with _one_blas_thread():
            results = assembled(estimates, sensitivity=Sensitivity(prepared) if sensitive else None)
    except KeyboardInterrupt:  # in a run of the audit, without which there is no pass
        estimates = [each.unfinished(_interruption(problem)) for each in estimates]
        interrupted = True
        results = assembled(estimates, sensitivity=None)
    if interrupted:
        raise Interrupted(results)
    return results


def _interruption(problem: Problem) -> Note:
    runs = counted(problem.calls, "run")
    message = f"Interrupted after {runs}: this is what was known when a round of them last ended."
    return Note("interrupted", message)


def _best_so_far(problem: Problem, reason: Note) -> list[Estimate]:
    return [(best or Estimate()).unfinished(reason) for best in problem.best]


@contextmanager
def _one_blas_thread() -> Iterator[None]:
    """Keep digits from depending on the number of cores, and leave those to the model."""
    if os.environ.get("OPENBLAS_NUM_THREADS") == "1":
        yield
        return
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):
        yield


def document(prepared: Analysis, methods: Sequence[Method], results: list[Result]) -> Results:
    """Return results with their conclusions, and with all that is needed to repeat them."""
    checked = cross_checked(results)
    return Results(
        seed=prepared.options.seed,
        results=checked,
        title=prepared.study.title,
        conclusions=conclusions(checked),
        **provenance(prepared, methods),
    )
