"""Solves for a constant, or sweeps it."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from scipy.special import ndtri

from backstay.api.errors import InputError, located
from backstay.api.estimate import KINDS_BY_TRUST
from backstay.api.estimator import Estimator
from backstay.audit.audit import Design
from backstay.engine.opening import analysis
from backstay.studies.estimators import methods_of
from backstay.studies.study import Study, run_options
from backstay.workflows.run.interruption import Interrupted, cut_short
from backstay.workflows.run.run import fate_of_runs
from backstay.workflows.solve.answers import searched, swept
from backstay.workflows.solve.document import Solution
from backstay.workflows.solve.regula_falsi import RegulaFalsi
from backstay.workflows.solve.trials import Trials, check_constant

MAX_SWEEP = 1_000


def solve(
    study: Study,
    constant: str,
    *,
    between: tuple[float, float] | None = None,
    sweep: Sequence[float] | None = None,
    target: float | None = None,
    pf: float | None = None,
    limit_state: str | None = None,
    at: float | str | None = None,
    estimator: str | Estimator | None = None,
    seed: int | None = None,
    max_calls: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    cache: bool = True,
    journal: Path | str | None = None,
) -> Solution:
    """Find the value of `constant` `between` two others at which beta meets a target.

    With `sweep` instead, give beta at each of its values. The target is `target` (a beta),
    `pf`, or else the limit state's own. `at` picks one instant of a series; the default is the
    worst. The estimator is by default the study's first of kind probability, and `max_calls`
    is its budget at each value. The other arguments are those of `run`.
    """
    options = run_options(study, seed=seed, max_calls=max_calls, workers=workers)
    study = study._with_journal(journal, cache)
    values = _values(between, sweep)
    between = None if between is None else (values[0], values[-1])
    with located(file=study.file):
        name = _limit_state(study, limit_state)
        target = _target(target, pf, study._judged[name].required_beta)
        if target is None and between is not None:
            raise InputError(f"'{name}' has no target: give --target BETA or --pf P")
        check_constant(study, constant, values)
    methods = methods_of(study, () if estimator is None else [estimator])
    method = min(methods, key=lambda each: KINDS_BY_TRUST.index(each.estimator.kind))
    at_first = study.with_values(**{constant: values[0]})
    with analysis(at_first, options, scheduler=scheduler, cache=cache) as first:
        first.findings = Design(target=target, sweep=between is None)
        trial = Trials(study, constant, name, at, method, first)
        try:
            if between is None or target is None:
                answer = swept(trial, [trial(value) for value in values], target)
            else:
                answer = searched(
                    trial, RegulaFalsi(trial, target, *between).run(), target, between
                )
        except KeyboardInterrupt:
            answer = swept(trial, list(trial.points.values()), target)
            answer |= {"status": "not_converged", "interrupted": True, "reason": ""}
            answer["message"] = "Interrupted: these are the values that were finished."
            if answer["results"] is not None:
                answer["results"] = cut_short(answer["results"])
            partial = _solution(trial, between, target, answer)
            raise Interrupted(partial, fate_of_runs(first, cache)) from None
        return _solution(trial, between, target, answer)


def _solution(
    trial: Trials, between: tuple[float, float] | None, target: float | None, answer: dict[str, Any]
) -> Solution:
    result = answer["results"][-1] if answer["results"] else None
    return Solution(
        seed=trial.first.options.seed,
        title=trial.study.title,
        constant=trial.constant,
        unit=trial.first.space.units.get(trial.constant, ""),
        between=between,
        limit_state=trial.limit_state,
        instant=result.instant if result and trial.at is not None else None,
        estimator=trial.method.label,
        kind=result.kind if result else trial.method.estimator.kind,
        target_beta=target,
        calls=trial.calls,
        points=[trial.points[value] for value in sorted(trial.points)],
        warnings=[*trial.notes, *(result.warnings if result else ())],
        **answer,
    )


def _values(between: Sequence[float] | None, sweep: Sequence[float] | None) -> list[float]:
    if (between is None) == (sweep is None):
        raise InputError("give --between LOW HIGH to search, or --sweep V1,V2,... for a list")
    flag, given = ("--between", between) if sweep is None else ("--sweep", sweep)
    values = sorted({float(value) for value in (() if given is None else given)})
    if not all(map(math.isfinite, values)):
        raise InputError("every value must be a finite number", place=flag)
    if sweep is None and len(values) != 2:
        raise InputError("give two different values", place=flag)
    if not 1 <= len(values) <= MAX_SWEEP:
        raise InputError(f"give 1 to {MAX_SWEEP:,} values, not {len(values):,}", place=flag)
    return values


def _limit_state(study: Study, name: str | None) -> str:
    judged = study._reported
    if name is not None:
        study._check_judged(name)
        return name
    if not judged:
        raise InputError("the study needs at least one", place="limit_states")
    if len(judged) > 1:
        raise InputError(f"say which one to design for: {', '.join(judged)}", place="--limit-state")
    return next(iter(judged))


def _target(target: float | None, pf: float | None, own: float | None) -> float | None:
    if target is not None and pf is not None:
        raise InputError("give --target or --pf, not both")
    if pf is not None:
        if not 0 < pf < 1:
            raise InputError(f"it must lie between 0 and 1, not {pf:g}", place="--pf")
        return float(-ndtri(pf))
    if target is not None and not abs(target) <= 30:
        raise InputError(f"a beta lies between -30 and 30, not {target:g}", place="--target")
    return own if target is None else target
