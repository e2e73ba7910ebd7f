"""Laws fitted to measurements, against closed forms, SciPy, quadrature and simulation."""

import math

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import backstay as bs
from backstay.inputs.distributions import from_table
from backstay.inputs.fitting.extreme import ExtremeKernel
from backstay.inputs.fitting.fit import Fit
from backstay.inputs.fitting.normal import NormalKernel
from backstay.inputs.fitting.predictive import predictive
from backstay.inputs.fitting.sample import Sample
from backstay.inputs.space import Space
from support.measured import ALBANY, FIBRES

TESTS = [412, 398, 431, 405, 420]  # made up
U = np.array([-7.5, -5, -2, 0, 1, 3, 5, 7.5])


def law(name, values, **keys):
    return from_table({"distribution": name, "fit": values, **keys}).law({})


def student(values, u):
    n = len(values)
    t = np.sign(u) * stats.t.isf(stats.norm.sf(np.abs(u)), n - 1)
    return np.mean(values) + np.std(values, ddof=1) * math.sqrt(1 + 1 / n) * t


def test_a_normal_law_is_students_and_a_lognormal_one_is_that_of_the_logarithms():
    assert law("normal", TESTS)(U) == pytest.approx(student(TESTS, U), rel=1e-9)
    assert np.log(law("lognormal", TESTS)(U[1:-1])) == pytest.approx(
        student(np.log(TESTS), U[1:-1])
    )


@pytest.mark.parametrize(("size", "k_n"), [(3, 3.37), (5, 2.34), (10, 1.92), (30, 1.73)])
def test_the_five_percent_value_is_that_of_en_1990(size, k_n):
    values = np.random.default_rng(size).normal(30, 3, size)
    (found,) = law("normal", values)(special.ndtri(np.array([0.05])))
    assert (values.mean() - found) / values.std(ddof=1) == pytest.approx(k_n, abs=0.006)


@pytest.mark.parametrize("size", [3, 5, 40, 2000])
def test_the_quadrature_over_parameters_finds_students_law(size):
    y, kernel = np.random.default_rng(1).normal(5, 2, size), NormalKernel()
    mixed = predictive(kernel.tails, kernel.posterior(y, 1), 1, (-np.inf, np.inf), (5, 2))
    t = (mixed(U) - y.mean()) / (y.std(ddof=1) * math.sqrt(1 + 1 / size))
    assert np.sign(t) * stats.norm.isf(stats.t.sf(abs(t), size - 1)) == pytest.approx(U, abs=2e-3)


@pytest.mark.parametrize(
    ("name", "truth", "share"),
    [("gumbel", stats.gumbel_r(40, 6), 0.99), ("weibull", stats.weibull_min(8, scale=30), 0.01)],
)
def test_a_predicted_one_percent_value_is_passed_one_percent_of_the_time(name, truth, share):
    """Each made-up sample adds its exact chance of being passed. The likeliest law is too bold."""
    rng, passed = np.random.default_rng(3), []
    for _ in range(1500):
        fit = Fit(name, Sample(tuple(truth.rvs(8, random_state=rng))))
        parameters, weights = fit.kernel.posterior(fit.y, 1)

        def excess(y, fit=fit, parameters=parameters, weights=weights):
            return fit.kernel.tails(y, parameters)[0] @ weights - share

        y = optimize.brentq(excess, *(fit.y.mean() + fit.y.std() * np.array([-30, 30])), xtol=1e-3)
        value = y if name == "gumbel" else math.exp(y)
        passed.append([value, fit.quantiles(special.ndtri(share), fit.best)])
    assert fit.predictive()(special.ndtri(np.array([share]))) == pytest.approx(value, rel=1e-3)
    chances = (truth.sf if share > 0.5 else truth.cdf)(np.array(passed))
    error = chances[:, 0].std() / math.sqrt(len(chances))
    assert chances[:, 0].mean() == pytest.approx(0.01, abs=3 * error)
    assert error < 6e-4
    assert chances[:, 1].mean() > 0.025


def test_all_years_share_the_unknown_parameters():
    """Against adaptive quadrature of E[F^50], which is not the 50th power of E[F]."""
    x, best = np.array(ALBANY, float), stats.gumbel_r.fit(ALBANY)
    top = stats.gumbel_r.logpdf(x, *best).sum()

    def mean_of(function):
        def weighted(location, log_scale):
            z = (x - location) / math.exp(log_scale)
            level = -(z + np.exp(-z) + log_scale).sum() - top
            return function(location, math.exp(log_scale)) * math.exp(level)

        return integrate.dblquad(weighted, 0.7, 2.9, 38, 54, epsabs=0, epsrel=1e-4)[0]

    fitted = law("gumbel", ALBANY, largest_of=50)
    for u in (-1.0, 4.0):
        (v,) = fitted(np.array([u]))
        above = mean_of(lambda at, scale, v=v: -math.expm1(-50 * math.exp(-(v - at) / scale)))
        assert above / mean_of(lambda *_: 1) == pytest.approx(stats.norm.sf(u), rel=1e-3)


