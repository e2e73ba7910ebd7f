"""Beta against its target: by estimator, over the runs, along a series, and over a constant."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import ndtri

from backstay.arrays import Array
from backstay.design.document import Solution
from backstay.estimate import Kind, Status
from backstay.report.blocks import Plot
from backstay.report.plots.canvas import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    RED,
    colour,
    floats,
    frame,
    label,
    legend,
    plain_log,
)
from backstay.report.wording import Interval, method, with_unit
from backstay.results import History, Result

MARKERS: dict[Kind, str] = {"probability": "o", "approximation": "s", "index": "D"}
LINES: dict[Kind, Any] = {"probability": "-", "approximation": "--", "index": ":"}
_COLOURS: dict[Kind, str] = {"probability": BLUE, "approximation": ORANGE, "index": GREY}
_MAX_MARKERS = 40


def beta_of(pf: Sequence[float | None]) -> Array:
    """Return beta for each pf: infinite at 0 and 1, and NaN where there is none."""
    return np.asarray(-ndtri(floats(pf)))


@dataclass(frozen=True)
class _Curve:
    """Beta at several points, with the interval of pf and the status at each."""

    kind: Kind
    beta: Sequence[float | None]
    intervals: Sequence[Interval]
    status: Sequence[Status]

    def paint(self, axes: Axes, x: Array, name: str, shade: str, joined: bool = True) -> None:
        beta, ok = floats(self.beta), np.array(self.status) == "ok"
        high, low = (beta_of([(i or (None, None))[end] for i in self.intervals]) for end in (0, 1))
        known = floats([*beta, *low[np.isnan(beta)]])
        if np.isfinite(known).any():
            # An open end reaches out of the plot, which stays on the values.
            reach = 1 + np.nanmax(known) - np.nanmin(known)
            limits = np.nanmin(known) - reach, np.nanmax(known) + reach
            seen = floats([*low, *high]).clip(*limits)
            axes.update_datalim(np.column_stack([np.tile(x, 2), seen])[np.isfinite(seen)])
            low, high = np.where(np.isnan(beta), np.nan, np.clip([low, high], -1e3, 1e3))
            _band(axes, x, low, high, shade, joined and len(x) > 1)
        marker = MARKERS[self.kind] if len(x) <= _MAX_MARKERS else "" if joined else "."
        line = LINES[self.kind] if joined else ""
        axes.plot(x, beta, ls=line, marker=marker, ms=4, color=shade, label=label(name))
        if (doubtful := ~ok & np.isfinite(beta)).any():
            axes.plot(x[doubtful], beta[doubtful], MARKERS[self.kind], color=shade, mfc="white")
            axes.plot([], [], "o", color=GREY, mfc="white", label="not converged")
        bound = floats(beta_of([i[1] if i else None for i in self.intervals]).tolist())
        if (bounded := np.isnan(beta) & np.isfinite(bound)).any():
            axes.plot(x[bounded], bound[bounded], "^", color=shade, mfc="white", ms=4)
            axes.plot([], [], "^", color=GREY, mfc="white", label="at least")


def _band(axes: Axes, x: Array, low: Array, high: Array, shade: str, joined: bool) -> None:
    """Show intervals without letting them set the limits of the plot."""
    if np.isnan(low).all():
        return
    limits = axes.dataLim.frozen()
    if joined:
        axes.fill_between(x, low, high, color=shade, alpha=0.18, lw=0)
    if not joined or (np.isnan(low).any() and len(x) <= _MAX_MARKERS):
        axes.vlines(x, low, high, color=shade, alpha=0.4)
    axes.dataLim.set(limits)


def _finish(figure: Figure, target: float | None) -> None:
    if target is not None:
        axes = figure.axes[0]
        axes.update_datalim([(1, target)], updatex=False)
        axes.axhline(target, color=RED, lw=1.1, label=f"target {target:.3g}")
    figure.axes[0].autoscale_view()
    legend(figure)


def _quantity(results: Sequence[Result | Solution]) -> str:
    kinds = {result.kind == "index" for result in results}
    return "β" if kinds == {False} else "index" if kinds == {True} else "β, or index"


def overview(results: Sequence[Result], names: Sequence[str], caption: str) -> Plot:
    """One row for each result, under the given names."""

    def paint(figure: Figure) -> None:
        axes = frame(figure, _quantity(results))
        ends = [(r.beta, r.target_beta, *(r.beta_interval or ())) for r in results]
        values = floats([value for row in ends for value in row])
        pad = max(0.1 * (np.nanmax(values) - np.nanmin(values)), 0.15)
        left, right = np.nanmin(values) - pad, np.nanmax(values) + pad
        for row, result in enumerate(results):
            _row(axes, row, result, left, right)
        axes.set_yticks(range(len(names)), [label(name, 28) for name in names])
        axes.set(xlim=(left, right), ylim=(len(names) - 0.5, -0.5))
        axes.tick_params(axis="y", length=0)
        legend(figure)

    judged = any(result.target_beta is not None for result in results)
    title = "Reliability against the target" if judged else "Reliability"
    return Plot(
        "beta",
        title,
        caption,
        paint,
        max(1.1 + 0.22 * len(results), min(1.3 + 0.5 * len(results), 2.9)),
    )


def _row(axes: Axes, row: int, result: Result, left: float, right: float) -> None:
    shade, settled = _COLOURS[result.kind], result.status == "ok"
    if (target := result.target_beta) is not None:
        edges = [row - 0.5, row + 0.5]
        axes.fill_betweenx(edges, left, target, color=RED, alpha=0.06, lw=0)
        axes.plot([target] * 2, edges, color=RED, lw=1.1, label="target")
    low, high = result.beta_interval or (None, None)
    if result.beta is None:
        if low is not None:
            axes.plot([low, right], [row] * 2, color=shade, alpha=0.4)
            axes.plot(low, row, ">", color=shade, mfc="white", label="at least")
        return
    if result.beta_interval:
        ends = [left if low is None else low, right if high is None else high]
        axes.plot(ends, [row] * 2, color=shade, ls="-" if settled else ":")
    name = result.kind if settled else "not converged"
    face = shade if settled else "white"
    axes.plot(result.beta, row, MARKERS[result.kind], color=shade, mfc=face, ms=6, label=name)
    axes.text(1.02, row, f"{result.beta:.2f}", va="center", transform=axes.get_yaxis_transform())


def convergence(results: Sequence[Result]) -> Plot | None:
    """Each estimate as it developed."""
    traced = [r for r in results if sum(bool(row[1]) for row in r.convergence or ()) > 1]

    def paint(figure: Figure) -> None:
        axes = frame(figure, "model runs", _quantity(traced))
        axes.set_xscale("log")
        for result in traced:
            rows = [row for row in result.convergence or () if row[0] > 0 and row[1]]
            beta = beta_of([row[1] for row in rows]).tolist()
            curve = _Curve(result.kind, beta, [row[2:] for row in rows], ["ok"] * len(rows))
            name = method(result.estimator, result.kind, result.status)
            curve.paint(axes, floats([row[0] for row in rows]), name, colour(results.index(result)))
        _finish(figure, results[0].target_beta)
        plain_log(axes.xaxis)

    caption = "The estimate as runs were added, with its 95% band where it has one."
    name = f"{results[0].limit_state}/convergence"
    return Plot(name, "Convergence", caption, paint) if traced else None


def along(axes: Axes, history: History) -> Array:
    """Return where the instants of a series lie, and name them if they are no numbers."""
    axes.set_xlabel(label(with_unit(history.axis, history.unit)))
    values = history.values
    if not isinstance(values[0], str):
        return np.array(values, dtype=np.float64)
    ticks = range(0, len(values), -(-len(values) // 12))
    names = [label(str(values[tick]), 14) for tick in ticks]
    axes.set_xticks(ticks, names, rotation=35, ha="right", rotation_mode="anchor")
    return np.arange(len(values), dtype=np.float64)


def history(results: Sequence[Result]) -> Plot | None:
    """Beta at each instant of a series."""
    series = [
        (result, each)
        for result in results
        if (each := result.history) and any([*each.beta, *each.pf_interval])
    ]
    if not series:
        return None
    quantity = _quantity([result for result, _ in series])

    def paint(figure: Figure) -> None:
        axes = frame(figure, "", quantity)
        for result, each in series:
            curve = _Curve(result.kind, each.beta, each.pf_interval, each.status)
            name, shade = method(result.estimator, result.kind), colour(results.index(result))
            curve.paint(axes, along(axes, each), name, shade, not isinstance(each.values[0], str))
        _finish(figure, results[0].target_beta)

    caption = "Each point is judged by itself, and the worst gives the verdict."
    if any(interval for _, each in series for interval in each.pf_interval):
        caption += " The band has 95% confidence."
    title = f"{'The index' if quantity == 'index' else 'β'} over {series[0][1].axis}"
    return Plot(f"{results[0].limit_state}/history", title, caption, paint)


def sweep(solution: Solution) -> Plot:
    """Beta at the values of the constant that were tried, and the value that was found."""
    points, quantity = solution.points, _quantity([solution])

    def paint(figure: Figure) -> None:
        axes = frame(figure, with_unit(solution.constant, solution.unit), quantity)
        betas, intervals = [p.beta for p in points], [p.pf_interval for p in points]
        curve = _Curve(solution.kind, betas, intervals, [p.status for p in points])
        name = method(solution.estimator, solution.kind)
        curve.paint(axes, floats([point.value for point in points]), name, BLUE)
        if solution.value is not None:
            name = f"{'answer' if solution.status == 'ok' else 'unsettled'} {solution.value:.4g}"
            axes.axvline(solution.value, color=INK, lw=1, ls="--", label=name)
        if solution.value_interval:
            axes.axvspan(*solution.value_interval, color=INK, alpha=0.1, lw=0)
        _finish(figure, solution.target_beta)

    caption = "Each marker is one analysis. Shading, where there is any, has 95% confidence."
    title = f"{'The index' if quantity == 'index' else 'β'} against {solution.constant}"
    return Plot("solve", title, caption, paint, 3.2)
