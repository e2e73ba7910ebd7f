"""How a running analysis tells of its progress."""

import sys


class Watcher:
    """Hears of progress. This one shows no bar, and writes messages to standard error."""

    def begin(self, label: str) -> None:
        """A new piece of work starts."""

    def advance(self, done: int, expected: int | None, failed: int) -> None:
        """So many runs are done, of about so many."""

    def say(self, message: str) -> None:
        print(message, file=sys.stderr)


class Prefixed(Watcher):
    """Passes progress on, with words before each label that say which repetition this is."""

    def __init__(self, watcher: Watcher, prefix: str) -> None:
        self._watcher = watcher
        self._prefix = prefix

    def begin(self, label: str) -> None:
        self._watcher.begin(f"{self._prefix}: {label}")

    def advance(self, done: int, expected: int | None, failed: int) -> None:
        self._watcher.advance(done, expected, failed)

    def say(self, message: str) -> None:
        self._watcher.say(message)
