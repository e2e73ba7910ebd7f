"""Service lives whose probability is known year by year, by quadrature with SciPy's laws."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import backstay as bs


class Case(NamedTuple):
    """`effect` is the part that a model may stand for, and `so_far` gives pf by each year."""

    years: int
    variables: dict[str, Any]
    capacity: str
    effect: str
    so_far: Callable[[], np.ndarray]
    evidence: dict[str, dict[str, Any]] = {}  # noqa: RUF012
    keys: dict[str, Any] = {}  # noqa: RUF012

    def study(self, model=False, **keys):
        """Return it on formulas, or with its effect in a model that counts as dear."""
        own = {"capacity": self.capacity, "demand": "effect" if model else self.effect}
        own |= {"given": list(self.evidence)} | self.keys | keys
        evidence = {
            name: {
                k: v.replace("EFFECT", own["demand"]) if k == "demand" else v for k, v in e.items()
            }
            for name, e in self.evidence.items()
        }
        return bs.Study(
            model=dear(self.effect) if model else None,
            life={"years": self.years},
            variables=self.variables,
            limit_states=evidence | {"service": own},
            run={"cost": "expensive"} if model else {},
        )


def dear(formula):
    """Return a model that takes the variables of a formula, and gives its value as `effect`."""
    names = sorted(set(compile(formula, "effect", "eval").co_names) - {"where", "max"})
    source = f"lambda {', '.join(names)}: {{'effect': {formula}}}"
    function = eval(source, {"where": np.where, "max": np.maximum})
    return {"provider": "python", "function": function, "vectorised": True}


def gumbel(mean, sd):
    scale = sd * np.sqrt(6) / np.pi
    return stats.gumbel_r(mean - np.euler_gamma * scale, scale)


def normal_nodes(count, reach=7.0):
    u = np.linspace(-reach, reach, count)
    return u, stats.norm.pdf(u) * (u[1] - u[0])


def lognormal(u, *factors):
    """Return the product of lognormal factors (mean, cov, power) at the normal images u."""
    mean, cov, power = np.array(factors).T
    variance = np.log1p(cov**2)
    return np.exp(power @ (np.log(mean) - variance / 2) + np.sqrt(variance.sum()) * u)


def by_years(log_survival, weights):
    """Return pf by each year, from each year's log of survival (years, nodes) given the nodes."""
    return -np.expm1(np.cumsum(log_survival, axis=0)) @ weights


def steel(decay):
    """The Eurocode model of a steel member under wind."""

    def so_far():
        (u, wu), (v, wv), (g, wg) = normal_nodes(57), normal_nodes(57), normal_nodes(13, 4.5)
        room = 1.7926 * lognormal(u, (1.15, 0.05, 1), (1, 0.05, 1), (1, 0.1, -1))
        left = np.multiply.outer(1 - decay * np.arange(50), room)[..., None] - 0.5 - 0.0125 * g
        most = left[..., None] / (0.5 * lognormal(v, (0.97, 0.26, 1)))
        weights = np.einsum("i,j,k->ijk", wu, wg, wv).ravel()
        return by_years(gumbel(0.57297, 0.14).logcdf(most).reshape(50, -1), weights)

    variables = {
        "theta_r": bs.Lognormal(mean=1.15, cov=0.05),
        "r": bs.Lognormal(mean=1, cov=0.05),
        "theta_e": bs.Lognormal(mean=1, cov=0.1),
        "g": bs.Normal(mean=1, cov=0.025),
        "theta_w": bs.Lognormal(mean=0.97, cov=0.26),
        "q": bs.Gumbel(mean=0.57297, sd=0.14, interval=1),
    }
    capacity = "1.7926*theta_r*r" + f"*(1 - {decay}*age)" * bool(decay)
    return Case(50, variables, capacity, "theta_e*(0.5*g + 0.5*theta_w*q)", so_far)


def two_loads():
    def so_far():
        q1 = np.linspace(-1, 9, 4001)
        year = gumbel(1, 0.3).pdf(q1) @ -np.expm1(12 * gumbel(0.5, 0.2).logcdf(4 - q1)) / 400
        return 1 - (1 - year) ** np.arange(1, 11)

    variables = {
        "q1": bs.Gumbel(mean=1, sd=0.3, interval=1),
        "q2": bs.Gumbel(mean=0.5, sd=0.2, interval="1/12"),
    }
    return Case(10, variables, "4", "q1 + q2", so_far)


def crowd_and_proof(proof):
    """Wind, a crowd in one month of ten, a strength that decays, and a proof test."""

    def so_far():
        edges = np.linspace(proof, 5, 301)
        law = stats.lognorm(np.sqrt(np.log1p(0.15**2)), scale=2.6 / np.sqrt(1 + 0.15**2))
        r, weights = (edges[1:] + edges[:-1]) / 2, np.diff(law.cdf(edges)) / law.sf(proof)
        room, wind = np.linspace(0, 5, 1001), np.linspace(0, 6, 3001)
        left = room[:, None] - wind
        month = np.where(left > 0, 0.1 * stats.gamma(6.25, scale=0.08).sf(left), 1)
        year = (1 - (1 - month) ** 12) @ gumbel(0.573, 0.14).pdf(wind) / 500
        at = np.outer(1 - 0.004 * np.arange(50), r)
        return by_years(np.log1p(-np.exp(np.interp(at, room, np.log(year * (1 - 1e-9))))), weights)

    variables = {
        "r": bs.Lognormal(mean=2.6, cov=0.15),
        "wind": bs.Gumbel(mean=0.573, sd=0.14, interval=1),
        "crowd": bs.Gamma(mean=0.5, sd=0.2, interval="1/12", occurrence=0.1),
        "strength": "r * (1 - 0.004*age)",
    }
    return Case(
        50, variables, "strength", "wind + crowd", so_far, {"proof": {"margin": f"r - {proof}"}}
    )


