"""OBJ and DXF files as modellers export them. Each holds a flat cross, whose sag is known."""

import ezdxf
import numpy as np
import pytest
from scipy.optimize import brentq

import backstay as bs
from backstay_plugins.providers.structures.cable_net import CableNet
from support.nets import respond, review

ENDS = [(-2, 0, 1), (2, 0, 1), (0, -2, 1), (0, 2, 1)]
MIDDLE = (0, 0, 1)
VERTICES = "v -2 0 1|v 2 0 1|v 0 -2 1|v 0 2 1|v 0 0 1|"
SUPPORTS = "|g Supports|p 1 2 3 4"
CROSS = VERTICES + "g Net cables|l 1 5 2|l 3 5 4" + SUPPORTS
INPUTS = {"net_cables_stiffness": 1e4, "pretension": 10, "load": -3}


def resisted(sag):
    length = np.hypot(2, sag)
    return 4 * 1e4 * (length * 1.001 / 2 - 1) * sag / length


# The middle carries a third of four triangles of 2 m².
SAG = brentq(lambda sag: resisted(sag) - 3 * 8 / 3, 0, 1, xtol=1e-14)


def obj(folder, text, **settings):
    (folder / "net.obj").write_text(text.replace("|", "\n"), encoding="utf-8")
    return CableNet(geometry=folder / "net.obj", **settings)


def dxf(folder, draw, version="R2010", units=6, scale=1, binary=False, **settings):
    document = ezdxf.new(version, units=units)
    space = document.modelspace()
    draw(space, {"layer": "Net cables"})
    for end in ENDS:
        space.add_point(end, {"layer": "Anchor points"})
    for entity in space if scale != 1 else ():
        entity.scale_uniform(scale)
    space.add_text("North")
    document.saveas(folder / "net.DXF", fmt="bin" if binary else "asc")
    return CableNet(geometry=folder / "net.DXF", **settings)


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        (CROSS, {}),
        (CROSS.replace("l 1 5 2|l 3 5 4", "l 1 2|l 3 4"), {}),
        (CROSS.replace("l 1 5 2|l 3 5 4", "l 1 2|l 3 5|l 5 4"), {}),
        (CROSS.replace("l 1 5 2", "l -5/1 -1/2 -1/2 \\|  -4/3 # along x"), {}),
        (CROSS.replace("l 3 5 4", "v 0.0003 0 1|l 3 6 4"), {}),
        (CROSS.replace("l 3 5 4", "cstype bspline|deg 1|curv 0 4 3 5 4|parm u 0 0 2 4 4|end"), {}),
        (CROSS.replace("l 3 5 4", "cstype bspline|deg 2|curv 0 4 3 5 4|end"), {}),
        (CROSS.replace("g ", "o "), {}),
        (CROSS + "|g Roof|f 1 3 5|f 3 2 5|f 2 4 5|f 4 1 5", {}),
        (CROSS + "|g Grid lines|v 9 9 9|l 1 6|f 1 2 6", {"layers": ["net cables"]}),
        (VERTICES + "g Net cables|f 1 3 5|f 3 2 5|f 2 4 5|f 4 1 5" + SUPPORTS, {}),
        (
            "v -2e3 1e3 0|v 2e3 1e3 0|v 0 1e3 2e3|v 0 1e3 -2e3|v 0 1000,0 0|"
            + CROSS.removeprefix(VERTICES),
            {"unit": "MM", "up": "y"},
        ),
    ],
)
def test_obj(tmp_path, text, settings):
    net = obj(tmp_path, text, **settings)
    assert respond(net, **INPUTS)["max_displacement"] == pytest.approx(SAG, rel=1e-7)
    assert net.draw(INPUTS).nodes[:, 2].min() == pytest.approx(1 - SAG)
    assert review(net, **INPUTS) == []


def lines(space, layer):
    for end in ENDS:
        space.add_line(MIDDLE, end, layer)


def polylines(space, layer):
    space.add_polyline3d([ENDS[0], MIDDLE, ENDS[1]], dxfattribs=layer)
    mirrored = {"elevation": -1, "extrusion": (0, 0, -1)}
    space.add_lwpolyline([(0, -2), (0, 0), (0, 2)], dxfattribs=layer | mirrored)


