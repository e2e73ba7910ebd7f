"""The betas of a calibration's situations, before and after, against the target."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from backstay.api.arrays import Array
from backstay.api.doubts import doubts_among
from backstay.report.blocks import Plot
from backstay.report.plots.canvas import BLUE, GREY, ORANGE, RED, floats, frame, label, legend
from backstay.report.wording import share
from backstay.workflows.calibrate.document import Calibration, Design, Situation

MOST_ROWS = 24
_MOST_LISTS = 5
_FEW_VALUES = 6  # of a list of numbers: these get a row each, and more an axis
_NAME_WIDTH = 28  # characters in each of a row's two lines
_AREA = 30  # of the heaviest situation's marker, in points²
_WEIGHTS = "A marker's area grows with its weight."


@dataclass(frozen=True)
class _Row:
    name: str
    weight: float | None
    before: Design | None
    after: Design


def plots_of(calibration: Calibration) -> list[Plot]:
    """Return a row for each of a few situations, or the many by their weight and their lists."""
    situations = calibration.situations
    if all(each.beta is None for each in situations):
        return []
    rows = [_Row(each.name, each.weight, each.before, each) for each in situations]
    if not situations[1:] and calibration.cases:
        rows = [_Row(c.name, None, None, c.reached) for c in calibration.cases if c.reached]
    ranked = [_ranked(calibration)] if situations[1:] else []
    if len(rows) <= MOST_ROWS:
        return [_each(calibration, rows), *ranked]
    lists = [name for name in labels_of(situations) if len(groups(situations, name)) > 1]
    return [*ranked, *(_by(calibration, name) for name in lists[:_MOST_LISTS] or [""])]


def labels_of(situations: Sequence[Situation]) -> list[str]:
    return list(dict.fromkeys(name for each in situations for name in each.labels))


def groups(situations: Sequence[Situation], name: str) -> dict[float | str, list[Situation]]:
    """Return the situations by what they took from one list of `vary`."""
    found: dict[float | str, list[Situation]] = {}
    for each in situations:
        if name in each.labels:
            found.setdefault(each.labels[name], []).append(each)
    return found


def has_rows(found: dict[float | str, list[Situation]]) -> bool:
    named = any(isinstance(key, str) for key in found)
    return 0 < len(found) <= (MOST_ROWS if named else _FEW_VALUES)


def _after(calibration: Calibration) -> str:
    return "after" if calibration.bounds else "with the factors"


def _settled(design: Design) -> bool:
    return design.status == "ok" and not doubts_among(design.warnings)


def _betas(designs: Sequence[Design | None]) -> Array:
    return floats([each.beta if each else None for each in designs])


def _target(axes: Axes, target: float, upright: bool) -> None:
    """Draw the target, and tint all that lies below it."""
    line, tint = (axes.axvline, axes.axvspan) if upright else (axes.axhline, axes.axhspan)
    line(target, color=RED, lw=1.1, label=f"target {target:.3g}")
    low, high = axes.dataLim.intervalx if upright else axes.dataLim.intervaly
    low, high = min(low, target), max(high, target)
    pad = max(0.06 * (high - low), 0.1)
    tint(low - pad, target, color=RED, alpha=0.06, lw=0)
    (axes.set_xlim if upright else axes.set_ylim)(low - pad, high + pad)


def _distinct(names: Sequence[str]) -> list[str]:
    """Return names without the parts that all share, which would leave no room for the others."""
    parts = [name.split(", ") for name in names]
    shared = set(parts[0]).intersection(*parts)
    return [", ".join(p for p in own if p not in shared) or ", ".join(own) for own in parts]


def _wrapped(name: str) -> str:
    first, *rest = textwrap.wrap(name, _NAME_WIDTH) or [""]
    return "\n".join(label(line, _NAME_WIDTH) for line in (first, " ".join(rest)) if line)


def _name_rows(axes: Axes, names: Sequence[str], weights: Sequence[float | None]) -> None:
    axes.set_yticks(range(len(names)), list(map(_wrapped, names)), size=8)
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)
    beside = axes.get_yaxis_transform()
    for row, weight in enumerate(weights):
        if weight is not None:
            axes.text(1.02, row, share(weight), va="center", size=8, color=GREY, transform=beside)


def _each(calibration: Calibration, rows: Sequence[_Row]) -> Plot:
    heaviest, names = max(row.weight or 0 for row in rows), _distinct([row.name for row in rows])

    def paint(figure: Figure) -> None:
        axes = frame(figure, "β")
        for at, row in enumerate(rows):
            size = 3.5 + 4.5 * np.sqrt((row.weight or 0) / heaviest if heaviest else 0.5)
            before, after = _betas([row.before, row.after])
            if np.isfinite(before):
                axes.plot([before, after], [at] * 2, color=GREY, lw=0.6)
                axes.plot(before, at, "o", color=GREY, mfc="white", ms=size, label="before")
            if np.isnan(after):
                axes.text(0.02, at, "no β", va="center", transform=axes.get_yaxis_transform())
                continue
            shade, name = (
                (BLUE, _after(calibration)) if _settled(row.after) else (ORANGE, "in doubt")
            )
            axes.plot(floats(row.after.beta_interval or (None, None)), [at] * 2, color=shade, lw=2)
            axes.plot(after, at, "o" if shade == BLUE else "s", color=shade, ms=size, label=name)
        _target(axes, calibration.target_beta, upright=True)
        _name_rows(axes, names, [row.weight for row in rows])
        legend(figure)

    caption = f"{_WEIGHTS} The weights stand at the right. " if heaviest else ""
    caption += "Bars are 95% intervals. " if any(row.after.beta_interval for row in rows) else ""
    noun = "situation" if heaviest else "case"
    caption += "" if heaviest else "Each is sized by the code, with the factors."
    pitch = 0.32 if max(map(len, names)) > _NAME_WIDTH else 0.22
    height = max(1.1 + pitch * len(rows), min(1.3 + 0.4 * len(rows), 2.9))
    return Plot("situations", f"β of each {noun}", caption.strip(), paint, height)


def _ranked(calibration: Calibration) -> Plot:
    situations = calibration.situations
    weights = np.array([each.weight for each in situations])

    def paint(figure: Figure) -> None:
        axes = frame(figure, "share of the weight with a lower β", "β")
        for designs, shade, name in (
            ([each.before for each in situations], GREY, "before"),
            (situations, BLUE, _after(calibration)),
        ):
            betas = _betas(designs)
            order = [i for i in np.argsort(betas) if weights[i] and np.isfinite(betas[i])]
            if order:
                edges = np.append(0, np.cumsum(weights[order]))
                axes.stairs(betas[order], edges, baseline=None, color=shade, lw=1.5, label=name)
        _target(axes, calibration.target_beta, upright=False)
        axes.set_xlim(0, 1)
        axes.xaxis.set_major_formatter(PercentFormatter(1))
        legend(figure)

    caption = (
        "Each situation is a step as wide as its weight. The flatter, the more even the safety."
    )
    return Plot("ranked", "All situations, from the lowest β to the highest", caption, paint)


def _by(calibration: Calibration, name: str) -> Plot:
    """Every situation over one list of `vary`; with no name, in the order of the file."""
    situations = calibration.situations
    found = groups(situations, name)
    rows, heaviest = has_rows(found), max(each.weight for each in situations)
    numeric = bool(found) and not any(isinstance(key, str) for key in found)
    shown = [each for own in found.values() for each in own] if rows or numeric else situations
    if rows:
        # Within its row, each situation has a height of its own, so that few hide each other.
        places = [
            row + np.linspace(-0.13, 0.13, len(own)) for row, own in enumerate(found.values())
        ]
        at = np.concatenate(places)
    else:
        at = np.array([s.labels[name] for s in shown] if numeric else range(1, len(shown) + 1))
    areas = np.array([2 + _AREA * each.weight / heaviest for each in shown])
    settled = np.array([_settled(each) for each in shown])

    def paint(figure: Figure) -> None:
        axes = frame(figure, "β") if rows else frame(figure, name if numeric else "situation", "β")
        before, after = _betas([each.before for each in shown]), _betas(shown)
        apart = 0.2 if rows and np.isfinite(before).any() else 0.0
        for betas, shift, shade, words in (
            (before, -apart, GREY, "before"),
            (np.where(settled, after, np.nan), apart, BLUE, _after(calibration)),
            (np.where(settled, np.nan, after), apart, ORANGE, "in doubt"),
        ):
            if np.isfinite(betas).any():
                x, y = (betas, at + shift) if rows else (at, betas)
                axes.scatter(x, y, areas, shade, alpha=0.55, lw=0, rasterized=True)
                axes.plot([], [], "o", color=shade, label=words)
        _target(axes, calibration.target_beta, upright=rows)
        if rows:
            names = [key if isinstance(key, str) else f"{key:.4g}" for key in found]
            _name_rows(axes, names, [sum(each.weight for each in own) for own in found.values()])
            axes.grid(False, axis="y")
            axes.hlines(
                np.arange(len(found) - 1) + 0.5, *axes.get_xlim(), color=GREY, alpha=0.3, lw=0.6
            )
        legend(figure)

    caption = f"Each marker is a situation. {_WEIGHTS}"
    caption += " The rows' weights stand at the right." if rows else ""
    height = max(2.9, 1.0 + 0.3 * len(found)) if rows else 2.9
    title = f"β by {name}" if rows or numeric else "β of each situation, in the order of the file"
    return Plot(f"situations/{name}".rstrip("/"), title, caption, paint, height)
