"""Ice on the mast, and the loss of a guy."""

import numpy as np
import pytest

import backstay as bs
from backstay_plugins.providers.structures.guyed_mast import GuyedMast
from support.structures import respond, review, with_defaults

SHAFTS = ["lattice", "beam"]
TOP_GUY = {"level": 3, "leg": 1}


def erect(inputs, **settings):
    mast = GuyedMast(**settings)
    return mast.erect(with_defaults(mast, inputs))


def reactions(model, nodes):
    model.ops.reactions()
    return np.sum([model.ops.nodeReaction(node + 1)[:3] for node in nodes], axis=0)


@pytest.mark.parametrize(
    ("thickness", "mass"), [(0.01, 1.13), (0.02, 2.83), (0.03, 5.09), (0.04, 7.92), (0.05, 11.31)]
)
def test_glaze_on_a_guy_of_30_mm_has_the_mass_of_its_ring(thickness, mass):
    settings = {"shaft": "beam", "guys": [{"height": 120, "shortening": 0.2, "diameter": 30}]}
    one, none = (
        erect({"ice_thickness": thickness}, iced_guys=guys, **settings).mesh.masses.sum()
        for guys in ([{"leg": 2}], [])
    )
    assert 1000 * (one - none) / (120 * np.sqrt(2) - 0.2) == pytest.approx(mass, abs=0.005)


@pytest.mark.parametrize("shaft", SHAFTS)
def test_the_supports_carry_the_ice(shaft):
    lengths = {0.1683: 3 * 198, 0.0635: 297 * np.hypot(1.3, 2) + 300 * 1.3}
    lengths[0.032] = 3 * (360 * np.sqrt(2) - 0.64)
    ice = sum(500 * np.pi * 0.04 * (diameter + 0.04) * each for diameter, each in lengths.items())
    model = erect({"ice_thickness": 0.04, "ice_density": 500.0}, shaft=shaft)
    total = reactions(model, model.mesh.supports)
    assert total == pytest.approx([0, 0, 9.81e-3 * (52268.5 + ice)], rel=1e-5, abs=1e-6)


@pytest.mark.parametrize("shaft", SHAFTS)
def test_ice_widens_members_until_the_face_is_solid(shaft):
    def growth(thickness, **inputs):
        iced, bare = (
            erect(inputs | {"ice_thickness": each, "ice_density": 50.0}, shaft=shaft).mesh.drag
            for each in (thickness, 0.0)
        )
        return iced[:, 0].sum() / bare[:, 0].sum()

    bracing = (1.3 + np.hypot(1.3, 2)) / 2  # m in a metre of face
    face = 2 * 0.1683 + bracing * 0.0635
    assert growth(0.02, shaft_drag_area=0.0) == pytest.approx(72 / 32, rel=0.001)
    assert growth(0.02, guy_drag=0.0) == pytest.approx(1 + (2 + bracing) * 0.04 / face)
    assert growth(0.3, guy_drag=0.0) == pytest.approx((1.3 + 0.1683 + 0.6) / face)


def test_ice_lowers_the_frequencies_as_its_mass_says():
    # A guy so taut that it hardly sags is a string, whose frequency goes as 1 / sqrt(mass).
    settings = {"shaft": "beam", "guys": [{"height": 60, "shortening": 0.4, "diameter": 10}]}
    settings["sections"] = [{"segments": 10, "leg": [168.3, 20], "bracing": [63.5, 8]}]
    modes = (erect({"ice_thickness": t}, **settings).modes() for t in (0.0, 0.005))
    bare, iced = (frequencies[shaft_shares < 1e-6][0] for frequencies, shaft_shares in modes)
    steel, ice = 7850 * 37 / 49 * np.pi * 0.005**2, 900 * np.pi * 0.005 * 0.015
    assert iced / bare == pytest.approx(np.sqrt(steel / (steel + ice)), rel=0.002)


