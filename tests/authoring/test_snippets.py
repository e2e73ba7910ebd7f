"""The snippets of `backstay new`, against the figures of JCSS CodeCal 2.0 and the Model Code."""

import math
import re
import tomllib

import numpy as np
import pytest

import backstay as bs
from backstay.api.plugins import registry
from backstay.authoring.snippets import NAMES
from backstay.engine.spaces import space_of
from support.command import ROOT, backstay

LOADS = ["wind-pressure", "snow-load", "imposed-load"]
OTHER_LINE = re.compile(r"^# (\w+ = \{.*)$", re.MULTILINE)
NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(40)
WEIGHTS = WEIGHTS / WEIGHTS.sum()


def pasted(*names, taking=None):
    """Return the variables of some snippets, with the other line that holds `taking`."""
    text = "".join(backstay("new", name).stdout for name in names)
    variables = tomllib.loads(text)
    for line in OTHER_LINE.findall(text):
        if taking and taking in line:
            variables |= tomllib.loads(line)
    return variables


def moments(variables, name):
    """Return the mean and the cov of a variable, by Gauss-Hermite quadrature."""
    space = space_of(bs.Study(variables=variables), None)
    u = np.stack(np.meshgrid(*[NODES] * space.dimension), -1).reshape(-1, space.dimension)
    weights = np.prod(np.meshgrid(*[WEIGHTS] * space.dimension), axis=0).ravel()
    x = space.values(u)[name]
    return weights @ x, math.sqrt(weights @ (x - weights @ x) ** 2) / abs(weights @ x)


@pytest.mark.parametrize(
    ("name", "mean", "cov", "basic_cov"),
    [
        ("wind-pressure", 0.895, 0.298, 0.244),
        ("snow-load", 0.987, 0.332, 0.513),
        ("imposed-load", 0.741, 0.280, 0.488),
    ],
)
@pytest.mark.parametrize("characteristic", [1, -2.5])
def test_a_load_has_the_published_moments(name, mean, cov, basic_cov, characteristic):
    load = name.replace("-", "_")
    variables = pasted(name) | {f"{load}_k": characteristic}
    found_mean, found_cov = moments(variables, load)
    assert (found_mean / characteristic, found_cov) == pytest.approx((mean, cov), abs=6e-4)
    gumbel = variables[f"{load}_max"]
    assert gumbel["sd"] / gumbel["mean"] == pytest.approx(basic_cov, abs=6e-4)


def below(gumbel_mean, gumbel_sd, x):
    scale = gumbel_sd * math.sqrt(6) / math.pi
    return np.exp(-np.exp(-(x - gumbel_mean) / scale - np.euler_gamma))


@pytest.mark.parametrize("load", ["wind_pressure", "snow_load"])
def test_the_characteristic_value_is_the_98_percent_fractile_of_a_years_product(load):
    variables = pasted(load)
    year, factor = variables[f"{load}_max"], variables[f"{load}_factor"]
    log_sd = math.sqrt(math.log1p(factor["cov"] ** 2))
    factors = factor["mean"] * np.exp(log_sd * NODES - log_sd**2 / 2)
    share = WEIGHTS @ below(year["mean"], year["sd"], 1 / factors)
    assert share == pytest.approx(0.98, abs=1e-4)


@pytest.mark.parametrize("cov", [0.1, 0.35])
def test_the_characteristic_speed_is_the_98_percent_fractile_at_any_cov(cov):
    variables = pasted("wind-speed") | {"wind_speed_cov": cov}
    del variables["wind_speed_max"]["largest_of"]
    mean, found = moments(variables, "wind_speed_max")
    assert found == pytest.approx(cov, rel=1e-4)
    assert below(mean, mean * found, 1) == pytest.approx(0.98, abs=1e-5)


def steel_beam(load, variables):
    """It carries a self-weight of 1 and a variable load, and is sized with 1.35 and 1.5."""
    size = f"(1.35 * self_weight_k + 1.5 * {load}_k) / steel_strength_k"
    beam = {
        "capacity": f"resistance_error * steel_strength * {size}",
        "demand": f"effect_error * (self_weight + {load})",
    }
    steel = pasted("self-weight", "steel-strength", "model-error", taking="1.15, cov = 0.05")
    return {"variables": steel | variables, "limit_states": {"beam": beam}}