def _one_load(mean, cov, load, per_year=1, years=50, decay=0.0):
    """Return pf by each year of a lognormal strength under one load, which SciPy gives."""
    u, weights = normal_nodes(1401)
    strength = np.outer(1 - decay * np.arange(years), lognormal(u, (mean, cov, 1)))
    return by_years(per_year * load.logcdf(strength), weights)


def weak_or_sound():
    """Strength decides nearly all, so a life that fails does so on hundreds of days."""
    variables = {
        "r": bs.Lognormal(mean=3, cov=0.25),
        "q": bs.Normal(mean=1, sd=0.05, interval="1/365"),
    }
    return Case(20, variables, "r", "q", lambda: _one_load(3, 0.25, stats.norm(1, 0.05), 365, 20))


def rare_blow():
    """In one state a weak structure is the likelier cause by far, but over the life a blow is."""

    def so_far():
        return 1 - stats.norm.cdf(3.8) * (1 - 2e-7 * stats.norm.sf(-1)) ** (52 * np.arange(1, 51))

    variables = {
        "x": bs.Normal(mean=0, sd=1),
        "blow": bs.Normal(mean=4.8, sd=1, interval="1/52", occurrence=2e-7),
    }
    return Case(50, variables, "3.8", "max(x, blow)", so_far)


def slow_and_fast():
    """A tenant's load for 7 years, the last cut short, and frost, which is worst when low."""

    def so_far():
        (u, wu), (v, wv) = normal_nodes(141), normal_nodes(141)
        left = np.multiply.outer(1 - 0.005 * np.arange(30), lognormal(u, (4.2, 0.1, 1)))
        years = stats.norm(0, 0.3).logsf(1 + 0.3 * v - left[..., None] + 1)
        whole, found = np.ones(len(u)), []
        for start in range(0, 30, 7):
            held = whole * (np.exp(np.cumsum(years[start : start + 7], axis=0)) @ wv / wv.sum())
            whole, found = held[-1], [*found, *((1 - held) @ wu)]
        return np.array(found)

    variables = {
        "r": bs.Lognormal(mean=4.2, cov=0.1),
        "tenant": bs.Normal(mean=1, sd=0.3, interval=7),
        "frost": bs.Normal(mean=0, sd=0.3, interval=1),
    }
    return Case(30, variables, "r*(1 - 0.005*age)", "1 + tenant - frost", so_far)


def service_so_far():
    """The next 50 years of a structure that has stood for 20."""

    def so_far():
        pf = _one_load(2.6, 0.2, gumbel(0.8, 0.1), years=70)
        return (pf[20:] - pf[19]) / (1 - pf[19])

    variables = {"r": bs.Lognormal(mean=2.6, cov=0.2), "q": bs.Gumbel(mean=0.8, sd=0.1, interval=1)}
    past = {"so_far": {"capacity": "r", "demand": "EFFECT", "during": (0, 20)}}
    return Case(70, variables, "r", "q*1", so_far, past, {"during": (20, 70)})


def ageing_model():
    """The age goes into the model, as creep or a lost section would."""
    variables = {
        "r": bs.Lognormal(mean=2.8, cov=0.1),
        "q": bs.Gumbel(mean=0.8, sd=0.12, interval=1),
    }
    load = gumbel(0.8, 0.12)
    return Case(
        50, variables, "1", "q/(r*(1 - 0.006*age))", lambda: _one_load(2.8, 0.1, load, decay=0.006)
    )


def tested_by_the_model():
    """The model bears the proof load in a first year, and the wind in the 50 after it."""

    def so_far():
        u, weights = normal_nodes(14001)
        r = lognormal(u, (2.4, 0.15, 1))
        weights = weights * (r > 2.0) / (weights @ (r > 2.0))
        return by_years(np.tile(gumbel(0.8, 0.12).logcdf(r), (50, 1)), weights)

    variables = {
        "r": bs.Lognormal(mean=2.4, cov=0.15),
        "q": bs.Gumbel(mean=0.8, sd=0.12, interval=1),
        "load": "where(age < 1, 2.0, q)",
    }
    proof = {"proof": {"capacity": "1", "demand": "EFFECT", "during": (0, 1)}}
    return Case(51, variables, "1", "load/r", so_far, proof, {"during": (1, 51)})


CASES = {
    "steel under wind": steel(0),
    "steel under wind, with decay": steel(0.004),
    "two loads": two_loads(),
    "a crowd, decay and a proof test": crowd_and_proof(2.5),
    "a weak structure, daily loads": weak_or_sound(),
    "a rare blow": rare_blow(),
    "a slow load and frost": slow_and_fast(),
    "service so far": service_so_far(),
    "age in the model": ageing_model(),
    "a proof test in the model": tested_by_the_model(),
}
