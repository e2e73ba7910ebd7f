"""`auto` on service lives with known answers: on formulas, and with the effect in a dear model.

A result is wrong if it is ok and off by over a quarter, with the truth outside its interval.

    python benchmarks/service_life.py [SEEDS] [formulas|model|structures] [PART OF A NAME]
"""

import sys
import time
from pathlib import Path

import numpy as np
from scipy.special import ndtri

import backstay as bs

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.lives import CASES

BUDGET = 60
BELOW = 0.3  # the target lies this far below the true beta, so that the audit has a pass to check


def row(name: str, model: bool, seeds: int) -> str:
    case, started = CASES[name], time.process_time()
    exact = case.so_far()
    study = case.study(model, target_beta=-ndtri(exact[-1]) - BELOW)
    found = [bs.run(study, seed=s, max_calls=BUDGET if model else None)[-1] for s in range(seeds)]
    ok = [each for each in found if each.status == "ok"]
    covered = [each.pf_interval[0] <= exact[-1] <= each.pf_interval[1] for each in ok]
    wrong = [not c and abs(e.pf / exact[-1] - 1) > 0.25 for e, c in zip(ok, covered, strict=True)]
    errors = [abs(each.beta + ndtri(exact[-1])) for each in ok]
    annual = -ndtri(np.diff(exact, prepend=0) / (1 - np.r_[0, exact[:-1]]))
    yearly = [np.abs(np.array(each.annual_beta, float) - annual).max() for each in ok]
    doubts = {note.code for each in found for note in each.warnings}
    return (
        f"| {name} | {-ndtri(exact[-1]):.3f} | {len(ok)} | {sum(covered)} | {sum(wrong)} "
        f"| {sum(each.verdict == 'met' for each in found)} "
        f"| {max(errors, default=np.nan):.3f} | {max(yearly, default=np.nan):.3f} "
        f"| {np.median([each.calls for each in found]):,.0f} "
        f"+ {np.median([each.audit_calls for each in found]):,.0f} "
        f"| {(time.process_time() - started) / seeds:.1f} | {', '.join(sorted(doubts))} |"
    )


def structure(file: str) -> str:
    """Split the 50-year snow into 50 years, which must give the same pf."""
    whole = bs.load_study(Path(__file__).parents[1] / "examples" / file)
    snow = whole.variables["snow"].model_copy(update={"largest_of": 1 / 50, "interval": 1.0})
    keys = {"life": {"years": 50}, "variables": {**whole.variables, "snow": snow}}
    found = (
        bs.run(each, "auto", cache=False)[0] for each in (whole, whole.model_copy(update=keys))
    )
    return f"| {file} | " + " | ".join(f"{r.beta:.3f}, {r.status}, {r.calls}" for r in found) + " |"


if __name__ == "__main__":
    seeds, kinds, part = [*sys.argv[1:], None, None, None][:3]
    if kinds in (None, "structures"):
        print("| structure | one state | 50 years |")
        print(*map(structure, ["net/case2-snow.toml", "roof/roof.toml"]), sep="\n")
    for kind in [each for each in ("formulas", "model") if kinds in (None, each)]:
        print(f"\n| {kind} | beta | ok | cover | wrong | met | error | annual | runs | s | |")
        for name in CASES:
            if (part or "") in name:
                print(row(name, kind == "model", int(seeds or 10)), flush=True)
