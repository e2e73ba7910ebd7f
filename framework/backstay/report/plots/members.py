"""A drawing coloured member by member, or node by node: by beta, or by a vector's values."""

from collections.abc import Mapping

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import CenteredNorm, Colormap, LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure

from backstay.api.arrays import Array
from backstay.api.provider import Drawing
from backstay.report.blocks import Plot
from backstay.report.plots.canvas import INK, RED, frame, label
from backstay.report.plots.structure import MAX_LINES
from backstay.report.wording import with_unit
from backstay.words import listed

_NAMED = 3  # members with the least beta
_RANGES = 0.3, 2.0  # of the colours, in beta: noise must not fill them, nor one very safe member
_FAINT = "#d5d9de"
_HEIGHT = 3.9  # inches


def by_beta(drawing: Drawing, betas: Mapping[str, float], noun: str, source: str) -> Plot:
    """Each member in the colour of its own beta, with the weakest named."""
    weakest = sorted(betas, key=betas.__getitem__)[:_NAMED]
    low = betas[weakest[0]]
    high = min(max(*betas.values(), low + _RANGES[0]), low + _RANGES[1])

    def paint(figure: Figure) -> None:
        axes, points = _plan(figure, drawing)
        colours = _ramp("inferno", 0.3, 0.86)
        lines = _bars(axes, drawing, points, betas, colours, Normalize(low, high))
        for place, name in enumerate(weakest, start=1):
            bars = np.asarray(drawing.bars)[[each == name for each in drawing.members]]
            at = points[bars[len(bars) * place // (len(weakest) + 1)]].mean(axis=0)
            box = {"boxstyle": "round,pad=0.2", "fc": "white", "ec": RED, "lw": 0.6}
            words = f"{label(name, 14)}: {betas[name]:.2f}"
            axes.text(at[0], at[1], words, size=8, ha="center", va="center", bbox=box)
        _key(figure, lines, f"β of each {noun}", "max" if max(betas.values()) > high else "neither")

    named = listed((f"{name} ({betas[name]:.2f})" for name in weakest), last=" and ")
    caption = f"The least β is that of {named}, by {source}. All together fail more often than any."
    if set(drawing.members) - betas.keys():
        caption += " Grey ones are not judged, or failed too seldom to get a β."
    return Plot("members", f"Each {noun}'s own β", caption, paint, _HEIGHT)


def by_vector(
    drawing: Drawing,
    name: str,
    unit: str,
    values: Mapping[str, float] | Array,
    sd: float,
    where: str,
) -> Plot:
    """A vector at a design point: one value for each node, or those of members by their labels.

    The colours span at least its `sd`, so that differences that mean nothing do not stand out.
    """
    numbers = np.array(list(values.values())) if isinstance(values, Mapping) else values
    low, high = float(numbers.min()), float(numbers.max())
    # An error is read against zero, and anything else against its own range.
    spare = max(sd - (high - low), 0) / 2
    about_zero = min(abs(low), abs(high)) < (high - low) / 4 + spare

    def paint(figure: Figure) -> None:
        axes, points = _plan(figure, drawing)
        diverging = LinearSegmentedColormap.from_list("", ["#0b3c8c", "#aab0b7", "#a3150d"])
        norm = (
            CenteredNorm(0, max(-low, high, sd / 2))
            if about_zero
            else Normalize(low - spare, high + spare)
        )
        colours = diverging if about_zero else _ramp("viridis", 0, 0.92)
        members = values if isinstance(values, Mapping) else {}
        shown = _bars(axes, drawing, points, members, colours, norm)
        if not members:
            size = float(np.clip(25_000 / len(points), 2, 60))
            x, y = points.T
            shown = axes.scatter(x, y, size, numbers, cmap=colours, norm=norm, lw=0, zorder=3)
            shown.set_rasterized(len(points) > MAX_LINES / 5)
        _key(figure, shown, with_unit(name, unit))

    caption = f"It runs from {low:.4g} to {high:.4g} {unit}".rstrip() + "."
    return Plot(f"vectors/{name}", f"{name} at {where}", caption, paint, _HEIGHT)


def _plan(figure: Figure, drawing: Drawing) -> tuple[Axes, Array]:
    """Return axes, and the nodes on them: in plan, or in elevation if that is the wider view."""
    size = np.ptp(drawing.nodes, axis=0)
    shown = sorted(np.argsort(-size, kind="stable")[:2]) if size[2] > size[:2].min() else [0, 1]
    axes = frame(figure, *(f"{'xyz'[each]} (m)" for each in shown))
    axes.grid(False)
    axes.set_aspect("equal", adjustable="datalim")
    points = drawing.nodes[:, shown]
    held = points[list(drawing.supports)]
    axes.plot(*held.T, "^", color=INK, ms=5 if len(held) <= 20 else 2, mew=0)
    return axes, points


def _bars(
    axes: Axes,
    drawing: Drawing,
    points: Array,
    values: Mapping[str, float],
    colours: Colormap,
    norm: Normalize,
) -> mpl.collections.Collection:
    """Draw the bars, those of members with no value faintly, and return the others."""
    segments = points[np.asarray(drawing.bars)]
    own = np.array([values.get(name, np.nan) for name in drawing.members or [""] * len(segments)])
    known, raster = np.isfinite(own), len(own) > MAX_LINES
    width = float(np.clip(45 / np.sqrt(len(own)), 0.8, 2.5))
    rest = LineCollection(list(segments[~known]), colors=_FAINT, lw=width / 3, rasterized=raster)
    lines = LineCollection(
        list(segments[known]),
        array=own[known],
        snap=False,  # else a straight cable steps from pixel to pixel
        cmap=colours,
        norm=norm,
        lw=width,
        rasterized=raster,
    )
    axes.add_collection(rest)
    axes.add_collection(lines)
    axes.autoscale_view()
    return lines


def _ramp(name: str, start: float, end: float) -> Colormap:
    """Return part of a colour map, without the shades that are near white."""
    return LinearSegmentedColormap.from_list("", mpl.colormaps[name](np.linspace(start, end, 32)))


def _key(
    figure: Figure, shown: mpl.collections.Collection, title: str, extend: str = "neither"
) -> None:
    bar = figure.colorbar(
        shown, location="bottom", aspect=40, shrink=0.85, label=label(title), extend=extend
    )
    bar.ax.locator_params(nbins=5)
