"""Laws from measurements: histograms and columns of data."""

import math
from dataclasses import replace

import numpy as np

from backstay.api.arrays import Array
from backstay.api.errors import InputError
from backstay.api.options import File
from backstay.files.columns import Column
from backstay.files.measurements import read_measurements
from backstay.files.table import Table, read_table
from backstay.inputs.distributions.base import Distribution, Given
from backstay.inputs.law import Law, by_tails, from_tails, unit_caveat

_HALVINGS = 50  # of the probability in a tail: down to 1e-15
_WEIGHT = ("weights", "count", "counts", "frequency", "frequencies", "probability", "n", "share")


def _piecewise(starts: Array, ends: Array, weights: Array, caveat: str = "") -> Law:
    """The law that is uniform within each bin."""
    used = weights > 0
    starts, ends, shares = starts[used], ends[used], weights[used] / weights.sum()
    knots = np.column_stack([starts, ends]).ravel()
    below = np.repeat(np.concatenate([[0], np.cumsum(shares)]), 2)[1:-1]
    above = np.repeat(np.concatenate([[0], np.cumsum(shares[::-1])]), 2)[1:-1]
    return Law(
        by_tails(lambda p: np.interp(p, below, knots), lambda q: np.interp(q, above, knots[::-1])),
        lambda x: from_tails(np.interp(x, knots, below), np.interp(x, knots, above[::-1])),
        exact_mean=float(shares @ (starts + ends) / 2),
        caveat=caveat,
    )


def _unused_caveat(table: Table) -> str:
    """Bins may be read by position, so a column that is left over may be the one that was meant."""
    measures = [name for name in ("weight", "density", "cumulative") if name in table]
    if not (unused := [*table.unused, *measures[1:]]):
        return ""
    names = ", ".join(f"'{name:.40}'" for name in unused)
    return (
        f"does not use the column{'s' * (len(unused) > 1)} {names} of {table.path.name}. Where the "
        "header does not name lower, upper and weight, they are the first three columns."
    )


class Histogram(Distribution):
    """Uniform within each bin: `edges` and `weights`, or a `file` of lower, upper and weight."""

    edges: tuple[float, ...] | None = None
    """The rising edges of the bins: one more than there are weights."""
    weights: tuple[float, ...] | None = None
    """The count or the probability of each bin, in any scale. They are not densities."""
    file: File | None = None
    """A table with the columns lower, upper, and weight, density or cumulative."""

    def _law(self, given: Given) -> Law:
        if self.file is not None and self.edges is None and self.weights is None:
            return self._from_file(given.unit)
        if self.file is not None or self.edges is None or self.weights is None:
            raise InputError("give edges and weights, or file")
        edges, weights = np.array(self.edges), np.array(self.weights)
        if len(edges) != len(weights) + 1:
            cause = f"{len(weights)} weights need {len(weights) + 1} edges, not {len(edges)}"
            raise InputError(cause, place="edges")
        if (np.diff(edges) <= 0).any():
            raise InputError("each must be greater than the one before", place="edges")
        if (weights < 0).any() or not weights.any():
            raise InputError("none may be negative, and one must be positive", place="weights")
        return _piecewise(edges[:-1], edges[1:], weights)

    def _from_file(self, unit: str | None) -> Law:
        def read(unit: str | None) -> Table:
            assert self.file is not None
            columns = [
                Column("lower", unit=unit, aliases=("from", "min", "start", "low"), position=0),
                Column("upper", unit=unit, aliases=("to", "max", "end", "high"), position=1),
                Column("weight", aliases=_WEIGHT, position=2, required=False),
                Column("density", aliases=("pdf", "probability density"), required=False),
                Column("cumulative", aliases=("cdf", "cumulative probability"), required=False),
            ]
            return read_table(self.file, columns, self.sheet)

        table = read(unit)
        found = table.unit("lower") or table.unit("upper")
        if found and not unit:
            table = read(found)
        starts, ends = table["lower"], table["upper"]
        order = np.argsort(starts, kind="stable")
        if "weight" in table:
            weights = table["weight"]
        elif "density" in table:
            weights = table["density"] * (ends - starts)
        elif "cumulative" in table:
            weights = np.diff(table["cumulative"][order], prepend=0)[np.argsort(order)]
        else:
            raise InputError("a third column is needed: weight, density or cumulative", self.file)
        faults = {
            "upper must be greater than lower": np.flatnonzero(ends <= starts),
            "a weight cannot be negative": np.flatnonzero(weights < 0),
            "this bin overlaps another": order[1:][starts[order][1:] < ends[order][:-1]],
        }
        for cause, rows in faults.items():
            if len(rows):
                raise table.error(int(rows[0]), cause)
        if not weights.any():
            raise InputError("no bin has a weight above 0", self.file)
        caveats = filter(None, (unit_caveat(unit, found), _unused_caveat(table)))
        law = _piecewise(starts[order], ends[order], weights[order], " It ".join(caveats))
        return replace(law, table=replace(table, unused={})) if table.notes else law