def on_a_grid(family, values, grids, log_prior=0.0, **limits):
    """Return the chance above x of the largest of `count`, by brute force in SciPy's parameters."""
    with np.errstate(all="ignore"):
        level = sum(family.logpdf(value, *grids) for value in values) + log_prior
    weights = np.exp(level - level.max())

    def above(x, count):
        lost = family.cdf(limits["lower"], *grids) if limits else 0
        below = ((family.cdf(x, *grids) - lost) / (1 - lost)) ** count
        return np.average(1 - below, weights=weights)

    return above


def test_a_gev_with_its_uncertainty_is_that_of_a_plain_grid():
    shape, at, scale = np.meshgrid(
        np.linspace(-1, 1, 81)[1::2], np.linspace(41, 48.5, 31), np.geomspace(2.2, 9, 31)
    )
    above = on_a_grid(stats.genextreme, ALBANY, (-shape, at, scale))
    for u, x in zip(
        (0, 2, 3), law("gev", ALBANY, largest_of=50)(np.array([0.0, 2, 3])), strict=True
    ):
        assert above(x, 50) == pytest.approx(stats.norm.sf(u), rel=0.02)


def test_a_gamma_law_with_its_uncertainty_is_that_of_a_plain_grid():
    values = [1.2, 0.4, 2.9, 1.7, 0.9, 1.1, 3.6, 0.7]
    shape, mean = np.meshgrid(np.geomspace(0.05, 30, 150), np.geomspace(0.2, 300, 300))
    above = on_a_grid(stats.gamma, values, (shape, 0, mean / shape))
    for u, x in zip((-2, 0, 3), law("gamma", values)(np.array([-2.0, 0, 3])), strict=True):
        assert above(x, 1) == pytest.approx(stats.norm.sf(u), rel=2e-3)


def test_bounds_apply_to_each_interval():
    values = np.array([0.3, 1.9, 0.8, 0.1, 2.7, 1.1, 0.6, 0.2, 1.5, 0.9])
    mean, sd = np.meshgrid(np.linspace(-1.5, 3.5, 120), np.geomspace(0.3, 12, 120))
    above = on_a_grid(stats.norm, values, (mean, 0 + sd), lower=0)
    fitted = law("normal", values, lower=0, largest_of=3)
    for u, x in zip((-2, 0, 2), fitted(np.array([-2.0, 0, 2])), strict=True):
        assert above(x, 3) == pytest.approx(stats.norm.sf(u), rel=3e-3)
    assert (fitted(U) > 0).all()


@pytest.mark.parametrize("name", ["lognormal", "gumbel", "weibull", "gamma", "exponential", "gev"])
def test_the_largest_member_of_a_vector_has_the_law_of_largest_of(name):
    """One draws the parameters and the other sums over them."""
    values = ALBANY if name == "gev" else ALBANY[:8]
    space = Space({"x": from_table({"distribution": name, "fit": values, "size": 5})})
    u = special.ndtri(stats.qmc.Sobol(space.dimension, seed=1).random(2**15))
    largest, levels = space.values(u)["x"].max(axis=0), np.array([-2.0, 0, 2])
    found = (largest[:, None] < law(name, values, largest_of=5)(levels)).mean(axis=0)
    assert special.ndtri(found) == pytest.approx(levels, abs=0.025)


