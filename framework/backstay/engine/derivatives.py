"""Which derivatives a study needs, and how they are carried on to its margins."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from backstay.api.arrays import Array
from backstay.api.provider import Response
from backstay.engine.batch import Batch
from backstay.execution.jacobian import Request
from backstay.inputs.formulas.members import Member
from backstay.inputs.space import Space
from backstay.studies.limit_states import LimitState

MOST_DERIVATIVES = 4_000_000
"""Numbers in one run's Jacobian: 32 MB in the journal, and in memory, for each run."""
_AXES = ("time", "step")  # what the series of a user's model run over


class Asked(NamedTuple):
    """What is wanted of runs besides the model's `wanted` responses.

    request: derivatives. Unless it `insist`s, the journal's runs serve without them.
    needs: the responses without which one of the journal's runs is made again.
    """

    request: Request | None = None
    insist: bool = True
    needs: Collection[str] | None = None


PLAIN = Asked()


def request_for(
    limit_states: Iterable[LimitState],
    space: Space,
    inputs: Iterable[str],
    declared: Mapping[str, Response],
) -> Request | None:
    """Return the derivatives of what the limit states read, by the inputs that vary."""
    formulas = [f for each in limit_states for f in each.formulas().values()]
    series = {name: each.axis for name, each in declared.items() if each.axis}
    whole = {name for f in formulas for name in f.whole}
    picked: dict[str, set[int]] = {}
    for member in (m for f in formulas for m in f.members if m.name in series.keys() - whole):
        picked.setdefault(member.name, set()).add(int(member.found(series).key))
    names = {name for f in formulas for name in f.names} - set(space.all_names)
    names = names & declared.keys() if declared else names - set(_AXES)
    of = tuple((n, tuple(sorted(picked[n])) if n in picked else None) for n in sorted(names))
    by = tuple(name for name in inputs if name not in space.constants)
    return Request(of, by) if of and by else None


def size_of(request: Request | None, space: Space, responses: Mapping[str, Response]) -> int:
    """Return the number of derivatives in one run, as far as the `responses` are known."""
    axes = {name: each.axis for name, each in responses.items() if each.axis} | space.vectors

    def length(name: str) -> int:
        return len(axes[name].values) if name in axes else 1

    if request is None:
        return 0
    return sum(len(p) if p else length(n) for n, p in request.of) * sum(map(length, request.by))


class Outputs:
    """The responses of a request as one row of numbers."""

    def __init__(self, request: Request, median: Batch) -> None:
        self._request, self.labels = request, list[str]()
        self._places: dict[str, int | slice] = {}
        for name, positions in request.of:
            start, shape = len(self.labels), median.responses[name].shape[:-1]
            each = positions or range(shape[0] if shape else 0)
            self.labels += [Member(name, position).label for position in each] or [name]
            if positions:
                self._places |= {label: start + i for i, label in enumerate(self.labels[start:])}
            else:
                self._places[name] = slice(start, len(self.labels)) if shape else start

    def of(self, batch: Batch) -> Array:
        """Return (n, outputs) from the responses of a batch."""
        parts = (
            np.atleast_2d(batch.responses[name])[list(positions) if positions else slice(None)]
            for name, positions in self._request.of
        )
        return np.vstack(list(parts)).T

    def batch(self, outputs: Array) -> Batch:
        """Return what formulas can read, from (n, outputs)."""
        rows: Any = np.ascontiguousarray(outputs.T)
        return Batch(len(outputs), {name: rows[place] for name, place in self._places.items()})
