"""Calibration by least squares, against closed forms and CodeCal's model of the Eurocodes."""

import math
import tomllib

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import brentq, minimize, minimize_scalar

import backstay as bs
from support.calibrations import (
    R_K,
    S_K,
    WEIGHTS,
    exact_betas,
    exact_factor,
    lognormal,
    lognormals,
)
from support.command import ROOT


def codes(calibration):
    return [each.code for each in calibration.doubts]


def test_the_factor_and_every_figure_of_lognormal_situations():
    found = bs.calibrate(lognormals())
    gamma = found.factors["gamma"]
    assert found.factors == {"gamma": pytest.approx(exact_factor(), rel=1e-3), "gamma_M": 1.1}
    assert [each.weight for each in found.situations] == pytest.approx(WEIGHTS)
    for each in found.situations:
        assert each.sizes["z"] == pytest.approx(gamma * 1.1 * S_K / R_K, rel=1e-5)
        assert (each.governing, each.characteristic) == ({"z": "only"}, {"R": R_K, "S": S_K})
    before = [each.before for each in found.situations]
    for designs, summary, at in (
        (before, found.before, 1.5),
        (found.situations, found.after, gamma),
    ):
        betas = exact_betas(at)
        assert [each.beta for each in designs] == pytest.approx(betas, abs=1e-3)
        mean = np.dot(WEIGHTS, betas)
        spread = math.sqrt(np.dot(WEIGHTS, (betas - mean) ** 2))
        exact = (mean, spread, np.dot(WEIGHTS, (betas - 3.8) ** 2), betas[2])
        given = (summary.mean, summary.spread, summary.penalty, summary.lowest)
        assert (given, summary.lowest_in) == (pytest.approx(exact, abs=5e-3), "cov 0.4")
    assert (found.status, found.factor_intervals, found.analyses) == ("in_doubt", {}, 6)
    assert found.message.startswith("In doubt, because beta by form is only an approximation.")


@pytest.mark.parametrize("seed", range(3))
def test_the_interval_of_a_factor_holds_the_exact_one(seed):
    found = bs.calibrate(lognormals(estimator="is"), seed=seed)
    low, high = found.factor_intervals["gamma"]
    assert (found.status, found.reason) == ("ok", "")
    assert low < exact_factor() < high < low + 0.03


def test_a_reported_beta_is_that_of_an_ordinary_run():
    tables = lognormals(estimator="is")
    last = bs.calibrate(tables, seed=4).situations[-1]
    study = bs.Study(**tables["study"]).with_values(cov=0.4, **last.sizes)
    again = bs.run(study, "is", seed=4)[0]
    assert (last.beta, last.beta_interval) == (again.beta, again.beta_interval)


@pytest.mark.parametrize(
    ("arguments", "gamma"), [({"evaluate": True}, 1.5), ({"values": {"gamma": "2"}}, 2)]
)
def test_given_factors_are_only_evaluated(arguments, gamma):
    found = bs.calibrate(lognormals(), **arguments)
    assert [each.beta for each in found.situations] == pytest.approx(exact_betas(gamma), abs=1e-3)
    assert (found.analyses, found.before, found.bounds) == (3, None, {})


def test_steel_alone_in_the_eurocodes():
    tables = tomllib.loads((ROOT / "examples/calibration/eurocode.toml").read_text("utf-8"))
    del tables["situations"]["vary"]["member"][1:]
    found = bs.calibrate(tables, values={"gamma_G": 1.35})
    assert len(found.situations) == 90
    assert found.before.mean == pytest.approx(3.696, abs=0.002)
    assert found.factors["gamma_Q"] == pytest.approx(1.588, abs=0.003)
    assert found.situations[0].labels == {"member": "steel", "a_Q": 0.3, "load": "wind", "a_G": 0.6}


