"""Student's t law to and from its normal image, with the digits of both tails."""

from typing import Any

import numpy as np
from scipy import special

from backstay.api.arrays import Array

_REACH = 20.0  # in u: SciPy's quantiles stop at 1e100, which one degree of freedom reaches at 21


def student_variate(df: float, u: Any) -> Array:
    tail = special.ndtr(-np.minimum(np.abs(u), _REACH))
    return np.asarray(np.copysign(special.stdtrit(df, tail), u))


def student_image(df: float, t: Any) -> Array:
    return np.asarray(np.copysign(special.ndtri(special.stdtr(df, -np.abs(t))), t))
