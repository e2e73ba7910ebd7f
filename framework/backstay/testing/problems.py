"""Small problems whose probability of failure is known exactly."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from backstay.api.estimate import Kind
from backstay.api.provider import Declaration, Input, Provider, Response
from backstay.inputs.distributions.seed import SEEDS

_EVERY_KIND: tuple[Kind, ...] = ("probability", "approximation", "index")


@dataclass(frozen=True)
class Exact:
    """A study's tables, and the `pf` of each limit state and system.

    kinds: the kinds of estimator for which the answer is exact.
    """

    title: str
    tables: Mapping[str, Any]
    pf: Mapping[str, float]
    kinds: Sequence[Kind] = _EVERY_KIND


def _normal(mean: float = 0, sd: float = 1) -> dict[str, Any]:
    return {"distribution": "normal", "mean": mean, "sd": sd}


def _plane(title: str, beta: float, unit: float = 1, pearson: float = 0) -> Exact:
    """Capacity and demand are normal and scatter alike, which makes every index exact."""
    gap = beta * math.sqrt(2 - 2 * pearson)
    tables = {
        "variables": {"r": _normal((10 + gap) * unit, unit), "s": _normal(10 * unit, unit)},
        "correlations": [{"between": ["r", "s"], "pearson": pearson}] if pearson else [],
        "limit_states": {"g": {"capacity": "r", "demand": "s"}},
    }
    return Exact(title, tables, {"g": float(ndtr(-beta))}, _EVERY_KIND[: 2 if pearson else 3])


def _standard(title: str, demand: str, pf: float, kinds: Sequence[Kind]) -> Exact:
    """Failure where `demand`, a formula of standard normal x and y, reaches 2."""
    tables = {
        "variables": {"x": _normal(), "y": _normal()},
        "limit_states": {"g": {"capacity": 2, "demand": demand}},
    }
    return Exact(title, tables, {"g": pf}, kinds)


def _lognormal() -> Exact:
    """ln r - ln s is normal, so the limit state is a plane in standard space."""
    laws = {"r": (2.0, 0.15), "s": (1.0, 0.3)}
    variance = {name: math.log(1 + cov**2) for name, (_, cov) in laws.items()}
    beta = (math.log(2) - (variance["r"] - variance["s"]) / 2) / math.sqrt(sum(variance.values()))
    tables = {
        "variables": {
            name: {"distribution": "lognormal", "mean": mean, "cov": cov}
            for name, (mean, cov) in laws.items()
        },
        "limit_states": {"g": {"capacity": "r", "demand": "s"}},
    }
    return Exact("two lognormal variables", tables, {"g": float(ndtr(-beta))}, _EVERY_KIND[:2])


def _parabola() -> Exact:
    """pf = E[Phi(-2 - 0.2 y^2)], by Gauss-Hermite quadrature."""
    y, weights = np.polynomial.hermite_e.hermegauss(80)
    pf = float(weights @ ndtr(-2 - 0.2 * y**2) / weights.sum())
    return _standard("a curved limit state", "x - 0.2*y^2", pf, ["probability"])


class _Storm(Provider):
    """A standard normal response, of whose variance the record makes `share`."""

    share: float

    def declare(self) -> Declaration:
        inputs = [Input("x"), Input("record")]
        return Declaration(inputs, [Response("peak")], vectorised=True, audit=False)

    def respond(self, inputs: Mapping[str, Any]) -> Mapping[str, Any]:
        gust = ndtri((inputs["record"] + 0.5) / SEEDS)
        return {"peak": math.sqrt(1 - self.share) * inputs["x"] + math.sqrt(self.share) * gust}


def _stormy(share: float) -> Exact:
    tables = {
        "model": _Storm(share=share),
        "variables": {"record": {"distribution": "seed"}, "x": _normal()},
        "limit_states": {"g": {"capacity": 2, "demand": "peak"}},
    }
    return Exact(f"a record that makes {share:.0%} of the variance", tables, {"g": _TAIL})


_TAIL = float(ndtr(-2))

PLANE = _plane("a plane", 2)
CURVED = _parabola()
SMOOTH = (
    PLANE,
    _plane("a plane in very large units", 2, unit=2e11),
    _plane("a plane in very small units", 2, unit=1e-9),
    _plane("correlated variables", 2, pearson=0.5),
    _lognormal(),
    CURVED,
)
RECORDS = _stormy(0.5)
FAILING_ORIGIN = _plane("a structure that fails at the median point", -1)
TWO_REGIONS = _standard("two failure regions", "max(x, -x) + 0*y", 2 * _TAIL, ["probability"])
# The square root of a negative number is NaN, and that makes a failed run.
NO_ANSWER_PAST_FAILURE = _standard(
    "a model with no answer wherever it fails", "x + 0*y + 0*sqrt(2 - x)", _TAIL, _EVERY_KIND
)
NO_ANSWER_ASIDE = _standard(
    "a model with no answer in one run of six",
    "x + 0*sqrt(1 - y)",
    1 - (1 - _TAIL) * float(ndtr(1)),
    ["probability"],
)
SYSTEM = Exact(
    "two limit states in series",
    {
        "variables": {"x": _normal(), "y": _normal()},
        "limit_states": {"a": {"margin": "2 - x"}, "b": {"margin": "1500 - 1000*y"}},
        "systems": {"either": {"series": ["a", "b"]}},
    },
    {"a": _TAIL, "b": float(ndtr(-1.5)), "either": 1 - (1 - _TAIL) * float(ndtr(1.5))},
)
