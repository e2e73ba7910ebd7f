"""Each check for estimators catches an estimator that is broken in its way."""

import dataclasses

import numpy as np
import pytest

import backstay as bs
from backstay.testing import estimator_checks


class Counting(bs.Estimator):
    """A sound Monte Carlo estimator, in steps that can each be spoilt."""

    def estimate(self, problem, rng):
        u = self.points(rng, (self.size(problem), problem.dimension))
        fails = self.fails(problem.margin(u), u)
        if min(fails.sum(), (~fails).sum()) < 10:
            return self.too_few()
        pf = fails.mean()
        return self.answer(pf, 1.96 * np.sqrt(pf * (1 - pf) / len(fails)))

    def size(self, problem):
        return problem.affordable(4000)

    def points(self, rng, shape):
        return rng.standard_normal(shape)

    def fails(self, margin, u):
        return margin <= 0

    def too_few(self):
        return bs.Estimate(status="not_converged", warnings=[bs.Note("few", "Too few failures.")])

    def answer(self, pf, error):
        return bs.Estimate(pf, (pf - error, pf + error))


def spoilt(name, **steps):
    return type(name, (Counting,), {"__module__": __name__, **steps})


def lifts_the_ceiling(self, problem, rng):
    return Counting.estimate(self, dataclasses.replace(problem, _ceiling=None), rng)


def only_plain_events(self, problem, rng):
    assert not problem.event.parts
    return Counting.estimate(self, problem, rng)


FAULTS = [
    ("respects_the_budget", "4000 runs of 1 allowed", {"estimate": lifts_the_ceiling}),
    ("respects_the_budget", "with 1 runs", {"too_few": lambda _: bs.Estimate(1e-4, (0, 2e-4))}),
    (
        "respects_the_budget",
        "no warning says why",
        {"too_few": lambda _: bs.Estimate(status="not_converged")},
    ),
    (
        "is_repeatable_by_seed",
        "the same seed gave",
        {
            "points": lambda _, rng, shape: np.random.default_rng().standard_normal(shape),
            "answer": lambda _, pf, error: bs.Estimate(
                pf + 1e-9 * np.random.default_rng().random()
            ),
        },
    ),
    (
        "is_right_on_exact_problems",
        "on a plane it gives",
        {"points": lambda _, rng, shape: 1.2 * rng.standard_normal(shape)},
    ),
    ("is_right_on_exact_problems", "very small units", {"fails": lambda _, g, u: g <= 1e-9}),
    ("is_right_on_exact_problems", "it is not_converged", {"size": lambda _, problem: 5}),
    (
        "handles_failed_runs",
        "no answer in one run of six",
        {"fails": lambda _, g, u: g[np.isfinite(g)] <= 0},
    ),
    (
        "handles_failed_runs",
        "no answer in one run of six",
        {"fails": lambda _, g, u: (g <= 0) & np.isfinite(g)},
    ),
    (
        "handles_a_failing_origin",
        "fails at the median point",
        {"answer": lambda self, pf, error: Counting.answer(self, min(pf, 1 - pf), error)},
    ),
    ("handles_systems", "AssertionError", {"estimate": only_plain_events}),
    (
        "misses_no_failure_region",
        "two failure regions",
        {"fails": lambda _, g, u: (g <= 0) & (u[:, 0] > 0)},
    ),
    (
        "interval_covers",
        "of 40 intervals hold",
        {"answer": lambda self, pf, error: Counting.answer(self, pf, error / 2)},
    ),
    ("interval_covers", "needs a pf_interval", {"answer": lambda _, pf, error: bs.Estimate(pf)}),
]


@pytest.mark.parametrize(("rule", "message", "steps"), FAULTS)
def test_a_fault_is_caught(rule, message, steps):
    (check,) = (each for each in estimator_checks(spoilt("Spoilt", **steps)) if each.rule == rule)
    with pytest.raises(AssertionError, match=f"Spoilt breaks the rule {rule}: .*{message}"):
        check()


@pytest.mark.parametrize("check", estimator_checks(Counting))
def test_the_sound_estimator_passes_each_check_that_catches_a_fault(check):
    check()
    assert check.rule in {rule for rule, _, _ in FAULTS}


class MeanOverSd(bs.Estimator):
    kind = "index"

    def estimate(self, problem, rng):
        margin = problem.margin(rng.standard_normal((problem.affordable(20_000), 2)))
        answered = margin[np.isfinite(margin)]
        return bs.Estimate(beta=answered.mean() / answered.std())


def test_an_index_is_judged_only_where_it_is_exact_but_may_not_drop_runs():
    checks = {check.rule: check for check in estimator_checks(MeanOverSd)}
    assert "interval_covers" not in checks
    checks["is_right_on_exact_problems"]()
    with pytest.raises(AssertionError, match="no answer wherever it fails"):
        checks["handles_failed_runs"]()


def test_an_estimator_that_says_it_knows_records_may_not_hold_one():
    def draws_records(**steps):
        checks = estimator_checks(spoilt("Spoilt", knows_records=True, **steps))
        next(each for each in checks if each.rule == "draws_records")()

    draws_records()
    with pytest.raises(AssertionError, match=r"a record that makes .* it gives"):
        draws_records(points=lambda _, rng, shape: rng.standard_normal(shape) * [0, 1])
