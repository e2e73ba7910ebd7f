"""Made-up models with a random record, whose probability of failure is known exactly."""

import numpy as np
from scipy.special import ndtri

import backstay as bs

STANDARD = bs.Normal(mean=0, sd=1)


def severity(record):
    """Return the standard normal number that a record stands for."""
    return ndtri((np.asarray(record) + 0.5) / 2**31)


def study_of(function, capacity, cost="cheap", target=None, variables=None, **tables):
    """Return a study of a vectorised function of x, y and a record."""
    return bs.Study(
        model={"provider": "python", "function": function, "vectorised": True},
        variables={"x": STANDARD, "record": bs.Seed(), "y": STANDARD, **(variables or {})},
        limit_states={"g": {"capacity": capacity, "demand": "response", "target_beta": target}},
        run={"cost": cost, "workers": 1},
        **tables,
    )


def plane(share):
    """Return a standard normal response, of whose variance the record makes `share`."""

    def respond(x, y, record):
        return (1 - share) ** 0.5 * (0.8 * x + 0.6 * y) + share**0.5 * severity(record)

    return respond
