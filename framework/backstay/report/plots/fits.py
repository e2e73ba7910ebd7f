"""Data beside the laws that were fitted to them."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import ndtr, ndtri

from backstay.api.arrays import Array
from backstay.inputs.fitting.families import FAMILIES
from backstay.report.blocks import Plot
from backstay.report.plots.canvas import (
    BLUE,
    INK,
    RED,
    colour,
    floats,
    frame,
    legend,
    plain_log,
)
from backstay.results.variables import Fitted

_SHARES = (1e-4, 0.01, 0.1, 0.5, 0.9, 0.99, 0.9999)
_REACH = 4.25  # in u: one in 100,000, or as far as a design value lies
_ROOM = 2.5  # times the data's range, to each side: a heavy tail must not squash the data
_BAND = "If this kind of law is right, each true value lies in the band, at 95%."


def probability(
    name: str, axis: str, fitted: Fitted, design: float | None = None, subject: str = ""
) -> Plot:
    """Return the data and one law on normal probability paper, with a subject's design value."""

    def paint(figure: Figure) -> None:
        axes = frame(figure, "Probability of not exceeding (%)", axis)
        axes.set_xticks(ndtri(_SHARES), [f"{100 * share:g}" for share in _SHARES])
        _law(axes, fitted, u := np.array(fitted.u), np.array(fitted.positions))
        at = 0.0 if design is None else np.interp(design, floats(fitted.predictive), u)
        axes.set_xlim(max(min(-_REACH, at - 0.5), u[0]), min(max(_REACH, at + 0.5), u[-1]))
        if design is not None:
            axes.axhline(design, color=RED, linewidth=1, label="design value")
        _limit(axes, fitted, [fitted.low, fitted.high], design)
        legend(figure)

    title = f"{name}: the data on the {FAMILIES[fitted.law].title} law"
    return Plot(f"{subject or fitted.law}: data of {name}", title, _BAND, paint, 3.2)


def return_levels(name: str, axis: str, fitted: Fitted) -> Plot:
    """Return the upper half of the data and one law, by return period."""

    def paint(figure: Figure) -> None:
        axes = _by_period(figure, axis, fitted)
        _law(axes, fitted, _periods(fitted.u), _periods(fitted.positions))
        _limit(axes, fitted, [fitted.high], upper_half=True)
        legend(figure)

    title = f"{name}: return levels by the {FAMILIES[fitted.law].title} law"
    return Plot(f"{fitted.law}: return levels", title, _BAND, paint, 3.2)


def tails(name: str, axis: str, laws: Sequence[Fitted], upper: bool) -> Plot:
    """Return one tail of all the laws, each with its statistical uncertainty."""

    def paint(figure: Figure) -> None:
        axes, side = _by_period(figure, axis, laws[0]), 1 if upper else -1
        if not upper:
            axes.set_xlabel("One value in so many is lower")
        for index, law in enumerate(laws):
            periods, title = _periods(side * np.array(law.u)), FAMILIES[law.law].title
            axes.plot(periods, floats(law.predictive), color=colour(index), label=title)
        _data(axes, laws[0], _periods(side * np.array(laws[0].positions)))
        _limit(axes, laws[0], [law.predictive for law in laws], upper_half=upper)
        legend(figure)

    which = "upper" if upper else "lower"
    caption = "Beyond the last point, the choice of the law decides, and the data do not."
    return Plot(f"{which} tails", f"{name}: the {which} tails", caption, paint, 3.2)


def _periods(u: Sequence[float] | Array) -> Array:
    return np.asarray(1 / ndtr(-np.asarray(u)), dtype=np.float64)


def _by_period(figure: Figure, axis: str, fitted: Fitted) -> Axes:
    steps = "values, or years if each is a year's largest" if fitted.noun == "value" else "years"
    axes = frame(figure, "", axis)
    axes.set(xlabel=f"Return period ({steps})", xscale="log", xlim=(1.5, 2e4))
    plain_log(axes.xaxis)
    return axes


def _law(axes: Axes, fitted: Fitted, across: Array, positions: Array) -> None:
    low, high = floats(fitted.low), floats(fitted.high)
    axes.fill_between(across, low, high, color=BLUE, alpha=0.13, linewidth=0)
    axes.plot(across, floats(fitted.predictive), color=BLUE, label="with uncertainty")
    axes.plot(across, floats(fitted.likeliest), "--", color=BLUE, linewidth=1, label="likeliest")
    _data(axes, fitted, positions)


def _data(axes: Axes, fitted: Fitted, positions: Array) -> None:
    axes.plot(positions, fitted.values, "o", color=INK, markersize=2.5, label="data")


def _limit(
    axes: Axes,
    fitted: Fitted,
    curves: Sequence[Sequence[float | None]],
    design: float | None = None,
    upper_half: bool | None = None,
) -> None:
    """Show the curves as far as they stay near the data, and the design value wherever it is."""
    values, near = np.array(fitted.values), np.abs(fitted.u) <= _REACH
    shown = np.concatenate([floats(each)[near] for each in curves])
    room = _ROOM * np.ptp(values)
    low = max(np.nanmin(shown, initial=values[0]), values[0] - room)
    high = min(np.nanmax(shown, initial=values[-1]), values[-1] + room)
    if upper_half is not None:
        low, high = (values[0], high) if upper_half else (low, values[-1])
    if design is not None:
        low, high = min(low, design), max(high, design)
    axes.set_ylim(low - 0.04 * (high - low), high + 0.04 * (high - low))