@pytest.mark.parametrize(
    ("load", "characteristic", "beta"),
    [("wind_pressure", 1.084, 3.573), ("snow_load", 0.821, 3.232), ("imposed_load", 1.35, 3.980)],
)
def test_a_steel_beam_has_the_beta_of_codecal(load, characteristic, beta):
    study = bs.Study(**steel_beam(load, pasted(load) | {f"{load}_k": characteristic}))
    (result,) = bs.run(study, "form")
    assert (result.beta, result.warnings) == (pytest.approx(beta, abs=1e-3), [])


@pytest.mark.parametrize("name", [*LOADS, "wind-speed"])
def test_the_line_for_a_life_differs_only_in_its_period(name):
    key = f"{name.replace('-', '_')}_max"
    printed, renewed = pasted(name)[key], pasted(name, taking="interval")[key]
    assert printed.pop("largest_of") * renewed.pop("interval") == 50
    assert printed == renewed


def test_the_line_for_a_life_gives_the_beta_of_50_years():
    """It is 3.529 by quadrature over the variables that all years share."""
    scaled = {"wind_pressure_k": 1.084}
    yearly = steel_beam("wind_pressure", pasted("wind-pressure", taking="interval") | scaled)
    found = bs.run(bs.Study(**yearly, life={"years": 50}), "is").get()
    assert found.beta == pytest.approx(3.529, abs=0.02)


def test_loads_of_different_intervals_share_a_life():
    variables = pasted(*LOADS, "wind-speed", taking="interval")
    # The others are too small to count, so this is the imposed load's own 50-year maximum.
    demand = "imposed_load_max + 1e-9 * (imposed_load + snow_load + wind_pressure + wind_speed)"
    limit_states = {"floor": {"capacity": 1, "demand": demand}}
    study = bs.Study(variables=variables, limit_states=limit_states, life={"years": 50})
    exact = 1 - below(1, 0.26, 1.35)
    assert bs.run(study, "mc:samples=10000").get().pf == pytest.approx(exact, rel=0.1)


def test_the_model_codes_yield_strength():
    mean, cov = moments(pasted("steel-strength", taking="exp("), "steel_strength")
    assert (mean, cov) == pytest.approx((355 * math.exp(1.5 * 0.07) - 20, 0.07))


def test_all_go_side_by_side_and_the_manual_gives_their_moments():
    together = pasted(*NAMES)
    page = (ROOT / "docs/how-to/use-published-laws.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| `([\w-]+)` \| `(\w+)`.*? \| ([\d.]+) \| ([\d.]+) \|", page, re.M)
    assert {row[0] for row in rows} == set(NAMES)
    for name, variable, ratio, cov in rows:
        mean, found = moments(pasted(name), variable)
        shown = pytest.approx((float(ratio), float(cov)), abs=6e-4)
        assert (mean / together.get(f"{variable}_k", 1), found) == shown


@pytest.mark.parametrize("name", NAMES)
def test_a_snippet_names_its_source_and_its_other_lines_replace_one_of_its_own(name):
    text = backstay("new", name).stdout
    assert "# Source: " in text
    assert ("CodeCal" in text) == ("second hand" in text)
    assert pasted(name, taking="distribution").keys() == pasted(name).keys()


def test_they_can_be_found():
    for arguments in (["new", "--help"], ["new"], ["new", "hail"], ["new", "cabel"], ["plugins"]):
        assert all(name in backstay(*arguments).output for name in NAMES), arguments
    wrong = backstay("new", "wind")
    assert wrong.exit_code == 2
    assert "'wind-pressure' or 'wind-speed'" in " ".join(wrong.stderr.split())


def test_a_provider_of_the_same_name_keeps_its_starter(monkeypatch):
    class Drift(registry().find("provider", "cable").load()):
        starter = "# drifting snow"

    monkeypatch.setattr(registry(), "entries", dict(registry().entries))
    bs.register("Snow_Load", Drift)
    assert backstay("new", "snow-load").stdout == "# drifting snow\n"
