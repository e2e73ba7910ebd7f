"""Probabilities over a service life, against quadrature and against plain sampling of lives."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtri

import backstay as bs
from backstay_plugins.estimators.importance_sampling import ImportanceSampling
from backstay_plugins.estimators.mc import MonteCarlo
from support.lives import CASES, dear, gumbel

ROUGH = ImportanceSampling(precision=0.02)
STEEL = {
    "steel under wind": (4.420, 3.906, 3.529, 4.482),
    "steel under wind, with decay": (4.420, 3.833, 2.974, 3.735),
}
"""Beta over 1, 10 and 50 years, and of year 50 alone, from a separate quadrature."""


def lived(years, variables, margin, **keys):
    limit_states = {"g": {"margin": margin, **keys}}
    return bs.Study(life={"years": years}, variables=variables, limit_states=limit_states)


def covers(result, pf):
    return result.status == "ok" and result.pf_interval[0] <= pf <= result.pf_interval[1]


@pytest.mark.parametrize("name", STEEL)
def test_a_steel_member_year_by_year(name):
    result = bs.run(CASES[name].study(target="RC2-50y"))[0]
    history, exact = result.history, CASES[name].so_far()
    found = history.beta[0], history.beta[9], result.beta, result.annual_beta[-1]
    assert found == pytest.approx(STEEL[name], abs=0.01)
    assert history.values == list(range(1, 51))
    assert history.pf == pytest.approx(exact, rel=0.04)
    assert history.pf[-1] == result.pf
    assert history.annual_beta == result.annual_beta
    assert result.verdict == "missed"
    assert abs(result.life.year_below_target - (np.argmax(-ndtri(exact) < 3.8) + 1)) <= 1
    assert (result.life.annual_target_beta, result.life.year_below_annual_target) == (4.7, 1)


@pytest.mark.parametrize("name", STEEL)
def test_fifty_years_on_a_dear_model_take_tens_of_runs(name):
    study, made = CASES[name].study(model=True), []
    inner = study.model["function"]

    def effect(g, q, theta_e, theta_w):
        made.append(np.size(q))
        return inner(g, q, theta_e, theta_w)

    study = study.model_copy(update={"model": study.model | {"function": effect}})
    result = bs.run(study, max_calls=60)[0]
    assert result.beta == pytest.approx(STEEL[name][2], abs=0.03)
    assert result.annual_beta[-1] == pytest.approx(STEEL[name][3], abs=0.03)
    assert covers(result, CASES[name].so_far()[-1])
    assert result.calls <= sum(made) <= min(result.calls + result.audit_calls + 1, 60)


def test_two_loads_whose_intervals_nest():
    assert bs.run(CASES["two loads"].study())[0].pf == pytest.approx(1.2128e-3, rel=0.02)


@pytest.mark.parametrize("name", list(CASES)[3:])
def test_other_lives_against_quadrature(name):
    result, exact = bs.run(CASES[name].study(), ROUGH)[0], CASES[name].so_far()
    assert result.status == "ok"
    assert result.pf == pytest.approx(exact[-1], rel=0.07)
    assert result.history.beta == pytest.approx(-ndtri(exact), abs=0.05)


@pytest.mark.parametrize("name", ["age in the model", "a proof test in the model"])
def test_a_dear_model_may_take_the_age_and_bear_the_proof_load(name):
    result = bs.run(CASES[name].study(model=True), max_calls=60)[0]
    assert covers(result, CASES[name].so_far()[-1])


def test_counted_lives_cover_the_exact_value_and_each_step_is_a_run():
    case = CASES["a slow load and frost"]
    result = bs.run(case.study(), MonteCarlo(samples=30_000))[0]
    assert covers(result, case.so_far()[-1])
    assert result.calls == 30 * 30_000


def test_three_intervals_and_decay_against_plain_numpy():
    rng, lives = np.random.default_rng(5), 100_000
    age = np.arange(24)[:, None] // 4
    slow, yearly = (rng.normal(0, 1, (n, lives)).repeat(24 // n, 0) for n in (2, 6))
    fast = rng.normal(-1, 1, (24, lives)) * (rng.random((24, lives)) < 0.3)
    margin = rng.normal(6, 1, lives) - 0.2 * age - slow - yearly + fast
    exact = (np.minimum.accumulate(margin)[3::4] <= 0).mean(axis=1)
    variables = {
        "r": bs.Normal(mean=6, sd=1),
        "slow": bs.Normal(mean=0, sd=1, interval=3),
        "yearly": bs.Normal(mean=0, sd=1, interval=1),
        "fast": bs.Normal(mean=-1, sd=1, interval=0.25, occurrence=0.3),
    }
    result = bs.run(lived(6, variables, "r - 0.2*age - slow - yearly + fast"), ROUGH)[0]
    assert result.history.pf == pytest.approx(exact, rel=0.1)
    assert result.pf == pytest.approx(exact[-1], rel=0.05)


def test_fitted_parameters_last_the_whole_life():
    """Years that each had Student's law would fail 1.8 times as often."""
    data = np.array([9.1, 10.4, 11.2, 9.8, 10.1, 8.7])  # made up
    rng = np.random.default_rng(2)
    sd = data.std(ddof=1) * np.sqrt(5 / rng.chisquare(5, 400_000))
    mean = rng.normal(data.mean(), sd / np.sqrt(6))
    exact = np.mean(-np.expm1(50 * stats.norm.logcdf(14.5, mean, sd)))
    assert (
        1 - stats.t(5).cdf((14.5 - data.mean()) / data.std(ddof=1) / (7 / 6) ** 0.5) ** 50
        > 1.8 * exact
    )
    study = lived(50, {"q": bs.Normal(fit=tuple(data), interval=1)}, "14.5 - q")
    assert bs.run(study, ROUGH)[0].pf == pytest.approx(exact, rel=0.06)


