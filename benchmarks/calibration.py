"""The large calibrations, their times and figures, and second methods to hold them against.

    python benchmarks/calibration.py eurocode    # under a minute
    python benchmarks/calibration.py intervals   # how often those of the factors hold
    python benchmarks/calibration.py hypar       # some minutes, in OpenSees

The exit code is 1 if a figure is off, or a time is over its limit.
"""

import json
import os
import sys

import numpy as np
from scipy import stats
from scipy.interpolate import PchipInterpolator
from scipy.optimize import minimize
from timing import EXAMPLES, python

import backstay as bs
from backstay_plugins.providers.opensees_tools.loading import load_opensees
from backstay_plugins.providers.structures.cable_net import CableNet

GROUPS = ("catenary", "arching")
# The characteristic load; the cov of its 50-year maximum, and its factor's mean, over their own.
LOADS = {"snow": (-0.6, 0.20, 0.81 / 0.821), "wind": (1.0, 0.14, 0.97 / 1.084)}
LINES = 32


def calibrated(name, *flags):
    """Run the whole command, as a user would, and return its document and its seconds."""
    file = EXAMPLES / "calibration" / name
    cost = python("-m", "backstay", "calibrate", file, "--json", "--no-cache", *flags)
    return json.loads(cost.output), cost.seconds


def held(what, value, expected, tolerance):
    close = abs(value - expected) <= tolerance
    print(f"{what:58} {value:8.4f} {expected:8.4f} {'' if close else 'OFF'}")
    return close


def eurocode():
    """The expected figures are those of JCSS CodeCal 2.0."""
    found, seconds = calibrated("eurocode.toml")
    print(f"{len(found['situations'])} situations, {found['analyses']} analyses, {seconds:.1f} s")
    return [
        seconds < 30,
        held("gamma_G", found["factors"]["gamma_G"], 1.215, 0.01),
        held("gamma_Q", found["factors"]["gamma_Q"], 1.750, 0.01),
        held("mean beta before", found["before"]["mean"], 3.741, 0.003),
        held("penalty before", found["before"]["penalty"], 0.189, 0.001),
        held("mean beta after", found["after"]["mean"], 3.809, 0.003),
        held("penalty after", found["after"]["penalty"], 0.1366, 0.001),
    ]


def hermite():
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    return nodes, weights / weights.sum()


def lognormal(cov):
    """Return its values at the nodes of `hermite`, for a mean of 1."""
    return np.exp(hermite()[0] * np.sqrt(np.log1p(cov**2))) / np.sqrt(1 + cov**2)


def gumbel(cov):
    scale = cov * np.sqrt(6) / np.pi
    return stats.gumbel_r(1 - np.euler_gamma * scale, scale)


def penalty_of_the_ties(on_snow, on_permanent):
    """Return that of tie.toml, by quadrature."""
    (nodes, weights), misses = hermite(), []
    for share in (0.2, 0.5, 0.8):
        design = 1.1 / 355 * (on_permanent * (1 - share) + on_snow * share)
        left = 400 * design * lognormal(0.07)[:, None] - (1 - share) * (1 + 0.1 * nodes)
        pf = weights @ gumbel(0.2).sf(left / (1.1 * share)) @ weights
        misses.append(stats.norm.isf(pf) - 3.8)
    return np.dot([0.4, 0.3, 0.3], np.square(misses))


def intervals(seeds=40):
    """With one factor held the betas stay far apart, so that errors in their slopes count."""
    checks, file = [], EXAMPLES / "calibration" / "tie.toml"
    for values, start in (({}, [2.0, 1.0]), ({"gamma_G": 1.35}, [2.0])):
        best = minimize(lambda x: penalty_of_the_ties(*[*x, 1.35][:2]), start, tol=1e-9).x
        found = [bs.calibrate(file, values=values, seed=seed) for seed in range(seeds)]
        for name, exact in zip(("gamma_Q", "gamma_G"), best, strict=False):
            low, high = np.array([each.factor_intervals[name] for each in found]).T
            errors = [each.factors[name] - exact for each in found]
            inside = int(((low <= exact) & (exact <= high)).sum())
            print(
                f"{name}, {len(values)} held: exact {exact:.4f}, inside {inside} of {seeds}, "
                f"half-width {np.mean(high - low) / 2:.4f}, mean error {np.mean(errors):+.4f}, "
                f"largest {np.abs(errors).max():.4f}"
            )
            checks.append(inside >= 0.85 * seeds)
    return checks


