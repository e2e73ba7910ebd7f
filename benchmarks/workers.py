"""What workers, the journal and Dask cost."""

import gc
import json
import re
import shutil
import tempfile
import time
from functools import partial
from pathlib import Path

import psutil
from bare_net import STUDY, sampled_nets, solve
from timing import EXAMPLES, Cost, Row, backstay, best_costs, best_seconds, python, speed_up

import backstay as bs
from backstay.execution.evaluator import Evaluator
from backstay_plugins.providers.structures.cable_net import CableNet

_FILL_JOURNAL = """
import sys, time
from pathlib import Path
from backstay.execution.journal.fingerprint import ModelKey
from backstay.execution.journal.journal import Journal, run_key
from backstay.execution.outcome import Outcome

key = ModelKey("", {}, {}, [], {}, "")
journal, started = Journal(Path(sys.argv[1]), key, print), time.process_time()
for reading in (False, True):
    for first in range(0, int(sys.argv[2]), 100):
        points = [dict.fromkeys("abcdefgh", n / 7) for n in range(first, first + 100)]
        if reading:
            assert all(journal.find([run_key(each) for each in points]))
        else:
            journal.add([(run_key(each), each, Outcome("ok", each)) for each in points], {})
print(time.process_time() - started)
"""


def net(runs: int = 5000) -> list[Row]:
    """Time the whole command on the OpenSees net, with a new journal each time."""

    def command(workers: int) -> Cost:
        with tempfile.TemporaryDirectory() as folder:
            study = shutil.copy(STUDY, folder)
            flags = ["-e", "mc", "--max-calls", runs, "--workers", workers, "--json"]
            return backstay("run", study, *flags)

    def bare_loop() -> Cost:
        (seconds,) = best_seconds([lambda: [solve(*each) for each in nets]], 1)
        return Cost(seconds, 0, b"")

    _, _, nets = sampled_nets(runs)
    gc.freeze()  # or the bare loop would search these lists for garbage
    assert sum(solve(*each) is None for each in nets[:500]) < 10
    one, two, bare = best_costs([partial(command, 1), partial(command, 2), bare_loop])
    lag, gain = one.seconds / bare.seconds, one.seconds / two.seconds
    work = f"OpenSees net, {runs:,} runs of {1e3 * bare.seconds / runs:.1f} ms, journal on"
    return [
        Row(
            f"{work}, time over a bare OpenSeesPy loop",
            f"{lag:.2f} ({one.running / bare.seconds:.2f} after start-up)",
            "at most 1.25",
            lag <= 1.25,
        ),
        Row("speed on 2 workers over one", speed_up(one, two), "at least 1.7", gain >= 1.7),
    ]


def mast() -> list[Row]:
    """Time 11 runs of the short example: its wind speed alone, by perturbation.

    They are stepped in OpenSees under one gust, and so are long beside the start-up.
    """
    fixed = {"guy_modulus": 1.5e8, "shaft_modulus": 2.1e8, "temperature_change": 0}
    flags = [f"--set={name}={value}" for name, value in fixed.items()]
    text = (EXAMPLES / "mast/short.toml").read_text("utf-8")
    with tempfile.TemporaryDirectory() as folder:
        study = Path(folder, "mast.toml")
        study.write_text(re.sub(r"(?m)^(coherence_decay|aerodynamic_damping).*", "", text), "utf-8")
        command = partial(backstay, "run", study, *flags, "--no-cache", "--json")
        one, two = best_costs([partial(command, "--workers", n) for n in (1, 2)], repeats=2)
    runs = json.loads(two.output)["results"][0]["calls"]
    work = f"mast, {runs} runs of a minute of wind, speed on 2 workers over one"
    return [Row(work, speed_up(one, two), "at least 1.7", one.seconds >= 1.7 * two.seconds)]


def memory(runs: int = 10_000) -> list[Row]:
    """Compare the memory of the command and its worker after a tenth of the runs and after all."""
    provider, sizes = CableNet(geometry="hypar"), []
    with (
        tempfile.TemporaryDirectory() as folder,
        Evaluator(
            provider,
            provider.declare(),
            name="cable-net",
            workers=1,
            scheduler=None,
            timeout=None,
            journal=Path(folder, "net.journal"),
            notify=print,
        ) as evaluator,
    ):
        for first in range(0, runs, runs // 10):
            points = [{"load": -0.3 - n / runs} for n in range(first, first + runs // 10)]
            assert all(outcome.status == "ok" for _, outcome in evaluator.run(points))
            family = [psutil.GaussianProcess(), *psutil.GaussianProcess().children()]
            sizes.append(sum(each.memory_info().rss for each in family) / 2**20)
    growth = sizes[-1] - sizes[0]
    work = f"Memory of command and worker from {runs // 10:,} to {runs:,} OpenSees runs"
    return [Row(work, f"{growth:+.1f} MB", "flat: under 5 MB", growth < 5)]


def journal(rows: int = 20_000) -> list[Row]:
    """Write rows of 8 inputs and 8 responses and find them again, and then ten times as many."""

    def fill(count: int) -> Cost:
        with tempfile.TemporaryDirectory() as folder:
            cost = python("-c", _FILL_JOURNAL, Path(folder, "rows.journal"), count)
        return cost._replace(seconds=float(cost.output))

    few, many = best_costs([partial(fill, rows), partial(fill, 10 * rows)])
    slower, larger = many.seconds / few.seconds, many.megabytes / few.megabytes
    measured = f"{slower:.1f} x the CPU time, {larger:.2f} x the memory"
    work = f"Ten times the journal rows ({10 * rows:,}, {1e5 * many.seconds / rows:.0f} µs each)"
    return [Row(work, measured, "at most 10 x", max(slower, larger) <= 10)]


def _one_second(x: float) -> float:
    end = time.process_time() + 1
    while time.process_time() < end:
        pass
    return x


def dask(runs: int = 20) -> list[Row]:
    """Time a study of 1 s runs on a running cluster of two workers, and on the local pool."""
    from distributed import LocalCluster

    study = bs.Study(
        model=_one_second,
        variables={"x": bs.Normal(mean=1, sd=1)},
        limit_states={"g": bs.LimitState(margin="response")},
    )
    run = partial(bs.run, study, "mc", max_calls=runs, cache=False)
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        ways = [partial(run, workers=2), partial(run, scheduler=cluster.scheduler_address)]
        pool, remote = best_seconds(ways, repeats=2)
    work = f"Dask, 2 local workers, {runs} runs of 1 s"
    return [
        Row(work, f"{remote / pool:.2f} x the local pool", "at most 1.1 x", remote <= 1.1 * pool)
    ]
