"""Coherent gusts, their seed, aerodynamic damping, and the time steps in arrays."""

import numpy as np
import pytest

import backstay as bs
from backstay_plugins.providers.structures.guyed_mast import GuyedMast
from backstay_plugins.providers.structures.guyed_mast.drag import Drag
from backstay_plugins.providers.structures.guyed_mast.gust_field import (
    Stations,
    Storm,
    coherent_waves,
)
from backstay_plugins.providers.structures.guyed_mast.stations import stations_of
from support.structures import respond, review, with_defaults

WIND = {"coherence_decay": 10, "aerodynamic_damping": True}
SMALL = {
    "width": 0.6,
    "sections": [{"segments": 8, "leg": [48.3, 4], "bracing": [21.3, 2.6]}],
    "guys": [{"height": 42, "shortening": 0.09, "diameter": 12}],
    "guy_bars": 4,
}


def upright(heights, length=0.0):
    return Stations(np.outer(heights, [0, 0, 1.0]), np.full(len(heights), length))


def test_the_coherence_is_davenports_upwards_and_sideways():
    points = np.array([[0, 0, 50.0], [0, 0, 70], [0, 20, 50]])
    speeds, frequencies = np.array([25.0, 35, 35]), np.full(100_000, 0.1)
    waves = coherent_waves(Stations(points, np.zeros(3)), speeds, 10, frequencies, seed=1)
    products = waves @ waves.conj().T / len(frequencies)
    assert products[0] == pytest.approx([1, 0.5134, 0.5134], abs=0.01)  # exp(-10 x 0.1 x 20 / 30)
    assert products.diagonal() == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(("frequency", "expected", "count"), [(0.1, 0.2551, 33), (1, 0.02955, 10)])
def test_the_gust_over_200_m_is_weaker_by_the_joint_acceptance(frequency, expected, count):
    # 2 / n - 2 (1 - exp(-n)) / n², with n = 10 x frequency x 200 m / (30 m/s).
    stations = upright((np.arange(count) + 0.5) * 200 / count, 200 / count)
    waves = coherent_waves(stations, np.full(count, 30.0), 10, np.full(20_000, frequency), seed=2)
    assert np.mean(np.abs(waves.mean(axis=0)) ** 2) == pytest.approx(expected, rel=0.03)


def test_a_coherence_that_is_no_correlation_matrix_is_mended():
    stations, speeds = upright([0, 1, 2.0]), np.array([1, 0.01, 100])
    waves = coherent_waves(stations, speeds, 1, np.full(20_000, 0.1), seed=1)
    exact = np.exp(
        -0.1 * np.abs(np.subtract.outer(*[[0, 1, 2]] * 2)) * 2 / np.add.outer(*[speeds] * 2)
    )
    assert np.linalg.eigvalsh(exact)[0] < -0.01
    assert (waves @ waves.conj().T).real / 20_000 == pytest.approx(exact, abs=0.08)


def test_storms_have_kaimals_spectrum_on_average_and_differ_as_gaussian_records_do():
    mast, stations = GuyedMast(**WIND), upright([10, 30.0])
    storms = [mast.storm(600, stations, {"wind_speed": 22, "wind_seed": n}) for n in range(300)]
    records = np.array([storm.ratios[:24_000] for storm in storms])
    assert records.mean(axis=1) == pytest.approx(1)
    waves = np.fft.rfft(records, axis=1)[:, 1:1201] / 24_000
    frequencies = np.arange(1, 1201) / 600
    shares = (1 + 60 * frequencies) ** (-5 / 3)
    shares /= shares.sum()
    ratios = 2 * np.mean(np.abs(waves) ** 2, axis=0).T / (0.15**2 * shares)
    assert ratios.reshape(2, 12, 100).mean(axis=2) == pytest.approx(1, abs=0.02)
    # Each frequency's power is exponential, and independent of the others.
    assert records.var(axis=1).std() / 0.15**2 == pytest.approx(np.sqrt(sum(shares**2)), rel=0.12)
    coherence = 2 * np.mean(waves[..., 0] * waves[..., 1].conj(), axis=0).real / (0.15**2 * shares)
    exact = np.exp(-10 * frequencies * 20 / (11 + 11 * 3**0.16))
    assert (coherence - exact).reshape(24, 50).mean(axis=1) == pytest.approx(0, abs=0.025)


