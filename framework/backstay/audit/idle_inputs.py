"""Finds inputs that the model takes, and that change none of its responses.

The runs at hand clear most inputs at no cost. Each of the others gets one run, and if that changes
nothing three more, two of them at absurd values: a yield stress that is never reached does no harm,
and the question is only whether the input is connected.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np

from backstay.api.estimate import Note
from backstay.audit.bench import Bench
from backstay.audit.screening import by_pairs, by_regression, moving_responses, varying_inputs
from backstay.engine.batch import Batch, take

_FAMILY = 4  # more inputs than this that differ only by a number are filled in by a loop
_ABSURD = 10.0  # the factor by which a last probe leaves the variable's range
_UNEVEN = 1.01  # the last member of a probed vector over its first
_LARGEST_SOURCE = 2**20  # bytes: a larger file is data, and names no variable


def idle_inputs(bench: Bench, thorough: bool) -> Iterator[Note]:
    """Probe each input that is not seen to matter; unless `thorough`, only if seen not to."""
    random, constants = _suspects(bench)
    if not len(bench) or not (random or constants):
        return
    (varying, x), y = varying_inputs(bench), moving_responses(bench)
    if thorough and random and not y.size and len(np.unique(x, axis=0)) > 2:
        yield _note(random, "changes no response that a limit state uses")
        return
    shown, unmoved = by_pairs(bench.u, x, y)
    if thorough and not bench.space.correlated:
        shown |= by_regression(x, y)
    doubted = ~shown if thorough else unmoved & ~shown
    open_ = [name for name, each in zip(varying, doubted, strict=True) if each and name in random]
    inner = _inside_families(random)
    if idle := _probed(bench, [n for n in open_ if n not in inner] + constants * thorough):
        yield _note(idle, "changes no response of the model")


def _inside_families(names: Sequence[str]) -> set[str]:
    """Return all but the first and last of x1 to x100: a loop that is wrong misses one of those."""
    families: dict[str, list[tuple[list[int], str]]] = {}
    for name in names:
        numbers = [int(number) for number in re.findall(r"\d+", name)]
        families.setdefault(re.sub(r"\d+", "#", name), []).append((numbers, name))
    return {n for each in families.values() if len(each) > _FAMILY for _, n in sorted(each)[1:-1]}


def _note(names: Sequence[str], finding: str) -> Note:
    listed = ", ".join(f"'{name}'" for name in names[:5]) + ", ..." * (len(names) > 5)
    subject = f"Each of the inputs {listed}" if names[1:] else f"The input {listed}"
    return Note(
        "idle_input",
        f"{subject} {finding}. Look for a line that overwrites it, a comment around it, or another "
        "spelling; if it has no part in this model, take it out of the study.",
    )


def _suspects(bench: Bench) -> tuple[list[str], list[str]]:
    """Return the random inputs and the constants whose only way to a margin is the model."""
    assert bench.model is not None
    space, declaration = bench.space, bench.model.chosen.declaration
    declared = {each.name for each in declaration.inputs}
    excused = space.behind(bench.analysis.margins.names) | bench.analysis.set_aside
    # A model that takes every variable also gets those that only make up others.
    excused |= {need for name in space.all_names for need in space.needs(name)} - declared
    names = [name for name in bench.model.binding.names if name not in excused]
    unnamed = [name for name in names if name in space.constants and name not in declared]
    if unnamed:
        small = [f for f in declaration.files if f.is_file() and f.stat().st_size < _LARGEST_SOURCE]
        words = set(chain(*(re.findall(r"\w+", f.read_text("utf-8", "replace")) for f in small)))
        unnamed = [name for name in unnamed if name not in words]
    return [name for name in names if name not in space.constants], unnamed


def _probed(bench: Bench, names: list[str]) -> list[str]:
    """Return the inputs that change nothing in the most critical run, nor at the median."""
    if not names:
        return []
    margins = bench.seen(bench.analysis.events).margin
    usual = np.maximum(np.abs(bench.at_median(bench.analysis.events).margin), 1e-300)
    critical = take(bench.variables, np.array([(margins / usual).min(axis=1).argmin()]))
    before = bench.run(critical, 1, whole=True)
    bench.calls -= not bench.analysis.inline  # the journal has that run
    # The critical run may have collapsed, and then nothing matters in it.
    median = (bench.medians, bench.analysis.median)
    stages = [(critical, before, [0]), (critical, before, [1, 2]), (*median, [0])]
    reach = bench.space.scattered(wide=True)
    for base, responses, chosen in stages:
        seeds = bench.space.seeds
        steps = {
            name: (_other_seeds if name in seeds else _steps)(
                float(np.ravel(base[name])[0]), reach[name]
            )
            for name in names
        }
        if probes := [(name, steps[name][step]) for name in names for step in chosen]:
            connected = set(_connected(bench, base, responses, probes))
            names = [name for name in names if name not in connected]
    return names


def _connected(
    bench: Bench, base: Mapping[str, Any], before: Batch, probes: Sequence[tuple[str, float]]
) -> Iterator[str]:
    """Make a run with each input at another value, and yield those that change the outcome."""
    after = bench.run(_varied(base, probes), len(probes), whole=True)
    failed = after.failed()
    for row, (name, value) in enumerate(probes):
        if failed[row] or any(
            # A model that only hands its input back has not used it.
            (now[..., row] != was[..., 0]).any() and (now[..., row] != value).any()
            for key, was in before.responses.items()
            if (now := after.responses.get(key)) is not None
        ):
            yield name


def _steps(value: float, reach: Any) -> list[float]:
    """Return another value that the input may well have, and then a very low and a high one."""
    values = np.ravel(reach)[np.isfinite(np.ravel(reach))]
    low, high = float(values.min(initial=value)), float(values.max(initial=value))
    span = high - low or abs(value) or 1.0
    usual = max(np.quantile(values, [0.35, 0.65], method="nearest"), key=lambda v: abs(v - value))
    return [
        float(usual) if usual != value else value + span,
        low / _ABSURD if low > 0 else min(low * _ABSURD, low - span),
        high / _ABSURD if high < 0 else max(high * _ABSURD, high + span),
    ]


def _other_seeds(value: float, reach: Any) -> list[float]:
    """No seed is more extreme than another, and an absurd one might be refused."""
    others = np.setdiff1d(reach, value)
    return [float(each) for each in np.resize(others if len(others) else value, 3)]


def _varied(base: Mapping[str, Any], probes: Sequence[tuple[str, float]]) -> dict[str, Any]:
    variables = {n: np.repeat(v, len(probes), -1) if np.ndim(v) else v for n, v in base.items()}
    for row, (name, value) in enumerate(probes):
        shape = (*np.shape(variables[name])[:-1], len(probes))
        variables[name] = np.broadcast_to(variables[name], shape).copy()
        # Members that all had one value could cancel, as in a difference between two.
        variables[name][..., row] = (
            value * np.linspace(1, _UNEVEN, shape[0]) if shape[1:] else value
        )
    return variables
