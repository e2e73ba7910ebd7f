"""How well a law fits: Akaike's criterion, and the test of Anderson and Darling (1954)."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.special import log_ndtr

from backstay.api.errors import InputError
from backstay.inputs.fitting.fit import Fit

# Made-up samples for a p-value: as many as hold these values, within limits. 199 give a p-value
# of 5% to 1.5%, and 39 can still reach 2.5%.
_FEWEST, _MOST, _VALUES = 39, 199, 200_000
_REACH = 12.0  # in u: a value at the very end of a law must not make the statistic infinite


def aicc(fit: Fit) -> float | None:
    """Return the criterion as corrected for small samples (Hurvich and Tsai, 1989)."""
    size, parameters = len(fit.sample.values), fit.kernel.size
    if size <= parameters + 1:
        return None
    return 2 * parameters * size / (size - parameters - 1) - 2 * fit.log_likelihood


def anderson_darling(fit: Fit) -> float:
    u = fit.sample.as_values(fit.images(np.array(fit.sample.values))).clip(-_REACH, _REACH)
    odd = 2 * np.arange(len(u)) + 1
    return float(-len(u) - odd @ (log_ndtr(u) + log_ndtr(-u[::-1])) / len(u))


def p_value(fit: Fit) -> float | None:
    """Return how often samples of the fitted law itself fit their own law as badly.

    Tables of the statistic do not hold for fitted parameters. Data that tie were rounded, which
    makes every law look worse, so the made-up samples are rounded alike.
    """
    sample, rng = fit.sample, np.random.default_rng(0)
    size, gaps = len(sample.values), np.diff(sample.values)
    step = 0.0 if gaps.all() else gaps[gaps > 0].min()
    statistics, draws = [], int(np.clip(_VALUES // size, _FEWEST, _MOST))
    for _ in range(draws):
        x = np.sort(fit.quantiles(sample.as_law(rng.standard_normal(size)), fit.best))
        if step:
            x = sample.values[0] + step * np.round((x - sample.values[0]) / step)
            x = x if sample.threshold is None else np.maximum(x, sample.values[0])
        with suppress(InputError):  # the data had a fit, so they are held against samples with one
            made_up = replace(fit, sample=replace(sample, values=tuple(x.tolist())))
            statistics.append(anderson_darling(made_up))
    if len(statistics) < draws / 2:
        return None
    worse = sum(each >= anderson_darling(fit) for each in statistics)
    return (worse + 1) / (len(statistics) + 1)
