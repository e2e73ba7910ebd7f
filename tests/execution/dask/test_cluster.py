"""A real Dask scheduler on this machine, with two worker processes."""

import os
import pickle
import shutil
import socket
import subprocess
import sys
from pathlib import PureWindowsPath

import psutil
import pytest

import backstay as bs
from backstay.execution.dask import portable
from backstay.execution.sources.contents import digest
from backstay.execution.sources.watch import Start
from backstay.execution.workers.job import Job
from backstay_plugins.providers.external.command.provider import Command
from support.calibrations import CABLE, CABLE_CALIBRATION
from support.campaigns import (
    OBEDIENT,
    calls,
    command,
    evaluator,
    gone,
    hanging_pids,
    outcomes,
    provider_in,
    start,
    wait_for,
    worker_pids,
    write,
)

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")

STUDY = """
    model = { provider = "python", function = "model.py:respond" }
    variables.x = { distribution = "normal", mean = 0, sd = 0.5 }
    limit_states.g = { capacity = 0.25, demand = "y" }
"""
PRE_EMPTED = """
    import os, time, psutil
    def respond(x):
        if not os.path.exists("once"):
            os.mkdir("once")
            psutil.Process().parent().kill()
            time.sleep(300)
        return x
"""


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    # Otherwise a worker waits 30 s for data from one that was killed.
    hurry = dask.config.set({"distributed.comm.timeouts.connect": "5s"})
    with (
        hurry,
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=str(tmp_path_factory.mktemp("dask")),
            silence_logs=50,
        ) as running,
    ):
        yield running


@pytest.fixture
def address(cluster):
    return cluster.scheduler_address


def test_inline_one_worker_two_workers_and_dask_give_the_same_digits(tmp_path, address):
    write(tmp_path, {"model.py": OBEDIENT, "study.toml": STUDY + "estimators.mc.samples = 300"})
    study, found = bs.load_study(tmp_path / "study.toml"), []
    for place in ({"workers": 0}, {"workers": 1}, {"workers": 2}, {"scheduler": address}):
        results = bs.run(study, "form", "mc", cache=False, **place)
        found.append([(each.beta, each.pf, each.pf_interval, each.calls) for each in results])
    assert found[0][0][0] == pytest.approx(2 * 0.848062, rel=1e-3)  # asin(0.75) / sd
    assert found[1:] == [found[0]] * 3


def test_crashes_and_hangs_cost_one_run_and_no_dask_worker(tmp_path, cluster, address):
    write(tmp_path, {"model.py": OBEDIENT, "crash-1": "", "hang-2": ""})
    before = set(cluster.scheduler.workers)
    found = command(tmp_path, range(5), scheduler=address, timeout=2)
    assert [each.status for each in found] == ["ok", "crash", "timeout", "ok", "ok"]
    assert set(cluster.scheduler.workers) == before
    wait_for(lambda: gone([*hanging_pids(tmp_path), *worker_pids(tmp_path)]))
    for name in ("crash-1", "hang-2"):
        (tmp_path / name).unlink()
    assert {each.status for each in command(tmp_path, range(5))} == {"ok"}
    assert calls(tmp_path)[5:] == [1, 2]


def test_files_reach_workers_that_cannot_see_them(tmp_path, address):
    files = {
        "model.py": "def respond(x):\n from kit.steel import K\n"
        " return K * x * int(open('data/n.txt').read())",
        "kit/steel.py": "K = 3",
        "data/n.txt": "7",
    }
    write(folder := tmp_path / "study", files)
    with evaluator(provider_in(folder, files=["data/n.txt"]), scheduler=address) as running:
        assert running._dispatcher  # connects, and sends the files
        shutil.rmtree(folder)
        assert outcomes(running, [2])[0].responses == {"response": 42}


def test_a_killed_command_leaves_no_run_on_the_cluster(tmp_path, address):
    write(tmp_path, {"model.py": OBEDIENT, "study.toml": STUDY, "hang-0": ""})
    with start(tmp_path, "eval", "study.toml", "--scheduler", address) as process:
        pids = hanging_pids(tmp_path)
        process.kill()
    wait_for(lambda: gone(pids))