def test_ice_on_one_leg_of_guys_pulls_the_top_towards_their_anchors():
    top = erect({"ice_thickness": 0.03}, shaft="beam", iced_guys=[{"leg": 2}]).ops.nodeDisp(34)
    assert np.degrees(np.arctan2(top[1], top[0])) == pytest.approx(120)


@pytest.mark.parametrize(
    "given", [{"ice_thickness": 30}, {"ice_density": 0.9}, {"ice_density": 9000}]
)
def test_ice_in_other_units_is_refused(given):
    study = bs.Study(
        model={"provider": "guyed-mast"},
        variables={"wind_speed": bs.Normal(mean=22, sd=2), **given},
        limit_states={"legs": {"capacity": 235, "demand": "leg_stress"}},
    )
    with pytest.raises(bs.InputError, match=f"{next(iter(given))}: it must be at least"):
        bs.run(study, cache=False)


def test_settings_for_ice_without_any_ice_are_named():
    assert "no ice, despite iced_guys" in review(GuyedMast(iced_guys=[{"leg": 1}]), {})
    assert "no ice, despite ice_density" in review(GuyedMast(), {"ice_density": 500.0})
    assert review(GuyedMast(iced_guys=[]), {"ice_density": 500.0, "ice_thickness": 0.01}) == ""


def test_a_drag_that_may_already_allow_for_the_ice_is_questioned():
    assert "counts twice" in review(GuyedMast(), {"ice_thickness": 0.02, "shaft_drag_area": 0.9})


@pytest.mark.parametrize("stepper", ["arrays", "opensees"])
def test_a_sudden_loss_gives_twice_the_static_change(stepper):
    # One mass on a stiff cantilever, with light guys and no damping.
    post = {
        "shaft": "beam",
        "segment_height": 24,
        "sections": [{"segments": 1, "leg": [100, 5], "bracing": [40, 3]}],
        "guys": [{"height": 24, "shortening": 0.2, "diameter": 2}],
    }
    lost, calm = {"level": 1, "leg": 2}, {"wind_speed": 0.0}
    static = respond(GuyedMast(**post, lost_guy=lost), calm)["top_displacement"]
    steps = {"duration": 1, "time_step": 0.005, "output_step": 0.005, "stepper": stepper}
    mast = GuyedMast(**post, **steps, damping=0, hht_alpha=0, lost_guy=lost | {"time": 0.1})
    history = respond(mast, calm)["top_displacement"]
    assert history[:21].max() < 1e-6 * static < history[21]
    assert history.max() == pytest.approx(2 * static, rel=0.005)


def test_a_damped_mast_settles_where_the_static_analysis_puts_it():
    inputs, lost = {"ice_thickness": 0.01, "wind_direction": 70.0}, {"level": 1, "leg": 3}
    static = respond(GuyedMast(shaft="beam", lost_guy=lost), inputs)
    still = {"shaft": "beam", "turbulence_intensity": 0, "damping": 0.5, "time_step": 0.1}
    sudden = respond(GuyedMast(**still, duration=40, lost_guy=lost | {"time": 1}), inputs)
    before = respond(GuyedMast(**still, duration=2, lost_guy=lost), inputs)
    for name in ("leg_stress", "max_displacement", "guy_tension"):
        assert [sudden[name][-1], *before[name]] == pytest.approx([static[name]] * 4, rel=0.002)


@pytest.mark.parametrize("shaft", SHAFTS)
def test_a_lost_guy_takes_its_weight_and_its_pull_with_it(shaft):
    mast = GuyedMast(shaft=shaft, lost_guy=TOP_GUY)
    model = mast.in_mean_wind(with_defaults(mast, {"wind_speed": 0.0}))
    weight = 9.81e-3 * (52268.5 - 4.767 * (180 * np.sqrt(2) - 0.31))
    assert reactions(model, model.mesh.supports) == pytest.approx([0, 0, weight], abs=0.01)
    assert reactions(model, model.mesh.supports[-3:-2]) == pytest.approx(0, abs=1e-9)


