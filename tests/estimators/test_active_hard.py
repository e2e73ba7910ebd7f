"""Active learning on many variables, long series, formulas, and modes that hide."""

import tracemalloc
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import ndtr
from scipy.stats import norm

import backstay as bs
from backstay_plugins.estimators.active.runs import Runs
from backstay_plugins.estimators.active.surprises import Surprises
from support.exact import STANDARD, boxed, first, holds, modelled


def check(result, truth, most_runs, within=0.06):
    assert (result.status, holds(result, truth)) == ("ok", True)
    assert result.pf == pytest.approx(truth, rel=within)
    assert result.calls <= most_runs


def parabolic(beta, curvature):
    """Return the pf of beta + curvature * y**2 - x."""
    return quad(lambda y: norm.pdf(y) * ndtr(-beta - curvature * y**2), -8, 8, epsabs=0)[0]


def test_a_plane_in_200_variables_takes_one_gradient():
    result = first(boxed(lambda u: 3 - u.sum(axis=1) / 200**0.5, 200), "auto")
    check(result, ndtr(-3), 300)


def test_a_valley_along_no_axis_is_learnt_in_its_subspace():
    def margin(u):
        return 3.5 + (u[:, :30].sum(axis=1) - u[:, 30:].sum(axis=1)) ** 2 / 60 - u.sum(1) / 60**0.5

    check(first(boxed(margin, 60), "auto", max_calls=500), parabolic(3.5, 1), 350)


def test_a_strength_outside_the_model_costs_no_run():
    strengths = [f"r{index}" for index in range(30)]
    study = modelled(
        lambda load: {"force": load},
        dict.fromkeys(["load", *strengths], STANDARD),
        capacity=f"5 + ({' + '.join(strengths)}) / sqrt(30)",
        demand="force",
    )
    check(first(study, "auto", max_calls=100), ndtr(-5 / 2**0.5), 20)


def test_a_rare_switch_outside_the_model_is_integrated():
    study = modelled(
        lambda load: {"force": load},
        dict.fromkeys(["load", "chance"], STANDARD),
        margin="4.5 - force - where(chance > 3.7, 4, 0)",
    )
    truth = ndtr(3.7) * ndtr(-4.5) + ndtr(-3.7) * ndtr(-0.5)
    check(first(study, "auto", max_calls=40), truth, 30)


def test_the_branches_of_a_formula_are_learnt_apart():
    study = modelled(
        lambda x, y, z: {"flat": x, "steep": (y + z) / 2**0.5},
        dict.fromkeys("xyz", STANDARD),
        margin="min(30 - flat, 1000 * (3 - steep))",
    )
    check(first(study, "auto", max_calls=60), ndtr(-3), 35)


@pytest.mark.parametrize("seed", [2, 4])
def test_a_jump_that_passes_for_a_kink_is_found_out(seed):
    study = boxed(lambda u: 5 - np.where(u[:, 0] <= 2, u[:, 0], u[:, 1]), 2)
    result = first(study, "auto", seed=seed, max_calls=80)
    assert result.status == "not_converged" or holds(result, ndtr(-2) * ndtr(-5))
    assert result.pf > 1e-9


def test_a_load_behind_a_switch_in_the_model_is_not_passed_by():
    study = boxed(lambda u: 4.5 - u[:, 0] - 3.5 * (u[:, 3] < -3), 5)
    result = first(study, "auto", max_calls=60)
    truth = ndtr(3) * ndtr(-4.5) + ndtr(-3) * ndtr(-1)
    assert result.status == "not_converged" or holds(result, truth)


def test_a_jump_that_was_traced_may_not_be_smoothed_into_a_ramp():
    def surrogate(load):
        return SimpleNamespace(margins=lambda u: 5 - 3 * load(u[:, :1]))

    flat, ramp = surrogate(lambda x: 0 * x), surrogate(lambda x: np.clip(x / 5, 0, 1))
    step, found = surrogate(lambda x: x > 3), []

    class Tracing(bs.Estimator):
        def estimate(self, problem, rng):
            surprises = Surprises(problem.event, Runs(problem, 3, rng, np.empty((0, 2))))
            surprises.lead = flat, np.array([5.0, 5.0]), 2.0
            found.extend([surprises.trace(), *map(surprises.smoothed_over, (flat, ramp, step))])
            return bs.Estimate(status="not_applicable")

    first(boxed(lambda u: step.margins(u)[:, 0], 2), Tracing())
    assert found == [True, True, True, False]


def test_a_model_that_collapses_only_in_far_corners_is_not_searched_for_ever():
    def margin(u):
        corner = np.abs(u[:, 1:]).mean(axis=1) > 4.1  # far rarer than 1e-30
        return np.where(corner & (u[:, 1] > 0), -1000, 3 - u[:, 0])

    check(first(boxed(margin, 14), "auto", max_calls=200), ndtr(-3), 100)


@pytest.mark.parametrize("over", ["each", "any"])
def test_600_instants_take_few_runs_and_little_memory(over):
    swing = np.sin(np.linspace(0, np.pi, 600))
    study = modelled(
        lambda x1, x2: {"demand": np.outer((x1 + x2) / 2**0.5, swing)},
        dict.fromkeys(["x1", "x2"], STANDARD),
        capacity=3.5,
        demand="demand",
        over=over,
    )
    if over == "any":  # where all instants are scored at once; tracing is slow
        tracemalloc.start()
    result = first(study, "auto", max_calls=200)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    check(result, ndtr(-3.5), 40)
    assert peak < 400e6


def test_a_correction_leaves_no_wider_interval_unless_runs_contradict_the_surrogate():
    study = boxed(lambda u: 2 - u[:, 0] + 0.2 * np.sin(1e5 * u[:, 0]), 1)
    result = first(study, "active:batch=40,tolerance=0.02", max_calls=240)
    steps = {calls: high / low for calls, _, low, high in result.convergence if low}
    learnt = steps[max(calls for calls in steps if calls <= 200)]
    low, high = result.pf_interval
    assert high / low < 1.2 * learnt or "contradicted" in result.summary
    assert holds(result, ndtr(-2 - 0.2 * np.sin(np.linspace(0, 2 * np.pi, 50)[1:])).mean())
