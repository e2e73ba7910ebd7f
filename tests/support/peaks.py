"""Made-up models whose peak differs from record to record, each with its pf by quadrature.

A record is one standard normal z, which a model turns into its own kind of gust.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy import stats
from scipy.special import log_ndtr, ndtr, ndtri

import backstay as bs

VARIABLES = {
    "wind": bs.Gumbel(mean=24, cov=0.12),
    "drag": bs.Lognormal(mean=1, cov=0.1),
    "record": bs.Seed(),
}
STRENGTH_COV = 0.07


def normals(record, count=1):
    """Return `count` independent standard normal numbers (count, n) for each seed."""
    seeds = np.atleast_1d(record)
    return np.array([np.random.default_rng(int(each)).standard_normal(count) for each in seeds]).T


def gumbel(z):
    return -np.log(-log_ndtr(z))


def wind_at(u):
    scale = 24 * 0.12 * 6**0.5 / np.pi
    return 24 + scale * (gumbel(u) - np.euler_gamma)


def log_moments(mean, cov):
    sd = np.log1p(cov**2) ** 0.5
    return np.log(mean) - sd**2 / 2, sd


def nodes(count, low=-8.0, high=8.0):
    """Return points of a standard normal variable, and their probabilities."""
    u = np.linspace(low, high, count)
    return u, stats.norm.pdf(u) * (u[1] - u[0])


@dataclass(frozen=True)
class Case:
    """`peak` maps the mean load effect, which is about 58, and z to the demand."""

    peak: Callable
    strength: float

    def respond(self, wind, drag, record):
        return {"peak": self.peak(0.1 * drag * wind**2, normals(record)[0])}

    def study(self, **limit_state):
        strength = bs.Lognormal(mean=self.strength, cov=STRENGTH_COV)
        return bs.Study(
            model={"provider": "python", "function": self.respond, "vectorised": True},
            variables={**VARIABLES, "strength": strength},
            limit_states={"g": bs.LimitState(capacity="strength", demand="peak", **limit_state)},
            run={"cost": "expensive"},
        )

    def peaks(self):
        """Return the demand on a grid of wind, drag and z, and the probability of each point."""
        (a, p), (b, q), (z, r) = nodes(121, -6, 9), nodes(25, -6, 6), nodes(321)
        mean, sd = log_moments(1, 0.1)
        load = 0.1 * np.exp(mean + sd * b)[:, None] * wind_at(a)[:, None, None] ** 2
        return self.peak(load, z), p[:, None, None] * q[:, None] * r

    @cached_property
    def by_record(self):
        """The part of pf at each z of the grid."""
        (peak, weights), (mean, sd) = self.peaks(), log_moments(self.strength, STRENGTH_COV)
        return np.sum(weights * ndtr((np.log(np.maximum(peak, 1e-9)) - mean) / sd), axis=(0, 1))

    @property
    def pf(self):
        return float(self.by_record.sum())

    @property
    def record_share(self):
        """Alpha squared of a plane whose failures have the same mean z."""
        return (self.by_record @ nodes(321)[0] / stats.norm.pdf(self.beta)) ** 2

    @property
    def beta(self):
        return -ndtri(self.pf)


def _student(z):
    return np.sign(z) * stats.t.isf(ndtr(-np.abs(z)), 5)


def _scaled(gust, load, z):
    return 20 + load * gust(z)


def _gusty(gust, strength):
    return Case(partial(_scaled, gust), strength)


CASES = {
    "gumbel": _gusty(lambda z: 1 + 0.11 * gumbel(z), 280),
    "frechet": _gusty(lambda z: 1 + 0.1 * np.expm1(0.2 * gumbel(z)) / 0.2, 300),
    "growing scatter": Case(lambda load, z: 20 + load * np.exp(0.0016 * load * z.clip(-8, 8)), 300),
    "normal": _gusty(lambda z: 1 + 0.15 * z, 250),
    "bounded": _gusty(lambda z: 0.7 + 0.6 * ndtr(z), 250),
    "student": _gusty(lambda z: 1 + 0.1 * _student(z), 260),
    "earthquake": Case(lambda load, z: load * np.exp(0.5 * z), 450),
    "record rules": Case(lambda load, z: 0.1 * load + 100 + 14 * gumbel(z), 240),
    "two kinds": _gusty(lambda z: 1 + 0.08 * z + 0.4 * ndtr(8 * (z - 1.5)), 270),
    "yielding": Case(lambda load, z: np.maximum(load * (1 + 0.11 * gumbel(z)) - 190, 0), 40),
    "no scatter": Case(lambda load, z: 20 + load + 0 * z, 240),
    "far": _gusty(lambda z: 1 + 0.06 * gumbel(z), 1100),
}