def test_members_of_a_vector_are_renewed_together():
    variables = {"q": bs.Gumbel(mean=1, sd=0.1, size=5, interval=1)}
    result = bs.run(lived(20, variables, "2 - q", over="any"), ROUGH)[0]
    assert result.pf == pytest.approx(1 - gumbel(1, 0.1).cdf(2) ** 100, rel=0.06)


def test_a_switch_on_the_age_says_what_during_says():
    case = CASES["service so far"]
    limit_states = {
        "so_far": {"margin": "where(age < 20, r - q, 1)"},
        "service": {"margin": "r - q", "given": ["so_far"]},
    }
    study = bs.Study(life={"years": 70}, variables=case.variables, limit_states=limit_states)
    result = bs.run(study, ROUGH)[0]
    assert result.pf == pytest.approx(case.so_far()[-1], rel=0.07)
    assert not any(result.history.pf[:20])


def test_a_life_with_no_failure_has_a_bound_for_all_its_steps():
    variables = {"q": bs.Uniform(lower=0, upper=1, interval="1/12")}
    alone = bs.Study(
        variables={"q": bs.Uniform(lower=0, upper=1)}, limit_states={"g": {"margin": "2 - q"}}
    )
    result, state = (bs.run(each, "is")[0] for each in (lived(50, variables, "2 - q"), alone))
    assert (result.status, result.pf, result.history) == ("not_converged", None, None)
    assert result.pf_interval[1] > 100 * state.pf_interval[1]


def test_runs_with_no_answer_fail_a_life_and_open_its_interval():
    study = lived(10, {"q": bs.Normal(mean=0, sd=1, interval=1)}, "sqrt(3 - q) + 1", target_beta=3)
    for estimator in (ROUGH, MonteCarlo(samples=20_000)):
        result = bs.run(study, estimator)[0]
        assert result.pf == pytest.approx(1 - stats.norm.cdf(3) ** 10, rel=0.15)
        assert (result.pf_interval[0], result.verdict) == (0, "undecided")


