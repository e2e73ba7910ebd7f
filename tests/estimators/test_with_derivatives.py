"""Estimators on a user's model with a gradient: fewer runs, and never a wrong ok."""

import re

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import ndtr
from scipy.stats import norm

import backstay as bs
from backstay_plugins.estimators.active.tangents.blend import Blend
from backstay_plugins.estimators.active.tangents.choice import representative
from support.exact import codes, first, holds

SIZE = 40
WAY = np.full(SIZE, SIZE**-0.5)


def given(margin, slopes, size=SIZE, **run):
    """Return a study of a dear function of one standard normal vector."""

    def respond(x):
        return {"g": [margin(row) for row in x]}

    def gradient(x):
        return {"g": {"x": slopes(x[0])}}

    return bs.Study(
        model={"provider": "python", "function": respond, "gradient": gradient, "vectorised": True},
        variables={"x": bs.Normal(mean=0, sd=1, size=size)},
        limit_states={"safe": bs.LimitState(margin="g", target_beta=3)},
        run={"cost": "expensive", **run},
    )


def bowl(bend=0.2, **run):
    """A paraboloid at the distance 3.5, and its exact pf."""
    across = np.r_[1, -1, np.zeros(SIZE - 2)] / np.sqrt(2)
    study = given(
        lambda x: 3.5 - WAY @ x + bend / 2 * (across @ x) ** 2,
        lambda x: bend * (across @ x) * across - WAY,
        **run,
    )
    return study, quad(lambda t: norm.pdf(t) * ndtr(-3.5 - bend / 2 * t * t), -9, 9)[0]


def test_form_needs_no_run_for_each_variable():
    study, _ = bowl()
    result = first(study, "form")
    without = first(bowl(gradients=False)[0], "form")
    assert (result.beta, without.beta) == pytest.approx((3.5, 3.5), abs=1e-3)
    assert result.gradient_calls > without.gradient_calls == 0
    assert result.calls < without.calls - SIZE


def test_sorm_takes_its_curvatures_from_gradients():
    study, exact = bowl()
    result = first(study, "sorm")
    assert result.pf == pytest.approx(exact, rel=0.03)
    assert result.calls < 4 * SIZE


@pytest.mark.parametrize("estimator", ["is", "auto"])
def test_a_curved_margin_of_many_variables(estimator):
    study, exact = bowl()
    result = first(study, estimator)
    assert (result.status, result.verdict) == ("ok", "met")
    assert holds(result, exact)
    assert result.gradient_calls > 0
    assert estimator == "is" or result.calls < 60


def test_derivatives_pass_through_laws_and_formulas():
    """ln(force) is a sum of normal variables, so beta is exact."""
    study = bs.Study(
        model={
            "provider": "python",
            "function": lambda area, stress: {"force": area * stress},
            "gradient": lambda area, stress: {"force": {"area": stress, "stress": area}},
            "vectorised": True,
        },
        variables={
            "side": bs.Lognormal(mean=1, cov=0.1),
            "area": "side**2",
            "stress": bs.Lognormal(mean=1, cov=0.2),
        },
        limit_states={"g": bs.LimitState(capacity=3, demand="force")},
    )
    side, stress = np.log(1.01), np.log(1.04)
    result = first(study, "form")
    assert result.beta == pytest.approx(
        (np.log(3) + side + stress / 2) / np.sqrt(4 * side + stress), abs=1e-4
    )
    assert result.gradient_calls > 0


@pytest.mark.parametrize(
    ("slopes", "cause"),
    [
        (lambda x: np.ones(4) / 2, "disagree with a difference"),
        (lambda x: -np.r_[0.5, 0.5, 0.5, 0], "a small step in 'x'"),
        (lambda x: -np.ones(3), r"has the shape \(3,\), where \(4,\) is due"),
        (lambda x: np.full(4, np.nan), "NaN or infinite"),
        (lambda x: 1 / 0, "ZeroDivisionError"),
    ],
)
def test_a_wrong_gradient_is_named_and_the_answer_is_still_right(slopes, cause):
    result = first(given(lambda x: 3.5 - x.sum() / 2, slopes, size=4), "form")
    (warning,) = (each for each in result.warnings if each.code == "wrong_gradient")
    assert re.search(cause, warning.message)
    assert result.beta == pytest.approx(3.5, abs=1e-3)


