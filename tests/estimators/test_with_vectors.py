"""Every estimator on vectors, against exact answers."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import ndtr
from scipy.stats import norm

import backstay as bs
from support.exact import first, holds, modelled

BETA = 2.5


def summed(**keys):
    """Six members of correlation 0.2 have a sum of variance 12, and s has 4: beta is 10 / 4."""
    variables = {
        "x": bs.Normal(mean=0, sd=1, size=6, correlation=0.2),
        "s": bs.Normal(mean=10, sd=2),
    }
    study = modelled(lambda x: {"total": x.sum(axis=1)}, variables, capacity="s", demand="total")
    return study.model_copy(update=keys)


def chain(links=8, **limit_state):
    variables = {"strength": bs.Normal(mean=10, sd=1, size=links), "load": bs.Normal(mean=5, sd=1)}
    limit_state = bs.LimitState(capacity="strength", demand="load", **limit_state)
    return bs.Study(variables=variables, limit_states={"chain": limit_state})


def any_link(links):
    return quad(lambda s: norm.pdf(s, 5) * (1 - ndtr(10 - s) ** links), 0, 15)[0]


@pytest.mark.parametrize("estimator", ["form", "sorm", "mc", "lhs", "is", "subset", "pce", "auto"])
def test_a_sum_of_correlated_members(estimator):
    result = first(summed(), estimator)
    assert result.status == "ok"
    assert result.beta == pytest.approx(BETA, abs=0.06)


def test_the_indices_and_active_learning_too():
    assert first(summed(), "cornell").beta == pytest.approx(BETA, rel=0.03)
    assert first(summed(), "bhattacharyya").status == "ok"
    result = first(summed(), "active")
    assert holds(result, ndtr(-BETA))
    assert result.calls < 60


def test_compare_takes_them():
    comparison = bs.compare(summed(reference={"pf": ndtr(-BETA)}), "form", "is", seeds=2)
    scores = comparison.cases[0].scores
    assert [score.estimator for score in scores] == ["form", "is"]
    assert max(score.error for score in scores) < 0.05


def test_importance_is_summed_over_a_vector_and_kept_for_its_members():
    study = bs.Study(
        variables={
            "a": [3, 0, 4],
            "x": bs.Normal(mean=0, sd=1, size=3),
            "s": bs.Normal(mean=30, sd=5),
        },
        limit_states={"g": bs.LimitState(capacity="s", demand="sum(a * x)")},
    )
    result = first(study, "form")
    assert result.importance == pytest.approx({"x": 0.5, "s": 0.5})
    assert result.member_importance["x"] == pytest.approx({"2": 0.32, "0": 0.18})
    assert result.design_point["x"] == pytest.approx([1.8, 0, 2.4], abs=1e-6)
    assert result.partial_factors == {"x": None, "s": pytest.approx(2)}


def test_sobol_indices_are_summed_too():
    variables = {"x": bs.Normal(mean=0, sd=1, size=3), "s": bs.Normal(mean=5, sd=1)}
    study = bs.Study(variables=variables, limit_states={"g": {"margin": "s - sum(x)"}})
    assert first(study, "pce").sobol["first"] == pytest.approx({"x": 0.75, "s": 0.25})


@pytest.mark.parametrize("estimator", ["form", "is", "active"])
def test_a_vector_capacity_fails_when_any_member_does(estimator):
    result = first(chain(over="any"), estimator)
    assert result.pf == pytest.approx(any_link(8), rel=0.06)
    assert result.any_of == "member"


def test_or_gives_each_member_its_beta():
    assert first(chain(3), "form").history.beta == pytest.approx([5 / np.sqrt(2)] * 3)


def test_a_pass_of_each_member_says_that_it_is_none_of_the_whole():
    """Each link has beta 3.54, and the chain 3.0."""
    each, whole = (
        bs.run(chain(over=over, target_beta=3.3), "form").conclusions[0] for over in ("each", "any")
    )
    assert (each.verdict, whole.verdict) == ("met", "missed")
    assert 'the worst member alone; over = "any"' in each.message


def test_a_field_has_the_variance_of_its_kernel():
    x = np.linspace(0, 10, 200)
    sd = np.sqrt(np.exp(-((np.subtract.outer(x, x) / 2) ** 2)).mean())
    study = bs.Study(
        variables={"q": bs.Normal(mean=0, sd=1, positions=x, correlation_length=2)},
        limit_states={"g": bs.LimitState(capacity=2, demand="mean(q)")},
    )
    assert first(study, "form").beta == pytest.approx(2 / sd, rel=1e-3)


def test_solve_takes_them():
    study = summed(variables=summed().variables | {"size": 10, "s": bs.Normal(mean="size", sd=2)})
    found = bs.solve(study, "size", between=(5, 20), target=3, estimator="form", cache=False)
    assert found.value == pytest.approx(12, rel=1e-3)