@pytest.mark.parametrize("shaft", ["lattice", "beam"])
def test_each_member_takes_the_gusts_of_the_station_nearest_to_it(shaft):
    mast = GuyedMast(shaft=shaft)
    mesh, points = mast.erect(with_defaults(mast, {})).mesh, stations_of(mast).points
    for member in mesh.exposed:
        middle = mesh.nodes[list(member.ends)].mean(axis=0)
        assert np.linalg.norm(middle - points[member.station]) < 4


def test_a_moving_mast_feels_the_wind_less_its_own_velocity():
    mast = GuyedMast(wind_exponent=0)
    mesh = mast.erect(with_defaults(mast, {"wind_direction": 90.0})).mesh
    drag = Drag.on_all(mesh, Storm(np.arange(2.0), np.ones((2, 1))), 20.0, moving=True)
    forces = drag.forces(drag.flows(np.zeros(1))[0], np.tile([-3.0, 16, 0], len(mesh.nodes)))
    at_rest = mast.erect(with_defaults(mast, {"wind_direction": np.degrees(np.arctan2(4, 3))}))
    assert forces == pytest.approx(5**2 * at_rest.mesh.drag.ravel(), abs=1e-12)


TOWER = {
    "shaft": "beam",
    "width": 2.0,
    "sections": [{"segments": 8, "leg": [60, 4], "bracing": [30, 2]}],
    "guys": [{"height": 6, "shortening": 0.01, "diameter": 1, "area": 0.1}],  # a mere thread
    "guy_bars": 2,
    "coherence_decay": 10,
    "turbulence_intensity": 0.02,  # so that the force is linear in the gust
}


def tower_transfer(frequencies, aerodynamic):
    """Return the top's displacement for a unit gust on each segment of a free-standing tower."""
    heights = np.arange(1, 9) * 6.0
    leg, brace = np.pi * 56 * 4e-6, np.pi * 28 * 2e-6
    low, high = np.minimum.outer(heights, heights), np.maximum.outer(heights, heights)
    flexibility = low**2 * (3 * high - low) / (6 * 2.1e8 * leg * 2.0**2 / 2)
    halves = (np.eye(8) + np.eye(8, k=1)) / 2  # from segments to the nodes above the ground
    drifts = np.eye(8) - np.eye(8, k=-1)
    masses = halves.sum(axis=1) * 7.85 * 9 * (2 * leg + (2 + np.sqrt(8)) * brace)
    weights = 9.81 * np.cumsum(masses[::-1])[::-1]
    stiffness = np.linalg.inv(flexibility) - drifts.T * weights / 6 @ drifts
    speeds = 25 * ((heights - 3) / 10) ** 0.16
    slopes = 1.25e-3 * 0.7 * 6 * speeds  # of a segment's force with its speed
    one, two = 2 * np.pi * 0.3, 2 * np.pi * 3
    damping = 0.04 / (one + two) * (one * two * np.diag(masses) + stiffness)
    damping += aerodynamic * (halves * slopes) @ halves.T
    omega = 2 * np.pi * frequencies[:, None, None]
    dynamic = stiffness + 1j * omega * damping - omega**2 * np.diag(masses)
    return np.linalg.inv(dynamic)[:, -1] @ halves * slopes * speeds, speeds


@pytest.mark.parametrize("aerodynamic", [False, True])
def test_a_linear_masts_variance_is_that_of_the_frequency_domain(aerodynamic):
    mast = GuyedMast(**TOWER, aerodynamic_damping=aerodynamic, duration=130, output_step=0.025)
    inputs, frequencies = {"wind_speed": 25.0, "guy_drag": 0.0}, np.arange(1, 1201) / 600
    transfer, speeds = tower_transfer(frequencies, aerodynamic)
    stations = Stations(*(part[:9] for part in stations_of(mast)))

    def steady_state(seed):
        gusts = mast.storm(600, stations, inputs | {"wind_seed": seed}).ratios[:24_000, 1:]
        waves = (transfer * np.fft.rfft(gusts, axis=0)[1:1201]).sum(axis=1)
        return np.fft.irfft(np.append(0, waves), 24_000)

    found = respond(mast, inputs)["top_displacement"][2800:]  # the start has died away by 70 s
    assert found.var() == pytest.approx(steady_state(1)[2800:5201].var(), rel=0.02)

    # Over many storms, that is the variance from the formulas for spectrum and coherence.
    heights = np.arange(0.25, 48, 0.5)
    speeds = np.repeat(speeds, 12)
    delays = 20 * np.abs(np.subtract.outer(heights, heights)) / np.add.outer(speeds, speeds)
    shares = (1 + 60 * frequencies) ** (-5 / 3)
    gains = [
        (row @ np.exp(-frequency * delays) @ row.conj()).real
        for frequency, row in zip(frequencies, np.repeat(transfer, 12, axis=1) / 12, strict=True)
    ]
    variance = np.mean([steady_state(seed).var() for seed in range(60)])
    assert variance == pytest.approx(0.02**2 * shares @ gains / shares.sum(), rel=0.04)


