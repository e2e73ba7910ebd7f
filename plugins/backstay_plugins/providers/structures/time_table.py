"""A user's table of one quantity against time: a wind record or a creep curve."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from backstay import Column, read_table


class TimeTable(NamedTuple):
    """Values at increasing times. Tuples, so that providers that hold one can be compared."""

    times: tuple[float, ...]
    values: tuple[float, ...]
    notes: tuple[str, ...] = ()


def read_time_table(
    path: Path, sheet: str | None, time: Column, value: Column, largest: float
) -> TimeTable:
    """Read two columns; refuse times out of order, and values below 0 or above `largest`."""
    table = read_table(path, [time, value], sheet)
    times, values = table[time.name], table[value.name]
    if len(table) < 2:
        raise table.error(0, "at least two rows are needed")
    for row in np.flatnonzero(np.diff(times) <= 0)[:1] + 1:
        cause = f"times must increase, but {times[row]:g} follows {times[row - 1]:g}"
        raise table.error(int(row), cause)
    for column, numbers in ((time, times), (value, values)):
        for row in np.flatnonzero(numbers < 0)[:1]:
            raise table.error(int(row), f"the {column.name} cannot be negative: {numbers[row]:g}")
    for row in np.flatnonzero(values > largest)[:1]:
        raise table.error(
            int(row),
            f"a {value.name} of {values[row]:g} is over the limit of {largest:g} "
            f"[{value.unit or '-'}]. If it is in another unit, put that in the header",
        )
    notes = table.notes + tuple(
        f"{sentence} Only its {time.name} and {value.name} are read."
        for sentence in table.not_used(table.unused)
    )
    return TimeTable(tuple(times.tolist()), tuple(values.tolist()), notes)
