"""A journal's runs as a table."""

from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import TextIO

import numpy as np

from backstay.execution.journal.journal import Journal, Record
from backstay.execution.outcome import Point
from backstay.files.csv_out import write_csv

_OWN = ("run", "status", "seconds", "finished", "message")


def export_runs(journal: Journal, target: Path | TextIO, failed_only: bool = False) -> None:
    """Write a row for each run. A vector or series takes a column for each of its values."""

    def records() -> Iterator[Record]:
        return (r for r in journal.records() if not failed_only or r.outcome.failed)

    # A first pass finds the columns, so that no more than a page of runs is ever in memory.
    inputs: dict[str, None] = {}
    responses: dict[str, None] = {}
    for record in records():
        inputs |= dict.fromkeys(_cells(record.inputs))
        responses |= dict.fromkeys(_cells(record.outcome.responses))
    header = [*_OWN, *(f"input.{name}" if name in _OWN else name for name in inputs)]
    header += [f"response.{name}" if name in inputs or name in _OWN else name for name in responses]

    def row(record: Record) -> list[object]:
        outcome, given = record.outcome, _cells(record.outcome.responses)
        finished = datetime.fromtimestamp(record.finished, UTC).isoformat(timespec="seconds")
        status = "error" if outcome.failed and outcome.status == "ok" else outcome.status
        own = [record.number, status, round(outcome.seconds, 6), finished, outcome.message]
        return [*own, *map(_cells(record.inputs).get, inputs), *map(given.get, responses)]

    write_csv(target, header, map(row, records()))


def _cells(values: Point) -> dict[str, float]:
    cells: dict[str, float] = {}
    for name, value in values.items():
        if isinstance(value, np.ndarray):
            cells |= {f"{name}[{index}]": each for index, each in enumerate(value.tolist())}
        else:
            cells[name] = value
    return cells
