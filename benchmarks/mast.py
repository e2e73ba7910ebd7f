"""CPU cost of the mast's storms, and what their peaks owe to the stepper, the shaft and the step.

python benchmarks/mast.py {speed,steppers,shafts,steps} [--duration 600] [--storms 3]
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

from backstay import Array
from backstay_plugins.providers.structures.guyed_mast import GuyedMast

PEAKS = ("leg_stress", "top_displacement", "max_displacement", "guy_tension")
WIND = {"coherence_decay": 10, "aerodynamic_damping": True}
SPEEDS = (22.0, 45.0)  # m/s: the default, and one at which guys go slack and snap taut
FIRST_RELEASE = "afa0b8f"

_TIMED = """
import json, sys, time
from backstay_plugins.providers.guyed_mast import GuyedMast
settings, given = json.loads(sys.argv[1])
mast = GuyedMast(**settings)
mast.prepare()
inputs = {each.name: each.default for each in mast.declare().inputs} | given
start = time.process_time()
mast.respond(inputs)
print(time.process_time() - start)
"""


class History(NamedTuple):
    """CPU seconds of one run, and its peaks."""

    seconds: float
    peaks: Array


def history(speed: float, **settings: object) -> History:
    """Run the default mast in coherent wind, with every response read at every step."""
    mast = GuyedMast.model_validate({"shaft": "beam", **WIND, **settings})
    mast.prepare()
    inputs = {each.name: each.default for each in mast.declare().inputs if each.default is not None}
    start = time.process_time()
    responses = mast.respond(inputs | {"wind_speed": speed})
    seconds = time.process_time() - start
    return History(seconds, np.array([responses[f"peak_{name}"] for name in PEAKS]))


def first_release_seconds(speed: float, **settings: object) -> float:
    """Return the CPU seconds that the first release, taken from git, needs for its one gust."""
    archive = ["git", "archive", FIRST_RELEASE, "framework", "plugins"]
    packed = subprocess.check_output(archive, cwd=Path(__file__).parents[1])
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["tar", "x"], input=packed, cwd=folder, check=True)
        path = os.pathsep.join(str(Path(folder, part)) for part in ("framework", "plugins"))
        command = [sys.executable, "-c", _TIMED, json.dumps([settings, {"wind_speed": speed}])]
        return float(subprocess.check_output(command, env=os.environ | {"PYTHONPATH": path}))


def speed(duration: float, _: int) -> None:
    _row("shaft", "wind, m/s", f"{FIRST_RELEASE}, CPU s", "now, CPU s", "ratio")
    for shaft, winds in (("beam", SPEEDS), ("lattice", SPEEDS[:1])):
        for wind in winds:
            old = first_release_seconds(wind, shaft=shaft, duration=duration)
            new = history(wind, shaft=shaft, duration=duration).seconds
            _row(shaft, wind, old, new, new / old)


def steppers(duration: float, storms: int) -> None:
    _against({"stepper": "opensees"}, duration, storms)


def shafts(duration: float, storms: int) -> None:
    _against({"shaft": "lattice"}, duration, storms)


def steps(duration: float, _: int) -> None:
    _row("wind, m/s", "time step, s", *PEAKS)
    for wind in SPEEDS:
        for step in (0.00625, 0.0125, 0.025, 0.05, 0.1):
            _row(wind, step, *history(wind, duration=duration, time_step=step).peaks)


def _against(other: dict[str, str], duration: float, storms: int) -> None:
    """Print the default beam's CPU time and peaks over those with the `other` settings."""
    _row("wind, m/s", "seed", "CPU time", *PEAKS)
    for wind in SPEEDS:
        for seed in range(1, storms + 1):
            ours, theirs = (
                history(wind, duration=duration, wind_seed=seed, **each) for each in ({}, other)
            )
            _row(wind, seed, ours.seconds / theirs.seconds, *ours.peaks / theirs.peaks)


def _row(*cells: object) -> None:
    texts = (f"{cell:.5g}" if isinstance(cell, float) else str(cell) for cell in cells)
    print("| " + " | ".join(texts) + " |", flush=True)


def main() -> None:
    tables = {each.__name__: each for each in (speed, steppers, shafts, steps)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", nargs="?", choices=tables, default="speed")
    parser.add_argument("--duration", type=float, default=600, help="seconds of wind")
    parser.add_argument("--storms", type=int, default=3, help="at each wind speed")
    options = parser.parse_args()
    tables[options.table](options.duration, options.storms)


if __name__ == "__main__":
    main()
