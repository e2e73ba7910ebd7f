"""Calibration by design values, against Pystra's tutorial (Caprani and Khan) and exact cases."""

import math
import tomllib

import numpy as np
import pytest
from scipy.special import log_ndtr, ndtri

import backstay as bs
from support.command import ROOT, backstay, strict_json

EXAMPLE = ROOT / "examples/calibration/two-loads.toml"


def normal(mean, sd, **more):
    return {"distribution": "normal", "mean": mean, "sd": sd, **more}


def tables(variables, demand, capacity="z * R", model=None, **design_values):
    study = {"variables": {"z": 1.0, **variables}} | ({"model": model} if model else {})
    return {
        "method": "design-value",
        "target_beta": 3.0,
        "estimator": "form",
        "code": {"sizes": {"z": "g"}},
        "design_values": design_values,
        "study": study | {"limit_states": {"g": {"capacity": capacity, "demand": demand}}},
    }


def three_loads(**changes):
    """With a certain resistance, a load's design value is its mean + beta sd² / the sum's sd."""
    variables = {"R": 1.0, "A": normal(4, 2), "B": normal(3, 2), "C": normal(2, 1)}
    roles = {
        "loads": ["A", "B", "C"],
        "companions": {"A": {"mean": 1}, "B": normal(1, 2), "C": 0},
    }
    return tables(variables, "A + B + C", **roles | changes)


def codes(notes):
    return [note.code for note in notes]


def point(case, *names):
    return [case.design_point[name] for name in names]


def test_two_loads_give_the_published_factors():
    file = tomllib.loads(EXAMPLE.read_text(encoding="utf-8"))
    del file["design_values"]["check"]
    found = bs.calibrate(file)
    first, second = found.cases
    assert [first.sizes["z"], second.sizes["z"]] == pytest.approx([3.0431, 3.0477], abs=0.002)
    assert [first.beta, second.beta] == pytest.approx([4.3, 4.3], abs=1e-3)
    names = ("R", "G", "Q1", "Q2")
    assert point(first, *names) == pytest.approx([0.6553, 1.0371, 1.6236, 2.0171], abs=0.002)
    assert point(second, *names) == pytest.approx([0.6550, 1.0371, 1.5129, 2.2458], abs=0.002)
    assert [first.ratios["R"], second.ratios["R"]] == pytest.approx([0.8469, 0.8465], abs=0.002)
    published = {"phi_R": 0.8465, "gamma_G": 1.0371, "gamma_Q1": 1.0692, "gamma_Q2": 1.1026}
    published |= {"psi_Q1": 0.9318, "psi_Q2": 0.8982}
    assert found.factors == pytest.approx(published, abs=0.002)
    # The larger size governs, so the other case has a little to spare.
    assert found.situations[0].sizes["z"] == pytest.approx(3.0477, abs=0.002)
    assert first.reached.beta > second.reached.beta == pytest.approx(4.3, abs=0.002)
    assert found.status == "in_doubt"
    assert "approximation" in codes(found.doubts)


def test_model_errors_on_both_sides_give_the_published_factors():
    error = {"distribution": "lognormal", "mean": 1}
    variables = {
        "wR": error | {"sd": 0.05},
        "wS": error | {"sd": 0.1},
        "R": normal(60, 6, characteristic=50.131),
        "Q1": normal(30, 3, characteristic=34.935),
        "Q2": normal(20, 2, characteristic=23.290),
    }
    roles = {"resistance": ["R", "wR"], "loads": ["wS", "Q1", "Q2"]}
    roles["companions"] = {"Q1": {"mean": 15}, "Q2": {"mean": 10}}
    file = tables(variables, "wS * (Q1 + Q2)", "z * wR * R", **roles) | {"target_beta": 3.7}
    found = bs.calibrate(file)
    first, second = found.cases
    assert [first.sizes["z"], second.sizes["z"]] == pytest.approx([1.2971, 1.1553], abs=0.002)
    names = ("R", "wR", "wS", "Q1", "Q2")
    assert point(first, *names) == pytest.approx([44.40, 0.9519, 1.2050, 33.81, 11.69], rel=1e-3)
    assert point(second, *names) == pytest.approx([44.76, 0.9526, 1.2014, 19.16, 21.85], rel=1e-3)
    published = {"gamma_Q1": 0.9677, "gamma_Q2": 0.9381, "gamma_wS": 1.2050, "phi_wR": 0.9519}
    published["phi_R"] = 44.40 / 50.131
    assert {name: found.factors[name] for name in published} == pytest.approx(published, abs=0.002)


