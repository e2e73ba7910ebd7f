"""The rules for estimators. The one behind them all: what is called ok must be right."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from scipy.special import bdtr, ndtri

from backstay.api.doubts import OF_ONE_RESULT
from backstay.api.errors import BackstayError
from backstay.api.estimator import Estimator
from backstay.api.plugins import registry
from backstay.results.result import Result
from backstay.studies.study import Study
from backstay.testing import problems
from backstay.testing.check import Check, bound, require
from backstay.testing.problems import Exact
from backstay.workflows.run.run import run

_BETA_TOLERANCE = 0.1
"""For an answer that has no interval."""
_WIDENING = 2.0
"""A 95% interval that is stretched by this misses once in about 10,000 trials."""
_FALSE_ALARM = 1e-3
"""The chance that intervals which truly cover 95% fail `interval_covers`."""


@dataclass
class _Trial:
    given: str | type[Estimator] | Estimator
    max_calls: int
    seeds: int

    @cached_property
    def estimator(self) -> Estimator:
        given = self.given
        if isinstance(given, str):
            given = registry().find("estimator", given).load()
        return given() if isinstance(given, type) else given

    def on(
        self, problem: Exact, seed: int = 1, budget: int | None = None, cost: str = "cheap"
    ) -> list[Result]:
        """Return the results, which may decline with a reason but may not be errors."""
        # The estimator is on trial, so the audit may not mend its answer.
        study = Study(**problem.tables, run={"cost": cost, "workers": 1, "accept": OF_ONE_RESULT})
        results = run(study, self.estimator, seed=seed, max_calls=budget or self.max_calls).results
        for result in results:
            reasons = " ".join(note.message for note in result.warnings)
            require(result.status != "error", f"on {problem.title}: {reasons}")
            silent = f"on {problem.title} it is {result.status}, and no warning says why"
            require(result.status == "ok" or reasons, silent)
        return results


def estimator_checks(
    estimator: str | type[Estimator] | Estimator, *, max_calls: int = 20_000, seeds: int = 40
) -> list[Check]:
    """Return the checks for an estimator: its registered name, its class or an instance.

    The problems have two variables and a pf near 0.02. Each run gets `max_calls`, and intervals
    are tried on `seeds` seeds. An approximation or an index is judged only where it is exact.
    """
    if seeds < 10:
        raise ValueError("at least 10 seeds are needed to judge an interval")
    trial = _Trial(estimator, max_calls, seeds)
    rules: list[Callable[[_Trial], None]] = [
        respects_the_budget,
        is_repeatable_by_seed,
        is_right_on_exact_problems,
        handles_failed_runs,
        handles_a_failing_origin,
        handles_systems,
    ]
    name = estimator if isinstance(estimator, str) else "estimator"
    with suppress(BackstayError):  # every check then fails with this cause
        name = registry().name_of("estimator", type(trial.estimator))
        if trial.estimator.kind == "probability":
            rules += [misses_no_failure_region, interval_covers]
        if trial.estimator.knows_records:
            rules += [draws_records]
    return bound(name, rules, trial)


def respects_the_budget(trial: _Trial) -> None:
    """With too few runs it stays within them, and says so rather than guess."""
    for budget, cost in ((1, "cheap"), (7, "expensive"), (60, "expensive"), (500, "cheap")):
        (result,) = trial.on(problems.PLANE, budget=budget, cost=cost)
        require(result.calls <= budget, f"it made {result.calls} runs of {budget} allowed")
        # An index from a handful of samples is rough, and has no interval to say so.
        if result.kind != "index":
            _judge(result, problems.PLANE, f" with {budget} runs")


def is_repeatable_by_seed(trial: _Trial) -> None:
    """All randomness comes from `rng`, and nothing carries over from an earlier problem."""
    first, _, second = (trial.on(problems.CURVED, seed)[0] for seed in (1, 2, 1))
    for key in ("status", "pf", "pf_interval", "calls"):
        one, other = getattr(first, key), getattr(second, key)
        require(one == other, f"the same seed gave {key} = {one}, then {other}")


def is_right_on_exact_problems(trial: _Trial) -> None:
    """It answers smooth problems, in any units, and is right where its kind should be."""
    for problem in problems.SMOOTH:
        (result,) = trial.on(problem)
        if trial.estimator.kind in problem.kinds:
            reasons = " ".join(note.message for note in result.warnings)
            require(result.status == "ok", f"on {problem.title} it is {result.status}: {reasons}")
        _judge(result, problem)


def handles_failed_runs(trial: _Trial) -> None:
    """A run with no answer is neither dropped nor counted as safe."""
    _judge(trial.on(problems.NO_ANSWER_PAST_FAILURE)[0], problems.NO_ANSWER_PAST_FAILURE)
    (result,) = trial.on(problems.NO_ANSWER_ASIDE)
    if result.failed_calls:
        _judge(result, problems.NO_ANSWER_ASIDE)


def handles_a_failing_origin(trial: _Trial) -> None:
    """Where the median point fails, beta is negative."""
    _judge(trial.on(problems.FAILING_ORIGIN)[0], problems.FAILING_ORIGIN)


def handles_systems(trial: _Trial) -> None:
    """Each limit state and system gets its own answer, or a reason why there is none."""
    for result in trial.on(problems.SYSTEM):
        if result.kind == "probability" or result.limit_state != "either":
            _judge(result, problems.SYSTEM, f" ('{result.limit_state}')")


def misses_no_failure_region(trial: _Trial) -> None:
    """Half of the probability is not passed off as all of it."""
    _judge(trial.on(problems.TWO_REGIONS)[0], problems.TWO_REGIONS)


def draws_records(trial: _Trial) -> None:
    """If it declares `knows_records`, its answer is over all records and not that of one."""
    _judge(trial.on(problems.RECORDS)[0], problems.RECORDS)


def interval_covers(trial: _Trial) -> None:
    """Its 95% intervals hold the exact value about as often as they claim to."""
    exact = problems.CURVED.pf["g"]
    results = [trial.on(problems.CURVED, seed)[0] for seed in range(trial.seeds)]
    intervals = [result.pf_interval for result in results if result.status == "ok"]
    require(
        2 * len(intervals) >= trial.seeds, f"only {len(intervals)} of {trial.seeds} runs are ok"
    )
    require(all(intervals), "a probability needs a pf_interval")
    hits = sum(low <= exact <= high for low, high in filter(None, intervals))
    plausible = bdtr(hits, len(intervals), 0.95) > _FALSE_ALARM
    require(plausible, f"only {hits} of {len(intervals)} intervals hold the exact pf, {exact:.5g}")


def _judge(result: Result, problem: Exact, circumstance: str = "") -> None:
    """Require that an answer which is called ok is right."""
    if result.status != "ok" or result.kind not in problem.kinds:
        return
    exact = problem.pf[result.limit_state]
    where = f"on {problem.title}{circumstance}"
    if result.pf_interval and result.pf is not None:
        pf, (low, high) = result.pf, result.pf_interval
        require(low <= pf <= high, f"{where}, pf = {pf:.5g} is outside its own interval")
        # The slack is for an estimator that is exact but for rounding.
        slack = 1e-6 * exact
        right = _WIDENING * (low - pf) - slack <= exact - pf <= _WIDENING * (high - pf) + slack
        require(right, f"{where} it gives pf = {pf:.5g} ({low:.5g} to {high:.5g}), not {exact:.5g}")
    else:
        beta = -float(ndtri(exact))
        right = result.beta is not None and abs(result.beta - beta) <= _BETA_TOLERANCE
        require(right, f"{where} it gives beta = {result.beta}, not {beta:.3f}")
