"""Systems that fail if at least k of their n members do."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import ndtr
from scipy.stats import binom, norm

import backstay as bs
from support.exact import codes, formulas
from support.reports import words, written


def hangers(n, beta, common, **system):
    """Return n members with one index, whose margins have the correlation `common`."""
    own, shared = (1 - common) ** 0.5, common**0.5
    margins = {
        f"m{i}": f"{10 ** (i % 3)} * ({beta} - {own}*x{i} - {shared}*x{n + 1})"
        for i in range(1, n + 1)
    }
    system = system if "at_least" not in system else {"members": list(margins), **system}
    return formulas(n + 1, {"s": bs.System(**system)}, **margins)


def exact(n, k, beta, common):
    """Given the shared variable, the number of failures is binomial."""

    def density(x):
        each = ndtr((common**0.5 * x - beta) / (1 - common) ** 0.5)
        return norm.pdf(x) * binom.sf(k - 1, n, each)

    return quad(density, -9, 9, epsabs=0)[0]


def last(study, estimator, **options):
    return bs.run(study, estimator, seed=1, workers=1, **options)[-1]


@pytest.mark.parametrize(
    ("estimator", "budget", "allowed"),
    [
        ("auto", None, 0.03),
        ("mc", 400_000, 0.06),
        ("lhs", 400_000, 0.06),
        ("is", None, 0.06),
        ("subset", None, 0.15),
        ("form", None, 0.01),
        ("sorm", None, 0.01),
        ("pce", None, 0.06),
        ("active", None, 0.08),
        ("cornell", None, 0.06),
    ],
)
def test_two_of_three_correlated_members_in_unlike_units(estimator, budget, allowed):
    result = last(hangers(3, 2, 0.4, at_least=2), estimator, max_calls=budget)
    pf = exact(3, 2, 2, 0.4)
    assert (result.status, codes(result)) == ("ok", set())
    assert result.pf == pytest.approx(pf, rel=allowed)
    share = (2 * pf + exact(3, 3, 2, 0.4)) / 3 / pf  # the mean number that fail, over three
    assert result.shares == pytest.approx(dict.fromkeys(["m1", "m2", "m3"], share), abs=0.06)


@pytest.mark.parametrize(("k", "logic"), [(1, "series"), (3, "parallel")])
def test_one_is_a_series_and_all_a_parallel_system(k, logic):
    result = last(hangers(3, 2, 0.4, at_least=k), "form")
    assert result.pf == pytest.approx(exact(3, k, 2, 0.4), rel=0.01)
    assert result.shares == last(hangers(3, 2, 0.4, **{logic: ["m1", "m2", "m3"]}), "form").shares


def test_form_does_not_list_the_cut_sets_of_a_large_system():
    result = last(hangers(20, 2, 0.3, at_least=8), "form")  # 125,970 of them
    assert result.status == "ok"
    assert result.pf == pytest.approx(exact(20, 8, 2, 0.3), rel=0.06)
    assert sum(result.shares.values()) >= 8


@pytest.mark.parametrize(("estimator", "allowed"), [("form", 0.01), ("mc", 0.1)])
def test_nested_systems(estimator, allowed):
    systems = {
        "either": bs.System(series=["a", "b"]),
        "two": bs.System(members=["either", "c", "d"], at_least=2),
        "outer": bs.System(parallel=["two", "e"]),
    }
    margins = {name: f"{1.5 + 0.1 * i} - x{i + 1}" for i, name in enumerate("abcde")}
    a, b, c, d, e = ndtr(-1.5 - 0.1 * np.arange(5))
    either = a + b - a * b
    two = either * (c + d) + c * d - 2 * either * c * d
    *_, inner, outer = bs.run(
        formulas(5, systems, **margins), estimator, max_calls=10**6, workers=1
    )
    assert (inner.pf, outer.pf) == pytest.approx((two, two * e), rel=allowed)
    assert inner.shares["either"] == pytest.approx(either * (c + d - c * d) / two, abs=0.05)


def test_form_warns_if_members_curve_on_the_way_to_where_they_fail_together():
    margins = {"a": "2 + x2**2/8 - x1", "b": "1.5 + x1**2/16 - x2", "c": "5 - x3"}
    study = formulas(3, {"s": bs.System(members=list(margins), at_least=2)}, **margins)
    result = last(study, "form")
    x1, x2 = result.design_point["x1"], result.design_point["x2"]
    assert (2 + x2**2 / 8, 1.5 + x1**2 / 16) == pytest.approx((x1, x2), abs=0.01)
    assert any("fail together" in note.message for note in result.warnings)


def test_an_expansion_that_fails_in_too_many_regions_to_sum_is_not_ok():
    margins = {f"m{i}": f"2.8 - x{i}" for i in range(1, 11)}
    study = formulas(10, {"s": bs.System(members=list(margins), at_least=3)}, **margins)
    result = last(study.model_copy(update={"run": {"cost": "expensive"}}), "pce", max_calls=3000)
    assert result.status == "not_converged"
    assert "too many regions" in result.warnings[0].message


def test_the_margin_is_the_kth_least_and_nan_does_not_turn_safe():
    parts = tuple(bs.Event(name, column=i, scale=10.0**i) for i, name in enumerate("abc"))
    event = bs.Event("s", logic="at_least", parts=parts, at_least=2)
    margins = np.array([[3, 10, 200], [-np.inf, 50, 100], [1, 10, np.nan]])
    assert event.combine(margins) == pytest.approx([2, 1, np.nan], nan_ok=True)


class SeriesOrParallel(bs.Estimator):
    """Takes whatever is no series system for a parallel one."""

    def estimate(self, problem, rng):
        values = problem.evaluate(rng.standard_normal((20_000, problem.dimension)))

        def fails(event):
            if not event.parts:
                return values.of((event,))[:, 0] <= 0
            join = np.any if event.logic == "series" else np.all
            return join([fails(part) for part in event.parts], axis=0)

        return bs.Estimate(fails(problem.event).mean())


def test_an_estimator_that_knows_only_series_and_parallel_is_not_given_others():
    systems = {
        "two": bs.System(members=["a", "b", "c"], at_least=2),
        "around": bs.System(series=["two", "a"]),
        "all": bs.System(members=["a", "b", "c"], at_least=3),
    }
    study = formulas(3, systems, a="-x1", b="-x2", c="-x3")
    *members, two, around, every = bs.run(study, SeriesOrParallel(), workers=1)
    for refused in (two, around):
        assert (refused.status, refused.pf) == ("not_applicable", None)
        assert codes(refused) == {"unknown_logic"}
    assert [r.pf for r in (*members, every)] == pytest.approx([0.5] * 3 + [0.125], rel=0.05)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("members = ['a', 'b']", "at_least: this key is required"),
        ("members = ['a', 'b']\nat_least = 0", "at_least: give how many members must fail"),
        ("members = ['a', 'b']\nat_least = 3", "from 1 to 2, not 3"),
        ("members = ['a', 'b']\nat_least = 1.5", "at_least: it should be a valid integer"),
        ("members = ['a', 'b']\nat_least = true", "at_least: a number is needed"),
        ("members = ['a', 'a', 'b']\nat_least = 2", "members: 'a' is named 2 times"),
        ("members = ['a', 'z']\nat_least = 1", "members: unknown limit state 'z'"),
        ("members = []\nat_least = 1", "members: "),
        ("series = ['a', 'b']\nat_least = 2", "write members in the place of series"),
        ("series = ['a']\nmembers = ['b']\nat_least = 1", "or members with at_least"),
    ],
)
def test_mistakes_are_named(tmp_path, keys, message):
    (path := tmp_path / "study.toml").write_text(
        "variables.x = { distribution = 'normal', mean = 3, sd = 1 }\n"
        f"limit_states = {{ a.margin = 'x', b.margin = 'x + 1' }}\n[systems.s]\n{keys}"
    )
    with pytest.raises(bs.InputError, match=r"study\.toml.*systems\.s") as caught:
        bs.run(bs.load_study(path), "form")
    assert message in str(caught.value)


def test_a_system_is_saved_as_it_was_given():
    series = bs.System(series=["a", "b"])
    assert series.members == ("a", "b")
    assert series.model_dump(exclude_none=True) == {"series": ("a", "b"), "over": "each"}
    for system in (series, bs.System(members=["a", "b"], at_least=2)):
        assert bs.System.model_validate(system.model_dump()) == system


def test_the_report_says_when_it_fails(tmp_path):
    results = bs.run(hangers(3, 2, 0.4, at_least=2, target_beta=2), "form")
    assert "at least 2 of m1, m2, m3 fail" in words(written(results, tmp_path))
    assert str(results).index("System s") < str(results).index("m1")
