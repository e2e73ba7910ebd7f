"""The mast's wind, its integrator and its time histories."""

import pickle
import re

import numpy as np
import pytest

import backstay as bs
from backstay_plugins.providers.opensees_tools.analyses import add_damping, integrate
from backstay_plugins.providers.opensees_tools.loading import load_opensees
from backstay_plugins.providers.structures.guyed_mast import GuyedMast
from support.structures import EXAMPLES, respond, review


def oscillator(*material):
    """A unit mass on a bar, under a force of sin(3t)."""
    ops = load_opensees()
    ops.wipe()
    ops.model("basic", "-ndm", 2, "-ndf", 2)
    ops.node(1, 0.0, 0.0)
    ops.node(2, 100.0, 0.0, "-mass", 1.0, 1.0)
    ops.fix(1, 1, 1)
    ops.fix(2, 0, 1)
    ops.uniaxialMaterial("Elastic", 1, *material)
    ops.element("corotTruss", 1, 1, 2, 100.0, 1, "-doRayleigh", 1)
    ops.timeSeries("Trig", 1, 0.0, 1e9, 2 * np.pi / 3)
    ops.pattern("Plain", 1, 1)
    ops.load(2, 1.0, 0.0)
    return ops


@pytest.mark.parametrize("alpha", [0.0, -0.1, -0.3])
def test_hht_converges_at_second_order_to_the_exact_oscillator(alpha):
    omega, ratio = 2 * np.pi, 0.05
    steady = 1 / (omega**2 - 9 + 6j * ratio * omega)
    pole = omega * (-ratio + 1j * np.sqrt(1 - ratio**2))
    # The free vibration that starts the steady one from rest.
    free = (pole.real * steady.imag - 3 * steady.real) / pole.imag - 1j * steady.imag

    def error(step):
        ops = oscillator(omega**2)
        add_damping(ops, ratio, (1.0, 4.0))
        found = [ops.nodeDisp(2, 1) for _ in integrate(ops, alpha, step, round(5 / step))]
        t = step * np.arange(1, len(found) + 1)
        exact = (steady * np.exp(3j * t) + free * np.exp(pole * t)).imag
        return np.abs(found - exact).max() / np.abs(exact).max()

    assert error(0.005) < 1e-3
    assert error(0.01) / error(0.005) == pytest.approx(4, rel=0.05)


def test_a_step_that_fails_with_the_kept_stiffness_is_taken_again():
    # Soft in tension and stiff in compression: the kept stiffness diverges at each impact.
    def history(step):
        ops = oscillator(4.0, 0.0, 2e5)
        found = [ops.nodeDisp(2, 1) for _ in integrate(ops, -0.1, step, round(2.4 / step))]
        assert ops.getTime() == pytest.approx(2.4)
        return np.array(found)

    coarse, fine = history(0.01), history(0.0005)[19::20]
    assert fine.min() < 0.01 < fine[-1]
    assert np.abs(coarse - fine)[:130].max() < 0.01 * fine.max()


def test_the_synthetic_wind_has_kaimals_spectrum():
    _, ratios = GuyedMast().gusts(600)
    assert (ratios[:-1].mean(), ratios[:-1].std()) == pytest.approx((1, 0.15))
    power = np.abs(np.fft.rfft(ratios[:-1])) ** 2  # at multiples of 1/600 Hz
    assert power[600] / power[60] == pytest.approx((7 / 61) ** (5 / 3))
    assert power[1201:].max() < 1e-20 * power[1200]
    assert np.array_equal(GuyedMast(time_step=0.01).gusts(60)[1][:4800], ratios[:4800])
    assert not np.allclose(GuyedMast(wind_seed=2).gusts(600)[1], ratios)


@pytest.fixture(scope="module")
def beam():
    return respond(GuyedMast(shaft="beam", duration=40, output_step=0.025, stepper="arrays"), {})


def peaks(responses):
    return {name: value for name, value in responses.items() if name.startswith("peak_")}


def test_halving_the_time_step_moves_no_peak_by_two_percent(beam):
    finer = respond(GuyedMast(shaft="beam", duration=40, time_step=0.0125, stepper="arrays"), {})
    assert peaks(beam) == pytest.approx(peaks(finer), rel=0.02)


def test_the_beams_peaks_follow_the_lattices(beam):
    lattice = respond(GuyedMast(duration=40, stepper="arrays"), {})
    assert peaks(beam) == pytest.approx(peaks(lattice), rel=0.07)


