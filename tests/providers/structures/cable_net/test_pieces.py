"""Made-up nets that are large enough for the sparse solver, and that supports cut into pieces."""

import numpy as np
import pytest
from scipy.optimize import brentq

from support.nets import from_tables, respond

INPUTS = {"stiffness": 1e4, "pretension": 10}


def saddle(folder, columns, ridges):
    """Return these columns of a net of 13 rows, held at its rim and along the `ridges`."""
    grid = [(i, j) for i in columns for j in range(13)]
    held = {(i, j) for i, j in grid if i in ridges or j in (0, 12)}
    nodes = [
        f"{i}_{j},{i},{j},{((i - 6) ** 2 - (j - 6) ** 2) / 30},{int((i, j) in held)},{-0.1 * i}"
        for i, j in grid
    ]
    pairs = [((i, j), end) for i, j in grid for end in ((i + 1, j), (i, j + 1)) if end in grid]
    return from_tables(
        folder,
        nodes="|".join(["node,x,y,z,fixed,fz", *nodes]),
        cables="|".join(["start,end", *("{}_{},{}_{}".format(*a, *b) for a, b in pairs)]),
    )


def forces(net):
    names = net.declare().sets["cable"].values
    return dict(zip(names, respond(net, **INPUTS)["cable_force"], strict=True))


@pytest.mark.parametrize("ridges", [(0, 5, 12), (0, 2, 16)])
def test_bays_beside_a_held_ridge_act_as_they_do_alone(tmp_path, ridges):
    first, ridge, last = ridges
    left = forces(saddle(tmp_path, range(first, ridge + 1), ridges))
    right = forces(saddle(tmp_path, range(ridge, last + 1), ridges))
    assert forces(saddle(tmp_path, range(last + 1), ridges)) == pytest.approx(left | right)


def exact_force(bars, load):
    """Return the force in equal level bars of 2 m that meet under a load."""

    def force(sag):
        return 1e4 * (np.hypot(2, sag) * 1.001 / 2 - 1)

    return force(brentq(lambda w: bars * force(w) * w / np.hypot(2, w) - load, 0, 1, xtol=1e-14))


def test_sixty_separate_cables_have_their_exact_forces(tmp_path):
    nodes = [f"a{n},-2,{n},0,1,|m{n},0,{n},0,0,{-n / 10}|b{n},2,{n},0,1," for n in range(1, 61)]
    cables = [f"{n},a{n},m{n}|{n},m{n},b{n}" for n in range(1, 61)]
    net = from_tables(
        tmp_path,
        nodes="|".join(["node,x,y,z,fixed,fz", *nodes]),
        cables="|".join(["name,start,end", *cables]),
    )
    expected = [exact_force(2, n / 10) for n in range(1, 61)]
    assert respond(net, **INPUTS)["cable_force"] == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("held", ["", "xy"])
def test_a_hub_of_many_spokes_has_few_unknowns(tmp_path, held):
    ring = [
        f"{n},{2 * np.cos(n * np.pi / 80)},{2 * np.sin(n * np.pi / 80)},0,1," for n in range(160)
    ]
    net = from_tables(
        tmp_path,
        nodes="|".join(["node,x,y,z,fixed,fz", f"hub,0,0,0,{held},-90", *ring]),
        cables="|".join(["start,end", *(f"hub,{n}" for n in range(160))]),
    )
    assert respond(net, **INPUTS)["cable_max_force"] == pytest.approx(exact_force(160, 90))
