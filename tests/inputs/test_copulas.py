"""Copulas against their distribution functions (Nelsen, 2006), and matrices against pairs."""

import math

import numpy as np
import pytest
from scipy import stats

import backstay as bs
from backstay.inputs.space import Space

STANDARD = bs.Normal(mean=0, sd=1)
FRANK = 5.736282707  # theta for a tau of 0.5
CDF = {
    "clayton": lambda p, q: (p**-2 + q**-2 - 1) ** -0.5,
    "gumbel": lambda p, q: np.exp(-np.hypot(np.log(p), np.log(q))),
    "frank": lambda p, q: (
        -np.log1p(np.expm1(-FRANK * p) * np.expm1(-FRANK * q) / np.expm1(-FRANK)) / FRANK
    ),
}
KINDS = [{"copula": name} for name in CDF] + [{"copula": "t", "df": 3}, {}]


def space(*correlations, names="ab", **more):
    variables = dict.fromkeys(names, STANDARD) | more
    return Space(variables, [bs.Correlation.model_validate(each) for each in correlations])


def pair(first="a", second="b", kendall=0.5, **keys):
    return {"between": [first, second], "kendall": kendall, **keys}


def draws(space, size=5000):
    return space.values(np.random.default_rng(0).standard_normal((size, space.dimension)))


@pytest.mark.parametrize("name", CDF)
def test_the_second_variable_has_the_copulas_conditional_law(name):
    u = np.random.default_rng(0).uniform(-3, 3, (200, 2))
    p, q = map(stats.norm.cdf, space(pair(copula=name)).values(u).values())
    step = 1e-4 * np.minimum(p, 1 - p)
    slope = (CDF[name](p + step, q) - CDF[name](p - step, q)) / (2 * step)
    assert slope == pytest.approx(stats.norm.cdf(u[:, 1]), rel=1e-5)


@pytest.mark.parametrize("keys", KINDS)
@pytest.mark.parametrize("tau", [1e-6, 0.3, 0.98, -0.6])
def test_tau_and_the_margins_are_kept_and_the_far_tails_are_finite(keys, tau):
    if tau < 0 and keys.get("copula") in ("gumbel", "clayton"):
        tau = -tau
    joined = space(pair(kendall=tau, **keys))
    x = draws(joined)
    assert stats.kendalltau(x["a"], x["b"]).statistic == pytest.approx(tau, abs=0.025)
    assert stats.kstest(x["b"], "norm").pvalue > 0.01
    for first in (-9.0, 9.0):
        far = joined.values(np.column_stack([np.full(19, first), np.arange(-9.0, 10)]))["b"]
        assert np.isfinite(far).all()
        assert (np.diff(far) > 0).all()


def test_a_t_copula_of_three_is_the_multivariate_t_law():
    taus = {"ab": 0.5, "bc": 0.3, "ac": -0.1}
    joined = space(*(pair(*two, tau, copula="t", df=4) for two, tau in taus.items()), names="abc")
    ab, bc, ac = (math.sin(math.pi * tau / 2) for tau in taus.values())
    t = stats.t.ppf(stats.norm.cdf(np.array(list(draws(joined).values()))), 4)
    distances = (t * np.linalg.solve([[1, ab, ac], [ab, 1, bc], [ac, bc, 1]], t)).sum(axis=0)
    assert stats.kstest(distances / 3, stats.f(3, 4).cdf).pvalue > 0.01


def test_pairs_of_unlike_copulas_keep_their_own_taus_beside_a_gaussian_pair():
    listed = [pair("c", "b", 0.4, copula="gumbel"), pair("a", "b", -0.3), pair("d", "e", 0.6)]
    joined = space(*listed, pair("c", "f", 0.2, copula="t", df=5), names="abcdefg")
    x = draws(joined)
    for two, tau in {"cb": 0.4, "ab": -0.3, "de": 0.6, "cf": 0.2, "ad": 0, "ag": 0}.items():
        assert stats.kendalltau(*map(x.get, two)).statistic == pytest.approx(tau, abs=0.025)
    assert {joined.names[axis] for axis in joined.axes(["c"])} == {"a", "b", "c"}


