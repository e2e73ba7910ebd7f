"""Time and memory of one `cable-net` run as the net grows, and the hypar against bare OpenSeesPy.

Run it with `python benchmarks/net_scaling.py`. Each size is measured in a fresh process.
"""

import tempfile
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from multiprocessing import get_context
from pathlib import Path

import psutil

from backstay_plugins.providers.cable_net import CableNet
from backstay_plugins.providers.opensees_runtime import load_opensees

SPAN = 30.0  # m


def write_saddle(folder: Path, bars: int) -> CableNet:
    """Write a square saddle on a rigid edge with about `bars` bars, and return its provider."""
    cells = round((bars / 2) ** 0.5 + 0.5)
    nodes, cables = ["node,x,y,z,fixed"], ["start,end,group"]
    for i, j in product(range(cells + 1), repeat=2):
        x, y = SPAN * (i / cells - 0.5), SPAN * (j / cells - 0.5)
        inner = [0 < i < cells, 0 < j < cells]
        if any(inner):
            nodes.append(f"{i}_{j},{x},{y},{(x * x - y * y) / (3 * SPAN)},{int(not all(inner))}")
        if inner[1] and i < cells:
            cables.append(f"{i}_{j},{i + 1}_{j},catenary")
        if inner[0] and j < cells:
            cables.append(f"{i}_{j},{i}_{j + 1},arching")
    for name, rows in (("nodes.csv", nodes), ("cables.csv", cables)):
        (folder / name).write_text("\n".join(rows), encoding="utf-8")
    return CableNet(nodes=folder / "nodes.csv", cables=folder / "cables.csv", form_finding=True)


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """Return the least CPU time of one call."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def measure_size(bars: int) -> dict[str, float]:
    """Return the cost of reading the net, of its first run with form-finding, and of a run."""
    with tempfile.TemporaryDirectory() as folder:
        for size in (50, bars):  # The small net loads every library.
            before = psutil.Process().memory_info().rss
            read, first, run, count = _time(write_saddle(Path(folder), size), size)
    grown = (psutil.Process().memory_info().rss - before) / 1e6
    return {"bars": count, "read_s": read, "first_run_s": first, "run_s": run, "memory_mb": grown}


def _time(net: CableNet, bars: int) -> tuple[float, float, float, int]:
    spacing = SPAN / (bars / 2) ** 0.5  # The same roof at every size: all is per metre of width.
    inputs = {f"{group}_stiffness": 20_000 * spacing for group in ("catenary", "arching")}
    inputs |= {"pretension": 50 * spacing, "load": -1.0}
    read = seconds(net.declare)
    first = seconds(lambda: net.respond(inputs))
    run = seconds(lambda: net.respond(inputs), repeats=3)
    return read, first, run, len(net.draw(inputs).bars)


def hypar_runs() -> tuple[Callable[[], object], Callable[[], object]]:
    """Return a whole hypar run, and the same in OpenSeesPy alone on ready-made numbers."""
    net, ops, inputs = CableNet(geometry="hypar"), load_opensees(), {"load": -0.6}
    built = net._model.build(inputs)
    nodes, loads = built.positions.tolist(), built.loads.tolist()
    ratios = built.unstressed / built.lengths
    bars = list(
        zip(
            (built.bars + 1).tolist(),
            (built.stiffness / ratios).tolist(),
            (1 - ratios).tolist(),
            strict=True,
        )
    )

    def bare() -> list[float]:
        ops.wipe()
        ops.model("basic", "-ndm", 3, "-ndf", 3)
        for tag, position in enumerate(nodes, 1):
            ops.node(tag, *position)
        for tag in range(len(nodes) - 3, len(nodes) + 1):
            ops.fix(tag, 1, 1, 1)
        ops.uniaxialMaterial("Elastic", 0, 1.0, 0.0, 0.0)
        for tag, (ends, area, strain) in enumerate(bars, 1):
            ops.uniaxialMaterial("InitStrainMaterial", tag, 0, strain)
            ops.element("corotTruss", tag, *ends, area, tag)
        ops.timeSeries("Linear", 1)
        ops.pattern("Plain", 1, 1)
        for tag, load in enumerate(loads[:-4], 1):
            ops.load(tag, *load)
        ops.constraints("Plain")
        ops.numberer("RCM")
        ops.system("ProfileSPD")
        ops.test("NormUnbalance", 5e-9, 25)
        ops.algorithm("Newton")
        ops.integrator("LoadControl", 1.0)
        ops.analysis("Static")
        if ops.analyze(1) != 0:
            raise RuntimeError("the bare model did not converge")
        return [ops.basicForce(tag)[0] for tag in range(1, len(bars) + 1)]

    return lambda: net.respond(inputs), bare


def measure_hypar() -> dict[str, float]:
    """Return the time of each of `hypar_runs`."""
    whole, bare = hypar_runs()

    def batch(work: Callable[[], object]) -> float:
        return seconds(lambda: [work() for _ in range(100)]) / 100

    pairs = [(batch(whole), batch(bare)) for _ in range(7)]
    run, alone = map(min, zip(*pairs, strict=True))
    return {"run_s": run, "bare_s": alone, "ratio": run / alone}


def measure(sizes: Sequence[int] = (1_000, 10_000)) -> dict[str, dict[str, float]]:
    """Return every figure, by the name of its net."""
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        figures = {f"saddle {size}": pool.submit(measure_size, size).result() for size in sizes}
        return figures | {"hypar": pool.submit(measure_hypar).result()}


if __name__ == "__main__":
    for net_name, row in measure().items():
        print(f"{net_name:14}", *(f"{key} {value:.5g}" for key, value in row.items()), sep="   ")
