"""How many model runs `active` and `auto` need, and whether their intervals hold.

    python benchmarks/model_runs.py                       # every table, 20 seeds
    python benchmarks/model_runs.py targets public        # some tables
    python benchmarks/model_runs.py further --only 'jump|noisy' --seeds 5

Errors and runs are medians over the seeds. Own time is this process's CPU time for each model
run, which leaves out models that run in workers. The exit code is 1 if a target is missed.
"""

import argparse
import math
import re
import statistics
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import backstay as bs

ROOT = Path(__file__).resolve().parents[1]
PUBLIC = Path(bs.__file__).parent / "problems"
FURTHER = ROOT / "benchmarks" / "problems"


@dataclass(frozen=True)
class Case:
    file: Path
    estimator: str
    budget: int | None
    within: float | None = None


@dataclass(frozen=True)
class Trial:
    error: float
    calls: int
    ok: bool
    covers: bool
    seconds: float


TABLES = {
    "targets": [
        *(Case(f, "active", 15, 0.01) for f in sorted(ROOT.glob("examples/cable/[pu]*.toml"))),
        *(Case(f, "active", 40, 0.03) for f in sorted(ROOT.glob("examples/net/case?-*.toml"))),
        Case(PUBLIC / "four-branch.toml", "active", 60, 0.03),
        Case(PUBLIC / "oscillator.toml", "active", 50, 0.03),
    ],
    "public": [Case(file, "auto", 500) for file in sorted(PUBLIC.glob("*.toml"))],
    "further": [Case(file, "auto", 500) for file in sorted(FURTHER.glob("*.toml"))],
    "cheap": [Case(f, "auto", None) for d in (PUBLIC, FURTHER) for f in sorted(d.glob("*.toml"))],
}


def trial(study: bs.Study, case: Case, seed: int) -> Trial:
    started = time.process_time()
    result = bs.run(study, case.estimator, seed=seed, max_calls=case.budget, cache=False)[0]
    seconds = time.process_time() - started
    if result.status == "error":
        sys.exit(f"{case.file.name}, seed {seed}: {result.warnings[0].message}")
    truth = study.reference.pf
    low, high = result.pf_interval or (0, 1)
    error = abs(result.pf / truth - 1) if result.pf else math.inf
    return Trial(error, result.calls, result.status == "ok", low <= truth <= high, seconds)


def own_time(trials: list[Trial]) -> float:
    return sum(t.seconds for t in trials) / sum(t.calls for t in trials)


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def check(claim: str, met: bool) -> bool:
    print(f"- {claim}: {'met' if met else 'MISSED'}")
    return met


def table(name: str, cases: list[Case], seeds: range) -> bool:
    """Print one table and its verdicts; return whether all its targets are met."""
    print(f"\n### {name}, seeds {seeds[0]} to {seeds[-1]}\n")
    heads = "Problem, Variables, Budget, Runs, Error, Worst ok, Ok, Covered, Own time (s)"
    row(*heads.split(", "))
    row(*["---"] * 9)
    every, errors, runs, slowest, accurate = [], [], [], 0.0, True
    for case in cases:
        study = bs.load_study(case.file)
        trials = [trial(study, case, seed) for seed in seeds]
        ok = [t for t in trials if t.ok]
        errors.append(statistics.median(t.error for t in trials))
        runs.append(statistics.median(t.calls for t in trials))
        variables = len(re.findall(r"distribution =", case.file.read_text(encoding="utf-8")))
        slowest = max(slowest, own_time(trials) * (variables <= 10))
        accurate &= errors[-1] <= (case.within or math.inf)
        row(
            case.file.stem,
            variables,
            case.budget or "none",
            f"{runs[-1]:,.0f}",
            f"{errors[-1]:.1%}" + (f" (target {case.within:.0%})" if case.within else ""),
            f"{max(t.error for t in ok):.1%}" if ok else "",
            len(ok),
            sum(t.covers for t in ok),
            f"{own_time(trials):.2g}",
        )
        every += ok
    covered, worst = sum(t.covers for t in every), max((t.error for t in every), default=0)
    close, median = sum(error <= 0.1 for error in errors), statistics.median(runs)
    print(f"\n- {close} of {len(cases)} within 10%; median {median:,.0f} runs")
    verdicts = [
        check(f"{covered} of {len(every)} ok intervals cover (92%)", covered >= 0.92 * len(every)),
        check(f"worst error with status ok {worst:.1%} (25%)", worst <= 0.25),
        check(f"own time at most {slowest:.2g} s a run, up to 10 variables (0.3)", slowest < 0.3),
    ]
    if name == "targets":
        verdicts.append(check("every error within its target", accurate))
    if name == "public":
        met = close >= len(cases) - 2 and median <= 100
        verdicts.append(check("all but two within 10%, in a median of 100 runs", met))
    return all(verdicts)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(TABLES)}")
    parser.add_argument("--only", default="", help="a regular expression for problem names")
    parser.add_argument("--seeds", type=int, default=20, help="how many seeds")
    parser.add_argument("--first", type=int, default=1, help="the first seed")
    options = parser.parse_args()
    if unknown := set(options.tables) - set(TABLES):
        parser.error(f"there is no table {unknown.pop()}")
    seeds, met = range(options.first, options.first + options.seeds), True
    for name in options.tables or TABLES:
        if cases := [case for case in TABLES[name] if re.search(options.only, case.file.stem)]:
            met &= table(name, cases, seeds)
    sys.exit(0 if met else 1)


if __name__ == "__main__":
    main()
