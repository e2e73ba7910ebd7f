"""Progress in words. A time left is given only for runs that are sure to come, and as a range."""

import contextvars
import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from backstay.api.errors import printable
from backstay.progress.watcher import Count, Step, Watcher
from backstay.words import counted

_FEWEST_TIMINGS = 5
_FEWEST_WAVES = 3  # workers finish together, so one wave of runs says little of the pace
_SETTLING = 2.0  # seconds at the start of a step, in which workers may still be starting
_DRIFT = 1.25  # the pace of a shared machine changes by this factor without notice
_SCATTER = 2.0  # standard errors of the mean, for run times whose sd is as large as their mean
_STRAGGLER = 2  # the slowest of the last runs may take this many times the longest wait so far
_RECENT = 0.25  # the share of the time so far that gives the present pace
_MARKS_APART = 0.02  # as a share of the time so far, so that a billion runs leave few marks


class Pace:
    """How fast runs have come. Times are seconds from the start of the step."""

    def __init__(self) -> None:
        self._marks = [(0.0, 0)]
        self._time, self._made = 0.0, 0
        self._timings, self._longest_wait = 0, 0.0

    def note(self, now: float, made: int) -> None:
        """Take note that so many runs have been made."""
        if made > self._made:
            self._timings += 1
            self._longest_wait = max(self._longest_wait, now - self._time)
            self._time, self._made = now, made
            if now > (1 + _MARKS_APART) * self._marks[-1][0]:
                self._marks.append((now, made))

    def time_for(self, runs: int, now: float) -> tuple[float, float] | None:
        """Return the least and the most time for `runs` more, or None if it is too soon to say."""
        wait = max(self._longest_wait, now - self._time)
        if self._timings < _FEWEST_TIMINGS or now <= max(_FEWEST_WAVES * wait, _SETTLING):
            return None
        then, before = next(m for m in self._marks[::-1] if m[0] <= (1 - _RECENT) * self._time)
        paces = now / self._made, (now - then) / (self._made - before)
        doubt = _DRIFT + _SCATTER / math.sqrt(self._timings)
        # The last run takes its whole time, however many workers stand idle beside it.
        least, most = runs * min(paces) / doubt, runs * max(paces) * doubt
        return max(least - wait, 0), most + _STRAGGLER * wait


class Progress(Watcher):
    """Knows how far the work has come. A subclass shows it."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self.step, self.count = Step("starting"), Count()
        self._started, self._pace = clock(), Pace()

    def begin(self, step: Step) -> None:
        self.step, self.count = step._replace(label=printable(step.label)), Count()
        self._started, self._pace = self._clock(), Pace()

    def advance(self, count: Count) -> None:
        self.count = count
        # Runs from the journal come at once, and say nothing of the pace.
        self._pace.note(self._clock() - self._started, count.done - count.reused)

    def words(self) -> str:
        """Return the runs that are done, and the time left or else the time so far."""
        step, (done, expected, failed, reused) = self.step, self.count
        parts = [counted(done, step.noun)] if done else []
        if step.planned:
            parts = [f"{done:,} of {step.planned:,} {step.noun}s"]
        elif done and step.max_calls:
            parts = [f"{done:,} of at most {step.max_calls:,} runs"]
        elif done and expected and expected > done:
            parts.append(f"about {expected - done:,} more planned so far")
        parts += [f"{n:,} {what}" for n, what in ((reused, "reused"), (failed, "failed")) if n]
        now, runs = self._clock() - self._started, (step.planned or 0) - done
        if runs > 0 and (left := self._pace.time_for(runs, now)):
            parts.append(f"{_span(*left)} left in this step")
        else:
            size, unit = _unit(now)
            parts.append(f"{now // size:,.0f} {unit} so far")
        return ", ".join(parts)


@contextmanager
def repeating(action: Callable[[], None], seconds: float) -> Iterator[None]:
    """Act at intervals in a thread, so that what is shown stays true through a long run."""
    over = threading.Event()

    def repeat() -> None:
        while not over.wait(seconds):
            action()

    # The context tells a notebook which cell the output belongs to.
    thread = threading.Thread(target=contextvars.copy_context().run, args=(repeat,), daemon=True)
    thread.start()
    try:
        yield
    finally:
        over.set()
        thread.join()


def _unit(seconds: float) -> tuple[int, str]:
    return (1, "s") if seconds < 180 else (60, "min") if seconds < 5 * 3600 else (3600, "h")


def _span(least: float, most: float) -> str:
    """Return a range of times, rounded outwards."""
    size, unit = _unit(most)
    low, high = math.floor(least / size), math.ceil(most / size)
    return f"{low:,} to {high:,} {unit}" if low else f"under {high:,} {unit}"
