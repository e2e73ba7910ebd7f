"""The page of one run that was made again: its inputs, its responses and their series."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from backstay.report.blocks import Gallery, Page, Plot, Section, Table
from backstay.report.plots.canvas import BLUE, RED, frame, label
from backstay.report.wording import number, setting, with_unit
from backstay.workflows.replay import Replay, Series

_MAX_PLOTS = 24
_MAX_ROWS = 200
_MAX_POINTS = 4000  # of a line: more do not show, and each is 15 bytes of the page
_MAX_LABELS = 12


def replay_page(replay: Replay, study: Path) -> Page:
    """Return the series first, since they are what a table of runs cannot show."""
    series = replay.series()
    inputs = [[name, setting(np.asarray(x).tolist())] for name, x in replay.inputs.items()]
    singles = [[n, number(x, ".6g"), replay.unit(n)] for n, x in replay.numbers().items()]
    note = f"The first {_MAX_PLOTS} series are drawn; --output has all." * bool(series[_MAX_PLOTS:])
    responses = Table(["Response", "Value", "Unit"], singles[:_MAX_ROWS], "nrn", note=note)
    sections = [
        Section("Series", [Gallery(list(map(_plot, series[:_MAX_PLOTS])))] if series else []),
        Section("Responses", [responses.without_blanks()] if singles or note else []),
        Section("Inputs", [Table(["Input", "Value"], inputs[:_MAX_ROWS], "nc")]),
    ]
    return Page(
        "One run of the model", f"Run {replay.number}", [study.name], sections, signed=False
    )


def _plot(series: Series) -> Plot:
    axis, values = series.axis, series.values
    named = isinstance(axis.values[0], str)
    x = np.arange(len(values)) if named else np.array(axis.values)
    # Each stretch keeps its least and its greatest value, so that no peak is lost.
    stretches = np.array_split(np.arange(len(values)), min(len(values), _MAX_POINTS // 2))
    kept = sorted({r[pick(values[r])] for r in stretches for pick in (np.argmin, np.argmax)})
    peak = int(np.abs(values).argmax())

    def paint(figure: Figure) -> None:
        axes = frame(figure, with_unit(axis.name, axis.unit), with_unit(series.name, series.unit))
        axes.plot(x[kept], values[kept], "." if named else "-", color=BLUE, lw=0.9)
        axes.plot(x[peak], values[peak], "o", color=RED)
        if named:
            ticks = x[:: -(-len(x) // _MAX_LABELS)]
            axes.set_xticks(ticks, [label(str(axis.values[each]), 10) for each in ticks])

    return Plot(series.name, series.name, f"{series.extremes()}.", paint)
