"""What the closed-form cable models share."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.lib.introspect import opt_func_info

from backstay import Array

Number = float | Array
"""A constant, or one value for each sample."""

_FLAT = 1 / 8  # depth over span up to which a parabola stands for a cable (Irvine 1981)
_STEP, _SMALLEST = 1e-5, 1e-2  # of an input, or near zero of this much of its unit
_CBRT = opt_func_info("^cbrt$", "float64").get("cbrt", {}).get("dd", {}).get("current", "baseline")


def steepness_warnings(span: float, depths: Mapping[str, float]) -> list[str]:
    """Return a warning for each named depth that is too large for flat-cable theory."""
    return [
        f"The {name} is {depth:.3g} m, or 1/{span / depth:.2g} of the span. Flat-cable theory "
        "holds up to 1/8; use a finite-element model such as cable-net for a deeper cable."
        for name, depth in depths.items()
        if depth > _FLAT * span
    ]


def slopes(
    linearised: Callable[[Mapping[str, Array]], Mapping[str, Array]], inputs: Mapping[str, Any]
) -> dict[str, dict[str, Array]]:
    """Return the derivatives of one sample, by the implicit function theorem.

    `linearised` gives the responses to inputs close by, after one Newton step from the sample's own
    equilibrium. That is plain arithmetic, and is differenced for all inputs in one batch.
    """
    values = np.array([np.ravel(each)[0] for each in inputs.values()], dtype=np.float64)
    steps = _STEP * np.maximum(np.abs(values), _SMALLEST)
    stepped = values[:, None] + np.hstack([np.diag(steps), -np.diag(steps)])
    found = {}
    for response, table in linearised(dict(zip(inputs, stepped, strict=True))).items():
        ahead, behind = np.split(table, 2, axis=-1)
        found[response] = dict(zip(inputs, ((ahead - behind) / (2 * steps)).T, strict=True))
    return found


def cubic_root(b: Number, c: Number) -> Array:
    """Return the one root x >= 0 of x²(x + 3b) = 4c, for c >= 0.

    Both branches are closed forms with no cancellation, and are chosen sample by sample.
    """
    shape = np.broadcast_shapes(np.shape(b), np.shape(c))
    b, c = (np.broadcast_to(each, shape or (1,)) for each in (b, c))
    with np.errstate(invalid="ignore", divide="ignore"):
        square = b * b
        excess = c - square * b
        # Cardano: x = u + b²/u - b, with u³ = (sqrt(c) + sqrt(c - b³))².
        u = c * excess
        np.sqrt(u, out=u)
        u += u
        u += c
        u += excess
        u = _cube_root(u)
        root = np.divide(square, u, out=square)
        root += u
        root -= b
        if not excess.min(initial=1.0) > 0:
            three = excess <= 0  # real roots, two of them negative
            b, c = b[three], c[three]
            angle = np.arccos(np.sqrt(np.minimum(c / (b * b * b), 1))) / 3
            root[three] = np.where(c > 0, np.sqrt(c / b) / np.cos(angle), 0)
    return root.reshape(shape)[()]


def _cube_root(x: Array) -> Array:
    """Return `numpy.cbrt`, which without AVX-512 takes longer than all the rest of a cable."""
    if x.size > 500 and _CBRT.startswith("baseline"):
        least, most = np.fmin.reduce(x, axis=None), np.fmax.reduce(x, axis=None)
        if least > 1e-36 and most < 1e36:
            return _refined_cube_root(x)
    return np.cbrt(x)


def _refined_cube_root(x: Array) -> Array:
    """Take five digits from single precision, and treble them by one step of Halley's method."""
    guess = np.log(x.astype(np.float32))
    guess *= np.float32(1 / 3)
    root: Array = np.exp(guess, out=guess).astype(np.float64)
    cube = root * root
    cube *= root
    step = x - cube
    cube += cube
    cube += x
    step /= cube
    step *= root
    root += step
    return root