def test_the_best_factors_where_combinations_take_turns_to_govern():
    """All is normal, so beta is mean over sd. EN 1990's 6.10a and 6.10b put kinks in the sizes."""
    shares = np.linspace(0.1, 0.9, 5)

    def penalty(factors):
        permanent, variable = factors[0] * (1 - shares), factors[1] * 1.5 * shares
        z = np.maximum(permanent + 0.6 * variable, 0.85 * permanent + variable) / 0.85
        sd = np.sqrt((0.08 * z) ** 2 + (0.1 * (1 - shares)) ** 2 + (0.35 * shares) ** 2)
        return np.mean(((z - 1) / sd - 3.8) ** 2)

    def normal(sd, characteristic):
        return {"distribution": "normal", "mean": 1, "sd": sd, "characteristic": characteristic}

    laws = {"R": normal(0.08, 0.85), "G": normal(0.1, 1), "Q": normal(0.35, 1.5)}
    limit_state = {"capacity": "z * R", "demand": "(1 - a) * G + a * Q"}
    combinations = {"a": {"G": "g", "Q": "0.6 * q"}, "b": {"G": "0.85 * g", "Q": "q"}}
    tables = lognormals(
        factors={"g": {"start": 2}, "q": {"start": 1}},
        code={"sizes": {"z": "g"}, "combinations": combinations},
        study={"variables": {"z": 1, "a": 0.5, **laws}, "limit_states": {"g": limit_state}},
        situations={"vary": {"a": {"first": 0.1, "last": 0.9, "count": 5}}},
    )
    found, best = bs.calibrate(tables), minimize(penalty, [1.35, 1.5], method="Nelder-Mead")
    assert list(found.factors.values()) == pytest.approx(best.x, abs=0.005)
    assert [each.governing["z"] for each in found.situations] == list("abbbb")


def test_each_situation_may_name_its_own_factor():
    tables = lognormals(factors={"gamma": 1.5, "calm": {"start": 1}, "wild": {"start": 1}})
    tables["situations"][0]["values"]["gamma_M"] = "calm"
    tables["situations"][1] |= {"weight": 0, "values": {"gamma_M": 1}}
    tables["situations"][2]["values"]["gamma_M"] = "wild"
    found = bs.calibrate(tables)
    for name, index in (("calm", 0), ("wild", 2)):
        exact = brentq(lambda m, i=index: exact_betas(1.5 * m / 1.1)[i] - 3.8, 0.1, 9)
        assert found.factors[name] == pytest.approx(exact, rel=2e-3)
    assert found.after.penalty < 1e-4


def test_a_factor_on_its_bound_is_in_doubt():
    found = bs.calibrate(
        lognormals(factors={"gamma": {"start": 1.5, "lower": 1.4}, "gamma_M": 1.1}, estimator="is")
    )
    assert exact_factor() < 1.4
    assert (found.factors["gamma"], codes(found)) == (1.4, ["on_bound"])
    assert found.message.startswith("In doubt, because the factor gamma lies on its lower bound")
    assert found.factor_intervals == {}


def test_only_the_product_of_two_factors_is_determined():
    factors = {"gamma": {"start": 1.5}, "gamma_M": {"start": 1.1}}
    found = bs.calibrate(lognormals(factors=factors, estimator="is"))
    assert math.prod(found.factors.values()) == pytest.approx(1.1 * exact_factor(), rel=0.01)
    assert (codes(found), found.factor_intervals) == (["undetermined"], {})
    assert "gamma and gamma_M only in combination" in found.reason


def test_a_factor_of_a_combination_that_never_governs():
    tables = lognormals()
    tables["factors"]["idle"] = {"start": 0.2}
    tables["code"]["combinations"]["slight"] = {"S": "idle"}
    found = bs.calibrate(tables)
    assert found.factors["idle"] == pytest.approx(0.2, abs=1e-3)
    assert "nothing of idle" in found.reason


def test_an_index_is_in_doubt():
    found = bs.calibrate(lognormals(estimator="cornell"), evaluate=True)
    assert codes(found) == ["index"]


