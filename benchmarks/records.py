"""`auto` on responses that differ from record to record, with 200 runs, against quadrature.

python benchmarks/records.py [SEEDS] [NAME ...]
python benchmarks/records.py SEEDS mast     the small mast, against 5,000 plain samples
"""

import sys
from pathlib import Path

import numpy as np
from scipy.special import ndtri

import backstay as bs
from backstay_plugins.estimators.mc import MonteCarlo

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "tests"))
from support.peaks import CASES  # noqa: E402

BUDGET, SAMPLES = 200, 5000


def row(name: str, study: bs.Study, pf: float, seeds: int) -> str:
    """Intervals are judged whether or not the result is ok. One that is missing covers nothing."""
    found = [
        bs.run(study, seed=seed, max_calls=BUDGET, workers=1, cache=False)[0]
        for seed in range(seeds)
    ]
    low, high = np.array([each.pf_interval or (np.nan, np.nan) for each in found]).T
    values = np.array([each.pf or np.nan for each in found])
    beta, error, reach = -ndtri(values), "-", f"above {np.nanmedian(-ndtri(high)):.2f}"
    if not np.isnan(values).all():
        error = f"{np.nanmedian(np.abs(values / pf - 1)):.0%}"
        reach = f"{np.nanmedian(-ndtri(high) - beta):+.2f}, {np.nanmedian(-ndtri(low) - beta):+.2f}"
    return (
        f"| {name} | {-ndtri(pf):.2f} | {sum(each.status == 'ok' for each in found)} "
        f"| {np.sum((low <= pf) & (pf <= high))} | {np.sum(high < pf)} | {error} | {reach} "
        f"| {np.median([each.calls for each in found]):.0f} |"
    )


if __name__ == "__main__":
    seeds, names = int(next(iter(sys.argv[1:]), 20)), sys.argv[2:] or CASES
    print("| problem | beta | ok | cover | unsafe | error | interval in beta | runs |")
    for name in names:
        if name == "mast":
            study = bs.load_study(ROOT / "examples" / "mast" / "small.toml")
            print(counted := bs.run(study, MonteCarlo(samples=SAMPLES), cache=False))
            print(row("small mast", study, counted[0].pf, seeds))
        else:
            print(row(name, CASES[name].study(), CASES[name].pf, seeds), flush=True)
