"""The truss against reference values, bisection on its equations, and OpenSees."""

from pathlib import Path

import numpy as np
import pytest

import backstay as bs
from backstay_plugins.providers.opensees_tools.analyses import solve_static
from backstay_plugins.providers.opensees_tools.loading import load_opensees
from backstay_plugins.providers.structures.cable_truss import CableTruss
from support.structures import respond, review, with_defaults

TRUSS = {
    "span": 80.0,
    "sag": 5.0,
    "camber": 4.0,
    "load": 2.0,
    "carrying_pretension": 480.0,
    "stabilising_pretension": 600.0,
    "carrying_stiffness": 420300.0,
    "stabilising_stiffness": 270300.0,
}
CREEP = {"creep_a": 0.526774, "creep_b": 1065.143, "creep_c": 0.026767}
YIELDING = {"carrying_flexibility": 0.00015, "stabilising_flexibility": 0.00022}


def creep_law(years):
    return 1e-3 * (0.526774 * (1 - np.exp(-1065.143 * years)) + 0.026767 * np.log(1 + years))


@pytest.mark.parametrize(
    ("settings", "inputs", "expected"),
    [
        ({"theory": "linear"}, {}, (0.122098, 687.344, 492.147)),
        ({}, {}, (0.120701, 687.447, 494.989)),
        ({"times": [5]}, CREEP, (0.168534, 531.905, 299.929)),
        ({"times": 80}, CREEP, (0.174495, 513.390, 276.182)),
        ({"times": [80]}, CREEP | YIELDING, (0.249186, 573.869, 376.543)),
        ({}, {"temperature_change": 20.0}, (0.158966, 654.391, 462.371)),
        ({}, {"load": 14.0}, (0.792965, 1933.380, 0)),
    ],
)
def test_reference_rows(settings, inputs, expected):
    w, *tensions = np.ravel(list(respond(CableTruss(**settings), TRUSS | inputs).values()))
    assert w == pytest.approx(expected[0], abs=6e-7)
    assert tensions == pytest.approx(expected[1:], abs=6e-4)


def by_bisection(x, creep, n, top):
    span, low, high = x["span"], np.full(creep.shape, -1e5), np.full(creep.shape, 1e5)

    def change(chord, rise, w):
        strain = creep + (1.2e-5 * x["temperature_change"] if chord == top else 0)
        stretch = 16 / 3 * rise * w / span + n * 8 / 3 * w**2 / span
        stretch -= strain * span * (1 + 16 / 3 * (rise / span) ** 2)
        flexibility = span * (1 + 8 * (rise / span) ** 2) / x[f"{chord}_stiffness"]
        force = stretch / (flexibility + x[f"{chord}_flexibility"])
        return np.maximum(force, -x[f"{chord}_pretension"])

    hc, hs = x["carrying_pretension"], x["stabilising_pretension"]
    for _ in range(70):
        w = (low + high) / 2
        dc, ds = change("carrying", x["sag"], w), change("stabilising", -x["camber"], w)
        moment = (hc + hs + n * (dc + ds)) * w + dc * x["sag"] - ds * x["camber"]
        over = moment > x["load"] * span**2 / 8
        low, high = np.where(over, low, w), np.where(over, w, high)
    return w.T, (hc + dc).T, (hs + ds).T


def wild_samples(count):
    """Trusses far from usual: either chord slack, chords pulled through straight, uplift."""
    rng = np.random.default_rng(3)
    inputs = {name: value * 10 ** rng.uniform(-1.5, 0.5, count) for name, value in TRUSS.items()}
    inputs |= {name: value * 10 ** rng.uniform(-3, 1, count) for name, value in YIELDING.items()}
    inputs["load"] = rng.normal(0, 1, count) * 10 ** rng.uniform(-1, 2, count)
    return inputs | CREEP | {"span": 80.0, "temperature_change": rng.uniform(-60, 60, count)}