def test_lattice_and_beam_agree_when_the_top_leans_by_metres():
    lattice, beam = (
        respond(GuyedMast(shaft=shaft, lost_guy=TOP_GUY), {"wind_direction": 180.0})
        for shaft in SHAFTS
    )
    assert beam["top_displacement"] > 5
    assert beam == pytest.approx(lattice, rel=0.03)


def test_the_responses_and_the_drawing_leave_the_lost_guy_out():
    mast, inputs = GuyedMast(shaft="beam", lost_guy=TOP_GUY), {"wind_speed": 10.0}
    drawing, whole = (
        each.draw(with_defaults(each, inputs)) for each in (mast, GuyedMast(shaft="beam"))
    )
    assert (len(drawing.bars), len(drawing.nodes)) == (len(whole.bars) - 8, len(whole.nodes) - 7)
    assert drawing.nodes[drawing.supports] == pytest.approx(whole.nodes[whole.supports])
    lengths = np.linalg.norm(np.diff(drawing.nodes[np.array(drawing.bars)], axis=1), axis=-1)
    assert lengths.max() < 180 * np.sqrt(2) / 7.9
    assert drawing.forces.max() == pytest.approx(respond(mast, inputs)["guy_tension"])


@pytest.mark.parametrize(
    ("settings", "kind"),
    [
        ({}, bs.RunError),
        ({"duration": 1.1, "turbulence_intensity": 0}, bs.RunError),  # it has only begun to fall
        ({"duration": 30, "time_step": 0.1}, bs.Collapse),
    ],
)
def test_a_mast_that_cannot_stand_without_its_guy_gives_no_number(settings, kind):
    one_level = {"shaft": "beam", "guys": [{"height": 180, "shortening": 0.3}]}
    mast = GuyedMast(**one_level, **settings, lost_guy={"level": 1, "leg": 1, "time": 1})
    with pytest.raises(kind, match="its guy"):
        respond(mast, {"wind_speed": 5.0})


def test_a_mast_that_the_wind_lays_over_has_collapsed():
    with pytest.raises(bs.Collapse, match=r"sways by more than 19\.8 m"):
        respond(GuyedMast(lost_guy=TOP_GUY), {"wind_direction": 180.0, "wind_speed": 45.0})


@pytest.mark.parametrize(("time", "verdict"), [(0, "met"), (7.9, "undecided")])
def test_results_say_that_beta_is_conditional_and_a_late_loss_passes_nothing(time, verdict):
    model = {"provider": "guyed-mast", "shaft": "beam", "duration": 8, "time_step": 0.04}
    study = bs.Study(
        model=model | {"lost_guy": {"level": 1, "leg": 1, "time": time}},
        variables={"strength": bs.Normal(mean=355, sd=20)},
        limit_states={
            "legs": {"capacity": "strength", "demand": "peak_leg_stress", "target_beta": 2}
        },
        estimators={"form": {}},
    )
    (result,) = bs.run(study, workers=0, cache=False)
    assert any("conditional on the loss" in note.message for note in result.warnings)
    assert result.verdict == verdict


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"lost_guy": {"level": 4, "leg": 1}}, "lost_guy.level: there is no level 4.*3 at 180 m"),
        ({"lost_guy": {"level": 0, "leg": 1}}, "lost_guy.level"),
        ({"lost_guy": {"level": 1, "leg": 4}}, "lost_guy.leg"),
        ({"lost_guy": {"level": 1}}, "lost_guy.leg: this key is required"),
        ({"lost_guy": TOP_GUY | {"time": -1}}, "lost_guy.time"),
        ({"lost_guy": TOP_GUY | {"time": 60}, "duration": 60}, "lost_guy.time: .* ends, at 60 s"),
        ({"iced_guys": [{"leg": 1}, {"level": 60}]}, r"iced_guys\[2\].level: there is no level"),
    ],
)
def test_a_guy_or_a_time_that_does_not_exist_is_named(settings, message):
    with pytest.raises(bs.InputError, match=message):
        GuyedMast(**settings).declare()
