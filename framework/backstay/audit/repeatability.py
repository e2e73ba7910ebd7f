"""Makes one run again, to see that it does not depend on the runs before it."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from backstay.api.arrays import Rows
from backstay.api.estimate import Note
from backstay.audit.bench import Bench
from backstay.audit.margins import SAME
from backstay.audit.screening import by_regression, moving_responses, varying_inputs
from backstay.engine.batch import Batch, take

# Of the margin's scatter. It is worth about as much in beta, and leaves room for a solver that
# iterates to a tolerance or adds up in threads.
_TOLERATED = 0.01
_EARLY_RUNS = 12  # beyond a plane's coefficients
_ADVICE = (
    "It may keep something from earlier runs (a global, a cache, a file), or have changed since "
    "the journal's runs were made, which --verify would show. If it draws random numbers, seed "
    'them all from a variable with distribution = "seed".'
)


def unrepeatable(bench: Bench) -> Iterator[Note]:
    """Compare a late run with a new process's first, or where there is none, the reverse."""
    model = bench.model
    assert model is not None
    row = _echoes(bench)[-1:]
    fresh = model.evaluator is None or model.evaluator.isolated
    if not (fresh and len(bench)):
        yield from _repeated(bench, bench.medians, bench.analysis.median)
    elif not len(row):
        row = np.array([len(bench) - 1])
    if len(row):
        yield from _repeated(bench, take(bench.variables, row), bench.batch(row))


def drifts(bench: Bench) -> bool:
    """Whether the responses follow the order of the runs, besides their inputs."""
    if not (len(bench) and (y := moving_responses(bench)).size):
        return False
    x = np.column_stack([varying_inputs(bench)[1], np.arange(1, len(bench) + 1)])
    # Later runs crowd round the limit state, which makes a curve look like a drift.
    early = slice(x.shape[1] + _EARLY_RUNS)
    steps = np.sign(np.diff(y[early], axis=0))
    one_way = len(steps) >= _EARLY_RUNS and (np.abs(steps.sum(axis=0)) == len(steps)).any()
    return bool(one_way or by_regression(x[early], y[early])[-1])


def _echoes(bench: Bench) -> Rows:
    """Return the runs with the very responses of another: they may have read what it left."""
    if not (len(bench) and bench.responses):
        return np.arange(0)
    table = np.vstack([values.reshape(-1, len(bench)) for values in bench.responses.values()]).T
    _, first, group = np.unique(table, axis=0, return_index=True, return_inverse=True)
    inputs = bench.u[:, bench.analysis.feeding]
    return np.flatnonzero((inputs != inputs[first[group]]).any(axis=1) & (len(first) > 1))


def _repeated(bench: Bench, variables: Mapping[str, Any], before: Batch) -> Iterator[Note]:
    assert bench.model is not None
    bench.calls += 1
    again, events = bench.model.repeat(variables), bench.analysis.events
    if again.failures:
        cause = again.failures[0].cause.rstrip(".")
        yield Note("unrepeatable", f"A run failed when it was made again ({cause}). {_ADVICE}")
        return
    first, second = (bench.values(events, variables, each).margin[0] for each in (before, again))
    seen = np.vstack([bench.seen(events).margin, bench.at_median(events).margin])
    scatter = np.where(np.isfinite(seen), seen, first).std(axis=0)
    if (np.abs(first - second) > _TOLERATED * scatter + SAME * np.abs(first)).any():
        name, was, now = _furthest_apart(before, again)
        yield Note(
            "unrepeatable",
            f"The same inputs gave '{name}' as {was:.6g} in one run and as {now:.6g} in another. "
            + _ADVICE,
        )


def _furthest_apart(before: Batch, again: Batch) -> tuple[str, float, float]:
    pairs = [
        (name, float(was), float(now))
        for name in sorted(before.responses.keys() & again.responses.keys())
        for was, now in zip(before.responses[name].flat, again.responses[name].flat, strict=True)
        if was != now
    ]
    return max(pairs, key=lambda pair: abs(pair[1] - pair[2]) / (abs(pair[1]) + abs(pair[2])))
