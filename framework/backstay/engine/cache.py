"""Remembers an estimator's points, so that asking for one again costs no run."""

from collections.abc import Mapping, Sequence

import numpy as np

from backstay.api.arrays import Array, Rows
from backstay.engine.batch import Batch, Failure

_MAX_POINTS = 20_000
_MAX_NUMBERS = 10_000_000


class RunCache:
    """Responses by the part of u that feeds the model, which is all of it if none does."""

    def __init__(
        self, dimension: int, feeding: Sequence[int], shapes: Mapping[str, tuple[int, ...]]
    ):
        self._feeding = list(feeding) or list(range(dimension))
        width = dimension + sum(int(np.prod(shape)) for shape in shapes.values())
        self.capacity = min(_MAX_POINTS, _MAX_NUMBERS // width)
        self._slots: dict[bytes, int] = {}
        self._responses = {name: np.empty((self.capacity, *s)) for name, s in shapes.items()}
        self._failed = np.zeros(self.capacity, dtype=bool)
        self._used = 0  # a run that is made again, for its derivatives, takes a second slot
        self._points: dict[bytes, None] = {}
        self._dimension = dimension

    def split(self, u: Array) -> tuple[Rows, Rows]:
        """Return the rows of `u` that need a run, and each row's place for `recall`."""
        fresh: dict[bytes, int] = {}
        rows, places = [], []
        for row, key in enumerate(_keys(u[:, self._feeding])):
            place = self._slots.get(key)
            if place is None and (place := fresh.get(key)) is None:
                place = fresh[key] = -1 - len(fresh)
                rows.append(row)
            places.append(place)
        return np.array(rows, dtype=np.intp), np.array(places, dtype=np.intp)

    def recall(self, places: Rows, fresh: Batch) -> Batch:
        """Return a whole batch from what is remembered and from the `fresh` runs."""
        if fresh.size == len(places) > 0:
            return fresh
        old = places >= 0
        slots, rows = places[old], -1 - places[~old]
        batch = Batch(len(places))
        for name, stored in self._responses.items():
            values = batch.responses[name] = np.empty((*stored.shape[1:], batch.size))
            values[..., old] = stored[slots].T
            if fresh.size:
                values[..., ~old] = fresh.responses[name][..., rows]
        failed = np.zeros(batch.size, dtype=bool)
        failed[old], failed[~old] = self._failed[slots], fresh.failed()[rows]
        if failed.any():
            batch.failures.append(Failure(np.flatnonzero(failed), "the run failed"))
        return batch

    def keep(self, u: Array, rows: Rows, fresh: Batch) -> None:
        """Remember the runs at `rows` of `u`, as far as there is room."""
        start = self._used
        count = min(fresh.size, self.capacity - start)
        self._used += count
        if count:
            keys = _keys(u[rows[:count]][:, self._feeding])
            self._slots.update(zip(keys, range(start, start + count), strict=True))
            for name, stored in self._responses.items():
                stored[start : start + count] = fresh.responses[name][..., :count].T
            self._failed[start : start + count] = fresh.failed()[:count]
        if (room := self.capacity - len(self._points)) > 0:
            pairs = zip(_keys(u[:room]), _keys(u[:room, self._feeding]), strict=True)
            self._points.update((point, None) for point, key in pairs if key in self._slots)

    def unseen(self, u: Array) -> list[bool]:
        """Return which points were never evaluated before, even if their run was."""
        return [key not in self._points for key in _keys(u)]

    def points(self) -> Array:
        """Return the points that can be evaluated again at no cost."""
        return np.frombuffer(b"".join(self._points)).reshape(-1, self._dimension).copy()


def _keys(u: Array) -> list[bytes]:
    rows = np.ascontiguousarray(u + 0.0)  # adding zero turns -0.0 into 0.0
    keys: list[bytes] = rows.view(f"V{rows.shape[1] * 8}").ravel().tolist()
    return keys