def test_an_exponential_law_with_its_uncertainty_is_lomaxs():
    values = [3.0, 0.5, 1.5, 7.0]
    expected = stats.lomax(4, scale=12).isf(stats.norm.sf(U[1:]))
    assert law("exponential", values)(U[1:]) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "family", "held", "scipy_held"),
    [
        ("normal", stats.norm, {}, {}),
        ("lognormal", stats.lognorm, {"shift": 20}, {"floc": 20}),
        ("gumbel", stats.gumbel_r, {}, {}),
        ("gumbel_min", stats.gumbel_l, {}, {}),
        ("gev", stats.genextreme, {}, {"loc": 45, "scale": 4}),
        ("gev", stats.genextreme, {"shape": -0.1}, {"fc": 0.1, "loc": 45, "scale": 6}),
        ("weibull", stats.weibull_min, {}, {"floc": 0}),
        ("frechet", stats.invweibull, {}, {"floc": 0}),
        ("weibull_max", stats.weibull_max, {"location": 90}, {"floc": 90, "scale": 40}),
        ("gamma", stats.gamma, {"location": 30}, {"floc": 30}),
        ("exponential", stats.expon, {}, {"floc": 0}),
    ],
)
def test_without_uncertainty_it_is_the_law_of_greatest_likelihood(name, family, held, scipy_held):
    found = law(name, ALBANY, statistical_uncertainty=False, **held)
    start = [0.0] if name == "gev" and not held else []
    expected = family(*family.fit(ALBANY, *start, **scipy_held))
    assert found(U[2:6]) == pytest.approx(expected.ppf(stats.norm.cdf(U[2:6])), rel=2e-4)
    assert found.fit.log_likelihood == pytest.approx(expected.logpdf(ALBANY).sum(), abs=1e-4)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_a_gev_fit_does_not_depend_on_the_unit(unit):
    keys = law("gev", np.array(ALBANY) * unit, statistical_uncertainty=False).fit.keys
    shape, at, scale = stats.genextreme.fit(ALBANY, 0, loc=45, scale=4)
    expected = {"location": at * unit, "scale": scale * unit, "shape": -shape}
    assert keys == pytest.approx(expected, rel=2e-3)


def test_a_search_that_stops_short_is_caught(monkeypatch):
    monkeypatch.setattr(ExtremeKernel, "best", lambda self, y: (45.0, 4.0, 0.0))
    with pytest.raises(bs.InputError, match="found no optimum"):
        law("gumbel", ALBANY, statistical_uncertainty=False)


@pytest.mark.parametrize(
    ("variables", "capacity", "demand", "pf"),
    [
        (
            {
                "v": bs.Gumbel(fit=ALBANY, largest_of=50, statistical_uncertainty=False),
                "r": bs.Lognormal(mean=8000, cov=0.12),
            },
            "r",
            "v^2",
            5.1911e-3,
        ),
        (
            {
                "r": bs.Weibull(fit=FIBRES, statistical_uncertainty=False),
                "s": bs.Normal(mean=0.35, sd=0.035),
            },
            "r",
            "s",
            1.5786e-4,
        ),
    ],
)
def test_published_data_give_the_probability_by_quadrature(variables, capacity, demand, pf):
    limit_states = {"g": {"capacity": capacity, "demand": demand}}
    result = bs.run(bs.Study(variables=variables, limit_states=limit_states)).get()
    assert result.pf == pytest.approx(pf, rel=0.05)


@pytest.mark.parametrize(
    ("name", "keys", "message"),
    [
        (
            "normal",
            {"fit": [1, 2]},
            "fit: a law can be fitted to at least 3 values, and this gives 2",
        ),
        ("normal", {"fit": []}, "at least 3 values"),
        ("gumbel", {"fit": [5, 5, 5, 5]}, "fit: all 4 values are 5"),
        ("normal", {"fit": [0.1 + 0.2, 0.3, 0.3]}, "all 3 values are 0.3"),
        ("lognormal", {"fit": [1, 0, 2]}, "fit: a lognormal law takes only values above 0"),
        ("gev", {"fit": TESTS}, "5 values are too few for the three parameters"),
        ("gev", {"fit": [1, 5, 7, 8, 9, 9.5, 9.8, 9.9, 10, 10]}, "no maximum at a shape"),
        ("gev", {"fit": [0] * 8 + [1, 2, 5]}, "no maximum at a shape"),
        ("gamma", {"fit": [1e8, 1e8 + 1, 1e8 + 3]}, "a gamma law is a normal one"),
        ("normal", {"fit": TESTS, "mean": 3}, "mean: with fit it comes from the data"),
        ("normal", {"fit": TESTS, "column": "x"}, "column: it is for a file"),
        ("normal", {"mean": 1, "sd": 1, "column": "x"}, "column: it is for a fitted law"),
        ("gumbel", {"fit": TESTS, "threshold": 400}, "give years too"),
        ("weibull_max", {"fit": TESTS}, "give location"),
        ("uniform", {"fit": TESTS}, "not among the laws that can be fitted"),
        ("t", {"fit": TESTS}, "not among the laws that can be fitted"),
        ("normal", {"fit": "nowhere.csv"}, "there is no file 'nowhere.csv'"),
        ("normal", {"fit": [1, 2, math.nan]}, r"fit\[3\]"),
    ],
)
def test_what_cannot_be_fitted_is_explained(name, keys, message):
    with pytest.raises(bs.InputError, match=message):
        from_table({"distribution": name, **keys}).law({})