@pytest.mark.parametrize(
    ("shaft", "speed", "settings"),
    [("beam", 25.0, {}), ("beam", 45.0, WIND), ("lattice", 25.0, WIND)],
)
def test_the_steps_in_arrays_are_those_of_opensees(shaft, speed, settings):
    inputs = {"wind_speed": speed, "wind_direction": 37.0, "shaft_drag_area": 0.25}
    ours, theirs = (
        respond(GuyedMast(shaft=shaft, duration=4, stepper=each, **SMALL, **settings), inputs)
        for each in ("arrays", "opensees")
    )
    assert np.ptp(theirs["leg_stress"]) > 0.1 * theirs["peak_leg_stress"]
    for name, expected in theirs.items():
        assert ours[name] == pytest.approx(expected, abs=1e-3 * np.max(expected)), name


def test_a_steady_wind_leaves_the_mast_at_rest_in_its_static_state():
    inputs = {"wind_direction": 100.0, "temperature_change": -20.0}
    static = respond(GuyedMast(shaft="beam"), inputs)
    steady = respond(GuyedMast(shaft="beam", duration=3, turbulence_intensity=0, **WIND), inputs)
    for name, expected in static.items():
        assert steady[name] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("settings", [{}, WIND])
def test_the_input_picks_the_storm_in_place_of_the_setting(settings):
    def storm(setting, inputs):
        mast = GuyedMast(shaft="beam", duration=1, wind_seed=setting, **SMALL, **settings)
        responses = respond(mast, inputs)
        return [*responses["top_displacement"], responses["peak_leg_stress"]]

    assert storm(7, {}) == storm(1, {"wind_seed": 7.0}) != storm(1, {})


def test_gust_speed_is_the_runs_wind(tmp_path):
    (record := tmp_path / "wind.csv").write_text("time,speed\n0,10\n2,30\n")
    mast = GuyedMast(shaft="beam", wind_record=record, aerodynamic_damping=True, **SMALL)
    assert respond(mast, {"wind_speed": 10.0})["gust_speed"] == pytest.approx([5, 10, 15])
    mast = GuyedMast(shaft="beam", duration=1, **SMALL)
    found = respond(mast, {"wind_seed": 5.0})["gust_speed"]
    assert found == pytest.approx(22 * GuyedMast(wind_seed=5).gusts(1)[1][:81:80])


@pytest.mark.parametrize("seed", [0.5, -1.0])
def test_a_seed_that_is_no_whole_number_is_refused(seed):
    for call in (review, respond):
        with pytest.raises(bs.InputError, match="wind_seed: it must be a whole number"):
            call(GuyedMast(duration=1), {"wind_seed": seed})


def test_what_would_be_idle_is_named(tmp_path):
    (record := tmp_path / "wind.csv").write_text("time,speed\n0,10\n2,30\n")
    with pytest.raises(bs.InputError, match="wind_seed: it would change nothing"):
        review(GuyedMast(wind_record=record), {"wind_seed": 3.0})
    with pytest.raises(bs.InputError, match="coherence_decay: a `wind_record` is one gust"):
        GuyedMast(wind_record=record, coherence_decay=10)
    assert "changes nothing" in review(GuyedMast(), {"wind_seed": 3.0})
    assert "same standard" in review(GuyedMast(shaft="beam", duration=1), {"wind_seed": 3.0})
    assert review(GuyedMast(shaft="beam", duration=1, **WIND), {"wind_seed": 3.0}) == ""


def test_earlier_studies_keep_their_digits_and_the_keys_of_their_runs():
    """The figures are those of the first release."""
    mast = GuyedMast(shaft="beam", duration=5, wind_seed=4)
    inputs = {"wind_direction": 37.0, "temperature_change": 12.0, "wind_speed": 31.0}
    responses = respond(mast, inputs | {"guy_drag": 1.1})
    found = responses["peak_leg_stress"], responses["peak_max_displacement"]
    assert found == pytest.approx((91.93521403254579, 0.46537017003534975), rel=1e-9)
    others = {"guy_modulus", "shaft_modulus", "shaft_drag_area", "guy_drag"}
    assert with_defaults(mast, {}).keys() == inputs.keys() | others
    assert responses.keys() == {each.name for each in mast.declare().responses}
    assert "gust_speed" not in responses