def test_the_example_shows_that_forms_factors_fall_short():
    found = strict_json(backstay("calibrate", EXAMPLE, "--json").stdout)
    # When Q1 leads: Q1's own tail, summed by Gauss-Hermite over the other three.
    nodes, weights = np.polynomial.hermite_e.hermegauss(60)
    r, g, q = np.meshgrid(nodes, nodes, nodes, indexing="ij")
    log_sd, scale = math.sqrt(math.log1p(0.15**2)), math.sqrt(6) / math.pi
    q2 = 0.77 - 0.4 * scale * (np.euler_gamma + np.log(-log_ndtr(q)))
    resisted = found["situations"][0]["sizes"]["z"] * np.exp(log_sd * r - log_sd**2 / 2)
    q1 = (resisted - 0.4 * (1 + 0.1 * g) - 0.3 * q2) / 0.6
    tail = -np.expm1(-np.exp(np.minimum(-(q1 - 1) / (0.2 * scale) - np.euler_gamma, 50)))
    exact = -ndtri(tail @ weights @ weights @ weights / weights.sum() ** 3)
    assert found["cases"][0]["reached"]["beta"] == pytest.approx(exact, abs=0.02)
    assert found["doubts"][0]["code"] == "falls_short"
    assert found["message"].startswith("In doubt, because a design by these factors reaches only")


def test_psi_is_the_largest_companion_value_over_the_leading_one():
    found = bs.calibrate(three_loads())
    beside_c, without_c = 3 * 4 / 3, 3 * 4 / math.sqrt(8)
    exact = {
        "gamma_A": (4 + without_c) / 4,
        "gamma_B": (3 + without_c) / 3,
        "gamma_C": (2 + 3 * 1 / 3) / 2,
        "psi_A": (1 + max(beside_c, without_c)) / (4 + without_c),
        "psi_B": (1 + max(beside_c, without_c)) / (3 + without_c),
        "psi_C": 0,
    }
    assert found.factors == pytest.approx(exact, abs=1e-3)
    assert [case.leading for case in found.cases] == ["A", "B", "C"]
    assert found.situations[0].sizes["z"] == pytest.approx(5 + 2 * without_c, abs=1e-3)
    assert found.situations[0].governing == {"z": "A leads"}
    assert found.after.lowest == pytest.approx(3, abs=1e-3)


def test_the_factors_cover_every_situation_that_has_a_weight():
    file = tables({"R": 1.0, "sd": 1, "S": normal(10, "sd")}, "S", loads="S")
    file["situations"] = [{"vary": {"sd": [1, 2]}}, {"weight": 0, "values": {"sd": 4}}]
    found = bs.calibrate(file)
    assert found.factors == pytest.approx({"gamma_S": 1.6}, abs=1e-3)
    assert [each.beta for each in found.situations] == pytest.approx([6, 3, 1.5], abs=5e-3)
    assert codes(found.doubts) == ["approximation"]


