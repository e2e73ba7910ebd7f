"""The examples of nets, run as studies in real workers."""

import shutil

import numpy as np
import pytest
from scipy import stats

import backstay as bs
from backstay_plugins.providers.structures.cable_net import CableNet
from support.nets import EXAMPLES, respond


def study(name):
    return bs.load_study(EXAMPLES / f"{name}.toml")


@pytest.mark.parametrize("case", ["case1-wind", "case2-snow"])
def test_the_paper_s_sections_miss_their_target(case):
    cases = study(case)
    (result,) = bs.run(cases, "active", cache=False, workers=1)
    assert result.pf == pytest.approx(cases.reference.pf, rel=0.1)
    assert result.beta < cases.limit_states["strength"].required_beta == 3.8


def test_the_net_fails_when_any_cable_does():
    net = study("any-cable")
    results = {each.limit_state: each for each in bs.run(net, "form", cache=False, workers=1)}
    assert results["net"].pf == pytest.approx(net.reference.pf, rel=0.1)
    # By the same lines along the load as the reference; FORM only approximates them.
    assert results["catenary"].pf == pytest.approx(9.52e-4, rel=0.1)
    assert results["arching"].pf == pytest.approx(4.53e-4, rel=0.2)


def test_tables_and_both_drawings_are_one_canopy(tmp_path):
    folder = shutil.copytree(EXAMPLES / "canopy", tmp_path / "canopy")
    text = (folder / "drawing.toml").read_text("utf-8")
    (folder / "obj.toml").write_text(text.replace('= "canopy.dxf"', '= "canopy.obj"'), "utf-8")
    tables, *drawings = (
        bs.evaluate(bs.load_study(folder / f"{name}.toml")).responses
        for name in ("tables", "drawing", "obj")
    )
    for responses in drawings:
        for name, value in tables.items():
            found = responses[name]
            if name.startswith("node_"):  # a drawing has its nodes in another order
                found, value = sorted(found), sorted(value)
            assert found == pytest.approx(value, rel=1e-6, abs=1e-9)


def test_the_tent_agrees_with_an_integral_over_the_snow():
    tables = {name: EXAMPLES / "tent" / f"{name}.csv" for name in ("nodes", "cables")}
    net, snow = CableNet(**tables, form_finding=True), np.linspace(0.2, 3, 29)
    inputs = {"pretension": 10, "stiffness": 8000, "mast_stiffness": 290_000}
    pushes = [respond(net, **inputs, load=-each)["mast_max_compression"] for each in snow]
    scale, spread = 0.18 * np.sqrt(6) / np.pi, np.sqrt(np.log(1.01))
    density = stats.gumbel_r.pdf(snow, 0.6 - np.euler_gamma * scale, scale)
    buckles = stats.lognorm.cdf(pushes, spread, scale=130 / np.sqrt(1.01))
    (result,) = bs.run(study("tent/tent"), cache=False, workers=1)
    assert result.pf == pytest.approx(np.trapezoid(density * buckles, snow), rel=0.05)


def test_a_mechanism_stops_the_study_before_any_run():
    canopy = study("canopy/drawing").with_values(
        pretension=0, carrying_mass=0, stabilising_mass=0, lamps_factor=0, load=0
    )
    model = {**canopy.model, "form_finding": False}
    with pytest.raises(bs.InputError, match="mechanism"):
        bs.evaluate(canopy.with_values(temperature_change=50).model_copy(update={"model": model}))


@pytest.mark.parametrize(
    ("factors", "situation", "beta"),
    [({"gamma_P": 2.02}, 0, 3.802), ({"gamma_S": 2.35, "gamma_W": 2.35}, 1, 3.898)],
)
def test_the_design_studies_agree_with_lines_along_the_load(factors, situation, beta):
    file = EXAMPLES.parent / "calibration/paper.toml"
    sized = bs.calibrate(file, values=factors, evaluate=True, cache=False, workers=1)
    assert sized.situations[situation].beta == pytest.approx(beta, abs=0.03)
