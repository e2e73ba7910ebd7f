"""What a result says of the probability of failure, and where it takes that to lie."""

import math

import numpy as np
from scipy.special import ndtr, ndtri

from backstay.api.arrays import Array, Mask
from backstay.api.estimate import Estimate

_EXPLAINED = 0.9  # a failure this far towards a tangent plane is put down to its curvature
_WEIGHTY = 1.0  # sd beyond beta: a failing run further out adds too little to show that it counted
_MOST_CENTRES = 200  # failing runs: more add no direction to those of the first
_ONE_SIDED = 0.5  # of beta: failures whose mean lies so far out have a direction, records or not
_WITHIN = 0.05  # of the failing runs lie in a region that the estimator has taken in
_SLACK = 1.25  # on an interval's upper end, which one sound result in forty exceeds a little
_SLACK_WITHOUT = 1.5  # on a pf with no interval: a tenth in beta, near 3.8


class Claim:
    """An estimate, with the failure regions that it accounts for, as the planes through `centres`.

    `failures` are the points of the estimator's failing runs. `low`, `pf` and `high` are 0 where
    the estimate has none, and a pf above `ceiling` proves it wrong. With `records`, a run may owe
    its failure to a severe one, and then marks no plane where it lies.
    """

    def __init__(self, estimate: Estimate, failures: Array, records: bool = False) -> None:
        self.pf = estimate.pf or 0.0
        self.low, self.high = estimate.pf_interval or (self.pf, self.pf)
        self.ceiling = self.high * (_SLACK if estimate.pf_interval else _SLACK_WITHOUT)
        centres = [] if estimate.design_point is None else [np.asarray(estimate.design_point)]
        # FORM has seen more failures than it counts: its pf is that beyond one plane.
        self.one_plane = estimate.pf_interval is None and any(
            math.isclose(self.pf, beyond(each), rel_tol=0.02) for each in centres
        )
        self._failures = failures if self.pf and not self.one_plane else failures[:0]
        if len(self._failures):
            beta = -float(ndtri(self.pf))
            radii, least = np.linalg.norm(failures, axis=1), _EXPLAINED * beta * records
            weighty = failures[(radii >= least) & (radii < beta + _WEIGHTY)]
            centres = [c * max(least / (np.linalg.norm(c) or 1), 1) for c in centres]
            centres += list(weighty[:: len(weighty) // _MOST_CENTRES + 1])
            # With many variables no run lies near, but their mean does.
            length = np.linalg.norm(mean := failures.mean(axis=0))
            if length > max(beta, 0) * (_ONE_SIDED if records else 1):
                centres.append(mean * max(beta, 0) / length)
        self.centres = np.reshape([c for c in centres if c.any()], (-1, failures.shape[1]))

    def takes_in(self, centre: Array) -> bool:
        """Return whether the estimate has counted the region that is nearest at `centre`."""
        if explained(centre[None], self.centres)[0]:
            return True
        inside = explained(self._failures, centre[None])
        return bool(inside.any() and inside.mean() >= _WITHIN)


def beyond(centre: Array) -> float:
    """Return the probability of the half-space whose nearest point is `centre`."""
    return float(ndtr(-np.linalg.norm(centre)))


def explained(u: Array, centres: Array) -> Mask:
    """Return which points lie beyond the plane through any of `centres`, or nearly so."""
    return np.asarray((u @ centres.T >= _EXPLAINED * np.sum(centres**2, axis=1)).any(axis=1))
