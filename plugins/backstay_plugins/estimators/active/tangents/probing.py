"""Runs far from the known boundary, whose tangents may point to another way to fail."""

import numpy as np
from scipy.special import chdtrc

from backstay import Array, Event, Tangent
from backstay.numerics import HiddenPlanes, Plane, jump_on_the_way, secant_misfit
from backstay_plugins.estimators.active.exploration import RULED_OUT, SOUGHT, distance_for
from backstay_plugins.estimators.active.tangents.runs import TangentRuns, Unfit

FEW_PROBES = 3
"""For tested mechanics: one opposite the failures, and two opposite corners beside them."""
_PAST = 1.25  # times the distance that matters: how far out a probe takes each variable
_BATCH, _MOST_PROBES = 6, 40  # a cover takes about twenty, unless failure lies all around
_STEPS, _MOST_LEADS = 4, 24  # runs after one probe, and after all
# The cosine from which a plane is the known boundary, seen from afar. Nets give 0.96 or more.
_ALIGNED = 0.93
_SETTLED = 0.5  # sd from its own tangent's design point, within which a run has found a region
_BEYOND = 1.08  # times a design point: where the blend must fail, if it knows that region
_SUSPECT, _MOST_TRACED = 0.1, 3  # a misfit that may be a jump, and how many to follow up


class Probing:
    """The search for all events, which share its runs.

    The responses of tested mechanics are continuous, and each is the largest of a few smooth ones,
    so a probe's tangent shows a mode long before it fails. A user's model may hide anything, and
    gets the whole cover of `HiddenPlanes`. So does any model that has shown a surprise.
    """

    def __init__(self, runs: TangentRuns, rng: np.random.Generator) -> None:
        self._runs, self._rng, self._planes = runs, rng, HiddenPlanes(len(runs.axes), rng)
        self._surprised = False
        self.probes: list[int] = []
        self._examined: set[tuple[Event, int]] = set()
        self._leads = self._traced = 0

    @property
    def thorough(self) -> bool:
        """Whether the whole cover is called for."""
        return self._surprised or not self._runs.problem.tested

    def finds_more(self, event: Event, pf: float, away: Array) -> bool:
        """Probe around an event that fails towards `away`; return whether the blend has changed."""
        runs, distance = self._runs, distance_for(SOUGHT * pf)
        away = away[runs.axes] / (np.linalg.norm(away[runs.axes]) or 1.0)
        fitted = len(runs.fitted)
        while True:
            for run in [run for run in self.probes if (event, run) not in self._examined]:
                self._examined.add((event, run))
                self._examine(event, run, distance, pf)
            if len(runs.fitted) > fitted:
                return True
            if not len(points := self._next(event, pf, distance, away)):
                return False
            u = np.zeros((len(points), runs.problem.dimension))
            u[:, runs.axes] = points
            runs.problem.expect(len(points))
            self.probes += runs.add(u)

    def _next(self, event: Event, pf: float, distance: float, away: Array) -> Array:
        runs = self._runs
        made = runs.u[self.probes][:, runs.axes]
        if not self.thorough:
            corner = self._rng.choice([-1.0, 1.0], len(away))
            corner -= away * (away @ corner)
            pair = [corner, -corner] if not len(made) and np.abs(corner).max() > 0.1 else []
            opposed = (made @ away < -distance).any() or not away.any()
            return _PAST * distance * np.reshape([-away] * (not opposed) + pair, (-1, len(away)))

        def margin(points: Array) -> Array:
            u = np.zeros((len(points), runs.problem.dimension))
            u[:, runs.axes] = points
            return runs.margins([event], u)[:, 0]

        answered = [run for run, tangent in enumerate(runs.tangents) if tangent]
        safe = runs.u[answered][runs.observed([event], answered)[:, 0] > 0][:, runs.axes]
        if (
            self._planes.open_share(margin, safe, distance_for(RULED_OUT * pf))
            <= HiddenPlanes.MISSED
        ):
            return safe[:0]
        if len(made) >= _MOST_PROBES and self._surprised:
            raise Unfit("Failure lies in too many directions for probes to rule out more.")
        if len(made) >= _MOST_PROBES:
            return safe[:0]
        return self._planes.probes(margin, safe, distance, _BATCH, away)

    def _examine(self, event: Event, run: int, distance: float, pf: float) -> None:
        """Follow a probe's tangent, step by step, for as long as it leads to unknown failures."""
        runs = self._runs
        self._check_for_jump(0, run)
        for step in range(_STEPS + 1):
            plane, u = runs.design_plane(event, run), runs.u[run]
            unforeseen = (
                runs.observed([event], [run])[0, 0] <= 0 < runs.margins([event], u[None])[0, 0]
            )
            if step and plane and np.linalg.norm(plane.beta * plane.alpha - u) < _SETTLED:
                # A boundary that bends round the origin holds far more than its plane does.
                if (
                    step > 1
                    and chdtrc(len(runs.axes), plane.beta**2) > pf
                    and plane.beta > distance
                ):
                    break
                if plane.beta < distance:
                    self._surprised = True
                    runs.fit([run])
                return
            if not (unforeseen or self._leads_on(event, plane, distance)):
                return
            if plane is None or step == _STEPS or self._leads == _MOST_LEADS:
                break
            last, self._leads = run, self._leads + 1
            (run,) = runs.add((plane.beta * plane.alpha if plane.beta > 0 else u / 2)[None])
            self._check_for_jump(last, run, always=unforeseen)
        raise Unfit("A run far out pointed to failures that its tangent could not locate.")

    def _leads_on(self, event: Event, plane: Plane | None, distance: float) -> bool:
        if plane is None or not 0 < plane.beta < distance:
            return False
        runs, u = self._runs, plane.beta * plane.alpha
        if runs.margins([event], _BEYOND * u[None])[0, 0] <= 0:
            return False
        (known,) = runs.planes([event], u)
        return (
            known is None
            or float(known.alpha @ plane.alpha) < _ALIGNED
            or known.beta > 2 * distance
        )

    def _check_for_jump(self, first: int, last: int, always: bool = False) -> None:
        """Raise `Unfit` if a response jumps between two runs."""
        runs = self._runs
        start, end = runs.tangent(first), runs.tangent(last)
        if runs.problem.tested or (self._traced >= _MOST_TRACED and not always):
            return
        step, change = end.inputs - start.inputs, end.responses - start.responses
        misfits = secant_misfit(change, start.jacobian * step, end.jacobian * step)
        if misfits[worst := int(misfits.argmax())] < _SUSPECT:
            return
        self._traced += 1

        def beyond_start(found: Tangent) -> float:
            return float(found.responses[worst] - start(found.inputs[None])[0, worst])

        def misfit(share: float) -> float:
            (run,) = runs.add(((1 - share) * runs.u[first] + share * runs.u[last])[None])
            return beyond_start(runs.tangent(run))

        if jump_on_the_way(misfit, beyond_start(end)):
            raise Unfit("A response jumps, which no tangent foretells.")
