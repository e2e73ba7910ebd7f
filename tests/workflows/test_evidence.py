"""`given`: the probability of failure of a structure that has survived something."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats
from scipy.special import ndtr, ndtri

import backstay as bs
from support.exact import STANDARD, both
from support.lives import dear, gumbel

R, S = stats.lognorm(np.sqrt(np.log1p(0.04)), scale=2.2 / np.sqrt(1.04)), gumbel(1, 0.1)


def exact(proof):
    return integrate.quad(lambda r: R.pdf(r) * S.sf(r), proof, 6, epsabs=0)[0] / R.sf(proof)


def proved(demand="s", model=None, **proof):
    return bs.Study(
        model=model,
        variables={
            "r": bs.Lognormal(mean=2.2, cov=0.2),
            "s": bs.Gumbel(mean=1, cov=0.1),
            "load": 1.6,
        },
        limit_states={
            "proof": {"margin": "r - load", **proof},
            "service": {"capacity": "r", "demand": demand, "given": ["proof"], "target_beta": 3.8},
        },
        run={"cost": "expensive"} if model else {},
    )


def test_a_proof_load_on_r_minus_s():
    results = bs.run(proved())
    (result,) = results
    assert result.pf == pytest.approx(exact(1.6), rel=0.02)
    assert result.pf_interval[0] < exact(1.6) < result.pf_interval[1]
    assert result.evidence.pf_before == pytest.approx(exact(0), rel=0.02)
    assert result.evidence.risk == pytest.approx(R.cdf(1.6), rel=0.02)
    assert result.verdict == "met"
    assert "given proof" in results.conclusions[0].message
    said = " ".join(str(results).split())
    assert f"Beta is {-ndtri(exact(0)):.2f} before" in said
    assert "The risk of not surviving is 6." in said


@pytest.mark.parametrize(("name", "error"), [("form", 0.05), ("active", 0.05), ("subset", 0.4)])
def test_other_estimators_take_evidence(name, error):
    assert bs.run(proved(), name)[0].pf == pytest.approx(exact(1.6), rel=error)


def test_an_index_cannot_be_updated_and_makes_no_run():
    (result,) = bs.run(proved(), "cornell")
    assert (result.status, result.verdict, result.calls) == ("not_applicable", "undecided", 0)


def test_evidence_with_a_target_gets_a_result():
    results = bs.run(proved(target_beta=2), "form")
    assert results.get("proof").beta == pytest.approx(-ndtri(R.cdf(1.6)), abs=1e-3)
    assert results.get("proof").verdict == "missed"


def test_evidence_that_is_a_formula_costs_a_dear_model_no_run():
    (result,) = bs.run(proved("effect", dear("1*s")), max_calls=40)
    assert result.pf == pytest.approx(exact(1.6), rel=0.05)
    assert result.evidence.risk == pytest.approx(R.cdf(1.6), rel=0.02)
    assert result.verdict == "met"


def test_solve_finds_the_proof_load_for_a_target():
    solution = bs.solve(proved(), "load", between=(1.2, 1.5), estimator="is")
    wanted = optimize.brentq(lambda load: exact(load) - ndtr(-3.8), 1, 2)
    assert solution.value == pytest.approx(wanted, abs=0.01)
    assert [p.risk for p in solution.points] == pytest.approx(
        [R.cdf(p.value) for p in solution.points], rel=0.08
    )
    assert "The risk of not surviving that is 1." in solution.message


@pytest.mark.parametrize(
    ("system", "survives"),
    [
        ({"series": ["a", "b", "c"]}, lambda lost: lost == 0),
        ({"parallel": ["a", "b", "c"]}, lambda lost: lost < 3),
        ({"members": ["a", "b", "c"], "at_least": 2}, lambda lost: lost < 2),
    ],
)
def test_a_system_as_evidence(system, survives):
    x = np.random.default_rng(1).standard_normal((3, 400_000))
    pf = np.mean(x.sum(axis=0)[survives((x > 0.3).sum(axis=0))] > 0.2)
    limit_states = {name: {"margin": f"0.3 - x[{i}]"} for i, name in enumerate("abc")}
    study = bs.Study(
        variables={"x": bs.Normal(mean=0, sd=1, size=3)},
        limit_states=limit_states | {"g": {"margin": "0.2 - sum(x)", "given": "test"}},
        systems={"test": system},
    )
    assert bs.run(study, "mc:samples=400000").get("g").pf == pytest.approx(pf, rel=0.05)


def test_each_member_is_updated_by_the_survival_of_all():
    variables = {"r": bs.Normal(mean=0, sd=1, size=2), "s": STANDARD, "room": (2.0, 1.0)}
    limit_states = {
        "proof": {"margin": "r + 0.5"},
        "g": {"margin": "room + r - s", "given": ["proof"]},
    }
    (result,) = bs.run(
        bs.Study(variables=variables, limit_states=limit_states), "mc:samples=400000"
    )
    beta = np.array([2, 1]) / 2**0.5
    pf = [(ndtr(-each) - both(each, 0.5, 0.5**0.5)) / ndtr(0.5) for each in beta]
    assert result.history.pf == pytest.approx(pf, rel=0.05)


def test_a_margin_of_zero_is_not_survived():
    variables = {"r": bs.Discrete(values=(1, 2, 3)), "s": bs.Uniform(lower=0, upper=4)}
    limit_states = {"proof": {"margin": "r - 2"}, "g": {"margin": "r - s", "given": ["proof"]}}
    (result,) = bs.run(
        bs.Study(variables=variables, limit_states=limit_states), "mc:samples=100000"
    )
    assert (result.pf, result.evidence.risk) == pytest.approx((1 / 4, 2 / 3), rel=0.03)


def test_evidence_that_cannot_be_survived_gives_no_pass():
    (result,) = bs.run(proved().with_values(load=30), "mc:samples=10000")
    assert (result.pf, result.verdict) == (None, "undecided")
    assert "surviving the evidence" in result.warnings[0].message


def test_evidence_that_is_seldom_survived_draws_a_warning():
    (result,) = bs.run(proved().with_values(load=3.3), "form")
    assert "evidence" in [each.code for each in result.warnings]


def collapsing(r, s):
    if np.any(s > r):
        raise bs.Collapse("it fell")
    return {"effect": s, "strength": r}


@pytest.mark.parametrize("proof", ["r - 0.5", "strength - 0.5"])
def test_a_collapse_does_not_count_as_a_test_that_was_survived(proof):
    unit = bs.Uniform(lower=0, upper=1)
    study = bs.Study(
        model={"provider": "python", "function": collapsing, "vectorised": True},
        variables={"r": unit, "s": unit},
        limit_states={"proof": {"margin": proof}, "g": {"margin": "r - effect", "given": "proof"}},
    )
    (result,) = bs.run(study, "mc:samples=1000")
    assert result.pf_interval[0] < 1 / 4 < result.pf_interval[1]
    if proof.startswith("r"):
        assert result.pf == pytest.approx(1 / 4, rel=0.25)
    else:  # a run that collapsed has no strength to show
        assert "do not tell" in result.warnings[-1].message