def forces(situation, load, pretension, u=(0,) * 6):
    """Return the largest force of each group, straight from the provider."""
    net = CableNet(geometry="hypar", height=float(situation["labels"]["curvature"].split()[0]))
    inputs = {f"turnbuckle_{n}": 0.5 + 0.002 * u[n + 1] for n in (1, 2, 3, 4)}
    for group, normal in zip(GROUPS, u, strict=False):
        nominal = inputs[f"{group}_nominal_stiffness"] = 165 * situation["sizes"][f"{group}_area"]
        inputs[f"{group}_stiffness"] = nominal * (1 + 0.02 * normal)
    responses = net.respond({**inputs, "load": load, "pretension": pretension})
    return np.array([responses[f"{group}_max_force"] for group in GROUPS])


def stresses(situation, force):
    return 1000 * force / [situation["sizes"][f"{group}_area"] for group in GROUPS]


def utilisation(situation, factors, factors_on):
    """Return the code's check of each group, written out by hand."""
    pretension, effects = situation["labels"]["pretension"], []
    for (load, *_), factor in zip(LOADS.values(), ("gamma_S", "gamma_W"), strict=True):
        if factors_on == "loads":
            effect = forces(situation, factors[factor] * load, factors["gamma_P"] * pretension)
        else:
            alone, loaded = (forces(situation, each, pretension) for each in (0, load))
            effect = factors["gamma_P"] * alone + factors[factor] * (loaded - alone)
        effects.append(effect)
    return stresses(situation, np.max(effects, axis=0)) / (1770 / factors["gamma_M"])


def beta_along_the_load(situation):
    """Return the beta of any cable's breaking, in either group, with no estimator.

    Sobol points draw the net. For each, the load that breaks it is read off its curve, and the
    other variables are integrated by Gauss-Hermite.
    """
    characteristic, cov, bias = LOADS[situation["labels"]["action"]]
    (nodes, weights), maximum = hermite(), gumbel(cov)
    strength = np.outer(1830 + 30 * nodes, 1 / lognormal(0.10))
    multiples, pfs = np.linspace(0.25, 6, 24), []
    half = stats.norm.ppf(stats.qmc.Sobol(6, seed=1).random(LINES // 2))
    for u in (*half, *-half):
        pretension = situation["labels"]["pretension"]
        curve = [forces(situation, each * characteristic, pretension, u) for each in multiples]
        worst = stresses(situation, np.array(curve)).max(axis=1)
        breaking = PchipInterpolator(worst, multiples)(np.clip(strength, worst[0], worst[-1]))
        beyond = maximum.sf(breaking[..., None] / (bias * lognormal(0.26)))
        pfs.append(beyond @ weights @ weights @ weights)
    return float(stats.norm.isf(np.mean(pfs)))


def hypar():
    checks, total = [], 0.0
    load_opensees().logFile(os.devnull, "-noEcho")  # a slack net takes several tries, and says so
    for factors_on in ("loads", "effects"):
        found, seconds = calibrated("hypar.toml", "--factors-on", factors_on)
        total += seconds
        print(f"On the {factors_on}: {found['message']}")
        print(f"{found['analyses']} analyses, {found['calls']} runs, {seconds:.0f} s")
        checks.append(found["status"] == "ok")
        situations = found["situations"]
        for each in situations:
            exact, (low, high) = beta_along_the_load(each), each["beta_interval"]
            name = f"{each['name']}{'' if low <= exact <= high else ' (outside its interval)'}"
            checks.append(held(name, each["beta"], exact, 0.03))
        used = np.array([utilisation(each, found["factors"], factors_on) for each in situations])
        checks.append(held("the utilisation furthest from 1", 1 + abs(used - 1).max(), 1, 1e-3))
    return [*checks, total < 600]


if __name__ == "__main__":
    chosen = {"eurocode": eurocode, "intervals": intervals, "hypar": hypar}
    outcomes = [all(chosen[name]()) for name in sys.argv[1:] or chosen]
    sys.exit(not all(outcomes))
