"""Asks whether a result would stand if measured data had a tail.

The margin is taken as a curve over the one variable, less a normal scatter from all the others.
The result's own beta fixes that scatter. The same scatter must then leave the goal in place when
the variable may exceed its measurements.
"""

from collections.abc import Iterator

import numpy as np

from backstay.api.arrays import Array
from backstay.api.estimate import Note
from backstay.api.events import Event
from backstay.audit.bench import Bench
from backstay.engine.batch import Batch
from backstay.inputs.law import Law

_GRID = np.linspace(-1, 1, 401)[1:-1]


def beyond_data(bench: Bench, event: Event, beta: float, goal: float) -> Iterator[Note]:
    """`beta` is the result's, or its lower bound, and `goal` what must be left of it."""
    fed = bench.space.behind(bench.model.binding.names if bench.model else ())
    relevant = bench.analysis.bearing_on(event)
    for name, law in bench.space.laws.items():
        if law.with_tails is None or name not in relevant or not beta >= goal > 0:
            continue
        reach = np.array([-goal, goal])
        low, high = law.with_tails(reach)
        ends = law(np.array([-40.0, 40.0]))
        knots = np.unique([min(low, ends[0]), *ends, max(high, ends[1])])
        curve = _curve(bench, event, name, knots, name in fed)
        if _room(curve, law.with_tails, goal) < max(_room(curve, law, beta), 0):
            below = np.interp(low, *curve) < np.interp(high, *curve)
            side = f"below its least value, {ends[0]:g}" if below else f"above {ends[1]:g}"
            yield Note(
                "beyond_data",
                f"Failure may need values of '{name}' beyond its data ({side}), where "
                "a `data` variable has no tail. Fit a law to the measurements, such as gumbel for "
                "annual maxima or lognormal for strengths: `backstay fit` ranks the laws.",
            )


def _curve(bench: Bench, event: Event, name: str, knots: Array, fed: bool) -> tuple[Array, Array]:
    """Return values of one variable, the median among them, and the margin at each."""
    random = bench.space.random(np.repeat(bench.origin, len(knots), axis=0))
    centre = random[name].flat[0]
    variables = bench.space.complete(random | {name: np.broadcast_to(knots, random[name].shape)})
    if fed:
        batch = bench.run(variables, len(knots))
    else:
        responses = bench.analysis.median.responses
        batch = Batch(len(knots), {n: np.repeat(v, len(knots), -1) for n, v in responses.items()})
    margin = bench.values((event,), variables, batch).margin[:, 0]
    median = bench.at_median((event,)).margin[0, 0]
    x, order = np.unique(np.append(centre, knots), return_index=True)
    # A run with no answer is a failure, which must begin as soon as the data end.
    return x, np.append(median, np.maximum(margin, -1e6 * abs(median)))[order]


def _room(curve: tuple[Array, Array], law: Law, beta: float) -> float:
    """Return the greatest scatter of the rest that keeps every failure `beta` from the origin."""
    u = beta * _GRID
    return float((np.interp(law(u), *curve) / np.sqrt(beta**2 - u**2)).min())