@pytest.mark.parametrize("theory", ["linear", "nonlinear"])
@pytest.mark.parametrize(("shape", "top"), [("biconcave", "carrying"), ("biconvex", "stabilising")])
def test_the_closed_form_finds_the_equilibrium_in_every_state(theory, shape, top):
    inputs, times = wild_samples(10_000), np.array([0, 0.001, 80])
    found = respond(CableTruss(theory=theory, shape=shape, times=times.tolist()), inputs)
    creep = np.broadcast_to(creep_law(times)[:, None], (3, 10_000))
    expected = by_bisection(inputs, creep, theory == "nonlinear", top)
    for values, reference in zip(found.values(), expected, strict=True):
        np.testing.assert_allclose(values, reference, rtol=1e-7, atol=1e-6)
    assert all(0.01 < np.mean(tension == 0) < 0.9 for tension in expected[1:])


@pytest.mark.parametrize("theory", ["linear", "nonlinear"])
def test_a_samples_digits_do_not_depend_on_its_batch(theory):
    truss, inputs = CableTruss(theory=theory, times=[0, 5]), wild_samples(60)
    inputs["creep_c"] = np.linspace(0, 0.1, 60)
    batch = respond(truss, inputs)
    for row in range(60):
        one = respond(truss, {k: float(np.broadcast_to(v, 60)[row]) for k, v in inputs.items()})
        assert all(np.array_equal(one[name], batch[name][row]) for name in batch)


