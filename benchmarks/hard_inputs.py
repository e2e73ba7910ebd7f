"""Every estimator on discrete, fitted and dependent inputs, against sums and quadrature.

The margin is hidden in a model that counts as expensive. A result is wrong if it is ok, carries no
warning, and is off by more than a quarter with the true value outside its interval.

    python benchmarks/hard_inputs.py [SEEDS] [ESTIMATOR ...]
"""

import sys
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import integrate, stats

import backstay as bs

ESTIMATORS = ("auto", "is", "subset", "pce", "form", "sorm")
TESTS = [412, 398, 431, 405, 420]  # made up
LOAD = stats.gumbel_r(300 - 30 * 0.450053, 30 * 0.779697)
GUMBEL = bs.Gumbel(mean=300, sd=30)
STANDARD = bs.Normal(mean=0, sd=1)


class Case(NamedTuple):
    name: str
    variables: dict[str, Any]
    margin: Callable[..., Any]
    pf: float
    correlations: tuple[dict[str, Any], ...] = ()


def over(function: Callable[[Any], Any], low: float, high: float) -> float:
    x = np.linspace(low, high, 200_001)
    return float(integrate.trapezoid(function(x), x))


def weaker(capacity: Callable[[Any], Any], cov: float) -> float:
    """Return the chance that a capacity, times a normal factor, is below the load."""
    return over(lambda z: stats.norm.pdf(z) * LOAD.sf(capacity(1 + cov * z)), -8, 8)


def discrete() -> Iterator[Case]:
    factor = bs.Normal(mean=1, sd=0.05)
    for name, values, weights in (
        ("three sections", [0.8, 1.0, 1.2], [1, 8, 1]),
        ("a rare weak section", [0.55, 1.0], [2e-4, 1]),
        ("a rare weak section that doubles pf", [0.4, 1.0], [5e-5, 1]),
    ):
        chances = [weaker(lambda f, a=a: 540 * a * f, 0.05) for a in values]
        variables = {"a": bs.Discrete(values=values, weights=weights), "f": factor, "s": GUMBEL}
        pf = float(np.average(chances, weights=weights))
        yield Case(name, variables, lambda a, f, s: {"g": 540 * a * f - s}, pf)
    counts = np.arange(30)
    chances = [weaker(lambda f, k=k: 30 * (19 - k) * f, 0.05) for k in counts]
    variables = {"k": bs.Scipy("poisson", mean=1.5), "f": factor, "s": GUMBEL}
    pf = float(stats.poisson.pmf(counts, 1.5) @ chances)
    yield Case("broken wires", variables, lambda k, f, s: {"g": 30 * (19 - k) * f - s}, pf)
    both = {"j": bs.Scipy("poisson", mean=2), "k": bs.Scipy("poisson", mean=3)}
    yield Case("two counts", both, lambda j, k: {"g": 14 - j - k}, stats.poisson.sf(13, 5))
    wires = {"w": bs.Scipy("bernoulli", p=0.02, size=12), "s": GUMBEL}
    pf = float(stats.binom.pmf(counts, 12, 0.02) @ LOAD.sf(45 * (12 - counts)))
    yield Case("twelve wires", wires, lambda w, s: {"g": 45 * (12 - np.sum(w)) - s}, pf)


def fitted() -> Iterator[Case]:
    for size, load in ((3, 60), (5, 300)):
        logs = np.log(TESTS[:size])
        law = stats.t(size - 1, logs.mean(), logs.std(ddof=1) * (1 + 1 / size) ** 0.5)
        pf = over(lambda z, t=law, s=load: stats.norm.pdf(z) * t.cdf(np.log(s) + 0.08 * z), -9, 9)
        variables = {
            "r": bs.Lognormal(fit=TESTS[:size]),
            "s": bs.Lognormal(log_mean=np.log(load), log_sd=0.08),
        }
        yield Case(f"{size} tests", variables, lambda r, s: {"g": r - s}, pf)


def dependent() -> Iterator[Case]:
    def tail(given: Callable[[Any, Any], Any]) -> float:
        """Return the chance that a + b > 6, from that of b above a value, given a."""
        return over(lambda a: stats.norm.pdf(a) * given(a, 6 - a), -1.5, 7.5)

    def gumbel(a: Any, b: Any) -> Any:
        x, y = -stats.norm.logcdf(a), -stats.norm.logcdf(b)
        return 1 - np.exp(x - np.hypot(x, y)) * x / np.hypot(x, y)

    def student(a: Any, b: Any) -> Any:
        x, y = (stats.t.isf(stats.norm.sf(each), 3) for each in (a, b))
        return stats.t.sf(y / np.sqrt((3 + x**2) / 4), 4)

    for keys, given in (
        ({"copula": "gumbel", "kendall": 0.5}, gumbel),
        ({"copula": "t", "kendall": 1e-9, "df": 3}, student),
    ):
        joined = ({"between": ["a", "b"], **keys},)
        both = {"a": STANDARD, "b": STANDARD}
        yield Case(keys["copula"], both, lambda a, b: {"g": 6 - a - b}, tail(given), joined)
    scattered = {"h": bs.Lognormal(log_mean=0, log_sd=0.5), "x": bs.Normal(mean=0, sd="h")}
    pf = over(lambda z: stats.norm.pdf(z) * stats.norm.sf(9 / np.exp(z / 2)), -9, 9)
    yield Case("a random sd", scattered, lambda x: {"g": 9 - x}, pf)


def main(seeds: int, estimators: list[str]) -> None:
    print("| Inputs | Estimator | ok | Warned | Wrong | Interval holds | pf / true | Runs |")
    print("| --- | --- | ---: | ---: | ---: | ---: | ---: | ---: |")
    for case in (*discrete(), *fitted(), *dependent()):
        study = bs.Study(
            model=case.margin,
            variables=case.variables,
            correlations=case.correlations,
            limit_states={"g": {"margin": "g"}},
            run={"cost": "expensive", "workers": 0},
        )
        for estimator in estimators:
            results = [bs.run(study, estimator, seed=seed).get() for seed in range(seeds)]
            ok = [each for each in results if each.status == "ok"]
            plain = [each for each in ok if not each.warnings]
            held = [
                e for e in ok if e.pf_interval and e.pf_interval[0] <= case.pf <= e.pf_interval[1]
            ]
            wrong = [e for e in plain if e not in held and not 0.8 < (e.pf or 0) / case.pf < 1.25]
            ratios = [(each.pf or 0) / case.pf for each in ok] or [np.nan]
            print(
                f"| {case.name} | {estimator} | {len(ok)} | {len(ok) - len(plain)} | {len(wrong)} "
                f"| {len(held)} | {min(ratios):.2f} to {max(ratios):.2f} "
                f"| {np.median([each.calls for each in results]):,.0f} |",
                flush=True,
            )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 10, sys.argv[2:] or list(ESTIMATORS))
