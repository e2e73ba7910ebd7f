"""Three classic nets, against the values of an independent solver of bars.

They are known from Saafan (1970), Lewis (1989) and Kwan (1998). The inputs are recalled, not
copied from those papers, and none of the papers' results is asserted.
"""

import pytest

from support.nets import from_tables, respond


def grid(folder, cells, spacing, height, bar, loads):
    """Return a net on a grid with a fixed rim and no corners."""
    last_i, last_j = cells
    rim = {
        (i, j): (i in (0, last_i)) + (j in (0, last_j))
        for i in range(last_i + 1)
        for j in range(last_j + 1)
    }
    points = {(i, j): (i * spacing, j * spacing, height(i, j)) for i, j in rim if rim[i, j] < 2}
    pairs = [(a, b) for a in points for b in ((a[0] + 1, a[1]), (a[0], a[1] + 1)) if b in points]
    nodes = ["{}_{},{},{},{},{}".format(*node, *xyz, rim[node]) for node, xyz in points.items()]
    bars = [
        "{}_{},{}_{},{},{}".format(*a, *b, *bar(a, b)) for a, b in pairs if 0 in (rim[a], rim[b])
    ]
    return from_tables(
        folder,
        nodes="|".join(["node,x,y,z,fixed", *nodes]),
        cables="|".join(["start,end,EA,pretension", *bars]),
        loads="|".join(["node,fz", *(f"{i}_{j},{force}" for (i, j), force in loads.items())]),
    )


def check(net, moves, largest, forces):
    """`moves` are in mm, the `largest` displacement in m, and the extreme `forces` in kN."""
    run, nodes = respond(net), net.declare().sets["node"].values
    for (i, j), expected in moves.items():
        found = [1000 * run[f"node_d{way}"][nodes.index(f"{i}_{j}")] for way in "xyz"]
        assert found == pytest.approx(expected, abs=6e-4)
    assert run["max_displacement"] == pytest.approx(largest, rel=5e-6)
    assert (run["cable_min_force"], run["cable_max_force"]) == pytest.approx(forces, rel=5e-6)


def test_twelve_node_net(tmp_path):
    """Saafan (1970)."""
    free = {(1, 1), (1, 2), (2, 1), (2, 2)}
    net = grid(
        tmp_path,
        (3, 3),
        30.48,
        height=lambda i, j: -9.144 * ((i, j) in free),
        bar=lambda a, b: (12_116.83, 24.283 if {a, b} <= free else 23.687),
        loads=dict.fromkeys(free, -35.586),
    )
    check(net, {(1, 1): (-40.305, -40.305, -447.669)}, 0.451283, (56.3923, 59.2041))


def test_flat_net(tmp_path):
    """Lewis (1989) and Kwan (1998)."""
    loads = dict.fromkeys([(1, 1), (2, 1), (1, 2)], -0.015)
    net = grid(tmp_path, (3, 3), 0.4, lambda i, j: 0, lambda a, b: (97.97, 0.2), loads)
    moves = {
        (1, 1): (-0.071, -0.071, -12.169),
        (2, 1): (0.042, -0.078, -11.181),
        (2, 2): (-0.039, -0.039, -5.591),
    }
    check(net, moves, 0.0121699, (0.219094, 0.228084))


def test_spatial_net(tmp_path):
    """Lewis (1989), Kwan (1998), and Thai and Kim (2011). The load acts upwards."""
    quarter = [(0, 1, 2, 3), (0, 0.8195, 1.4096, 1.6769), (0, 0.6870, 1.1478, 1.3176)]
    net = grid(
        tmp_path,
        (6, 4),
        4,
        height=lambda i, j: quarter[min(j, 4 - j)][min(i, 6 - i)],
        bar=lambda a, b: (56_000, 90) if a[1] == b[1] else (19_200, 30),
        loads={(i, j): 6.8 for i in range(1, 6) for j in range(1, 4)},
    )
    moves = {
        (1, 1): (-5.031, 0.397, 29.457),
        (2, 1): (-2.225, 0.393, 17.095),
        (3, 1): (0, -2.358, -3.205),
        (1, 2): (-4.923, 0, 42.849),
        (2, 2): (-2.549, 0, 44.261),
        (3, 2): (0, 0, 42.080),
    }
    check(net, moves, 0.0443345, (20.0487, 126.3393))