def in_opensees(shape, creep, heat, panels=40):
    """Two chains of tension-only bars, with a stiff tie or strut at each joint."""
    ops = load_opensees()
    ops.wipe()
    ops.model("basic", "-ndm", 2, "-ndf", 2)
    x = np.linspace(0, 80, panels + 1)
    parabola = 4 * x * (80 - x) / 80**2
    chords = {"carrying": (0, -5 * parabola), "stabilising": (100, 4 * parabola)}
    top = "carrying" if shape == "biconcave" else "stabilising"
    for chord, (first, z) in chords.items():
        lift = 11.0 * (chord == top and shape == "biconcave")
        for i in range(panels + 1):
            ops.node(first + i + 1, float(x[i]), float(z[i] + lift))
            if i in (0, panels):
                ops.fix(first + i + 1, 1, 1)
        stiffness = TRUSS[f"{chord}_stiffness"]
        forces = TRUSS[f"{chord}_pretension"] * np.hypot(1, np.diff(z) / np.diff(x))
        for tag, force in enumerate(forces, start=first + 1):
            strain = force / stiffness - creep - 1.2e-5 * heat * (chord == top)
            ops.uniaxialMaterial("Elastic", 500 + tag, stiffness, 0.0, 0.0)
            ops.uniaxialMaterial("InitStrainMaterial", tag, 500 + tag, float(strain))
            ops.element("corotTruss", tag, tag, tag + 1, 1.0, tag)
    ops.timeSeries("Linear", 1)
    ops.pattern("Plain", 1, 1)
    for node in range(2, panels + 1):
        ops.equalDOF(node, 100 + node, 2)
        ops.load(node, 0.0, -2.0 * 80 / panels)
    ops.constraints("Plain")
    ops.numberer("RCM")
    ops.system("BandGeneral")
    solve_static(ops)
    ops.reactions()
    return [-ops.nodeDisp(panels // 2 + 1, 2), -ops.nodeReaction(1, 1), -ops.nodeReaction(101, 1)]


@pytest.mark.parametrize(
    ("shape", "years", "heat"),
    [
        ("biconcave", 0, 0),
        ("biconcave", 5, 0),
        ("biconcave", 80, 0),
        ("biconcave", 0, 20),
        ("biconvex", 80, -20),
    ],
)
def test_an_opensees_model_agrees_to_one_percent(shape, years, heat):
    truss = CableTruss(shape=shape, times=[years])
    found = np.ravel(list(respond(truss, TRUSS | CREEP | {"temperature_change": heat}).values()))
    assert found == pytest.approx(in_opensees(shape, creep_law(years), heat), rel=0.01)


def test_a_creep_table_stands_for_the_law(tmp_path):
    table = tmp_path / "creep.csv"
    rows = [f"{years * 12};{1000 * creep_law(years):.9f}".replace(".", ",") for years in (5, 80)]
    table.write_text("\n".join(["Time [months];Creep strain [mm/m]", *rows]))
    truss = CableTruss(times=[0, 5, 80], creep_table=table)
    assert respond(truss, TRUSS)["deflection"] == pytest.approx(
        [0.120701, 0.168534, 0.174495], 1e-5
    )
    assert respond(truss, TRUSS | {"creep_factor": 0})["deflection"] == pytest.approx(
        0.120701, 1e-5
    )
    with pytest.raises(bs.InputError, match="not both"):
        review(truss, TRUSS | CREEP)


def test_a_creep_tables_unused_columns_are_named(tmp_path):
    (table := tmp_path / "creep.csv").write_text(
        "time,strain,top,bottom\n5,1e-4,2e-4,3e-4\n9,2e-4,,"
    )
    warning = review(CableTruss(times=[5], creep_table=table), TRUSS)
    assert "The columns 'top', 'bottom' of creep.csv are not used." in warning


@pytest.mark.parametrize(
    ("rows", "times", "message"),
    [
        ("1,5e-4\n10,6e-4", [50], "past the end"),
        ("1,5e-4\n10,6e-4", None, "needs `times`"),
        ("1,0.5\n10,0.6", [5], "line 2: .* another unit"),
        ("10,5e-4\n1,6e-4", [1], "line 3: times must increase"),
        ("1,-5e-4\n10,6e-4", [1], "line 2: the strain cannot be negative"),
        ("1,5e-4\n10,6e-4", [5, 1], "times must increase"),
    ],
)
def test_mistakes_about_creep_are_named(tmp_path, rows, times, message):
    (tmp_path / "creep.csv").write_text(f"time,strain\n{rows}\n")
    with pytest.raises(bs.InputError, match=message):
        CableTruss(times=times, creep_table=tmp_path / "creep.csv").declare()


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"sag": 12.0, "carrying_pretension": 200.0}, "The sag is 12 m"),
        ({"load": 14.0}, "stabilising chord goes slack"),
        ({"carrying_pretension": 800.0}, "carry 2 kN/m already"),
        (CREEP, "Creep has no effect"),
    ],
)
def test_doubtful_inputs_draw_a_warning(inputs, message):
    assert review(CableTruss(), TRUSS) == ""
    assert message in review(CableTruss(), TRUSS | inputs)


@pytest.mark.parametrize("shape", ["biconcave", "biconvex"])
def test_the_drawing_is_in_equilibrium_with_its_load(shape):
    truss = CableTruss(shape=shape, times=[0, 80])
    drawing = truss.draw(with_defaults(truss, TRUSS | CREEP))
    pulls = np.zeros_like(drawing.nodes)
    for (first, second), force in zip(drawing.bars, drawing.forces, strict=True):
        along = drawing.nodes[second] - drawing.nodes[first]
        pulls[[first, second]] += np.outer([1, -1], force * along / np.linalg.norm(along))
    assert pulls[1:16] == pytest.approx(np.tile([0, 0, 2.0 * 5], (15, 1)), abs=1e-9)
    assert pulls[18:33] == pytest.approx(0, abs=1e-9)


def test_creep_time_gives_each_sample_an_age_of_its_own():
    study = bs.load_study(Path(__file__).parents[4] / "examples/truss/gaussian.toml")
    series = dict(
        zip(study.model["times"], bs.evaluate(study).responses["deflection"], strict=True)
    )
    timeless = study.model_copy(update={"model": {**study.model, "times": None}})
    aged = bs.evaluate(timeless.with_values(creep_time=80))
    assert aged.responses["deflection"] == pytest.approx(series[80], rel=1e-12)
    assert not aged.warnings
