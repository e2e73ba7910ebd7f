"""Small calibrations whose answers are known in closed form."""

import math

import numpy as np

COVS, WEIGHTS = (0.1, 0.2, 0.4), (0.5, 0.3, 0.2)
R_K, S_K = 0.85, 1.3


def lognormal(cov, **more):
    return {"distribution": "lognormal", "mean": 1, "cov": cov, **more}


def lognormals(**changes):
    """Return z R against S, in three situations that differ in the scatter of S."""
    variables = {
        "z": 1,
        "cov": 0.1,
        "R": lognormal(0.1, characteristic=R_K),
        "S": lognormal("cov", characteristic=S_K),
    }
    return {
        "target_beta": 3.8,
        "estimator": "form",
        "factors": {"gamma": {"start": 1.5}, "gamma_M": 1.1},
        "code": {
            "sizes": {"z": "g"},
            "resistance": {"R": "gamma_M"},
            "combinations": {"only": {"S": "gamma"}},
        },
        "study": {
            "variables": variables,
            "limit_states": {"g": {"capacity": "z * R", "demand": "S"}},
        },
        "situations": [
            {"name": f"cov {cov}", "weight": 10 * weight, "values": {"cov": cov}}
            for cov, weight in zip(COVS, WEIGHTS, strict=True)
        ],
    } | changes


def exact_betas(gamma):
    """The logarithm of z R / S is normal."""
    of_r, of_s = math.log(1 + 0.1**2), np.log(1 + np.square(COVS))
    return (math.log(gamma * 1.1 * S_K / R_K) + (of_s - of_r) / 2) / np.sqrt(of_r + of_s)


def exact_factor():
    """Each beta is linear in the logarithm of the factor, so this is linear least squares."""
    at_one = exact_betas(1)
    slopes = exact_betas(math.e) - at_one
    return math.exp(np.dot(WEIGHTS, slopes * (3.8 - at_one)) / np.dot(WEIGHTS, slopes**2))


# A cable that stiffens as it sags, so that its force grows ever faster with the load.
CABLE = """
    import math, os
    from pathlib import Path

    HERE = Path(__file__).parent

    def respond(load, pretension, area, span=1.0):
        with open(HERE / "calls.log", "a") as log:
            log.write(f"{load!r} {os.getpid()}\\n")
        return {"force": math.hypot(pretension, span * load * area**0.2)}
"""
CABLE_CALIBRATION = """
    target_beta = 3.0
    estimator = "form"
    factors = { gamma_P = 1.2, gamma_Q = { start = 1.5 } }
    situations = { vary = { pretension = [2, 5] } }

    [code]
    sizes = { area = "strength" }
    prestress = "pretension"
    combinations.snow = { pretension = "gamma_P", load = "gamma_Q" }

    [study]
    model = { provider = "python", function = "model.py:respond" }
    variables.area = 3
    variables.pretension = 1
    variables.load = { distribution = "gumbel", mean = 2, sd = 0.5, characteristic = 3 }
    limit_states.strength = { capacity = "2 * area", demand = "force" }
"""