def test_a_mode_that_hides_in_one_state_cannot_pass_over_the_life():
    """One state in two million fails by it, which is nothing beside the other mode's 3e-5."""
    variables = {"x": bs.Normal(mean=0, sd=1), "q": bs.Normal(mean=0, sd=1, interval="1/12")}
    study = lived(50, variables, "-effect", target="RC2-50y")
    model = dear("where(q > 4.9, 1, x - 4)")
    study = study.model_copy(update={"model": model, "run": {"cost": "expensive"}})
    assert bs.run(study, max_calls=24).conclusions[0].verdict != "met"


@pytest.mark.parametrize(
    "name", ["form", "sorm", "lhs", "subset", "pce", "cornell", "bhattacharyya"]
)
def test_estimators_of_one_state_say_that_they_do_not_apply(name):
    result = bs.run(CASES["two loads"].study(target_beta=2), name)[0]
    assert (result.status, result.verdict, result.calls) == ("not_applicable", "undecided", 0)
    assert [each.code for each in result.warnings] == ["unknown_life"]


@pytest.mark.parametrize("name", ["is", "mc"])
def test_sampling_does_not_start_on_a_life_of_dear_runs(name):
    result = bs.run(CASES["two loads"].study(model=True), name)[0]
    assert (result.status, result.calls) == ("not_applicable", 0)


def test_fifty_years_on_the_net_cost_about_the_runs_of_one():
    """The paper's 50-year snow, as the largest of 50 annual ones, has the reference's pf."""
    study = bs.load_study(Path(__file__).parents[2] / "examples/net/case2-snow.toml")
    snow = study.variables["snow"].model_copy(update={"largest_of": 1 / 50, "interval": 1.0})
    keys = {"life": {"years": 50}, "variables": {**study.variables, "snow": snow}}
    result = bs.run(study.model_copy(update=keys), "auto", cache=False)[0]
    assert covers(result, study.reference.pf)
    assert result.gradient_calls == result.calls <= 25


def weak_years(r, q, age):
    return {"effect": q / (r * (1 - 0.001 * age) * np.where(age == 8, 0.65, 1))}


def test_a_model_that_is_weak_in_one_year_cannot_pass():
    """That year alone brings beta from 3.5 to under 3."""
    variables = {
        "r": bs.Lognormal(mean=2.4, cov=0.15),
        "q": bs.Gumbel(mean=0.8, sd=0.12, interval=1),
    }
    study = lived(50, variables, "1 - effect", target_beta=3.1)
    model = {"provider": "python", "function": weak_years, "vectorised": True}
    study = study.model_copy(update={"model": model, "run": {"cost": "expensive"}})
    result = bs.run(study, max_calls=30)[0]
    assert result.verdict == "undecided"
    assert any("At the age of 8 " in each.message for each in result.warnings), result.warnings


def test_a_life_that_cannot_fail_passes_on_a_count():
    variables = {"q": bs.Uniform(lower=0, upper=1, interval=1)}
    result = bs.run(lived(10, variables, "2 - q", target_beta=3.8))[0]
    assert (result.pf, result.verdict) == (None, "met")


def test_a_collapse_in_the_past_was_not_survived():
    def model(r, q):
        if np.any(q > r):
            raise bs.Collapse("it fell")
        return {"room": r - q}

    past = {"margin": "room", "during": (0, 2)}
    study = bs.Study(
        model={"provider": "python", "function": model, "vectorised": True},
        life={"years": 4},
        variables={
            "r": bs.Uniform(lower=0, upper=1),
            "q": bs.Uniform(lower=0, upper=1, interval=1),
        },
        limit_states={"past": past, "g": {"margin": "room", "during": (2, 4), "given": ["past"]}},
    )
    result = bs.run(study, MonteCarlo(samples=500))[0]
    assert covers(result, (1 / 3 - 1 / 5) * 3)
    assert result.pf_interval[1] < 0.6
