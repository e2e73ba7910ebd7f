"""Derivatives of beta and what would raise it, against closed forms and repeated analyses."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

import backstay as bs
from support.measured import ALBANY

R, S = {"mean": 30.0, "sd": 3.0}, {"mean": 14.0, "sd": 4.0}
ESTIMATORS = ["auto", "mc", "lhs", "is", "subset", "form", "sorm", "pce", "active"]


def study(variables, margin="r - s", **more):
    return bs.Study(variables=variables, limit_states={"g": {"margin": margin}}, **more)


def law(name, keys):
    return {"distribution": name, **keys}


def linear(rho=0.0):
    """Return the derivatives of beta = (30 - 14) / sqrt(9 + 16 - 24 rho)."""
    sd = math.sqrt(25 - 24 * rho)
    return {
        "r": {"mean": 1 / sd, "sd": -16 * (3 - 4 * rho) / sd**3},
        "s": {"mean": -1 / sd, "sd": -16 * (4 - 3 * rho) / sd**3},
    }


def assert_near(result, expected, rel):
    for name, own in expected.items():
        assert result.sensitivities[name] == pytest.approx(own, rel=rel), name


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_every_estimator_gives_those_of_a_linear_margin(estimator):
    variables = {"r": bs.Normal(**R), "s": bs.Normal(**S), "idle": bs.Gumbel(**S)}
    chosen = {"lhs": {"samples": 2_000_000}} if estimator == "lhs" else {estimator: {}}
    result = bs.run(study(variables, estimators=chosen)).get()
    assert_near(result, linear(), 1e-3 if result.kind == "approximation" else 0.06)
    assert result.sensitivities["idle"] == {"mean": 0, "sd": 0}


def test_an_index_has_none():
    result = bs.run(study({"r": bs.Normal(**R), "s": bs.Normal(**S)}), "cornell").get()
    assert result.sensitivities is None


@pytest.mark.parametrize("sign", [1, -1])
def test_an_integrated_capacity_has_them_too(sign):
    variables = {"r": bs.Normal(mean=30 * sign, sd=3), "s": bs.Normal(**S)}
    limit_states = {"g": {"capacity": f"{sign}*r", "demand": "s"}}
    chosen = {"is": {"integrate_capacity": True, "samples": 5000}}
    result = bs.run(bs.Study(variables=variables, limit_states=limit_states, estimators=chosen))
    expected = linear()
    expected["r"]["mean"] *= sign
    assert_near(result.get(), expected, 0.05)


@pytest.mark.parametrize("estimator", ["form", "auto"])
def test_correlated_variables(estimator):
    correlations = [{"between": ["r", "s"], "pearson": -0.3}]
    both = study({"r": bs.Normal(**R), "s": bs.Normal(**S)}, correlations=correlations)
    assert_near(bs.run(both, estimator).get(), linear(-0.3), 0.02)


@pytest.mark.parametrize("estimator", ["form", "auto"])
@pytest.mark.parametrize(
    ("keys", "variance"),
    [
        ({"size": 12}, 1 / 12),
        ({"size": 12, "correlation": 0.3}, 0.3 + 0.7 / 12),
        (
            {"positions": list(range(30)), "correlation_length": 10},
            np.exp(-(((np.arange(30) - np.arange(30)[:, None]) / 10) ** 2)).mean(),
        ),
    ],
)
def test_all_members_of_a_vector_move_together(estimator, keys, variance):
    variables = {"r": bs.Normal(mean=24, sd=2), "s": bs.Normal(mean=14, sd=4, **keys)}
    sd = math.sqrt(4 + 16 * variance)
    expected = {"s": {"mean": -1 / sd, "sd": -10 * 4 * variance / sd**3}}
    assert_near(bs.run(study(variables, "r - mean(s)"), estimator).get(), expected, 0.06)


@pytest.mark.parametrize("estimator", ["form", "auto"])
def test_each_way_to_fail_counts_in_a_system(estimator):
    system = bs.Study(
        variables={"a": bs.Normal(mean=3, sd=1), "b": bs.Normal(mean=6.4, sd=2)},
        limit_states={"one": {"margin": "a"}, "other": {"margin": "b"}},
        systems={"either": {"series": ["one", "other"]}},
    )
    rate = 1 / stats.norm.pdf(stats.norm.isf(1 - stats.norm.cdf(3) * stats.norm.cdf(3.2)))
    a, b = stats.norm.pdf(3) * rate, stats.norm.pdf(3.2) * rate / 2
    expected = {"a": {"mean": a, "sd": -3 * a}, "b": {"mean": b, "sd": -3.2 * b}}
    assert_near(bs.run(system, estimator).get("either"), expected, 0.05)


def beta_by_quadrature(resistance, load):
    """Return beta of r - s, for a normal r and a SciPy law of s."""
    x = np.linspace(resistance["mean"] - 25, resistance["mean"] + 25, 20_001)
    density = stats.norm.pdf(x, resistance["mean"], resistance["sd"])
    return stats.norm.isf(integrate.trapezoid(density * load(x), x))


def lognormal_sf(mean, sd):
    sigma = math.sqrt(math.log1p((sd / mean) ** 2))
    return stats.lognorm(sigma, scale=mean * math.exp(-(sigma**2) / 2)).sf


def largest_gumbel_sf(mean, sd):
    scale = sd * math.sqrt(6) / math.pi
    return stats.gumbel_r(mean + scale * (math.log(5) - np.euler_gamma), scale).sf


LOADS = {
    "lognormal": ({}, lognormal_sf),
    "gamma": ({}, lambda mean, sd: stats.gamma((mean / sd) ** 2, scale=sd**2 / mean).sf),
    "gumbel": ({"largest_of": 5}, largest_gumbel_sf),
    "uniform": ({}, lambda mean, sd: stats.uniform(mean - sd * 3**0.5, sd * 12**0.5).sf),
    "normal": (
        {"upper": 22},
        lambda mean, sd: stats.truncnorm(-np.inf, (22 - mean) / sd, mean, sd).sf,
    ),
}


@pytest.mark.parametrize("name", LOADS)
def test_other_laws_against_quadrature(name):
    """The moments are those that the study gives, before any bound or `largest_of`."""
    keys, tail = LOADS[name]
    result = bs.run(study({"r": bs.Normal(**R), "s": law(name, S | keys)})).get()
    for moment in ("mean", "sd"):
        ends = [beta_by_quadrature(R, tail(**S | {moment: S[moment] + h})) for h in (0.01, -0.01)]
        expected, error = (ends[0] - ends[1]) / 0.02, result.sensitivity_errors["s"][moment]
        assert result.sensitivities["s"][moment] == pytest.approx(expected, abs=3 * error + 1e-3)
        assert error < 0.06 * abs(expected)
    assert result.improvements
    for each in result.improvements:
        moments = {"r": dict(R), "s": dict(S)}
        for moment in ("sd", "mean") if each.change == "size" else ("sd",):
            moments[each.variable][moment] *= each.factor
        expected = beta_by_quadrature(moments["r"], tail(**moments["s"]))
        assert each.beta == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize("estimator", ["form", "is"])
@pytest.mark.parametrize("copula", ["gumbel", "clayton"])
def test_against_running_the_study_again(estimator, copula):
    def run(mean=14.0, sd=4.0):
        variables = {"w": bs.Gumbel(mean=10, sd=2), "s": bs.Weibull(mean=mean, sd=sd)}
        variables["t"] = bs.Lognormal(mean="1 + s/50", cov=0.05)
        joined = [{"between": ["w", "s"], "copula": copula, "kendall": 0.4}]
        return bs.run(study(variables, "62 - t*(w + s)", correlations=joined), estimator).get()

    expected = {
        "mean": (run(mean=15).beta - run(mean=13).beta) / 2,
        "sd": (run(sd=4.3).beta - run(sd=3.7).beta) / 0.6,
    }
    result = run()
    assert_near(result, {"s": expected}, 0.05)
    assert result.sensitivities["t"] == {"mean": None, "sd": None}


def test_they_cost_a_model_no_run():
    calls = []

    def model(r, s):
        calls.append((r, s))
        return {"margin": r - s}

    variables = {"r": bs.Normal(**R), "s": bs.Normal(**S)}
    dear = study(variables, "margin", model=model, run={"cost": "expensive", "workers": 0})
    result = bs.run(dear).get()
    assert len(set(calls)) <= result.calls + result.audit_calls < 40
    assert_near(result, linear(), 0.03)
    assert {each.variable for each in result.improvements} == {"r", "s"}
    for each in (each for each in result.improvements if each.change == "scatter"):
        sds = {"r": 3, "s": 4}
        sds[each.variable] *= each.factor
        assert each.beta == pytest.approx(16 / math.hypot(*sds.values()), abs=0.05)


def test_no_gain_is_promised_that_another_way_to_fail_would_take_away():
    """Halving the scatter of a would give beta 6, but b then fails at 4.8, unseen among 1e6."""
    variables = {"a": bs.Normal(mean=3, sd=1), "b": bs.Normal(mean=4.8, sd=1)}
    result = bs.run(study(variables, "min(a, b)", estimators={"mc": {"samples": 10**6}})).get()
    (factor,) = [each.factor for each in result.improvements if each.change == "scatter"]
    assert factor >= 0.75


def test_a_few_failures_give_no_number_that_is_mostly_noise():
    variables = {"r": bs.Normal(**R), "s": bs.Uniform(**S)}
    result = bs.run(study(variables, estimators={"mc": {"samples": 300_000}})).get()
    assert result.sensitivities["r"]["mean"] > 0
    assert result.sensitivities["s"]["sd"] is None


def test_an_estimator_whose_failures_are_broken_keeps_its_result():
    class Careless(bs.Estimator):
        def estimate(self, problem, rng):
            return bs.Estimate(1e-3, (9e-4, 1.1e-3), failures=lambda: (np.ones(3), np.ones(3)))

    result = bs.run(study({"r": bs.Normal(**R), "s": bs.Normal(**S)}), Careless()).get()
    assert (result.pf, result.sensitivities) == (1e-3, None)
    assert "failures must be points" in result.warnings[-1].message


def wind(**keys):
    return {
        "v": bs.Gumbel(fit=ALBANY, largest_of=50, **keys),
        "r": bs.Lognormal(mean=8e3, cov=0.12),
    }


def test_beta_without_statistical_uncertainty_comes_from_the_same_runs():
    dear = {"model": lambda v: {"q": v * v}, "run": {"cost": "expensive", "workers": 0}}
    result = bs.run(study(wind(), "r - q", **dear)).get()
    assert result.from_data.beta_without == pytest.approx(stats.norm.isf(5.1911e-3), abs=0.03)
    assert result.beta < result.from_data.beta_without - 0.1
    assert not result.from_data.at_least
    assert result.from_data.design_values["v"] > max(ALBANY)
    certain = bs.run(study(wind(statistical_uncertainty=False), "r - v^2")).get()
    assert certain.from_data.beta_without is None


def test_where_the_runs_cannot_tell_it_is_a_bound_unless_runs_are_free():
    tests = [412, 398, 431, 405, 420]
    variables = {"r": bs.Normal(fit=tests), "s": bs.Normal(mean=330, sd=12)}
    exact = (np.mean(tests) - 330) / math.hypot(np.std(tests), 12)
    free = bs.run(study(variables)).get().from_data
    assert (free.beta_without, free.at_least) == (pytest.approx(exact, abs=0.02), False)
    dear = {"model": lambda s: {"q": s}, "run": {"cost": "expensive", "workers": 0}}
    result = bs.run(study(variables, "r - q", **dear)).get()
    assert result.from_data.at_least
    assert result.beta + 0.5 < result.from_data.beta_without < exact


def test_two_fitted_loads_in_one_copula_lose_their_uncertainty_together():
    def run(**keys):
        variables = {"v": bs.Gumbel(fit=ALBANY, **keys), "w": bs.Gumbel(fit=ALBANY[:25], **keys)}
        joined = [{"between": ["v", "w"], "copula": "gumbel", "kendall": 0.5}]
        return bs.run(study(variables, "150 - v - w", correlations=joined)).get()

    expected = run(statistical_uncertainty=False).beta
    assert run().from_data.beta_without == pytest.approx(expected, abs=0.02)
