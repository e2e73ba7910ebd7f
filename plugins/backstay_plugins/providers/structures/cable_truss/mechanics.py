"""Equilibrium of two parabolic chords that deflect together (Kmet and Tomko 2011).

The moment that the chords resist never falls as the deflection w grows, slack or taut, so there
is one equilibrium. It is found in closed form: first as if both chords were taut, and for the
samples where they are not, as the best of the other cases. No sample affects another's digits.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Self

import numpy as np

from backstay import Array
from backstay_plugins.providers.structures.flat_cable import Number, cubic_root

_NUDGE = 1e-5  # m, over which the stiffness is taken
_CACHED = 16384  # values solved at once, so that the temporaries stay in the processor's cache


@dataclass(frozen=True)
class Chord:
    """One cable, whose horizontal force is rest - loss x creep + gain x (2 rise w + w²).

    rise: its sag, negative for a camber, m.
    rest: its force with no deflection and no creep, at the present temperature, kN.
    """

    rise: Number
    pretension: Number
    rest: Number
    gain: Number
    loss: Number

    @classmethod
    def of(
        cls,
        span: Number,
        rise: Number,
        pretension: Number,
        stiffness: Number,
        flexibility: Number,
        thermal_strain: Number,
    ) -> Self:
        bow = rise * rise / span
        spring = 1 / ((span + 8 * bow) / stiffness + flexibility)
        loss = spring * (span + 16 / 3 * bow)
        return cls(
            rise, pretension, pretension - loss * thermal_strain, spring * (8 / 3 / span), loss
        )

    def map(self, function: Callable[[Number], Number]) -> Self:
        return type(self)(*(function(getattr(self, each.name)) for each in fields(self)))

    @cached_property
    def slope(self) -> Number:
        """The force gained for each metre of a small deflection."""
        return 2 * self.gain * self.rise

    def slackened(self, creep: Number) -> Number:
        """Return the force after creep, with no deflection."""
        return self.rest - self.loss * creep


@dataclass(frozen=True)
class LinearTruss:
    """The paper's theory, which leaves out terms of second order in w. `moment` is q l² / 8."""

    carrying: Chord
    stabilising: Chord
    moment: Number

    def deflection(self, creep: Array, samples: int) -> Array:
        """Return w (instants, samples) for creep strains (instants, 1 or samples)."""
        w, taut = np.empty((len(creep), samples)), np.empty((len(creep), samples), bool)
        count = max(_CACHED // max(samples, 1), 1)
        with np.errstate(all="ignore"):
            for first in range(0, len(creep), count):
                rows = slice(first, first + count)
                w[rows] = self._taut(creep[rows])
                pulls = (self._pull(chord, w[rows], creep[rows]) for chord in self._chords)
                taut[rows] = np.minimum(next(pulls), next(pulls)) >= 0
            if not taut.all():
                other = np.unravel_index(np.flatnonzero(~taut), w.shape)

                def pick(values: Number) -> Array:
                    return np.asarray(np.broadcast_to(values, w.shape)[other])

                chords = self.carrying.map(pick), self.stabilising.map(pick)
                w[other] = type(self)(*chords, pick(self.moment))._best(pick(creep))
        return w

    def corrected(self, w: Array, creep: Array) -> Array:
        """Return the deflection after one Newton step from `w`, which is close to it."""

        def excess(w: Array) -> Array:
            return np.asarray(sum(self._resisted(c, w, creep) for c in self._chords) - self.moment)

        return w - excess(w) * (2 * _NUDGE) / (excess(w + _NUDGE) - excess(w - _NUDGE))

    def tension(self, chord: Chord, w: Array, creep: Array) -> Array:
        """Return a chord's horizontal force, which is zero when it is slack."""
        return np.maximum(self._pull(chord, w, creep), 0)

    @property
    def _chords(self) -> tuple[Chord, Chord]:
        return self.carrying, self.stabilising

    def _best(self, creep: Array) -> Array:
        candidates = np.array(self._candidates(creep))
        resisted = sum(self._resisted(chord, candidates, creep) for chord in self._chords)
        misfit = np.nan_to_num(np.abs(resisted - self.moment), nan=np.inf)
        return np.take_along_axis(candidates, misfit.argmin(axis=0)[None], axis=0).ravel()

    def _pull(self, chord: Chord, w: Array, creep: Array) -> Array:
        return chord.slope * w + chord.slackened(creep)

    def _resisted(self, chord: Chord, w: Array, creep: Array) -> Array:
        return (
            chord.pretension * w + (self.tension(chord, w, creep) - chord.pretension) * chord.rise
        )

    def _taut(self, creep: Array) -> Array:
        start, rate = self._both_taut
        return start + rate * creep

    def _candidates(self, creep: Array) -> list[Array]:
        cases = self._chords, (self.carrying,), (self.stabilising,), ()
        return [start + rate * creep for start, rate in map(self._held_by, cases)]

    @cached_property
    def _both_taut(self) -> tuple[Number, Number]:
        return self._held_by(self._chords)

    def _held_by(self, taut: tuple[Chord, ...]) -> tuple[Number, Number]:
        """Return w with no creep, and its growth with creep, if just these chords are taut."""
        free, stiffness = self._total, self.carrying.pretension + self.stabilising.pretension
        lost: Number = 0.0
        for chord in taut:
            free = free - chord.rest * chord.rise
            lost = lost + chord.loss * chord.rise
            stiffness = stiffness + chord.slope * chord.rise
        return np.divide(free, stiffness), np.divide(lost, stiffness)

    @cached_property
    def _total(self) -> Number:
        """The load's moment, and any that the pretensions already balance."""
        return self.moment + sum(chord.pretension * chord.rise for chord in self._chords)


class NonlinearTruss(LinearTruss):
    """Equilibrium on the deflected shape: each chord resists its force times (rise + w)."""

    def _pull(self, chord: Chord, w: Array, creep: Array) -> Array:
        return (chord.slope + chord.gain * w) * w + chord.slackened(creep)

    def _resisted(self, chord: Chord, w: Array, creep: Array) -> Array:
        return self.tension(chord, w, creep) * (chord.rise + w) - chord.pretension * chord.rise

    def _taut(self, creep: Array) -> Array:
        """Cardano's formula, which gives NaN where the cubic has three real roots."""
        p, q, shift = self._cubic(creep)
        u = np.cbrt(q + np.copysign(np.sqrt(q * q + p * p * p), q))
        return np.asarray(u - p / u - shift)

    def _candidates(self, creep: Array) -> list[Array]:
        p, q, shift = self._cubic(creep)
        size = np.sqrt(-p)
        angle = np.arccos(np.clip(q / (size * size * size), -1, 1)) / 3
        # Of three real roots the middle one is unstable.
        outer = [2 * size * np.cos(angle + turn) - shift for turn in (0, 2 * np.pi / 3)]
        return [self._taut(creep), *outer, *(self._alone(chord, creep) for chord in self._chords)]

    def _alone(self, chord: Chord, creep: Array) -> Array:
        straight = chord.slackened(creep) - chord.gain * chord.rise * chord.rise
        force = cubic_root(-straight / 3, chord.gain * self._total * self._total / 4)
        return np.asarray(self._total / force - chord.rise)

    def _cubic(self, creep: Array) -> tuple[Array, Array, Number]:
        """Return p, q and the shift for which x = w + shift solves x³ + 3px = 2q."""
        p, p_loss, q, q_loss, shift = self._coefficients
        return p - p_loss * creep, q + q_loss * creep, shift

    @cached_property
    def _coefficients(self) -> tuple[Number, Number, Number, Number, Number]:
        """What creep does not change, so that it is worked out once for all instants."""
        one, two = self._chords
        gain = one.gain + two.gain
        shift = (one.gain * one.rise + two.gain * two.rise) / gain
        p: Number = 0.0
        q = self._total
        for chord in self._chords:
            arm = chord.rise - shift
            bent = chord.gain * arm * arm
            force = chord.rest - chord.gain * chord.rise * chord.rise + bent  # at x = 0
            p, q = p + force + 2 * bent, q - force * arm
        q_loss = one.loss * (one.rise - shift) + two.loss * (two.rise - shift)
        third, half = 1 / (3 * gain), 1 / (2 * gain)
        return p * third, (one.loss + two.loss) * third, q * half, q_loss * half, shift
