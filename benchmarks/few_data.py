"""How often a predicted 1% value is passed, over many made-up samples. It should be 1% of the time.

python benchmarks/few_data.py [SAMPLES]
"""

import sys
from contextlib import suppress

import numpy as np
from scipy import stats

import backstay as bs

LAWS = {
    "normal": (bs.Normal, stats.norm(30, 3), 0.01),
    "gumbel": (bs.Gumbel, stats.gumbel_r(40, 6), 0.99),
    "weibull": (bs.Weibull, stats.weibull_min(8, scale=30), 0.01),
    "gamma": (bs.Gamma, stats.gamma(4), 0.99),
    "gev, shape 0.1": (bs.GEV, stats.genextreme(-0.1, 40, 6), 0.99),
}
SIZES = (3, 8, 40)
SLOW, FEWER = (bs.Gamma, bs.GEV), 25  # these take that much longer, and get that many times fewer


def passed(name: str, size: int, samples: int) -> str:
    """Each sample adds the exact chance that the true law passes its value."""
    (kind, truth, share), rng, values = LAWS[name], np.random.default_rng(0), []
    u = np.array([stats.norm.ppf(share)])
    for _ in range(samples // FEWER if kind in SLOW else samples):
        with suppress(bs.InputError):  # too few values for a GEV
            law = kind(fit=truth.rvs(size, random_state=rng)).law({})
            values.append([law(u)[0], law.likeliest(u)[0]])
    if not values:
        return ""
    chances = (truth.sf if share > 0.5 else truth.cdf)(np.array(values))
    (wide, narrow), error = chances.mean(axis=0), chances[:, 0].std() / len(chances) ** 0.5
    return f"{100 * wide:.2f} ± {100 * error:.2f} ({100 * narrow:.1f})"


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 6000
    print(f"| Law | {' | '.join(f'{size} values' for size in SIZES)} |")
    print("| --- |" + " --- |" * len(SIZES))
    for law in LAWS:
        print(f"| {law} | {' | '.join(passed(law, size, count) for size in SIZES)} |", flush=True)