@pytest.mark.parametrize("keys", KINDS)
def test_the_density_is_that_of_the_transform(keys):
    """p(z) = phi(u) / det(dz/du), and a move along the last axis of u moves the last image only."""
    joined = space(pair("a", "b", **keys), pair("b", "c", 0.3, copula="frank"), names="bca")
    last, u = joined.names[-1], np.random.default_rng(1).normal(0, 1.5, (50, 3))

    def log_density(u):
        ends = [joined.values(u + np.array([0, 0, step]))[last] for step in (1e-5, -1e-5)]
        return -(u[:, 2] ** 2) / 2 - np.log(ends[0] - ends[1])

    moved = u + np.array([0, 0, 0.7])
    shift = joined.values(moved)[last] - joined.values(u)[last]
    found = joined.images(u)[last].log_ratio({last: shift})
    assert found == pytest.approx(log_density(moved) - log_density(u), abs=1e-5)


@pytest.mark.parametrize(("name", "sign"), [("gumbel", 1), ("clayton", -1), ("frank", 1)])
def test_two_extremes_come_together_as_often_as_the_copula_says(name, sign):
    study = bs.Study(
        variables={"a": STANDARD, "b": STANDARD},
        correlations=[pair(copula=name)],
        limit_states={"g": {"margin": f"3 - min({sign}*a, {sign}*b)"}},
    )
    p = stats.norm.cdf(3 * sign)
    exact = 1 - 2 * p + CDF[name](p, p) if sign > 0 else CDF[name](p, p)
    assert bs.run(study).get().pf == pytest.approx(exact, rel=0.05)


@pytest.mark.parametrize("measure", ["pearson", "spearman", "kendall"])
def test_a_matrix_is_the_same_as_its_pairs(tmp_path, measure):
    (tmp_path / "m.csv").write_text(",s,a,k,r\ns,1,0.3,0.9,-0.2\na,,1,0,0\nk,,,1,0\nr,,,,1\n")
    more = {"r": bs.Lognormal(mean=5, cov=0.4), "s": bs.Gumbel(mean=2, sd=1), "k": 3.0}
    matrix = {"file": tmp_path / "m.csv"} | ({} if measure == "pearson" else {"measure": measure})
    pairs = [{"between": ["s", "a"], measure: 0.3}, {"between": ["r", "s"], measure: -0.2}]
    expected = draws(space(*pairs, **more), 20)
    for name, values in draws(space(matrix, **more), 20).items():
        assert values == pytest.approx(expected[name], abs=1e-11)


@pytest.mark.parametrize(
    ("correlations", "message"),
    [
        ([pair(kendall=-0.2, copula="gumbel")], r"\[1\].kendall: a gumbel copula has no negative"),
        ([pair(copula="t")], "df: copula = .t. and df"),
        ([pair(df=3)], "df: copula = .t. and df"),
        ([{"between": ["a", "b"], "pearson": 0.3, "copula": "frank"}], "by Kendall's tau"),
        ([pair(kendall=1, copula="clayton")], "for full dependence"),
        ([{"pearson": 0.3}], "give between"),
        ([pair(*two, copula="gumbel") for two in ("ab", "bc", "ca")], "a, b and c form a loop"),
        ([pair("a", "t")], "'t' has parameters that depend on other variables"),
        ([",a,z\na,1,0\nz,0,1"], r"correlations\[1\].file: 'z' is no random variable"),
        ([",a,b\na,1,.5\nb,.5,1", pair()], "give 'a' and 'b' once"),
        ([",a,b,c\na,1,.9,.9\nb,,1,-.9\nc,,,1"], "not positive definite"),
        ([",a,r\na,1,.95\nr,,1"], "cannot have a correlation of 0.95"),
    ],
)
def test_dependence_that_cannot_be_is_explained(tmp_path, correlations, message):
    if isinstance(correlations[0], str):
        (tmp_path / "m.csv").write_text(correlations[0])
        correlations = [{"file": tmp_path / "m.csv"}, *correlations[1:]]
    more = {"t": bs.Normal(mean="a", sd=1), "r": bs.Lognormal(mean=1, cov=2)}
    with pytest.raises(bs.InputError, match=message):
        space(*correlations, names="abc", **more)
