"""How often the intervals of the sampling estimators cover, where a seed picks a random record.

    python benchmarks/sampled_records.py [SEEDS] [ESTIMATOR ...]

The models are made up and vectorised. Each has an exact pf, by formula or by
quadrature. "dear" runs the same model as an expensive one.
"""

import sys

import numpy as np
from scipy.special import ndtr, ndtri

import backstay as bs

X, WEIGHTS = np.linspace(-9, 9, 3601), np.exp(-(np.linspace(-9, 9, 3601) ** 2) / 2)
WEIGHTS /= WEIGHTS.sum()


def uniform(record):
    return (record + 0.5) / 2**31


def plane(share, beta):
    def respond(x, y, record):
        return (1 - share) ** 0.5 * (0.8 * x + 0.6 * y) + share**0.5 * ndtri(uniform(record))

    return respond, beta, ndtr(-beta)


def gust(x, y, record):
    """A lognormal load times a Gumbel gust factor."""
    return np.exp(0.2 * x + 0.15 * y) * (1 - 0.11 * np.log(-np.log(uniform(record))))


def heavy(x, y, record):
    """The same load times a Pareto factor, so that mild loads fail too."""
    return np.exp(0.2 * x + 0.15 * y) * uniform(record) ** -0.125


def pulse(x, y, record):
    """One record in a hundred fails the structure in another way."""
    return np.where(uniform(record) < 0.01, np.maximum(x, 1.8 * y), x)


PROBLEMS = {
    "share 0.1, beta 4": plane(0.1, 4),
    "share 0.4, beta 4": plane(0.4, 4),
    "share 0.8, beta 3": plane(0.8, 3),
    "share 0.95, beta 3.5": plane(0.95, 3.5),
    "Gumbel gust": (
        gust,
        3.3,
        WEIGHTS @ -np.expm1(-np.exp((1 - 3.3 / np.exp(X / 4)) / 0.11)),
    ),
    "Pareto factor": (heavy, 4, WEIGHTS @ np.minimum((np.exp(X / 4) / 4) ** 8, 1)),
    "rare pulse": (pulse, 3.6, ndtr(-3.6) + 0.01 * ndtr(3.6) * ndtr(-2)),
}


def study(respond, capacity, cost):
    normal = bs.Normal(mean=0, sd=1)
    return bs.Study(
        model={"provider": "python", "function": respond, "vectorised": True},
        variables={"x": normal, "y": normal, "record": bs.Seed()},
        limit_states={"g": {"capacity": capacity, "demand": "response"}},
        run={"cost": cost, "workers": 1},
    )


def main(seeds=40, *estimators):
    print("| Estimator | Problem | pf | ok | Of those, cover | Runs | Record's share |")
    print("| --- | --- | --- | --- | --- | --- | --- |")
    for name in estimators or ("is", "is dear", "subset", "subset dear"):
        estimator, _, dear = name.partition(" ")
        for title, (respond, capacity, pf) in PROBLEMS.items():
            made = study(respond, capacity, "expensive" if dear else "cheap")
            results = [bs.run(made, estimator, seed=seed)[0] for seed in range(int(seeds))]
            ok = [each for each in results if each.status == "ok"]
            cover = sum(each.pf_interval[0] <= pf <= each.pf_interval[1] for each in ok)
            runs = np.median([each.calls for each in results])
            shares = [s for each in ok if (s := each.record_share) is not None]
            share = (
                f"{np.mean(shares):.2f} ± {np.std(shares):.2f} ({len(shares)})" if shares else ""
            )
            print(
                f"| {name} | {title} | {pf:.1e} | {len(ok)} | {cover} | {runs:,.0f} | {share} |",
                flush=True,
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
