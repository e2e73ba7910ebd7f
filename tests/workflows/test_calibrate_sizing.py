"""A code's sizes in both formats, against roots that are found by hand."""

import math
import tomllib

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import brentq

import backstay as bs
from support.calibrations import lognormal, lognormals
from support.command import ROOT


def sizes(tables, **arguments):
    found = bs.calibrate(tables, evaluate=True, **arguments)
    return found.situations[0].sizes


def force(pretension, snow, wind, area):
    return np.hypot(pretension, (snow + wind) * area**0.2)


def cable(function=force):
    """A pretensioned cable, whose force depends on its own area, under one load or two."""
    variables = {
        "area": 3,
        "pretension": 5,
        "snow": {"distribution": "gumbel", "mean": 2, "sd": 0.5, "characteristic": 3},
        "wind": lognormal(0.3, characteristic=2),
        "f": lognormal(0.05, characteristic=0.9),
    }
    combinations = {
        "both": {"pretension": "gamma_P", "snow": "gamma_Q", "wind": "0.6 * gamma_Q"},
        "wind": {"pretension": "gamma_P", "wind": "gamma_Q"},
    }
    model = {"provider": "python", "function": function, "vectorised": True}
    limit_state = {"capacity": "2 * f * area", "demand": "response"}
    return {
        "target_beta": 3.8,
        "estimator": "form",
        "factors": {"gamma_P": 1.2, "gamma_Q": {"start": 1.5}},
        "code": {"sizes": {"area": "g"}, "prestress": "pretension", "combinations": combinations},
        "study": {"model": model, "variables": variables, "limit_states": {"g": limit_state}},
    }


def on_loads(area, gamma):
    return force(1.2 * 5, gamma * 3, 0.6 * gamma * 2, area)


def on_effects(area, gamma):
    alone, snow, both = (force(5, *loads, area) for loads in ((0, 0), (3, 0), (3, 2)))
    return 1.2 * alone + gamma * (snow - alone) + 0.6 * gamma * (both - snow)


@pytest.mark.parametrize(("factors_on", "effect"), [("loads", on_loads), ("effects", on_effects)])
def test_both_formats_on_a_nonlinear_model(factors_on, effect):
    found = bs.calibrate(cable(), factors_on=factors_on)
    (situation,) = found.situations
    for design, gamma in ((situation.before, 1.5), (situation, found.factors["gamma_Q"])):
        exact = brentq(lambda area, g=gamma: 1.8 * area - effect(area, g), 1, 20)
        assert design.sizes["area"] == pytest.approx(exact, rel=1e-4)
    assert (situation.beta, situation.governing) == (
        pytest.approx(3.8, abs=0.005),
        {"area": "both"},
    )
    assert found.factors_on == [factors_on]


def test_the_formats_agree_for_a_linear_model():
    def linear(pretension, snow, wind, area):
        return pretension + 2 * snow + wind + 0 * area

    for factors_on in ("loads", "effects"):
        exact = (1.2 * 5 + 2 * 1.5 * 3 + 0.9 * 2) / 1.8
        assert sizes(cable(linear), factors_on=factors_on) == {"area": pytest.approx(exact)}


def test_a_first_guess_that_collapses_under_design_loads():
    def brittle(pretension, snow, wind, area):
        if np.any(area < snow + wind - 0.5):
            raise bs.Collapse("it gives way")
        return force(pretension, snow, wind, area)

    assert sizes(cable(brittle)) == pytest.approx(sizes(cable()), rel=1e-4)


def test_a_model_that_rounds_its_response():
    def rounded(pretension, snow, wind, area):
        return np.round(force(pretension, snow, wind, area), 2)

    assert sizes(cable(rounded)) == pytest.approx(sizes(cable()), rel=1e-3)


def test_a_size_that_must_be_small_enough():
    tables = lognormals()
    tables["study"]["limit_states"]["g"] = {"capacity": "90 * R", "demand": "S * z**2 / 8"}
    assert sizes(tables)["z"] == pytest.approx(math.sqrt(8 * 90 * 0.85 / 1.1 / (1.5 * 1.3)))


def test_a_code_that_no_size_meets():
    tables = lognormals()
    tables["study"]["limit_states"]["g"]["capacity"] = "min(z, 2) * R"
    with pytest.raises(bs.AnalysisError, match=r"no value of z was found.*\n.*'cov 0.1'"):
        bs.calibrate(tables)


def test_the_codes_own_checks_and_characteristic_values():
    tables = lognormals()
    own = [{"capacity": "z * R / gamma_M", "demand": "S"}, {"capacity": "z", "demand": "least"}]
    fractiles = {"R": {"fractile": 0.05}, "S": "2 * cov"}
    tables["code"] |= {"sizes": {"z": own}, "resistance": {}, "characteristic": fractiles}
    tables["study"]["variables"]["least"] = 0.5
    found = bs.calibrate(tables, evaluate=True)
    r_k = stats.lognorm(math.sqrt(math.log(1.01)), scale=1.01**-0.5).ppf(0.05)
    exact = [0.5, 1.1 * 1.5 * 0.4 / r_k, 1.1 * 1.5 * 0.8 / r_k]
    assert [each.sizes["z"] for each in found.situations] == pytest.approx(exact, rel=1e-4)
    assert not any(w.code == "unused_variable" for s in found.situations for w in s.warnings)


def test_a_law_follows_the_size_and_a_vector_is_sized_by_its_worst_member():
    tables = lognormals()
    tables["study"]["variables"] |= {
        "R": {"distribution": "lognormal", "mean": "2 * z", "cov": 0.1},
        "shares": [0.5, 2.0, 1.0],
        "S": lognormal("cov", characteristic=1.3, size=3),
    }
    tables["study"]["limit_states"]["g"] = {"capacity": "R", "demand": "shares * S", "over": "any"}
    assert sizes(tables)["z"] == pytest.approx(1.5 * 1.3 * 2 * 1.1 / 2)


@pytest.mark.parametrize(
    ("factor", "catenary", "arching"), [(1, 9.95, 13.16), (1.35, 12.22, 15.29)]
)
def test_two_sizes_of_the_hypar_in_opensees(factor, catenary, arching):
    """The sections are those of a separate Newton solver."""
    folder = ROOT / "examples/calibration"
    tables = tomllib.loads((folder / "hypar.toml").read_text("utf-8"))
    tables |= {"study": folder / "net.toml", "situations": [{"limit_state": "catenary"}]}
    arguments = {"values": {"gamma_P": factor}, "estimator": "form", "max_calls": 1, "workers": 0}
    (net,) = bs.calibrate(tables, evaluate=True, **arguments).situations
    assert list(net.sizes.values()) == pytest.approx([catenary, arching], abs=0.005)
    assert net.governing == {"catenary_area": "snow", "arching_area": "wind"}