def test_a_load_of_two_variables_has_one_factor_and_keeps_its_characteristic_value():
    variables = tomllib.loads(
        "".join(backstay("new", n).stdout for n in ("snow-load", "wind-pressure"))
    )
    yearly = {name: {"largest_of": 1} for name in ("snow_load_max", "wind_pressure_max")}
    roles = {"loads": ["snow_load", "wind_pressure"], "companions": yearly}
    found = bs.calibrate(tables(variables, "snow_load + wind_pressure", "z", **roles))
    snow, wind = found.cases
    product = math.prod(point(snow, "snow_load_max", "snow_load_factor"))
    assert found.factors["gamma_snow_load"] == pytest.approx(product)
    assert found.factors["psi_snow_load"] == pytest.approx(wind.design_point["snow_load"] / product)
    assert 0 < found.factors["psi_snow_load"] < 0.6
    assert found.warnings == []


def test_a_fractile_is_that_of_the_leading_law():
    file = three_loads()
    file["code"]["characteristic"] = {"A": {"fractile": 0.8413447}, "C": {"fractile": 0.5}}
    assert [case.characteristic["A"] for case in bs.calibrate(file).cases] == pytest.approx([6] * 3)


def test_a_permanent_load_that_helps_gets_a_factor_below_1():
    variables = {"R": 1.0, "sd": 3, "G": normal(20, "sd"), "W": normal(30, 4)}
    file = tables(variables, "W - G", loads=["G", "W"]) | {"situations": {"vary": {"sd": [1, 3]}}}
    found = bs.calibrate(file)
    assert found.factors["gamma_G"] == pytest.approx((20 - 3 * 9 / 5) / 20, abs=1e-3)
    assert codes(found.doubts) == ["approximation"]


def test_scatter_without_a_factor_shows_in_the_check():
    variables = {"R": normal(1, 0.1), "S": normal(10, 1)}
    found = bs.calibrate(tables(variables, "S", loads="S"))
    size = 10 * found.factors["gamma_S"]
    assert found.after.lowest == pytest.approx((size - 10) / math.hypot(size / 10, 1), abs=1e-3)
    assert codes(found.doubts)[0] == "falls_short"
    assert "scatter of R" in found.warnings[0].message


def test_a_model_in_a_worker(tmp_path):
    (tmp_path / "tie.py").write_text("def force(S):\n    return {'force': S**2}\n")
    model = {"provider": "python", "function": f"{tmp_path / 'tie.py'}:force"}
    file = tables(
        {"R": 1.0, "S": normal(10, 1, characteristic=12)}, "force", model=model, loads="S"
    )
    found = bs.calibrate(file, workers=1)
    assert found.cases[0].sizes["z"] == pytest.approx(13**2, abs=0.02)
    assert found.factors == pytest.approx({"gamma_S": 13 / 12}, abs=1e-3)
    assert found.calls < 60


def test_factors_from_a_probability_are_not_in_doubt():
    found = bs.calibrate(tables({"R": 1.0, "S": normal(10, 1)}, "S", loads="S"), estimator="is")
    low, high = found.cases[0].size_interval
    assert low <= 13 <= high
    assert (found.status, found.factors) == ("ok", pytest.approx({"gamma_S": 1.3}, abs=0.003))


@pytest.mark.parametrize(
    ("demand", "roles", "code"),
    [
        ("abs(S - 10) + 5", {"loads": "S"}, "doubted_design_point"),
        ("S", {"resistance": "S"}, "wrong_role"),
    ],
)
def test_factors_from_a_doubtful_design_point_are_in_doubt(demand, roles, code):
    found = bs.calibrate(tables({"R": 1.0, "S": normal(10.1, 1)}, demand, **roles))
    assert found.status != "ok"
    assert code in codes(found.doubts)


def test_a_companion_above_the_leading_law_is_in_doubt():
    found = bs.calibrate(three_loads(companions={"A": {"mean": 9}, "B": 0}))
    assert "load A is larger as a companion" in found.reason


def test_an_estimator_that_has_not_converged_is_the_first_doubt():
    found = bs.calibrate(EXAMPLE, max_calls=10)
    assert found.status == "not_converged"
    assert "falls_short" not in codes(found.doubts)


