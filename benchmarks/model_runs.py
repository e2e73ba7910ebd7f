"""How many model runs `active` and `auto` need, and whether their intervals hold.

    python benchmarks/model_runs.py                       # every set, 20 seeds
    python benchmarks/model_runs.py targets public        # some sets
    python benchmarks/model_runs.py further --only 'jump|noisy' --seeds 5 --each
    python benchmarks/model_runs.py public hard --budgets 20 40 80
    python benchmarks/model_runs.py public further --gradient

Every problem is a black box. It prints a row for each set of problems. Runs and errors are medians
over all trials. Own time is this process's CPU time for each model run, which leaves out models
that run in workers. The exit code is 1 if results with status ok are too often outside their
intervals, or one is far off, or a problem of `targets` or `hard` misses its accuracy.
"""

import argparse
import math
import re
import statistics
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from black_box import hidden, with_gradient
from hard_problems import HARD

import backstay as bs

ROOT = Path(__file__).resolve().parents[1]
PUBLIC = Path(bs.__file__).parent / "problems"
FURTHER = ROOT / "benchmarks" / "problems"
ALL = [*sorted(PUBLIC.glob("*.toml")), *sorted(FURTHER.glob("*.toml"))]
LEAST_COVERAGE, WORST_ERROR = 0.93, 0.25


@dataclass(frozen=True)
class Case:
    name: str
    study: Callable[[], bs.Study]
    estimator: str
    budget: int | None
    within: float | None = None

    @classmethod
    def of(cls, file: Path, *settings) -> "Case":
        return cls(file.stem, lambda: hidden(bs.load_study(file)), *settings)


@dataclass(frozen=True)
class Trial:
    error: float
    calls: int
    ok: bool
    covers: bool
    seconds: float


def variables(file: Path) -> int:
    return file.read_text(encoding="utf-8").count("distribution =")


TABLES = {
    "targets": [
        *(Case.of(f, "active", 15, 0.01) for f in sorted(ROOT.glob("examples/cable/[pu]*.toml"))),
        *(Case.of(f, "active", 40, 0.03) for f in sorted(ROOT.glob("examples/net/case?-*.toml"))),
        Case.of(PUBLIC / "four-branch.toml", "active", 60, 0.03),
        Case.of(PUBLIC / "oscillator.toml", "active", 50, 0.03),
    ],
    "public": [Case.of(file, "auto", 500) for file in sorted(PUBLIC.glob("*.toml"))],
    "further": [Case.of(file, "auto", 500) for file in sorted(FURTHER.glob("*.toml"))],
    "tight": [
        Case.of(file, "auto", 10 + 7 * variables(file)) for file in ALL if variables(file) <= 6
    ],
    "hard": [Case(name, h.study, "auto", h.budget, h.within) for name, h in HARD.items()],
    "cheap": [Case.of(file, "auto", None) for file in ALL],
}


def trial(study: bs.Study, case: Case, seed: int) -> Trial:
    started = time.process_time()
    result = bs.run(study, case.estimator, seed=seed, max_calls=case.budget, cache=False)[0]
    seconds = time.process_time() - started
    if result.status == "error":
        sys.exit(f"{case.name}, seed {seed}: {result.warnings[0].message}")
    truth = study.reference.pf
    low, high = result.pf_interval or (0, 1)
    error = abs(result.pf / truth - 1) if result.pf else math.inf
    return Trial(error, result.calls, result.status == "ok", low <= truth <= high, seconds)


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def summary(name: str, trials: list[Trial]) -> None:
    ok = [t for t in trials if t.ok]
    row(
        name,
        len(trials),
        f"{statistics.median(t.calls for t in trials):,.0f}",
        f"{statistics.median(t.error for t in trials):.1%}",
        f"{len(ok) / len(trials):.0%}",
        f"{statistics.mean(t.covers for t in ok):.1%}" if ok else "",
        f"{max(t.error for t in ok):.1%}" if ok else "",
        f"{sum(t.seconds for t in trials) / max(sum(t.calls for t in trials), 1):.2g}",
    )


def faults_of(name: str, cases: list[Case], seeds: range, each: bool, gradient: bool) -> list[str]:
    """Print the rows of one set, and return what is wrong with its results."""
    every, faults = [], []
    for case in cases:
        study = with_gradient(case.study()) if gradient else case.study()
        trials = [trial(study, case, seed) for seed in seeds]
        every += trials
        if each:
            summary(case.name, trials)
        if statistics.median(t.error for t in trials) > (case.within or math.inf):
            faults.append(f"{case.name} is not within {case.within:.0%}")
        if any(t.ok and t.error > WORST_ERROR for t in trials):
            faults.append(f"{case.name} is ok and over {WORST_ERROR:.0%} off")
    summary(f"**{name}**", every)
    if sum(t.ok and t.covers for t in every) < LEAST_COVERAGE * sum(t.ok for t in every):
        faults.append(f"under {LEAST_COVERAGE:.0%} of the intervals hold")
    return [f"{name}: {fault}" for fault in faults]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(TABLES)}")
    parser.add_argument("--only", default="", help="a regular expression for problem names")
    parser.add_argument("--seeds", type=int, default=20, help="how many seeds")
    parser.add_argument("--first", type=int, default=1, help="the first seed")
    parser.add_argument("--budgets", type=int, nargs="+", help="each of these, for every problem")
    parser.add_argument("--gradient", action="store_true", help="the models give derivatives")
    parser.add_argument("--each", action="store_true", help="also a row for each problem")
    options = parser.parse_args()
    if unknown := set(options.tables) - set(TABLES):
        parser.error(f"there is no set {unknown.pop()}")
    seeds, faults = range(options.first, options.first + options.seeds), []
    row("Set", "Trials", "Runs", "Error", "Ok", "Covered", "Worst ok", "Own time (s)")
    row(*["---"] * 8)
    for name in options.tables or TABLES:
        cases = [case for case in TABLES[name] if re.search(options.only, case.name)]
        if options.budgets:
            cases = [
                replace(case, name=f"{case.name} in {budget}", budget=budget, within=None)
                for case in cases
                for budget in options.budgets
            ]
        if cases:
            faults += faults_of(name, cases, seeds, options.each, options.gradient)
    sys.exit("\n".join(faults) or 0)


if __name__ == "__main__":
    main()
