"""The share of a random record in the uncertainty, from failing points that do not show it.

Beyond a plane with the normal alpha, failures have the mean alpha * phi(beta) / Phi(-beta). The
axes of the other variables give their part of alpha, and the record has what is left of its length.
"""

import math
from typing import NamedTuple

import numpy as np

from backstay.api.arrays import Array
from backstay.workflows.run.sensitivity.failures import Failures, density

_ROUGHEST = 0.1  # the standard error of a share that still says something
_UNEXPLAINED = 0.1  # of the squared mean: failures that scatter more lie in several regions


class Centre(NamedTuple):
    """The mean of the failures, and what it leaves to the record, if it is sharp enough to say."""

    direction: Array
    record_share: float | None


def centre_of(failures: Failures, axes: list[int], beta: float) -> Centre | None:
    """Return where failures lie on the other variables' `axes`, unless no one plane fits them."""
    u, reach = failures.u[:, axes], density(beta) / failures.pf
    mean = failures.weights @ u
    squares = np.einsum("ij,ij->i", u, u)
    # The square of a mean holds the variance of that mean too.
    length = mean @ mean - (failures.weights @ squares - mean @ mean) / failures.effective
    # For a plane, the mean square exceeds that of plain samples by length * beta / reach.
    spread, doubt = failures.mean(squares - len(axes) - 2 * beta / reach * (u @ mean))
    spread += (2 * mean @ mean - length) * beta / reach
    if spread - 2 * doubt > _UNEXPLAINED * reach**2:
        return None
    # An error of pf moves `reach` too, by this share of it.
    moved = (reach - beta) / reach / math.sqrt(failures.effective)
    error = 2 * math.hypot(failures.mean(u @ mean)[1], length * moved) / reach**2
    direction = np.zeros(failures.u.shape[1])
    direction[axes] = mean
    share = float(np.clip(1 - length / reach**2, 0, 1))
    return Centre(direction, share if error <= _ROUGHEST else None)
