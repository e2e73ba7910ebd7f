"""Time and memory for ten times the samples, variables or instants."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from timing import Row, backstay, best_costs


def _plane(variables: int, samples: int) -> str:
    names = [f"x{index}" for index in range(variables)]
    lines = [f'{name} = {{ distribution = "gumbel", mean = 0, sd = 1 }}' for name in names]
    margin = f'margin = "3*sqrt({variables}) - ({" + ".join(names)})"'
    return "\n".join(["[variables]", *lines, "[limit_states.g]", margin, _mc(samples)])


def _truss(instants: int) -> str:
    return f"""
        [model]
        provider = "cable-truss"
        times = {list(range(instants))}
        [variables]
        span = 80
        sag = 5
        camber = 4
        carrying_pretension = 480
        stabilising_pretension = 600
        carrying_stiffness = 420300
        stabilising_stiffness = 270300
        creep_c = 0.03
        load = {{ distribution = "gumbel", mean = 2, sd = 0.3 }}
        [limit_states.g]
        capacity = 0.2
        demand = "deflection"
        {_mc(1_000_000)}"""


def _mc(samples: int) -> str:
    return f"[estimators.mc]\nsamples = {samples}"


def growth() -> Iterator[Row]:
    pairs = {
        "samples (2e7 to 2e8)": (_plane(2, 20_000_000), _plane(2, 200_000_000)),
        "variables (50 to 500)": (_plane(50, 500_000), _plane(500, 500_000)),
        "instants (50 to 500)": (_truss(50), _truss(500)),
    }
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, name) for name in ("small.toml", "large.toml")]
        for name, studies in pairs.items():
            for file, study in zip(files, studies, strict=True):
                file.write_text(study, encoding="utf-8")
            commands = [partial(backstay, "run", file, "--workers", 1, "--json") for file in files]
            small, large = best_costs(commands, 2)
            time, memory = large.seconds / small.seconds, large.megabytes / small.megabytes
            measured = f"time {time:.1f}, memory {memory:.1f}"
            yield Row(f"ten times the {name}", measured, "at most 10", max(time, memory) <= 10)
