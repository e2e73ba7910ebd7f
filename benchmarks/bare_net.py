"""The hypar in OpenSeesPy alone, with every number worked out beforehand: the limit for a run."""

import numpy as np
from timing import EXAMPLES

import backstay as bs
from backstay.engine.spaces import space_of
from backstay.inputs.points import at_row
from backstay.studies.study import provider_of
from backstay_plugins.providers.geometry.bars import spans
from backstay_plugins.providers.opensees_tools.loading import load_opensees
from backstay_plugins.providers.structures.cable_net.analysis import _taut_shape

STUDY = EXAMPLES / "net" / "case2-snow.toml"


def sampled_nets(count):
    """Return the study's provider, random inputs, and the numbers of the net that each gives.

    Random nets take more iterations than the nominal one, so both sides must solve those.
    """
    study = bs.load_study(STUDY)
    chosen = provider_of(study)
    space = space_of(study, chosen)
    values = space.values(np.random.default_rng(1).standard_normal((count, space.dimension)))
    points = [at_row(values, row) for row in range(count)]
    return chosen.provider, points, [_numbers(chosen.provider._model.build(p)) for p in points]


def _numbers(net):
    law = net.law
    start = _taut_shape(net, law)
    lengths = spans(start, net.bars)[1]
    columns = (net.bars + 1, law.spring * lengths, 1 - net.unstressed / lengths)
    bars = list(zip(*(column.tolist() for column in columns), strict=True))
    return start.tolist(), bars, net.loads.tolist()


def solve(nodes, bars, loads):
    """Return the forces. The few nets that plain Newton cannot solve are not tried again."""
    ops = load_opensees()
    ops.wipe()
    ops.model("basic", "-ndm", 3, "-ndf", 3)
    for tag, position in enumerate(nodes, 1):
        ops.node(tag, *position)
    for tag in range(len(nodes) - 3, len(nodes) + 1):
        ops.fix(tag, 1, 1, 1)
    ops.uniaxialMaterial("Elastic", 0, 1.0, 0.0, 0.0)
    for tag, (ends, area, strain) in enumerate(bars, 1):
        ops.uniaxialMaterial("InitStrainMaterial", tag, 0, strain)
        ops.element("corotTruss", tag, *ends, area, tag)
    ops.timeSeries("Linear", 1)
    ops.pattern("Plain", 1, 1)
    for tag, load in enumerate(loads[:-4], 1):
        ops.load(tag, *load)
    ops.constraints("Plain")
    ops.numberer("RCM")
    ops.system("ProfileSPD")
    ops.test("NormUnbalance", 5e-9, 25)
    ops.algorithm("Newton")
    ops.integrator("LoadControl", 1.0)
    ops.analysis("Static")
    if ops.analyze(1) != 0:
        return None
    return [ops.basicForce(tag)[0] for tag in range(1, len(bars) + 1)]