def test_a_dask_worker_killed_in_mid_study_loses_nothing(tmp_path, address):
    write(tmp_path, {"model.py": OBEDIENT, "hang-1": ""})
    with evaluator(provider_in(tmp_path), scheduler=address) as running:
        batch = running.run([{"x": float(x)} for x in range(30)])
        found = [next(batch)]
        pids = hanging_pids(tmp_path)
        (tmp_path / "hang-1").unlink()
        psutil.Process(pids[0]).parent().kill()
        found += batch
    assert sorted(index for index, _ in found) == list(range(30))
    assert all(outcome.responses["series"][0] == index for index, outcome in found)
    assert calls(tmp_path).count(1) == 2
    wait_for(lambda: gone(pids))


def test_a_run_whose_workers_are_pre_empted_in_turn_is_tried_again(tmp_path, cluster, address):
    write(tmp_path, {"model.py": PRE_EMPTED})
    cluster.scheduler.allowed_failures, usual = 0, cluster.scheduler.allowed_failures
    try:
        (outcome,) = command(tmp_path, [1], scheduler=address, retries=1, said=(said := []))
    finally:
        cluster.scheduler.allowed_failures = usual
    assert outcome.responses == {"response": 1}
    assert any("pre-empted" in each for each in said)


@pytest.mark.skipif(sys.platform == "win32", reason="the solver is a shell script")
def test_a_solver_that_the_worker_has_stays_among_its_libraries(tmp_path, address):
    files = {
        "opt/solver": '#!/bin/sh\n. "$(dirname "$0")/library"',
        "opt/library": 'echo "{\\"y\\": $(cat in.txt)}"',
        "study/in.txt": "{{x}}",
    }
    write(tmp_path, files)
    (solver := tmp_path / "opt/solver").chmod(0o700)
    provider = provider_in(tmp_path / "study", Command, command=[solver], templates=["in.txt"])
    with evaluator(provider, scheduler=address) as running:
        assert running._dispatcher
        shutil.rmtree(tmp_path / "study")
        assert outcomes(running, [2])[0].responses == {"y": 2}


def test_an_adaptive_cluster_is_asked_to_grow(tmp_path, cluster, address):
    write(tmp_path, {"model.py": "import time\ndef respond(x): return time.sleep(0.3) or x"})
    with evaluator(provider_in(tmp_path), scheduler=address) as running:
        batch = running.run([{"x": float(x)} for x in range(100)])
        # Dask must first learn how long a run takes.
        assert any(cluster.sync(_wish, cluster.scheduler) > 2 for _ in batch)


async def _wish(scheduler):
    """Return the number of workers that `adapt` would scale to."""
    return scheduler.adaptive_target()


@pytest.mark.skipif(sys.platform == "win32", reason="it needs another system than Windows")
def test_a_job_from_windows_settles_here(tmp_path):
    write(tmp_path, {"k.txt": "7"})
    file = PureWindowsPath("C:/Studies/roof/k.txt")
    job = Job(b"", {file: digest(tmp_path / "k.txt")}, Start(0, file.parent), [file.parent])
    pickled = portable.dumps((job, {file: b"7"}))
    assert b"WindowsPath" not in pickled
    job, contents = pickle.loads(pickled)
    here = job.settled(contents, lambda: tmp_path)
    assert [each.read_text() for each in here.files] == ["7"]
    assert here.folders == [tmp_path / "Studies/roof"]


def test_an_address_where_no_scheduler_listens_is_bad_input(tmp_path, monkeypatch):
    monkeypatch.setattr("backstay.execution.dask.cluster._CONNECT", 0.2)
    write(tmp_path, {"model.py": OBEDIENT})
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        with pytest.raises(bs.InputError, match="no Dask scheduler answers"):
            command(tmp_path, [1], scheduler=f"tcp://127.0.0.1:{reserved.getsockname()[1]}")


def test_without_dask_the_message_says_what_to_install():
    code = "import sys; sys.modules['distributed'] = None; import backstay.execution.dask.cluster"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "InputError: --scheduler: a cluster needs Dask" in done.stderr


def test_a_calibration_has_the_digits_of_this_machine(address, tmp_path):
    write(tmp_path, {"model.py": CABLE, "cable.toml": CABLE_CALIBRATION})
    remote = bs.calibrate(tmp_path / "cable.toml", scheduler=address, cache=False)
    pids = {line.split()[1] for line in (tmp_path / "calls.log").read_text().splitlines()}
    local = bs.calibrate(tmp_path / "cable.toml", workers=0, cache=False)
    assert (remote.factors, remote.situations) == (local.factors, local.situations)
    assert str(os.getpid()) not in pids
