"""Interval coverage, error and model runs of the sampling estimators, over seeds.

    python benchmarks/coverage.py [-e is -e subset] [--seeds 100] [--max-calls 2000] [NAME...]

It runs the public problems, the harder ones in benchmarks/problems, or those that are named.
Coverage and error count only the runs with status ok.
"""

import argparse
import statistics
from pathlib import Path

import backstay as bs

SETS = {
    "public": Path(bs.__file__).parent / "problems",
    "harder": Path(__file__).parent / "problems",
}
Trial = tuple[bs.Result, float]


def line(name: str, trials: list[Trial]) -> str:
    """Return one row of the table, from results and their true pf."""
    if broken := [result for result, _ in trials if result.status == "error"]:
        raise SystemExit(f"{name}: {broken[0].warnings[0].message}")
    ok = [(result, truth) for result, truth in trials if result.status == "ok"]
    cells = [name, f"{len(ok) / len(trials):.0%}", "-", "-", "-"]
    if ok:
        errors = [abs(result.pf / truth - 1) for result, truth in ok]
        covered = [result.pf_interval[0] <= truth <= result.pf_interval[1] for result, truth in ok]
        cells[2:] = (
            f"{statistics.mean(covered):.1%}",
            f"{statistics.median(errors):.1%}",
            f"{max(errors):.0%}",
        )
    cells.append(f"{statistics.median(result.calls for result, _ in trials):,.0f}")
    return f"| {cells[0]:24} | " + " | ".join(f"{cell:>9}" for cell in cells[1:]) + " |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", help="problems, or 'public' or 'harder'")
    parser.add_argument("-e", "--estimator", action="append")
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("--max-calls", type=int)
    arguments = parser.parse_args()
    for estimator in arguments.estimator or ["mc", "lhs", "is", "subset"]:
        print(f"\n| {estimator} | Status ok | Covered | Median error | Worst error | Median runs |")
        print("| --- " * 6 + "|")
        for group, folder in SETS.items():
            pooled: list[Trial] = []
            for path in sorted(folder.glob("*.toml")):
                if arguments.names and not {group, path.stem} & set(arguments.names):
                    continue
                study = bs.load_study(path)
                options = {"max_calls": arguments.max_calls, "workers": 1, "cache": False}
                trials = [
                    (bs.run(study, estimator, seed=seed, **options)[0], study.reference.pf)
                    for seed in range(arguments.seeds)
                ]
                print(line(path.stem, trials), flush=True)
                pooled += trials
            if pooled:
                print(line(f"**all {group}**", pooled), flush=True)


if __name__ == "__main__":
    main()
