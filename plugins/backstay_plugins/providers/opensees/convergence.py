"""Notices an `analyze` that failed unheeded, and can make it try harder.

OpenSees only returns a negative number. A script that does not look goes on to read the last
converged state, under part of the load, and so reports a structure as safer than it is.
"""

from collections.abc import Callable
from functools import cache, wraps
from typing import Any

from backstay_plugins.providers.opensees_runtime import load_opensees

_ALGORITHMS = ("NewtonLineSearch", "KrylovNewton")
_CUTS = 4  # times that a step may be cut to a quarter
_INCREMENT = {"LoadControl": 1, "DisplacementControl": 3}  # its place in `integrator(...)`


class Monitor:
    """Stands between a script and the few OpenSees commands that steer an analysis."""

    def __init__(self, ops: Any) -> None:
        self._analyze: Callable[..., int] = ops.analyze
        self._set = {name: getattr(ops, name) for name in ("algorithm", "integrator")}
        self.reset(persistent=False)
        ops.analyze = self.analyze
        for name in ("algorithm", "integrator", "loadConst", "pattern"):
            setattr(ops, name, self._noting(name, getattr(ops, name)))

    def reset(self, persistent: bool) -> None:
        """Begin a run. A `persistent` analysis retries each step that fails."""
        self._persistent = persistent
        self._last_failed = self._passed_over = False
        self._chosen: dict[str, tuple[Any, ...]] = {"algorithm": ("Newton",), "integrator": ("",)}

    @property
    def diverged(self) -> bool:
        """Whether a stage ended on a failure. One that the script itself overcame is no matter."""
        return self._last_failed or self._passed_over

    def analyze(self, *arguments: Any) -> int:
        if self._persistent and 1 <= len(arguments) <= 2:
            steps, *interval = arguments
            code = 0 if all(self._step(interval, 1.0) for _ in range(steps)) else -3
        else:
            code = self._analyze(*arguments)
        self._last_failed = code < 0
        return code

    def _noting(self, name: str, command: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(command)
        def noted(*arguments: Any) -> Any:
            if name in self._chosen:
                self._chosen[name] = arguments
            else:  # the script is moving on to its next load stage
                self._passed_over |= self._last_failed
            return command(*arguments)

        return noted

    def _step(self, interval: list[float], share: float) -> bool:
        """Advance by a share of the script's step. OpenSees rolls a failed attempt back."""
        integrator = self._chosen["integrator"]
        place = None if interval else _INCREMENT.get(integrator[0])
        if place and share < 1:
            self._set["integrator"](*integrator[:place], integrator[place] * share)
        done = self._with_any_algorithm([each * share for each in interval])
        if not done and (interval or place) and share > 4.0**-_CUTS:
            done = all(self._step(interval, share / 4) for _ in range(4))
            if place and share == 1:
                self._set["integrator"](*integrator)
        return done

    def _with_any_algorithm(self, interval: list[float]) -> bool:
        if self._analyze(1, *interval) == 0:
            return True
        try:
            for algorithm in _ALGORITHMS:
                self._set["algorithm"](algorithm)
                if self._analyze(1, *interval) == 0:
                    return True
            return False
        finally:
            self._set["algorithm"](*self._chosen["algorithm"])


@cache
def monitor() -> Monitor:
    """Return the one monitor of this process, loading OpenSeesPy."""
    return Monitor(load_opensees())
