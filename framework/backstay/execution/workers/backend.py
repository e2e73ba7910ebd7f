"""What the places where runs are made have in common, and how work is dealt out to them."""

import math
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Future
from queue import Empty, SimpleQueue
from typing import Any, Protocol

from backstay.execution.outcome import Point
from backstay.execution.workers.session import Reply

Chunk = Future[list[Reply]]
Finished = list[tuple[int, Reply]]

_LARGEST_CHUNK = 1000


class Backend(Protocol):
    """This process, a pool of workers, or a cluster.

    patience: seconds after which a chunk of cheap runs is cut short and handed back. It bounds
        the finished work that is not yet in the journal.
    backlog: chunks of cheap runs to keep submitted for each slot, so that none stands idle.
    reserve: seconds of slower runs to keep submitted for each slot. A cluster that adapts grows
        only if it sees work waiting.
    """

    patience: float
    backlog: int
    reserve: float

    def slots(self) -> int:
        """Return how many runs can be made at once."""

    def submit(self, points: Sequence[Point], afresh: bool = False) -> Chunk:
        """Start a chunk. Its result holds the first runs, not necessarily all.

        With `afresh` it starts in a new process, if the backend has processes.
        """

    def call(self, method: str, inputs: Point) -> Any:
        """Return what a method of the provider gives."""

    def abandon(self, chunks: Sequence[Chunk]) -> None:
        """Stop the runs in flight."""

    def close(self) -> None:
        """End every process."""


class Dispatcher:
    """Keeps a backend busy: with single runs, or with chunks once runs prove to be cheap."""

    def __init__(self, backend: Backend) -> None:
        self.backend = backend
        self._pace = backend.patience  # seconds a run, as last seen

    def run(
        self,
        points: Sequence[Point],
        waiting: deque[int],
        keep: Callable[[Finished], None],
        held: Callable[[], bool],
    ) -> Generator[Finished, None, None]:
        """Yield runs as they finish. `keep` gets them first, even if the caller has left.

        Once `held` is true, it ends with the runs in flight, and the others stay in `waiting`.
        """
        flying: dict[Chunk, list[int]] = {}
        landed: SimpleQueue[Chunk] = SimpleQueue()
        finished: Finished = []
        try:
            while True:
                while (
                    waiting and not held() and (size := self._next_size(len(waiting), len(flying)))
                ):
                    indices = [waiting.popleft() for _ in range(size)]
                    chunk = self.backend.submit([points[index] for index in indices])
                    flying[chunk] = indices
                    chunk.add_done_callback(landed.put)
                if finished:
                    yield finished
                    finished = []
                if not flying:
                    return
                try:
                    # Waking up lets Ctrl-C through on Windows, and a grown cluster be filled.
                    chunk = landed.get(timeout=0.5)
                except Empty:
                    continue
                if replies := chunk.result():
                    finished = list(zip(flying[chunk], replies, strict=False))
                    keep(finished)
                    self._pace = sum(outcome.seconds for outcome, _ in replies) / len(replies)
                waiting.extendleft(reversed(flying.pop(chunk)[len(replies) :]))
        finally:
            if flying:
                self.backend.abandon(list(flying))
            for chunk, indices in flying.items():
                if chunk.done() and not chunk.cancelled() and chunk.exception() is None:
                    keep(list(zip(indices, chunk.result(), strict=False)))

    def _next_size(self, waiting: int, flying: int) -> int:
        """Return the number of runs for the next chunk, or 0 if enough are under way."""
        fitting = int(self.backend.patience / max(self._pace, 1e-6))
        slower = 1 + math.ceil(self.backend.reserve / max(self._pace, self.backend.patience))
        room = self.backend.slots() * (self.backend.backlog if fitting > 1 else slower)
        return 0 if flying >= room else max(1, min(fitting, waiting // room, _LARGEST_CHUNK))