def test_peaks_are_taken_between_the_outputs_too(beam):
    mast = GuyedMast(shaft="beam", duration=10.5, output_step=2, stepper="arrays")
    sparse = respond(mast, {})
    assert mast.declare().responses[0].axis.values == (0, 2, 4, 6, 8, 10)
    assert np.array_equal(sparse["top_displacement"], beam["top_displacement"][:401:80])
    assert sparse["peak_top_displacement"] == beam["top_displacement"][:421].max()
    assert sparse["peak_top_displacement"] > sparse["top_displacement"].max()


def test_a_slow_record_gives_the_static_answers_and_travels_with_the_provider(tmp_path):
    record = tmp_path / "wind.csv"
    record.write_text("Time [min];Speed [km/h]\n1;36\n2;108\n3;108\n")
    mast = GuyedMast(shaft="beam", wind_record=record, time_step=0.25, output_step=60)
    assert mast.declare().inputs[0].default == pytest.approx(25)
    record.unlink()
    mast = pickle.loads(pickle.dumps(mast))
    for inputs, speeds in (({}, (10, 30, 30)), ({"wind_speed": 20.0}, (8, 24, 24))):
        static = [respond(GuyedMast(shaft="beam"), {"wind_speed": speed}) for speed in speeds]
        expected = [each["max_displacement"] for each in static]
        assert respond(mast, inputs)["max_displacement"] == pytest.approx(expected, rel=0.01)


def test_the_last_step_of_a_record_still_has_its_wind(tmp_path):
    """Three steps of 0.1 s end just past 0.3 s, where a longer record has the same speed."""
    tops = []
    for rows in ("0,10\n0.3,40", "0,10\n0.3,40\n9,40"):
        (record := tmp_path / "wind.csv").write_text(f"time,speed\n{rows}\n")
        steps = {"duration": 0.3, "time_step": 0.1, "output_step": 0.1, "hht_alpha": 0}
        tops.append(respond(GuyedMast(shaft="beam", wind_record=record, **steps), {}))
    assert tops[0]["top_displacement"] == pytest.approx(tops[1]["top_displacement"], rel=1e-9)


def test_a_records_unused_columns_are_named(tmp_path):
    (record := tmp_path / "wind.csv").write_text("time,speed,gust\n0,20,31\n9,21,33\n")
    warning = review(GuyedMast(wind_record=record, analysis="static"), {})
    assert warning.startswith("The column 'gust' of wind.csv is not used.")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("0,20\n5,21", "longer than the wind record's 5 s"),
        ("0,20\n9,21\n9,22", "line 4: times must increase"),
        ("0,20\n20,-999", "line 3: the speed cannot be negative"),
        ("0,20\n20,999", "line 3: a speed of 999 is over the limit"),
        ("0,0\n20,0", "every speed"),
        ("0,20", "two rows"),
    ],
)
def test_mistakes_in_a_record_are_named(tmp_path, rows, message):
    (tmp_path / "wind.csv").write_text(f"time,speed\n{rows}\n")
    with pytest.raises(bs.InputError, match=message):
        GuyedMast(wind_record=tmp_path / "wind.csv", duration=10).declare()


@pytest.mark.parametrize("shaft", ["lattice", "beam"])
def test_a_coarse_time_step_draws_a_warning(shaft):
    assert review(GuyedMast(shaft=shaft, analysis="dynamic"), {}) == ""
    assert "too coarse" in review(GuyedMast(shaft=shaft, analysis="dynamic", time_step=0.1), {})


@pytest.mark.parametrize("example", ["short", "full"])
def test_the_examples_give_both_indices_over_time_from_41_runs(example, tmp_path):
    text = (EXAMPLES / "mast" / f"{example}.toml").read_text(encoding="utf-8")
    path = tmp_path / "mast.toml"
    path.write_text(re.sub(r"duration = \d+", "duration = 1\nguy_bars = 2", text), encoding="utf-8")
    results = bs.run(bs.load_study(path), workers=1, cache=False)
    assert {(each.status, each.calls) for each in results} == {("ok", 41)}
    strength = {each.estimator: each for each in results if each.limit_state == "strength"}
    assert strength["cornell"].history.values == [0, 1]
    assert strength["bhattacharyya"].beta > strength["cornell"].beta

    # At time 0 the mast stands in the first gust: a static problem, and nearly a linear one.
    mast = GuyedMast(shaft="beam", duration=1, guy_bars=2, coherence_decay=10)
    low, mean, high = (respond(mast, {"wind_speed": v})["leg_stress"][0] for v in (19.8, 22, 24.2))
    expected = (235 - mean) / np.hypot(11.75, (high - low) / 2)
    assert strength["cornell"].history.beta[0] == pytest.approx(expected, rel=0.02)
