"""Cable roofs of real size, and what derivatives save.

    python benchmarks/roofs.py                    # every row, 10 seeds: about an hour
    python benchmarks/roofs.py --only 'drift|hypar' --seeds 3
    python benchmarks/roofs.py --cost             # time and memory
    python benchmarks/roofs.py --reference slack  # brute force, for a reference value

Runs and errors are medians over the seeds, with the row's runs as the budget. The exit code is 1
if a row misses its accuracy, or its intervals miss the reference too often.
"""

import argparse
import math
import re
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import psutil
from model_runs import ROOT, Case, row, trial
from scipy.interpolate import CubicSpline
from scipy.special import log_ndtr, ndtr
from timing import best_seconds

import backstay as bs
from backstay.engine.spaces import space_of
from backstay.execution.jacobian import Request, differentiated
from backstay.inputs.points import at_row
from backstay.studies.study import provider_of

sys.path.append(str(ROOT / "examples" / "roof"))
from saddle import write_tables

STUDY = """\
title = "Made-up saddle roof of {cables} cables"
[model]
provider = "cable-net"
nodes = "nodes.csv"
cables = "cables.csv"
[variables]
snow = {{ distribution = "gumbel", mean = 0.6, cov = 0.3 }}
temperature_change = {{ distribution = "normal", mean = -15, sd = 5 }}
carrying_stiffness = {stiffness}
stabilising_stiffness = {stiffness}
carrying_length_error = {{ {normal}, sd = {error}, each = "carrying" }}
stabilising_length_error = {{ {normal}, sd = {error}, each = "stabilising" }}
strength = {{ distribution = "lognormal", mean = {strength}, cov = 0.06, each = "carrying" }}
{loading}
[limit_states.roof]
capacity = "strength"
demand = "carrying_force"
over = "any"
[run]
gradients = {gradients}
[reference]
pf = {pf}
"""
EVEN = 'load = "-snow"'
DRIFT = """load = "-snow * drift"
drift = { distribution = "lognormal", mean = 1, cov = 0.2, each = "node", correlation_length = 10 }
"""
# A third of the prestress, and errors of 3 cm: cables of both groups go slack before any breaks.
SLACK = f"{EVEN}\ncarrying_force_density = 8\nstabilising_force_density = 8"
LEAST_COVERED = 0.8  # of ten intervals: 95% gives fewer once in a hundred times


def roof(folder: Path, cables: int, pf: float, loading=EVEN, error=0.008, gradients=True) -> Path:
    """Write a roof whose cables share one total of stiffness and strength."""
    folder = Path(tempfile.mkdtemp(dir=folder))
    write_tables(folder, cables)
    bays = cables // 2 + 1
    sizes = {"stiffness": 800_000 / bays, "strength": 5000 / bays, "error": error}
    flag, sizes["normal"] = str(gradients).lower(), 'distribution = "normal", mean = 0'
    text = STUDY.format(cables=cables, loading=loading, pf=pf, gradients=flag, **sizes)
    (folder / "roof.toml").write_text(text, "utf-8")
    return folder / "roof.toml"


def parabola() -> bs.Study:
    """Uribe, Papaioannou, Marzouk and Straub (2021), with its 1,000 variables as one vector."""

    def margin(x):
        return 4 + 1.25 * (x[0] - x[1]) ** 2 - x.sum() / math.sqrt(len(x))

    def slopes(x):
        by_x = np.full(len(x), -1 / math.sqrt(len(x)))
        by_x[:2] += 2.5 * (x[0] - x[1]) * np.array([1, -1])
        return {"response": {"x": by_x}}

    return bs.Study(
        model={"provider": "python", "function": margin, "gradient": slopes},
        variables={"x": bs.Normal(mean=0, sd=1, size=1000)},
        limit_states={"g": {"margin": "response"}},
        reference={"pf": 6.6203e-6},
    )


def cases(folder: Path) -> list[Case]:
    """The roofs' references are from a separate NumPy solver, and if slack from `brute_force`."""

    def of(name: str, budget: int, within: float | None, *arguments, **keys) -> Case:
        def study() -> bs.Study:
            return bs.load_study(roof(folder, *arguments, **keys))

        return Case(name, study, "auto", budget, within)

    hypars = sorted(ROOT.glob("examples/net/case?-*.toml"))
    return [
        of("30 cables", 20, 0.03, 30, 1.086e-4),
        of("60 cables", 20, 0.03, 60, 1.476e-4),
        of("100 cables", 20, 0.03, 100, 1.864e-4),
        of("30 cables, drift", 50, 0.1, 30, 5.860e-4, DRIFT),
        of("60 cables, drift", 50, 0.1, 60, 8.070e-4, DRIFT),
        of("60 cables, no derivatives", 150, 0.1, 60, 1.476e-4, gradients=False),
        of("30 cables, slack", 50, None, 30, 8.613e-5, SLACK, error=0.03),
        *(Case(f"hypar {f.stem}", partial(bs.load_study, f), "auto", 12, 0.02) for f in hypars),
        Case("parabola-1000", parabola, "auto", 60, 0.05),
    ]


