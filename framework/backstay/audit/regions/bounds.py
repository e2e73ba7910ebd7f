"""What a result may claim on the strength of its runs alone."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from backstay.api.arrays import Array
from backstay.api.estimate import Estimate, Note
from backstay.audit.regions.probing import outermost
from backstay.numerics.exploration.probes import HiddenPlanes
from backstay.numerics.intervals import binomial_interval

_AS_WIDE = 0.75  # of the variance of plain samples: a few dozen may have so little by chance
_STRATIFIED = 2.0  # a Latin hypercube's upper end may lie below the binomial one by this factor


def is_a_count(estimate: Estimate, u: Array, calls: int) -> bool:
    """Return whether an estimate is the share of its `calls` that failed, or a bound from them.

    Such a one leaves out no region: its interval allows for all that its samples missed. `u` are
    some of the samples.
    """
    if estimate.pf_interval is None or not _scattered(u):
        return False
    failures = (estimate.pf or 0.0) * calls
    if abs(failures - round(failures)) > 1e-9 * failures:
        return False
    high = binomial_interval(round(failures), calls)[1]
    return estimate.pf_interval[1] * (_STRATIFIED if failures else 1 + 1e-9) >= high


def supported(
    bound: Estimate, u: Array, calls: int, safe: Array, cleared: float, rng: np.random.Generator
) -> Estimate:
    """Return a bound that claims no more than the `safe` points rule out, or than a count would.

    Half-spaces are known to be ruled out up to the distance `cleared`.
    """
    assert bound.pf_interval is not None
    axes = safe.shape[1]  # none, if a record is all that varies
    reach = max(HiddenPlanes(axes, rng).reach(outermost(safe)), cleared) if axes else 0.0
    high = float(ndtr(-reach)) if reach > 0 else 1.0
    if _scattered(u) and np.mean(u**2) < 1 / _AS_WIDE:
        high = min(high, binomial_interval(0, calls)[1])
    if high <= bound.pf_interval[1]:
        return bound
    message = (
        f"No failure was found, and the runs support only that pf is below {high:.2g}. The "
        f"estimator's own bound of {bound.pf_interval[1]:.2g} goes beyond them."
    )
    others = [note for note in bound.warnings if note.code != "no_failures"]
    return replace(bound, pf_interval=(0.0, high), warnings=[*others, Note("no_failures", message)])


def _scattered(u: Array) -> bool:
    return bool(len(u) and np.mean(u**2) > _AS_WIDE)
