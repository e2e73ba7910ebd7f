"""Equilibrium of two parabolic chords that deflect together (Kmet and Tomko).

The moment that the chords resist never falls as the deflection w grows, slack or taut, so there
is one equilibrium. It is found in closed form: first as if both chords were taut, and for the
samples where they are not, as the best of the other cases. No sample affects another's digits.
"""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Self

import numpy as np

from backstay import Array, Mask
from backstay_plugins.providers.flat_cable import Number, cubic_root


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

    def select(self, chosen: Mask) -> Self:
        return type(self)(*(_select(getattr(self, each.name), chosen) for each in fields(self)))

    def slackened(self, creep: Number) -> Number:
        """Return the force after creep, with no deflection."""
        return self.rest - self.loss * creep


@dataclass(frozen=True)
class LinearTruss:
    """The paper's theory, which leaves out terms of second order in w. `moment` is q l² / 8."""

    carrying: Chord
    stabilising: Chord
    moment: Number

    def deflection(self, creep: Array) -> Array:
        """Return w (instants, samples) for creep strains (instants, 1 or samples)."""
        with np.errstate(all="ignore"):
            w = self._taut(creep)
            least = np.minimum(*(self._pull(chord, w, creep) for chord in self._chords))
            if not least.min(initial=0.0) >= 0:
                other = ~(least >= 0)
                chords = (chord.select(other) for chord in self._chords)
                part = type(self)(next(chords), next(chords), _select(self.moment, other))
                w[other] = part._best(_select(creep, other))
        return w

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
        return 2 * chord.gain * chord.rise * w + chord.slackened(creep)

    def _resisted(self, chord: Chord, w: Array, creep: Array) -> Array:
        return (
            chord.pretension * w + (self.tension(chord, w, creep) - chord.pretension) * chord.rise
        )

    def _taut(self, creep: Array) -> Array:
        return self._held_by(self._chords, creep)

    def _candidates(self, creep: Array) -> list[Array]:
        cases = self._chords, (self.carrying,), (self.stabilising,), ()
        return [self._held_by(taut, creep) for taut in cases]

    def _held_by(self, taut: tuple[Chord, ...], creep: Array) -> Array:
        free = self._total - sum(chord.rest * chord.rise for chord in taut)
        lost = sum(chord.loss * chord.rise for chord in taut)
        stiffness = sum(chord.pretension for chord in self._chords)
        stiffness = stiffness + sum(2 * chord.gain * chord.rise * chord.rise for chord in taut)
        return np.asarray((free + lost * creep) / stiffness)

    @cached_property
    def _total(self) -> Number:
        """The load's moment, and any that the pretensions already balance."""
        return self.moment + sum(chord.pretension * chord.rise for chord in self._chords)


class NonlinearTruss(LinearTruss):
    """Equilibrium on the deflected shape: each chord resists its force times (rise + w)."""

    def _pull(self, chord: Chord, w: Array, creep: Array) -> Array:
        return chord.gain * (2 * chord.rise + w) * w + chord.slackened(creep)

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


def _select(values: Number, chosen: Mask) -> Array:
    return np.broadcast_to(values, chosen.shape)[chosen]
