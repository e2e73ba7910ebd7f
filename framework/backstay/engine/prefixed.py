"""Progress for commands that apply estimators many times."""

from backstay.engine.watcher import Watcher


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
