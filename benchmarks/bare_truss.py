"""examples/truss/realistic.toml as a hand-written NumPy loop, with no checks and no statistics."""

import numpy as np
from scipy.special import ndtr, ndtri
from timing import EXAMPLES

BLOCK = 2**13
TIMES = np.array([0, 0.003, 0.04, 1, 5, 10, 25, 50, 80, 100])[:, None]


def _table(name):
    return np.loadtxt(EXAMPLES / "truss" / name, delimiter=",", skiprows=2, encoding="utf-8").T


def _histogram(name):
    lower, upper, count = _table(name)
    levels, edges = np.append(0, np.cumsum(count) / count.sum()), np.append(lower, upper[-1])
    return lambda p: np.interp(p, levels, edges)


def bare_truss(samples, limit):
    """Return pf at each time. The chords are taken to stay taut, and draws are uniform."""
    wind, snow, outdoor = map(_histogram, ("wind.csv", "snow.csv", "temperature.csv"))
    stress, strain = _table("stress-strain.csv")
    moduli = np.diff(stress) / np.diff(strain) * 1e6
    creep = 1e-3 * (0.526774 * -np.expm1(-1065.143 * TIMES) + 0.026767 * np.log1p(TIMES))
    low, high = ndtr(np.log([0.9, 1.1]) / 0.03)

    def chord(rise, force, area):
        initial = force * np.sqrt(1 + (rise / 20) ** 2) / (area * 1000)
        stiffness = area * moduli[np.searchsorted(stress[1:-1], initial)]
        bow = rise * rise / 80
        spring = stiffness / (80 + 8 * bow)
        return spring * rise * rise / 15, spring * rise * (80 + 16 / 3 * bow)

    rng, failures = np.random.Generator(np.random.SFC64(1)), np.zeros(len(TIMES))
    for _ in range(samples // BLOCK):
        p = rng.random((5, BLOCK))
        bottom = 580 + 20 * (-np.log1p(p[0] * np.expm1(-(2**2.6)))) ** (1 / 2.6)
        camber = 2400 / bottom
        sag = 9 - camber
        top = 2400 / sag
        air = outdoor(p[1])
        winter = air < 5
        load = np.exp(0.03 * ndtri(low + (high - low) * p[2])) + wind(p[3]) + winter * snow(p[4])
        inner = np.where(winter, 0.10 / (0.14 + 0.16 / 0.038), 0.17 / (0.24 + 0.16 / 0.038))
        warming = 3 - (18 - air) * inner
        (top_gain, top_loss), (gain, loss) = (
            chord(sag, top, 2.802e-3),
            chord(-camber, bottom, 1.802e-3),
        )
        stiffness = top + bottom + top_gain + gain
        deflection = (
            800 * load + top_loss * 1.2e-5 * warming + (top_loss + loss) * creep
        ) / stiffness
        failures += [np.count_nonzero(row) for row in deflection >= limit]
    return failures / (samples // BLOCK * BLOCK)
