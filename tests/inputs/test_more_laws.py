"""Discrete laws, the laws of largest values, and parameters that are random themselves."""

import numpy as np
import pytest
from scipy import stats

import backstay as bs
from backstay.inputs.distributions import from_table
from backstay.inputs.space import Space

U = np.linspace(-5, 5, 41) + 0.01


def law(name, **keys):
    return from_table({"distribution": name, **keys}).law({})


@pytest.mark.parametrize(
    ("name", "keys", "expected"),
    [
        ("frechet", {"shape": 4, "scale": 2, "location": 1}, stats.invweibull(4, 1, 2)),
        ("Fréchet", {"shape": 0.8, "scale": 2}, stats.invweibull(0.8, 0, 2)),
        ("weibull_max", {"shape": 3, "scale": 2, "location": 9}, stats.weibull_max(3, 9, 2)),
        ("weibull_max", {"c": 3, "scale": 2, "location": 9}, stats.weibull_max(3, 9, 2)),
        ("poisson", {"mean": 1.5}, stats.poisson(1.5)),
        ("poisson", {"mu": 4000, "loc": 2}, stats.poisson(4000, 2)),
        ("binom", {"n": 19, "p": 0.1}, stats.binom(19, 0.1)),
        ("geom", {"mean": 50}, stats.geom(0.02)),
        (
            "discrete",
            {"values": [3, 1, 2, 1, 7], "weights": [1, 4, 1, 4, 0]},
            stats.rv_discrete(values=([1, 2, 3], [0.8, 0.1, 0.1])),
        ),
    ],
)
def test_quantiles_are_scipys(name, keys, expected):
    assert law(name, **keys)(U) == pytest.approx(expected.ppf(stats.norm.cdf(U)), rel=1e-8)


@pytest.mark.parametrize(("name", "end"), [("frechet", 0), ("frechet", 4), ("weibull_max", 20)])
def test_a_law_of_largest_values_has_the_moments_that_were_given(name, end):
    u = np.linspace(-12, 20, 64_001)
    x, weights = law(name, mean=10, sd=2, location=end)(u), stats.norm.pdf(u)
    assert np.average(x, weights=weights) == pytest.approx(10)
    assert np.average((x - 10) ** 2, weights=weights) == pytest.approx(4)
    assert (np.sign(10 - end) * (x - end) >= 0).all()


def test_a_count_keeps_its_bounds_and_its_far_tail():
    cdf = stats.poisson(1.5).cdf
    below = ((cdf([1, 2, 3]) - cdf(0)) / (cdf(4) - cdf(0))) ** 2
    expected = 1 + np.searchsorted(below, stats.norm.cdf(U))
    assert law("poisson", mean=1.5, lower=1, upper=4, largest_of=2)(U).tolist() == expected.tolist()
    (far,) = law("poisson", mean=1.5)(np.array([9.0]))
    assert stats.poisson.sf(far, 1.5) <= stats.norm.sf(9) < stats.poisson.sf(far - 1, 1.5)


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("normal", {"mean": "h", "cov": 0.2, "lower": "h/2"}),
        ("lognormal", {"log_mean": "1.5 + 0.2*log(1 + h)", "log_sd": 0.15}),
        ("lognormal", {"mean": 5, "sd": "h", "largest_of": "10*h"}),
        ("gumbel", {"mean": "h", "sd": 1}),
        ("gumbel_min", {"location": 1, "scale": "h"}),
        ("gev", {"mean": 3, "sd": 1, "shape": "(h - 2)/5"}),
        ("weibull", {"mean": "h", "sd": 0.5}),
        ("frechet", {"mean": "h", "sd": 0.5}),
        ("weibull_max", {"mean": 0, "sd": 0.5, "location": "h"}),
        ("gamma", {"shape": "h", "scale": 2, "upper": 9}),
        ("exponential", {"rate": "h"}),
        ("uniform", {"lower": 0, "upper": "h"}),
        ("beta", {"mean": "h/4", "sd": 0.1}),
        ("triangular", {"lower": 0, "mode": "h", "upper": 4}),
        ("t", {"df": "h + 2", "mean": 1, "sd": "h"}),
        ("poisson", {"mean": "h"}),
    ],
)
def test_at_each_point_a_random_parameter_gives_the_law_of_that_constant(name, keys):
    variable = from_table({"distribution": name, **keys})
    space = Space({"x": variable, "twice": "2*x", "h": bs.Uniform(lower=1, upper=3)})
    u = np.random.default_rng(0).normal(0, 1.5, (6, 2))
    values = space.values(u)
    for normal, h, twice in zip(u[:, :1], values["h"], values["twice"], strict=True):
        assert 2 * variable.law({"h": h}).exact(normal) == pytest.approx(twice, rel=1e-9)
    assert space.axes(["twice"]) == [0, 1]
    assert space.correlated


def test_members_may_share_a_random_mean_which_the_description_includes():
    variables = {"batch": bs.Normal(mean=10, sd=3), "x": bs.Normal(mean="batch", sd=4, size=3)}
    space = Space(variables)
    assert space.values(np.array([[1.0, 0, 1, 2]]))["x"].ravel().tolist() == [13, 17, 21]
    assert space.laws["x"].moments == pytest.approx((10, 5), rel=1e-3)
    assert space.means()["x"].ravel() == pytest.approx([10] * 3, rel=1e-3)


def test_a_point_at_which_the_parameters_make_no_law_is_never_safe():
    variables = {"s": bs.Normal(mean=1, sd=0.5), "x": bs.Normal(mean=0, sd="s")}
    study = bs.Study(variables=variables, limit_states={"g": {"margin": "100 - x"}})
    result = bs.run(study, "mc", max_calls=20_000).get()
    assert result.failed_calls == pytest.approx(result.calls * stats.norm.cdf(-2), rel=0.15)
    assert result.pf == result.failed_calls / result.calls


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"distribution": "discrete", "values": [1, 2], "weights": [1]}, "need as many weights"),
        ({"distribution": "discrete", "values": [1, 2], "weights": [1, -1]}, "none may be negat"),
        ({"distribution": "discrete", "values": [1, 1]}, "two different values"),
        ({"distribution": "poisson", "mean": -1}, "poisson is not defined"),
        ({"distribution": "poisson", "mean": 2, "sd": 1}, "sd: this discrete law is given by mu"),
        ({"distribution": "zipf", "a": 1.5}, "use a continuous law"),
        ({"distribution": "weibull_max", "mean": 10, "sd": 2}, "give location"),
        ({"distribution": "weibull_max", "mean": 9, "sd": 2, "location": 8}, "greater than 9"),
        ({"distribution": "lognormal", "mean": "-h", "sd": 1}, "x.mean: it must be greater than 0"),
        ({"distribution": "gumbel", "fit": [1, 2, 4], "largest_of": "h"}, "must be constant"),
        ({"distribution": "data", "values": [1, 2, 4], "largest_of": "h"}, "must be constant"),
    ],
)
def test_mistakes_are_explained(table, message):
    with pytest.raises(bs.InputError, match=message):
        Space({"h": bs.Uniform(lower=1, upper=3), "x": from_table(table)})