def test_a_situation_without_a_beta_gives_no_mean():
    found = bs.calibrate(lognormals(estimator="mc:samples=20000"))
    assert found.situations[0].beta is None
    assert (found.status, found.after, found.factor_intervals) == ("not_converged", None, {})
    assert found.reason.startswith("In doubt, because there is no beta for")


def test_a_budget_that_runs_out_is_in_doubt():
    found = bs.calibrate(lognormals(estimator="is"), evaluate=True, max_calls=150)
    assert (found.status, max(each.calls for each in found.situations) <= 150) == (
        "not_converged",
        True,
    )


def test_a_failure_region_that_form_misses_is_found_below_the_target_too():
    """A run would not search there, since the target is missed either way."""
    tables = lognormals(target_beta=9)
    tables["study"]["variables"]["x"] = {"distribution": "normal", "mean": 0, "sd": 1}
    tables["study"]["limit_states"]["g"]["demand"] = "S + where(x > 2.5, 9, 0)"
    found = bs.calibrate(tables, evaluate=True)
    assert "doubted_situation" in codes(found)
    assert found.reason.startswith("In doubt, because the audit doubts")


def test_a_beta_that_rests_on_failed_runs_is_in_doubt():
    tables = lognormals(estimator="mc:samples=20000", situations=[{"values": {"cov": 0.4}}])
    tables["study"]["limit_states"]["g"]["demand"] = "S + 0 * sqrt(R - 0.8)"
    tables["code"]["resistance"], tables["factors"] = {}, {"gamma": 1.5}
    assert codes(bs.calibrate(tables)) == ["failed_situation"]


def test_a_situation_with_no_beta_near_by_is_not_left_out_in_silence():
    tables = lognormals(situations=[{}])
    exact = 1.5 * 1.1 * S_K / R_K
    tables["study"]["limit_states"]["g"]["demand"] = f"S + 0 * sqrt(0.01 - abs(z - {exact}))"
    tables["code"]["sizes"] = {"z": {"capacity": "z * R", "demand": "S"}}
    tables["study"]["variables"]["z"] = exact
    found = bs.calibrate(tables)
    assert (found.status, codes(found)) == ("not_converged", ["no_slope", "approximation"])


def test_a_strength_at_its_mean_is_pointed_out():
    tables = lognormals()
    tables["study"]["variables"]["R"] = lognormal(0.1)
    (warning,) = bs.calibrate(tables, evaluate=True).warnings
    assert "takes the mean for R" in warning.message


def over_a_life(years, **changes):
    tables = lognormals(situations=[{}], estimator="auto", **changes)
    tables["study"]["life"] = {"years": years}
    yearly = {"distribution": "gumbel", "mean": 0.6, "sd": 0.15, "interval": 1}
    tables["study"]["variables"] = {"z": 1, "R": "1 - 0.002 * age", "S": yearly}
    tables["code"]["characteristic"] = {"S": {"fractile": 0.98}}
    return tables


def test_a_service_life():
    scale = 0.15 * math.sqrt(6) / math.pi
    annual = stats.gumbel_r(0.6 - np.euler_gamma * scale, scale)

    def miss(gamma):
        strengths = gamma * 1.1 * annual.ppf(0.98) * (1 - 0.002 * np.arange(50))
        return (stats.norm.ppf(annual.cdf(strengths).prod()) - 3.8) ** 2

    found = bs.calibrate(over_a_life(50, target="RC2-50y", target_beta=None))
    exact = minimize_scalar(miss, bounds=(1, 2.5)).x
    assert (found.status, found.factors["gamma"]) == ("ok", pytest.approx(exact, abs=0.005))


def test_a_target_for_another_period_than_the_life_is_refused():
    with pytest.raises(bs.InputError, match=r"^target: RC2-50y is for 50 years, but .* in 20"):
        bs.calibrate(over_a_life(20, target="RC2-50y", target_beta=None))
    tables = over_a_life(20)
    tables["situations"] = [{}, {"study": over_a_life(50)["study"]}]
    with pytest.raises(bs.InputError, match="lives of 20 and of 50 years"):
        bs.calibrate(tables)
