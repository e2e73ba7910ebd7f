"""Monte Carlo on the whole-span cable in OpenTURNS, Pystra and bare NumPy, each at its fastest.

All solve the cubic for the tension T in closed form, as Backstay does: T³ + 3aT² = 2c, where
a = EA·8d²/(9·l·Le) - H/3 and c = EA·(mg + p)²·l³/(48·Le). Each function returns pf.
"""

import numpy as np

BLOCK = 2**14
_SPRING = "3750000 / (d^2 + 1250)"


def margin(sag, load):
    spring = 3.75e6 / (sag * sag + 1250)
    a = spring * sag * sag / 450 - 16.35 / sag
    total = load + 0.03924
    c = spring * total * total * (1e6 / 192)
    cube = a * a * a
    root = np.cbrt(c - cube + np.sqrt(c * (c - 2 * cube)))
    return 239 - (root + a * a / root - a)


def bare_numpy(samples):
    np.empty(4_000_000)  # as Backstay does, keep glibc from trimming the heap after each block
    rng, failures = np.random.Generator(np.random.SFC64(1)), 0
    for _ in range(samples // BLOCK):
        u = rng.standard_normal((2, BLOCK))
        failures += np.count_nonzero(margin(2 + 0.1 * u[0], 0.5 + 0.05 * u[1]) <= 0)
    return failures / (samples // BLOCK * BLOCK)


def random_numbers(samples):
    """Only draw the normal numbers, with NumPy's quickest generator, which Backstay uses too."""
    rng, block = np.random.Generator(np.random.SFC64(1)), np.empty((2, BLOCK))
    for _ in range(samples // BLOCK):
        rng.standard_normal(out=block)


def openturns(samples, symbolic):
    """The model's own blocks are the quickest way: its simulation classes add to the time."""
    import openturns as ot

    ot.TBB.Disable()
    if symbolic:
        program = (
            f"var s := {_SPRING}; var a := s*d*d/450 - 16.35/d; var t := p + 0.03924;"
            "var c := s*t*t*1e6/192; var k := a*a*a; var r := cbrt(c - k + sqrt(c*(c - 2*k)));"
            "g := 239 - (r + a*a/r - a);"
        )
        function = ot.SymbolicFunction(["d", "p"], ["g"], program)
    else:
        function = ot.PythonFunction(2, 1, func_sample=lambda x: margin(*np.asarray(x).T)[:, None])
    law, failures = ot.Normal([2, 0.5], [0.1, 0.05]), 0
    for _ in range(samples // BLOCK):
        failures += np.count_nonzero(np.asarray(function(law.getSample(BLOCK))) <= 0)
    return failures / (samples // BLOCK * BLOCK)


def pystra(samples):
    import pystra as ra

    model = ra.StochasticModel()
    model.addVariable(ra.Normal("sag", 2, 0.1))
    model.addVariable(ra.Normal("load", 0.5, 0.05))
    options = ra.AnalysisOptions()
    options.setPrintOutput(False)
    options.setSamples(samples)
    options.setBlockSize(BLOCK)
    simulation = ra.CrudeMonteCarlo(options, ra.LimitState(margin), model)
    simulation.run()
    return simulation.getFailure()