@pytest.mark.parametrize("estimator", ["form", "auto"])
def test_a_gradient_that_is_right_only_at_the_median_gives_no_wrong_pass(estimator):
    """The second variable acts only beyond 1, where the gradient still leaves it out."""

    def margin(x):
        return 3.5 - x[0] - 2 * max(x[1] - 1, 0) ** 2

    exact = quad(lambda t: norm.pdf(t) * ndtr(-margin([0, t])), -9, 9)[0]
    result = first(given(margin, lambda x: np.r_[-1, 0, 0], size=3), estimator, max_calls=80)
    assert result.verdict != "met"
    assert result.status != "ok" or estimator == "form" or holds(result, exact)


def test_a_mode_that_no_tangent_near_the_first_shows_is_found():
    other = np.resize([1, -1], SIZE) / np.sqrt(SIZE)

    def second(x):
        return 4 * (3.6 - other @ x)

    study = given(
        lambda x: min(3.6 - WAY @ x, second(x)),
        lambda x: -WAY if 3.6 - WAY @ x < second(x) else -4 * other,
    )
    result = first(study, "active")
    assert result.status == "ok"
    assert holds(result, 1 - ndtr(3.6) ** 2)


def test_a_jump_has_no_derivative_and_is_not_passed_by():
    study = given(lambda x: 4.5 - x[0] - 3.5 * (x[2] < -3), lambda x: np.r_[-1, 0, 0], size=3)
    result = first(study, "auto", max_calls=40)
    assert result.status != "ok" or holds(result, ndtr(3) * ndtr(-4.5) + ndtr(-3) * ndtr(-1))


def test_checks_spread_over_a_curved_boundary():
    """Runs that crowd at its tip would all confirm one tangent, and say nothing of the flanks."""
    across = np.random.default_rng(0).permutation(norm.ppf((np.arange(60) + 0.5) / 60))
    points = np.column_stack([2.5 + 0.4 * across**2, across])
    chosen = across[representative(points, points[:0], 10)]
    assert np.histogram(chosen, norm.ppf(np.linspace(0, 1, 5)))[0].min() >= 2


class Kinked(bs.Provider):
    """Taken as sound, as a built-in structure is, so that it gets few checks and three probes."""

    def declare(self):
        names = [bs.Input("x")], [bs.Response("g")]
        return bs.Declaration(*names, audit=False, vectors=True, derivatives=True)

    def respond(self, inputs):
        return {"g": 3 - inputs["x"][0] - 0.6 * max(inputs["x"][1] - 0.7, 0)}

    def differentiate(self, inputs):
        return {"g": {"x": np.r_[-1, -0.6 * (inputs["x"][1] > 0.7)]}}


@pytest.mark.parametrize("seed", range(2))
def test_a_kink_that_few_checks_would_pass_by(seed):
    study = bs.Study(
        model=Kinked(),
        variables={"x": bs.Normal(mean=0, sd=1, size=2)},
        limit_states={"g": {"margin": "g"}},
    )
    exact = quad(lambda t: norm.pdf(t) * ndtr(0.6 * max(t - 0.7, 0) - 3), -9, 9, points=[0.7])[0]
    result = bs.run(study, "active", seed=seed, max_calls=60, workers=0)[0]
    assert result.status == "ok"
    assert holds(result, exact)


def test_too_few_runs_to_check_the_tangents_are_not_ok():
    result = first(bowl()[0], "active", max_calls=5)
    assert (result.status, result.verdict) == ("not_converged", "undecided")
    assert result.calls <= 5
    assert "unconfirmed" in codes(result)


@pytest.mark.parametrize("harm", [1, -1])
def test_beside_a_kink_the_nearest_run_does_not_hide_the_other_branch(harm):
    """The response is the larger of x + y and 3 x - 4, or minus that if it fails by falling."""
    runs = [((0, 0), 0, (1, 1)), ((3, 0), 5, (3, 0)), ((3.5, 2), 6.5, (3, 0))]
    tangents = [
        bs.Tangent(np.array(at, float), harm * np.array([value]), harm * np.array([slopes], float))
        for at, value, slopes in runs
    ]
    found = Blend(tangents, np.array([harm]))(np.array([[2.6, 2.0], [3.2, 1.0]]))
    assert found[:, 0] == pytest.approx([harm * 4.6, harm * 5.6], rel=1e-3)
