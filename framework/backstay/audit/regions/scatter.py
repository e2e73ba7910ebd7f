"""Looks for failure regions with thousands of points, where they cost no run that counts."""

from collections.abc import Iterator

import numpy as np

from backstay.api.arrays import Array
from backstay.api.events import Event
from backstay.audit.bench import Bench
from backstay.audit.regions.claim import explained
from backstay.audit.regions.tracing import Region, trace
from backstay.engine.batch import Batch
from backstay.numerics.design_point.surface import Margin, length

FURTHEST = 8.0
"""In sd. Probabilities beyond this, of 6e-16, are not told apart."""
_POINTS = 2000  # about 70 lie beyond any plane at beta 4, and 7 beyond one at beta 7
_WIDTHS = (1.0, 3.2)  # times the usual scatter
_MOST_TRACED = 6  # the nearest regions come first, and so many show whether a result is too low
_ASIDE = 0.8  # the cosine from which a region may be a known one, as a straight line distorts it


def scatter(dimension: int, rng: np.random.Generator) -> Array:
    """Return points that are scattered ever more widely."""
    widths = np.linspace(*_WIDTHS, _POINTS)[:, None]
    return np.clip(widths * rng.standard_normal((_POINTS, dimension)), -FURTHEST - 1, FURTHEST + 1)


def regions_among(
    margin: Margin, failures: Array, known: Array, distance: float, rng: np.random.Generator
) -> list[Region]:
    """Trace the failing points that the `known` centres do not explain, the nearest first."""
    leads = failures[~explained(failures, known)]
    leads, found = leads[np.argsort(np.linalg.norm(leads, axis=1))], list[Region]()
    while len(leads) and len(found) < _MOST_TRACED:
        found.append(trace(margin, leads[0], known, distance, rng))
        leads = leads[1:][~explained(leads[1:], found[-1].centre[None])]
    return found


def regions_in_formulas(
    bench: Bench, event: Event, known: Array, distance: float, rng: np.random.Generator
) -> Iterator[Region]:
    """Scatter the variables that do not feed the model, against the responses at hand.

    The responses are taken as linear, from the median through the run in which they lower the
    margin most steeply. So the regions are only places to look, and cost no run.
    """
    feeding = bench.analysis.feeding
    apart = [axis for axis in range(bench.space.dimension) if axis not in feeding]
    if not apart or not len(bench):
        return
    median = bench.analysis.median
    runs = bench.bare(bench.u)[:, feeding]
    lengths = np.linalg.norm(runs, axis=1)
    # A severe record lowers the margin near the median too, which is no steep fall.
    radii = np.maximum(lengths, distance) if bench.records else lengths
    falls = bench.by_responses(event, median) - bench.by_responses(event, bench.batch())
    run = int(np.where(np.isfinite(falls), falls / np.maximum(radii, 1), -np.inf).argmax())
    radius = float(radii[run]) or 1.0

    def placed(v: Array) -> Array:
        u = np.zeros((len(v), bench.space.dimension))
        u[:, feeding] = np.maximum(v[:, :1], 0) * runs[run] / (lengths[run] or 1.0)
        u[:, apart] = v[:, 1:]
        return u

    def margin(v: Array) -> Array:
        share = np.maximum(v[:, 0], 0) / radius
        responses = {
            name: (1 - share) * median.responses[name] + share * values[..., [run]]
            for name, values in bench.responses.items()
        }
        variables = bench.space.values(placed(v))
        return bench.values((event,), variables, Batch(len(v), responses)).margin[:, 0]

    v = scatter(1 + len(apart), rng)
    failures = v[(margin(v) <= 0) & ~explained(placed(v), known)]
    directions = known / np.linalg.norm(known, axis=1, keepdims=True)
    for region in regions_among(margin, failures, v[:0], distance, rng):
        centre = placed(region.centre[None])[0]
        if not (directions @ centre > _ASIDE * length(centre)).any():
            yield Region(centre)
