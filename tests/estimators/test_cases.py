"""Small inputs of the kinds that have broken reliability tools, each with its exact answer."""

import math

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad
from scipy.optimize import minimize_scalar
from scipy.special import ndtr

import backstay as bs
from support.command import backstay
from support.exact import STANDARD, codes, first, formulas, modelled

SAMPLERS = ["mc", "lhs", "is", "subset"]
SEARCHES = ["form", "sorm"]
BUDGET = 60_000


def study_of(margin, **variables):
    return bs.Study(variables=variables, limit_states={"g": bs.LimitState(margin=margin)})


def near(result, truth):
    """Return whether the truth is within one and a half times the interval, or 0.1% with none."""
    if result.pf_interval is None:
        return result.pf == pytest.approx(truth, rel=1e-3)
    low, high = result.pf_interval
    return 1.5 * (low - result.pf) <= truth - result.pf <= 1.5 * (high - result.pf)


LOG_SD = math.sqrt(math.log(1 + 0.6**2))
ONE_VARIABLE = {
    "the median fails": (study_of("x - 7", x=bs.Uniform(lower=0, upper=10)), 0.7),
    "constants and no scatter": (
        study_of("c + k - x", x=STANDARD, c=0.5, k=bs.Normal(mean=2, sd=0)),
        ndtr(-2.5),
    ),
    "cut far out in the tail": (
        study_of("12.2 - x", x=bs.Normal(mean=0, sd=1, lower=12, upper=40)),
        ndtr(-12.2) / ndtr(-12),
    ),
    "Gumbel by location and scale": (
        study_of("17 - x", x=bs.Gumbel(location=5, scale=3)),
        1 - math.exp(-math.exp(-4)),
    ),
    "lognormal by its own moments": (
        study_of("600 - x", x=bs.Lognormal(mean=200, sd=120)),
        ndtr(-math.log(3) / LOG_SD - LOG_SD / 2),
    ),
}


@pytest.mark.parametrize("estimator", SAMPLERS + SEARCHES)
@pytest.mark.parametrize("case", ONE_VARIABLE)
def test_exact_probabilities(case, estimator):
    study, truth = ONE_VARIABLE[case]
    result = first(study, estimator, max_calls=BUDGET)
    assert result.status == "ok"
    assert near(result, truth)
    assert result.beta == pytest.approx(stats.norm.isf(truth), abs=0.06)


def test_what_does_not_vary_has_no_importance():
    assert first(ONE_VARIABLE["constants and no scatter"][0], "form").importance == {"x": 1}


@pytest.mark.parametrize("estimator", SAMPLERS + SEARCHES)
def test_certain_failure(estimator):
    result = first(formulas(1, g="x1 - 9000"), estimator, max_calls=2000)
    expected = ("ok", 1) if estimator in SAMPLERS else ("not_converged", None)
    assert (result.status, result.pf, result.beta) == (*expected, None)


@pytest.mark.parametrize("estimator", SAMPLERS + SEARCHES)
@pytest.mark.parametrize("margin", ["2 + x1**2", "exp(x1)", "2 + sin(x1)", "1 + 0*x1"])
def test_no_failure_region(estimator, margin):
    result = first(formulas(1, g=margin), estimator, max_calls=5000)
    assert (result.status, result.pf, result.beta) == ("not_converged", None, None)
    if estimator in SAMPLERS:
        assert result.pf_interval[0] == 0 < result.pf_interval[1] < 0.05


@pytest.mark.parametrize("estimator", SAMPLERS + SEARCHES)
def test_a_margin_that_is_undefined_for_some_samples(estimator):
    study = study_of("sqrt(x) - 0.6", x=bs.Normal(mean=5, sd=2))
    result = first(study, estimator, max_calls=BUDGET)
    assert (result.status, result.failed_calls > 0) == ("ok", True)
    assert near(result, ndtr(-2.32))
    if estimator in SAMPLERS:
        answered = ndtr(-2.32) - ndtr(-2.5)
        assert 0.6 * answered < result.pf_interval[0] < 1.05 * answered


@pytest.mark.parametrize("estimator", SAMPLERS + SEARCHES)
def test_a_model_that_gives_nan_wherever_it_fails(estimator):
    study = modelled(lambda a: {"y": np.where(a < 2, 3 - a, np.nan)}, {"a": STANDARD}, margin="y")
    result = first(study, estimator, max_calls=BUDGET)
    assert "failed_runs" in codes(result)
    if estimator in SAMPLERS:
        assert result.pf == pytest.approx(ndtr(-2), rel=0.1)
        assert result.pf_interval[0] == 0
    else:
        assert (result.status, result.pf) == ("not_converged", None)


def test_a_coefficient_of_variation_on_a_negative_mean():
    study = study_of("r - 5 - s", r=bs.Normal(mean=3, sd=0.2), s=bs.Gumbel(mean=-3, cov=0.1))
    scale = 0.3 * math.sqrt(6) / math.pi
    load = stats.gumbel_r(-3 - np.euler_gamma * scale, scale)

    def distance(s):
        return math.hypot((s + 2) / 0.2, stats.norm.isf(load.sf(s)))

    beta = minimize_scalar(distance, bounds=(-3, -1.5)).fun
    assert first(study, "form").beta == pytest.approx(beta, abs=1e-3)
    truth = quad(lambda r: stats.norm.pdf(r, 3, 0.2) * load.sf(r - 5), 1, 5)[0]
    assert near(first(study, "is"), truth)


def test_inputs_many_orders_of_magnitude_apart():
    """A cantilever's tip deflection, in two systems of units."""

    def cantilever(unit):
        return study_of(
            "30 - force*length**3/(3*modulus*inertia)",
            modulus=bs.Beta(a=0.93, b=3.2, lower=2.8e7 * unit, upper=4.8e7 * unit),
            force=bs.Lognormal(mean=3e4 * unit, sd=9e3 * unit, shift=1.5e4 * unit),
            length=bs.Uniform(lower=250, upper=260),
            inertia=bs.Beta(a=2.5, b=4, lower=310, upper=450),
        )

    for unit in (1, 1e-12):
        assert first(cantilever(unit), "form").beta == pytest.approx(2.219, abs=1e-3)
        assert first(cantilever(unit), "sorm").pf == pytest.approx(1.078e-2, rel=2e-3)


def test_a_correlation_that_the_marginals_cannot_have(tmp_path):
    law = '{ distribution = "lognormal", mean = 1, sd = 2 }'
    path = tmp_path / "study.toml"
    path.write_text(
        f"[variables]\nleft = {law}\nright = {law}\n"
        '[[correlations]]\nbetween = ["left", "right"]\npearson = -0.5\n'
        '[limit_states.g]\nmargin = "9 - left - right"\n'
    )
    outcome = backstay("run", path, "-e", "mc")
    assert outcome.exit_code == 2
    # Two equal lognormals cannot correlate below -1 / (1 + cov**2).
    assert all(word in outcome.stderr for word in ("left", "right", "-0.2"))