def splines(space, layer):
    space.add_open_spline([ENDS[0], MIDDLE, ENDS[1]], degree=1, dxfattribs=layer)
    space.add_spline([ENDS[2], MIDDLE, ENDS[3]], dxfattribs=layer)


def blocks(space, layer):
    space.doc.blocks.new("cable").add_line((-1, 0, 0), (1, 0, 0))
    for rotation in (0, 90):
        space.add_blockref("cable", MIDDLE, layer | {"rotation": rotation}).set_scale(2)


def faces():
    return [[ENDS[a], ENDS[b], MIDDLE] for a, b in ((0, 2), (2, 1), (1, 3), (3, 0))]


def polyface(space, layer):
    space.add_polyface(layer).append_faces(faces())


def panels(space, layer):
    lines(space, layer)
    for face in faces():
        space.add_3dface(face)


@pytest.mark.parametrize(
    ("draw", "options"),
    [
        *((draw, {}) for draw in (lines, polylines, splines, blocks, polyface, panels)),
        (lines, {"binary": True}),
        (lines, {"units": 4, "scale": 1000}),
        (lines, {"units": 2, "scale": 1 / 0.3048}),
        (lines, {"units": 4, "unit": "m"}),
        (lines, {"version": "R12", "scale": 100, "unit": "cm"}),
    ],
)
def test_dxf(tmp_path, draw, options):
    run = respond(dxf(tmp_path, draw, **options), **INPUTS)
    assert run["max_displacement"] == pytest.approx(SAG, rel=1e-7)


@pytest.mark.parametrize(
    ("code", "metres"),
    [(3, 1609.344), (9, 2.54e-5), (13, 1e-6), (15, 10), (21, 0.30480061), (22, 0.025400051)],
)
def test_rarer_units_of_dxf(tmp_path, code, metres):
    """A survey foot is two parts in a million longer than a foot."""
    nodes = dxf(tmp_path, lines, units=code, scale=1 / metres).draw(INPUTS).nodes
    assert np.ptp(nodes[:, 0]) == pytest.approx(4, rel=1e-7)


def test_a_dxf_unit_that_is_not_known_must_be_given(tmp_path):
    def unknown(space, layer):
        lines(space, layer)
        space.doc.header["$INSUNITS"] = 99

    with pytest.raises(bs.InputError, match="INSUNITS 99, is not known"):
        dxf(tmp_path, unknown).declare()
    run = respond(dxf(tmp_path, unknown, unit="m"), **INPUTS)
    assert run["max_displacement"] == pytest.approx(SAG, rel=1e-7)


@pytest.mark.parametrize(("rows", "depth"), [(30_000, 1), (40, 3)])
def test_a_huge_array_of_an_empty_block_is_refused(tmp_path, rows, depth):
    def arrays(space, layer):
        lines(space, layer)
        layouts = [space, *(space.doc.blocks.new(f"b{n}") for n in range(depth))]
        for n in range(depth):
            layouts[n].add_blockref(f"b{n}", MIDDLE).grid((rows, rows), (1, 1))

    with pytest.raises(bs.InputError, match="over 1,000,000 entities"):
        dxf(tmp_path, arrays).declare()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_dxf_saved_again_by_a_text_editor(tmp_path, encoding):
    net = dxf(tmp_path, lines)
    net.geometry.write_text(net.geometry.read_text("utf-8").replace("\n", " \n"), encoding)
    assert respond(net, **INPUTS)["max_displacement"] == pytest.approx(SAG, rel=1e-7)


def test_cables_are_named_by_layer_and_number(tmp_path):
    net = obj(tmp_path, VERTICES + "g Roof::Längs 1|l 1 5 2|g 0|l 3 5|l 5 4" + SUPPORTS)
    axes = {each.name: each.axis.values for each in net.declare().responses if each.axis}
    assert axes.pop("node_dx") == axes.pop("node_dy") == axes.pop("node_dz")
    assert axes == {
        "roof_längs_1_force": ("roof_längs_1_1",),
        "group_0_force": ("group_0_1", "group_0_2"),
    }


def test_a_line_drawn_twice_counts_once(tmp_path):
    net = obj(tmp_path, CROSS.replace("l 3 5 4", "l 3 5 4|l 4 3"))
    assert respond(net, **INPUTS)["max_displacement"] == pytest.approx(SAG, rel=1e-7)
    assert "counted once: 2, the first at line 9" in review(net, **INPUTS)[0]