def test_an_interruption_keeps_the_cases_that_were_sized():
    def force(A, B, C):
        if B == 3 and C == 0 and A == 1:  # the medians of the second case
            raise KeyboardInterrupt
        return {"force": A + B + C}

    file = three_loads()
    file["study"] |= {"model": force, "limit_states": {"g": {"capacity": "z", "demand": "force"}}}
    with pytest.raises(KeyboardInterrupt) as stop:
        bs.calibrate(file, workers=0)
    found = stop.value.results
    assert (found.interrupted, found.factors) == (True, {})
    assert [case.name for case in found.cases] == ["A leads"]


def test_a_variable_load_that_helps_is_in_doubt():
    file = three_loads()
    file["study"]["limit_states"]["g"]["demand"] = "A + B - C"
    assert "C helps in 'C leads'" in " ".join(note.message for note in bs.calibrate(file).doubts)


@pytest.mark.parametrize(
    ("variables", "estimator", "code"),
    [
        ({"R": 1.0, "S": normal(10, 1)}, "cornell", "no_design_point"),
        ({"R": normal(1, 0.5), "S": normal(10, 1)}, "form", "no_size"),  # beta is never above 2
        ({"R": 1.0, "S": normal(10, 1, characteristic=-1), "k": 20}, "form", "no_factor"),
    ],
)
def test_no_factors_are_given_where_none_can_be_had(variables, estimator, code):
    demand = "S + k" if "k" in variables else "S"
    found = bs.calibrate(tables(variables, demand, loads="S"), estimator=estimator)
    assert (found.status, found.factors, codes(found.doubts)[0]) == ("not_converged", {}, code)
    assert " ".join(str(found).split()).endswith("There are no factors.")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('method = "design-value"', "", "need each other"),
        ('"design-value"', '"design"', "method: "),
        ('["R"]', '["Rr"]', "design_values.resistance: the study has no variable 'Rr'. Did you"),
        ('["R"]', '["R", "G"]', "'G' is listed twice"),
        ('["R"]', '["R", "z"]', "a size takes no factor"),
        ("companions.Q2", "companions.R", "companions.R: it must be one of the loads"),
        ("companions.Q2 = { mean = 0.77 }", "", "at least two random loads need one"),
        ("mean = 0.77", "maen = 0.77", "design_values.companions.Q2.maen: unknown key"),
        ("mean = 0.77", 'mean = "q"', "design_values.companions.Q2: unknown variable 'q'"),
        ("mean = 0.77", "sd = -1", "design_values.companions.Q2.sd"),
        ('"is"', '"iss"', "design_values.check: unknown estimator 'iss'"),
        ("[code]", "[factors]\ngamma = 1\n[code]", "factors: the design-value method names"),
        ("[code]", '[code]\nfactors_on = "effects"', "its factors go on the loads"),
        ("[code]", "[code]\nresistance.R = 1.1", "code.resistance: the design-value method"),
        ('z = "strength"', 'z = "strength", G = "strength"', "takes one size"),
        ("z = 3 ", "z = 3\nphi_R = 1", "'phi_R', which is a factor's name"),
        ("characteristic = 1 ", "characteristic = 0 ", "characteristic value of 'G' is 0"),
        ("mean = 1, sd = 0.1,", 'mean = "Q1", sd = 0.1,', "'G' depends on 'Q1'"),
        ("{ mean = 0.77 }", "[1, 2]", "design_values.companions: they make a vector of 'Q2'"),
        ("[study.variables]", "[study]\nlife.years = 5\n[study.variables]", "no design point"),
        ("sd = 0.1,", "sd = 0.1, size = 2,", "'G' is a vector"),
    ],
)
def test_mistakes_are_named(old, new, message, tmp_path):
    text = EXAMPLE.read_text(encoding="utf-8")
    assert old in text
    (tmp_path / "c.toml").write_text(text.replace(old, new), encoding="utf-8")
    done = backstay("calibrate", tmp_path / "c.toml")
    assert done.exit_code == 2
    assert "c.toml: " in done.stderr
    assert message in " ".join(done.stderr.split())