def brute_force(study: bs.Study, lines: int) -> tuple[float, float]:
    """Return pf and its relative standard error, from plain runs and with no estimator.

    Each line has random errors and temperature, and is run at four depths of snow. The strengths
    are integrated out exactly, and the snow by quadrature on a spline through those runs.
    """
    chosen = provider_of(study)
    space, depths = space_of(study, chosen), np.linspace(1.5, 5.5, 4)
    grid, axis = np.linspace(0, 7, 281), space.names.index("snow")
    logs = np.log(space.laws["strength"](np.array([0.0, 1.0])))
    rng, found = np.random.default_rng(0), []
    for _ in range(lines):
        u = np.tile(rng.standard_normal(space.dimension), (len(depths), 1))
        u[:, axis] = depths
        values = space.values(u)
        runs = [chosen.provider.respond(at_row(values, run)) for run in range(len(depths))]
        spline = CubicSpline(values["snow"], [each["carrying_force"] for each in runs])
        forces = np.maximum(spline(space.laws["snow"](grid)), 1e-9)
        holds = log_ndtr((logs[0] - np.log(forces)) / (logs[1] - logs[0])).sum(axis=1)
        fails = -np.expm1(holds)
        found.append(np.diff(ndtr(grid)) @ (fails[1:] + fails[:-1]) / 2)
    return float(np.mean(found)), float(np.std(found) / np.mean(found) / math.sqrt(lines))


def whole_command(folder: Path) -> None:
    """Print the time of the largest roof with its report, and the memory of all its processes."""
    file, started, peak = roof(folder, 100, 1.864e-4), time.perf_counter(), 0
    command = [sys.executable, "-m", "backstay", "run", file, "--report", folder / "roof.html"]
    with psutil.Popen(command, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(each.memory_info().rss for each in family))
            time.sleep(0.05)
    if process.returncode:
        sys.exit("the command failed")
    seconds = time.perf_counter() - started
    print(f"100 cables with the report: {seconds:.0f} s, and {peak / 2**20:.0f} MB.\n")


def derivative_cost(folder: Path, form_finding: bool) -> None:
    """Print what derivatives add to a run of 5,100 bars, where each cable has its own inputs."""
    study = bs.load_study(roof(folder, 100, 1.864e-4, DRIFT))
    study = study.model_copy(update={"model": {**study.model, "form_finding": form_finding}})
    chosen = provider_of(study)
    provider, space, rng = chosen.provider, space_of(study, chosen), np.random.default_rng(0)
    inputs = at_row(space.values(rng.normal(size=(1, space.dimension))), 0)
    usual = {"stiffness": 800_000 / 51, "force_density": 25, "mass": 0.1}
    own = {f"{g}_{name}": x for g in ("carrying", "stabilising") for name, x in usual.items()}

    def run(request: Request | None = None) -> None:
        given = inputs | {name: rng.normal(x, x / 100, 50) for name, x in own.items()}
        responses = provider.respond(given)
        if request and (fault := differentiated(provider, given, responses, request).fault):
            sys.exit(fault)

    by = tuple(each.name for each in chosen.declaration.inputs if each.name in inputs | own)
    names = [each.name for each in chosen.declaration.responses if each.name != "slack_count"]
    wanted = {
        "The carrying cables' forces": ["carrying_force"],
        "All but the nodes' displacements": [n for n in names if not n.startswith("node_")],
    }
    for words, of in list(wanted.items())[: 1 if form_finding else None]:
        request = Request(tuple((name, None) for name in of), by)
        plain, full = best_seconds([run, partial(run, request)], repeats=5)
        row(words + ", with form-finding" * form_finding, f"{full / plain:.2f}")


def cost(folder: Path) -> None:
    whole_command(folder)
    row("Derivatives by all 3,101 inputs, of", "Time over a plain run's")
    row("---", "---")
    for form_finding in (False, True):
        derivative_cost(folder, form_finding)


def main(folder: Path) -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--only", default="", help="a regular expression for the rows")
    parser.add_argument("--seeds", type=int, default=10, help="how many seeds")
    parser.add_argument("--cost", action="store_true", help="time and memory instead")
    parser.add_argument("--reference", metavar="ROW", help="brute force for one roof instead")
    parser.add_argument("--lines", type=int, default=500, help="of four runs each, for that")
    options, faults = parser.parse_args(), []
    if options.cost:
        return cost(folder)
    if options.reference:
        study = next(case for case in cases(folder) if options.reference in case.name).study()
        return print(
            "pf = {:.4g}, standard error {:.1%}".format(*brute_force(study, options.lines))
        )
    row("Work", "Budget", "Runs", "Error", "Worst", "Ok", "Covered")
    row(*["---"] * 7)
    for case in (case for case in cases(folder) if re.search(options.only, case.name)):
        study = case.study()
        trials = [trial(study, case, seed) for seed in range(1, options.seeds + 1)]
        errors, ok = [t.error for t in trials], [t for t in trials if t.ok]
        calls, covered = statistics.median(t.calls for t in trials), sum(t.covers for t in ok)
        error = statistics.median(errors)
        row(
            case.name,
            case.budget,
            f"{calls:g}",
            f"{error:.1%}",
            f"{max(errors):.1%}",
            len(ok),
            covered,
        )
        if error > (case.within or math.inf):
            faults.append(f"{case.name} is not within {case.within:.0%}")
        faults += [f"{case.name}: too few intervals hold"] * (covered < LEAST_COVERED * len(ok))
    sys.exit("\n".join(faults) or 0)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