def test_a_line_drawn_thousands_of_times_is_no_tangle(tmp_path):
    net = obj(tmp_path, CROSS.replace("l 3 5 4", "l 3 4|" * 4000))
    assert respond(net, **INPUTS)["max_displacement"] == pytest.approx(SAG, rel=1e-7)


def test_bars_are_counted_after_they_are_cut_at_their_crossings(tmp_path):
    along = "".join(f"v {i / 50} 1 0|v {i / 50} -1 0|l -1 -2|" for i in range(1, 400))
    with pytest.raises(bs.InputError, match=r"make 240,798 bars; the limit is 200,000"):
        obj(tmp_path, "v 0 0 0|v 9 0 0|" + "l 1 2|" * 600 + along).declare()


def test_a_curve_too_large_to_compute_with_is_refused(tmp_path):
    with pytest.raises(bs.InputError, match="line 5"):
        obj(tmp_path, "v 0 0 0|v 1e308 1e308 1|v -1e308 0 0|deg 3|curv 0 1 1 2 3").declare()


def test_a_net_that_lies_on_its_side_draws_a_warning(tmp_path):
    net = obj(tmp_path, "v -2 1 0|v 2 1 0|v 0 1 2|v 0 1 -2|v 0 1 0|" + CROSS.removeprefix(VERTICES))
    assert 'set up = "y"' in review(net, **INPUTS | {"load": 0})[0]


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        ("", {}, "no lines"),
        (CROSS.replace("v 0 0 1", "v 0 0"), {}, "line 5: a vertex needs three numbers"),
        (CROSS.replace("v 0 0 1", "v 0 nan 1"), {}, "line 5: a vertex needs three numbers"),
        (CROSS.replace("l 3 5 4", "l 3 9 4"), {}, "line 8: there is no vertex '9'"),
        (CROSS.replace("l 3 5 4", "l 3 5 4|l 5 5"), {}, r"line 9: .* \(0, 0, 1\) has zero length"),
        (CROSS.replace("l 3 5 4", "deg 2|curv 0 1 3 1 4"), {}, "line 9: this is a curve"),
        (CROSS.replace("2 ", "2000 ").replace("p 1 2000", "p 1 2"), {}, 'as in unit = "mm"'),
        (CROSS.replace("Supports", "Points"), {}, "it has no supports"),
        (CROSS + "|v 2.01 0 1|p 6", {}, r"support at \(2.01, 0, 1\) is on no node"),
        (CROSS + "|g Other|l 1 5", {}, "lies on top of one on 'Net cables'"),
        (CROSS.replace("l 3 5 4", "v 0 0.01 1|l 3 5|l 6 4"), {}, r"loose node.*\(0, 0.01, 1\)"),
        (CROSS, {"layers": ["Net cable"]}, "Did you mean 'Net cables'"),
        (CROSS, {"side": 3}, "does not apply to a net from a drawing"),
    ],
)
def test_mistakes_in_obj(tmp_path, text, settings, message):
    with pytest.raises(bs.InputError, match=message):
        obj(tmp_path, text, **settings).declare()


def test_a_tangle_is_refused_before_it_fills_the_memory(tmp_path):
    strands = [f"v 0 {n / 400} 0|v 9 0 {n / 400}|l -2 -1" for n in range(4000)]
    with pytest.raises(bs.InputError, match="too many of the net's lines"):
        obj(tmp_path, "|".join(strands)).declare()


def test_mistakes_in_dxf(tmp_path):
    def with_arc(space, layer):
        lines(space, layer)
        space.add_arc(MIDDLE, 3, 0, 90, dxfattribs={"layer": "Notes"})

    with pytest.raises(bs.InputError, match=r"ARC \w+ on layer 'Notes': this is a curve"):
        dxf(tmp_path, with_arc).declare()
    net = dxf(tmp_path, with_arc, layers=["Net cables"])
    assert respond(net, **INPUTS)["max_displacement"] == pytest.approx(SAG, rel=1e-7)
    whole = net.geometry.read_bytes()
    for damaged in (whole[: len(whole) // 2], b"AC1032\0\0\0", b""):
        net.geometry.write_bytes(damaged)
        with pytest.raises(bs.InputError, match="cannot be read as DXF"):
            net.declare()
    with pytest.raises(bs.InputError, match=r"0\.004 m across in the unit that the file states"):
        dxf(tmp_path, lines, units=4).declare()