class Data(Distribution):
    """Measured `values`, or a `column` of a `file`, joined by straight lines in probability."""

    values: tuple[float, ...] | None = None
    """The measurements."""
    file: File | None = None
    """A table of measurements."""
    column: str | None = None
    """The column's header, if the table has several besides years, dates and row numbers."""

    def _law(self, given: Given) -> Law:
        caveat, table = "", None
        notes: tuple[str, ...] = ()
        if (self.values is None) == (self.file is None):
            raise InputError("give values or file")
        if self.file is not None:
            read = read_measurements(
                self.file, self.column, unit=given.unit, sheet=self.sheet, missing=self.missing
            )
            values, table, notes = np.sort(read.values), read.table, read.notes
            caveat = unit_caveat(given.unit, read.unit)
        else:
            values = np.sort(np.array(self.values))
        if len(values) < 2 or values[0] == values[-1]:
            raise InputError("at least two different values are needed", self.file)
        tails = (
            f"never leaves the range of its {len(values)} measurements, {values[0]:g} to "
            f"{values[-1]:g}. A failure that needs a rarer value is missed; fit a law for that."
        )
        # The i-th of n sorted values is the (i - 1/2)/n quantile, which keeps the sample's mean.
        starts, ends = np.append(values[0], values), np.append(values, values[-1])
        weights = np.concatenate([[0.5], np.ones(len(values) - 1), [0.5]])
        caveat = " ".join([f"{caveat} It {tails}" if caveat else tails, *notes])
        law = _piecewise(starts, ends, weights, caveat)
        return replace(law, table=table if self.column else None, with_tails=_with_tails(values))


def _with_tails(values: Array) -> Law:
    """The law of sorted data, with the probability of each end value spread over a tail."""
    knots = np.concatenate([-_tail(-values[::-1])[::-1], values, _tail(values)])
    halves: Array = np.power(0.5, np.arange(2.0, _HALVINGS + 2))
    weights = np.concatenate([halves[::-1], np.ones(len(values) - 1), halves])
    return _piecewise(knots[:-1], knots[1:], weights)


def _tail(values: Array) -> Array:
    """Return where the probability beyond the largest value halves, again and again.

    The tail is exponential (Weissman, 1978), with a scale two standard errors above the mean
    excess of the largest values. Data of one sign keep it.
    """
    if values[-1] < 0:
        return -np.exp(-_tail_of(-np.log(-values)))
    return _tail_of(values)


def _tail_of(values: Array) -> Array:
    count = min(math.ceil(math.sqrt(len(values))), len(values) - 1)
    scale = (values[-count:].mean() - values[-count - 1]) * (1 + 2 / math.sqrt(count))
    # Values that tie at the top, from a coarse gauge, are no proof that none is larger.
    scale = max(scale, values.std() / 2)
    return np.asarray(values[-1] + scale * math.log(2) * np.arange(1, _HALVINGS + 1))
