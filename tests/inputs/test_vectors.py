"""Vectors and fields: their laws, their correlation, their formulas and their mistakes."""

import tracemalloc

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import cdist

import backstay as bs
from backstay.engine.spaces import space_of
from support.exact import first

STANDARD = {"distribution": "normal", "mean": 0, "sd": 1}
FIELD = STANDARD | {"correlation_length": 2}


def space(**variables):
    return space_of(bs.Study(variables=variables), None)


def loadings(**keys):
    """Return (members, axes): how each member of a standard normal vector moves with u."""
    found = space(x=STANDARD | keys)
    return found.values(np.eye(found.dimension))["x"]


def square(side):
    return np.indices((side, side)).reshape(2, -1).T * 40 / (side - 1)


@pytest.mark.parametrize("correlation", [0, 0.3, -0.25, 1])
def test_every_pair_has_the_stated_correlation(correlation):
    found = loadings(size=5, correlation=correlation)
    assert found @ found.T == pytest.approx(np.where(np.eye(5), 1, correlation), abs=1e-12)


@pytest.mark.parametrize(("kernel", "power"), [("gaussian", 2), ("exponential", 1)])
def test_a_field_has_its_kernel_in_as_few_modes_as_a_dense_solution(kernel, power):
    points = square(15)
    exact = np.exp(-((cdist(points, points) / 10) ** power))
    found = loadings(positions=points, correlation_length=10, kernel=kernel)
    assert found @ found.T == pytest.approx(exact, abs=0.02)
    assert np.sum(found**2, axis=1) == pytest.approx(1, abs=1e-6)
    held = np.cumsum(np.linalg.eigvalsh(exact)[::-1]) / len(points)
    assert found.shape[1] == pytest.approx(np.searchsorted(held, 0.999) + 1, abs=1)


def test_a_field_at_ten_thousand_points_needs_no_matrix_of_that_size():
    points = square(100)
    tracemalloc.start()
    found = loadings(positions=points, correlation_length=10)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * len(points) ** 2 / 2
    exact = np.exp(-((cdist(points[::503], points) / 10) ** 2))
    assert found[::503] @ found.T == pytest.approx(exact, abs=0.02)


def test_a_point_far_from_the_others_keeps_its_own_scatter():
    found = loadings(positions=[*np.linspace(0, 1, 3000), 50], correlation_length=2)
    assert found[-1] @ found[[0, -1]].T == pytest.approx([0, 1], abs=1e-3)


def test_each_point_of_a_field_has_the_stated_law():
    drift = bs.Lognormal(mean=1, cov=0.2, positions=range(9), correlation_length=3)
    found = space(drift=drift)
    u = np.random.default_rng(1).standard_normal((4000, found.dimension))
    law = stats.lognorm(np.sqrt(np.log(1.04)), scale=1.04**-0.5)
    assert min(stats.kstest(each, law.cdf).pvalue for each in found.values(u)["drift"]) > 1e-3


def test_a_points_digits_do_not_depend_on_its_batch():
    found = space(x=FIELD | {"positions": square(12), "correlation_length": 9})
    u = np.random.default_rng(2).standard_normal((37, found.dimension))
    assert found.values(u)["x"][:, 5].tolist() == found.values(u[5:6])["x"][:, 0].tolist()


def test_positions_come_from_a_table_with_its_units(table_file):
    found = loadings(positions=table_file("X [mm];Y [mm]|0;0|1200;1600,0"), correlation_length=2)
    assert found[0] @ found[1] == pytest.approx(np.exp(-1), abs=1e-6)


def test_a_column_of_positions_that_is_not_read_is_named(table_file):
    (caveat,) = space(x=FIELD | {"positions": table_file("x,northing|0,0|1,5")}).caveats()
    assert "'northing'" in caveat


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("sum(a * x)", 12),
        ("mean(a)", 2),
        ("max(a - x) - min(a)", 0),
        ("a[0] + 10 * a[-1]", 31),
        ("a['1'] + a[\N{LEFT SINGLE QUOTATION MARK}2\N{RIGHT SINGLE QUOTATION MARK}]", 5),
        ("max(a, x)", [2, 2, 3]),
        ("where(a > 1, a**2, -x)", [-2, 4, 9]),
        ("a - mean(a)", [-1, 0, 1]),
    ],
)
def test_formulas_work_member_by_member(formula, expected):
    variables = {"a": [1, 2, 3], "x": bs.Normal(mean=2, sd=1, size=3), "y": formula}
    assert bs.evaluate(bs.Study(variables=variables)).variables["y"] == pytest.approx(expected)


def test_the_new_functions_take_no_name_from_a_variable():
    study = bs.Study(
        variables={"mean": bs.Normal(mean=2, sd=1), "sum": "mean + 1", "member": 3},
        limit_states={"g": bs.LimitState(margin="member + 2 - sum")},
    )
    assert first(study, "form").beta == pytest.approx(2)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"size": 0}, "variables.x.size"),
        ({"size": 2.5}, "variables.x.size"),
        ({"size": 10**9}, "100,?000"),
        ({"size": 5001}, "5,001 random numbers, and the limit is 5,000"),
        ({"each": "node"}, "the model has no set 'node'"),
        ({"size": 3, "each": "node"}, "size or each, not both"),
        ({"correlation": 0.5}, "give size or each"),
        ({"size": 5, "correlation": -0.3}, "among 5 members it must be from -0.25 to 1"),
        ({"size": 5, "correlation_length": 2}, "a field needs points"),
        ({"size": 2, "positions": [0, 1]}, "give correlation_length too"),
        (FIELD | {"size": 3, "positions": [0, 1]}, "2 points, but size is 3"),
        (FIELD | {"positions": [[0, 1], [2]]}, "point 2 has 1 coordinates"),
        (FIELD | {"positions": [0, np.nan]}, "variables.x.positions"),
        (FIELD | {"positions": [0, 1], "correlation_length": 0}, "greater than 0"),
        (FIELD | {"positions": range(20_000), "correlation_length": 0.1}, "more than 1,500 modes"),
    ],
)
def test_a_mistake_in_a_vector_is_named(keys, message):
    with pytest.raises(bs.InputError, match=message):
        space(x=STANDARD | keys)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("x + a", r"'x' has 4 members \(0 to 3\), and 'a' has 3"),
        ("x[4]", "has 4 members, from 0 to 3"),
        ("n[0]", "'n' is one number"),
        ("x['c1']", "'x' has no member 'c1'"),
    ],
)
def test_a_mistake_in_a_formula_is_named_before_any_run(formula, message):
    def model(n):
        raise AssertionError("it was run")

    variables = {"x": STANDARD | {"size": 4}, "a": [1, 2, 3], "n": STANDARD, "y": formula}
    study = bs.Study(model=model, variables=variables, limit_states={"g": {"margin": "y"}})
    with pytest.raises(bs.InputError, match=f"variables.y.*{message}"):
        first(study, "form")
