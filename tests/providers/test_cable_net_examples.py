"""The examples of nets, run as studies in real workers."""

import shutil

import pytest

import backstay as bs
from support.nets import EXAMPLES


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
            assert responses[name] == pytest.approx(value, rel=1e-6)


def test_a_mechanism_stops_the_study_before_any_run():
    canopy = study("canopy/drawing").with_values(
        pretension=0, carrying_mass=0, stabilising_mass=0, lamps_factor=0, load=0
    )
    model = {**canopy.model, "form_finding": False}
    with pytest.raises(bs.InputError, match="mechanism"):
        bs.evaluate(canopy.with_values(temperature_change=50).model_copy(update={"model": model}))


@pytest.mark.parametrize(
    ("name", "factor", "uplift", "beta"),
    [("pretension", 2.02, 0, 3.802), ("load", 2.35, 1, 3.898)],
)
def test_the_design_studies_agree_with_lines_along_the_load(name, factor, uplift, beta):
    sized = study(f"design/{name}-factor").with_values(factor=factor, uplift=uplift)
    (result,) = bs.run(sized, "active", cache=False, workers=1)
    assert result.beta == pytest.approx(beta, abs=0.03)
