"""A provider's drawing, coloured by force."""

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Colormap, LinearSegmentedColormap, Normalize, TwoSlopeNorm
from matplotlib.figure import Figure

from backstay.api.arrays import Array
from backstay.api.provider import Drawing
from backstay.report.blocks import Plot
from backstay.report.plots.canvas import GREY, INK, frame, label

# More bars than this go into the page as one image, which is smaller than their lines.
MAX_LINES = 1_500
_FLAT = 0.15  # a plane structure lower than this share of its span is drawn higher than it is


def structure(drawing: Drawing, where: str) -> Plot:
    """A plane structure in elevation, and any other in a parallel projection."""
    nodes, forces = drawing.nodes, drawing.forces
    size = np.ptp(nodes, axis=0)
    plane = size[1] <= 1e-9 * size.max()
    view = _view(10 if size[2] > 0.5 * size.max() else 30)  # masts from the side, roofs from above
    points = nodes[:, [0, 2]] if plane else (nodes - nodes.mean(axis=0)) @ view
    width, height = np.ptp(points, axis=0)
    stretched = plane and 0 < height < _FLAT * width

    def paint(figure: Figure) -> None:
        axes = frame(figure, "x (m)", "z (m)")
        order = np.argsort(np.abs(forces), kind="stable")  # the largest forces lie on top
        colours, norm = _scale(forces)
        lines = LineCollection(
            list(points[np.asarray(drawing.bars)[order]]),
            array=forces[order],
            cmap=colours,
            norm=norm,
            linewidths=float(np.clip(30 / np.sqrt(len(forces)), 0.4, 2.2)),
            capstyle="round",
            rasterized=len(forces) > MAX_LINES,
        )
        axes.add_collection(lines)
        held = points[list(drawing.supports)]
        axes.plot(*held.T, "^", color=INK, ms=6 if len(held) <= 20 else 2.5, mew=0)
        axes.autoscale_view()
        if not stretched:
            axes.set_aspect("equal", adjustable="datalim")
        if not plane:
            _compass(axes, view, points)
        title = label(f"axial force ({drawing.unit}), tension positive")
        bar = figure.colorbar(lines, location="bottom", aspect=40, shrink=0.85, label=title)
        bar.ax.locator_params(nbins=5)
        if isinstance(norm, TwoSlopeNorm):
            ticks = [forces.min(), 0, forces.max()]
            bar.set_ticks(ticks, labels=[f"{float(f'{tick:.3g}'):,.10g}" for tick in ticks])

    sentences = [
        drawing.caption.rstrip("."),
        f"Forces run from {forces.min():.4g} to {forces.max():.4g} {drawing.unit}",
        "Triangles are supports" if len(drawing.supports) else "",
        "Heights are exaggerated" if stretched else "",
        "" if plane else "It spans {:.3g} m by {:.3g} m, and is {:.3g} m high".format(*size),
    ]
    caption = " ".join(f"{sentence}." for sentence in sentences if sentence)
    inches = 2.9 if stretched else float(np.clip(0.9 + 3.6 * height / (width or 1e-9), 2.9, 4.4))
    return Plot("structure", f"The structure at {where}", caption, paint, inches)


def _view(elevation: float) -> Array:
    """Return the map (3, 2) to the paper: off the axes and diagonals, where bars coincide."""
    around, up = np.radians([-33, elevation])
    right = [-np.sin(around), np.cos(around), 0]
    eye = [np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)]
    return np.column_stack([right, np.cross(eye, right)])


def _scale(forces: Array) -> tuple[Colormap, Normalize]:
    """Blue for compression and red for tension where there are both, with no colour near white."""
    low, high = float(forces.min()), float(forces.max())
    least = 1e-3 * max(-low, high) or 1.0
    if low < -least and high > least:
        shades = ["#0b3c8c", "#3f8fd2", "#b4b9bf", "#ee8a3a", "#a3150d"]
        return LinearSegmentedColormap.from_list("force", shades), TwoSlopeNorm(0, low, high)
    ramp = mpl.colormaps["plasma"](np.linspace(0, 0.85, 32))
    colours = LinearSegmentedColormap.from_list("force", ramp if high > least else ramp[::-1])
    # Rounding errors in a uniform force must not look like a pattern.
    spare = max(least - (high - low), 0) / 2
    return colours, Normalize(low - spare, high + spare)


def _compass(axes: Axes, view: Array, points: Array) -> None:
    """Replace the axes, which mean nothing in a projection, by the directions of x, y and z."""
    axes.set_axis_off()
    unit = (points - points.min(axis=0)) / np.maximum(np.ptp(points, axis=0), 1e-9)
    corners = ((0, 0), (1, 0), (0, 1), (1, 1))
    across, up = max(corners, key=lambda corner: np.abs(unit - corner).max(axis=1).min())
    place = 0.84 * across, 0.8 * up, 0.16, 0.2  # the emptiest corner
    corner = axes.inset_axes(place, xlim=(-0.4, 1.4), ylim=(-0.6, 1.4), aspect="equal")
    corner.set_axis_off()
    for name, (x, y) in zip("xyz", view, strict=True):
        corner.plot([0, x], [0, y], color=GREY, lw=0.8)
        corner.text(1.3 * x, 1.3 * y, name, color=GREY, size=8, ha="center", va="center")
