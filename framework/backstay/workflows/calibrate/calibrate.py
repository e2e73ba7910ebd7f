"""Calibrates a code's partial factors."""

from collections.abc import Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any, get_args

from backstay.api.doubts import as_clause
from backstay.api.errors import InputError, located, suggest
from backstay.api.estimate import Note
from backstay.api.estimator import Estimator
from backstay.inputs.variables import Variable, as_variable
from backstay.progress.watching import watching
from backstay.studies.study import Study, run_options
from backstay.workflows.calibrate.cases import Case, cases_of
from backstay.workflows.calibrate.code import Factor, FactorsOn
from backstay.workflows.calibrate.design_values import DesignValueMethod
from backstay.workflows.calibrate.document import Calibration
from backstay.workflows.calibrate.file import CalibrationFile, read_calibration, read_factor
from backstay.workflows.calibrate.least_squares import LeastSquares
from backstay.workflows.calibrate.models import Flags
from backstay.workflows.calibrate.office import Office
from backstay.workflows.calibrate.turkstra import plan_of
from backstay.workflows.run.interruption import Interrupted
from backstay.workflows.run.provenance import hashes, libraries, now
from backstay.workflows.run.run import fate_of_runs

_INTERRUPTED = Note("interrupted", "The calibration was interrupted.")
_UNFINISHED = {"interrupted", "no_beta", "no_slope", "search", "unsettled_situation"}
_UNFINISHED |= {"no_size", "no_design_point", "no_factor"}


def calibrate(
    file: Path | str | Mapping[str, Any],
    *,
    values: Mapping[str, float | str] | None = None,
    evaluate: bool = False,
    factors_on: FactorsOn | None = None,
    estimator: str | Estimator | None = None,
    seed: int | None = None,
    max_calls: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    cache: bool = True,
    journal: Path | str | None = None,
) -> Calibration:
    """Find the partial factors that bring the betas of design situations nearest to a target.

    `file` is a calibration file, or its tables as a dict, in which a `study` may be a `Study`.
    `values` holds factors fixed, or sets variables in every situation. With `evaluate`, every
    other factor is held at its start. `factors_on` and `estimator` override the file's, and
    `max_calls` is the budget of each analysis. The other arguments are those of `run`.
    """
    run_options(Study(), seed=seed, max_calls=max_calls, workers=workers)  # a mistake is no file's
    read = read_calibration(file)
    factors, variables = _split(read, values or {}, evaluate)
    if factors_on not in (None, *get_args(FactorsOn)):
        cause = f"'{factors_on}' is not a valid choice. "
        raise InputError(
            cause + suggest(str(factors_on), get_args(FactorsOn)), None, "--factors-on"
        )
    cases = cases_of(read, variables, estimator, factors_on)
    if evaluate and read.design_values:
        raise InputError("the design-value method has no factors to start from", None, "--evaluate")
    plan = plan_of(read, cases) if read.design_values else None
    cases = plan.cases if plan else cases
    given: dict[str, Any] = {
        "values": dict(values or {}),
        "evaluate": evaluate,
        "factors_on": factors_on,
    }
    given |= {"estimator": estimator and cases[0].method.label, "max_calls": max_calls}
    overrides = {key: value for key, value in given.items() if value}
    asked = {"overrides": overrides if seed is None else overrides | {"seed": seed}}
    flags = Flags(seed, max_calls, workers, scheduler, cache, journal_of(read, journal, cache))
    with (
        located(file=read._file),
        watching() as watcher,
        closing(
            Office(cases, plan.factors if plan else list(factors), flags, watcher, read._file)
        ) as office,
    ):
        method = (
            DesignValueMethod(office, read.beta, plan)
            if plan
            else LeastSquares(office, read.beta, factors)
        )
        try:
            method.run()
        except KeyboardInterrupt:
            partial = _document(
                read, office, method.found(interrupted=True) | asked, interrupted=True
            )
            fates = (fate_of_runs(first, cache and bool(flags.journal)) for first in office.firsts)
            raise Interrupted(partial, max(fates, default="")) from None
        return _document(read, office, method.found(interrupted=False) | asked)


def journal_of(read: CalibrationFile, journal: Path | str | None, cache: bool) -> Path | None:
    """Return the one journal of all situations: the caller's, or that beside the file."""
    holder = Study()
    holder._file, holder._folder = read._file, read._folder
    return holder._with_journal(journal, cache)._journal


def _split(
    read: CalibrationFile, values: Mapping[str, float | str], evaluate: bool
) -> tuple[dict[str, float | Factor], dict[str, Variable]]:
    """Return the factors with those held that the caller holds, and the values that are left."""
    factors = {
        name: each.start if evaluate and isinstance(each, Factor) else each
        for name, each in read.factors.items()
    }
    variables = {}
    for name, value in values.items():
        with located(f"--set {name}"):
            if name in factors:
                factors[name] = read_factor(value)
            else:
                variables[name] = as_variable(value)
    return factors, variables


def _document(
    read: CalibrationFile, office: Office, found: dict[str, Any], interrupted: bool = False
) -> Calibration:
    cases: Sequence[Case] = office.cases
    doubts = [*[_INTERRUPTED] * interrupted, *found.pop("doubts", ())]
    reason = f"In doubt, because {as_clause(doubts[0].message)}." if doubts else ""
    unfinished = any(each.code in _UNFINISHED for each in doubts)
    message = f"{reason} {found.pop('message')}".strip()
    files = dict.fromkeys([read._file, *(case.study.file for case in cases)])
    ranked = [
        (s.beta is not None, s.beta, i, s.sizes)
        for i, s in enumerate(found["situations"])
        if s.weight
    ]
    return Calibration(
        lowest=office.inputs(*min(ranked)[2:]) if ranked else None,
        source=read._text,
        seed=run_options(cases[0].study, seed=office.flags.seed).seed,
        title=read.title,
        target_beta=read.beta,
        target=read.target,
        factors_on=list(dict.fromkeys(case.code.factors_on for case in cases)),
        status="not_converged" if unfinished else "in_doubt" if doubts else "ok",
        message=message,
        reason=reason,
        doubts=doubts,
        calls=office.calls,
        analyses=office.analyses,
        interrupted=interrupted,
        date=now(),
        file=str(read._file.absolute()) if read._file else None,
        files=hashes([each.absolute() for each in files if each]),
        versions=libraries(),
        code=cases[0].code.table(),
        **found,
    )
