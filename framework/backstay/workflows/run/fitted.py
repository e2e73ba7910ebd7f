"""A fitted law beside its data, as documents hold it."""

from collections.abc import Iterator

import numpy as np

from backstay.api.arrays import Array
from backstay.inputs.fitting.fit import Fit
from backstay.inputs.fitting.kernel import FINE
from backstay.results.variables import Fitted
from backstay.workflows.run.densities import rounded

_U = np.linspace(-5.5, 5.5, 45)  # out to one in 50 million, which is beta 4.7 in 50 years
_ENDS, _BETWEEN = 40, 120  # values that are kept: at each end, and of all the rest
_BAND = (0.025, 0.975)
_SLIGHT = 1e-6  # of the greatest weight: a lighter node does not move a band


def beside_data(fit: Fit, uncertain: bool) -> Fitted:
    """`uncertain` says whether a study uses the predictive law, or the likeliest."""
    sample, size = fit.sample, len(fit.sample.values)
    ranks = np.arange(size)
    kept = (ranks < _ENDS) | (ranks >= size - _ENDS) | (ranks % (size // _BETWEEN + 1) == 0)
    u = _U if sample.threshold is None else _U[np.searchsorted(_U[2:], sample.positions[0]) :]
    low, high = np.array(list(_bands(fit, u))).T
    return Fitted(
        law=fit.name,
        parameters=fit.keys,
        count=size,
        noun=sample.noun,
        sd=float(np.std(sample.values, ddof=1)),
        statistical_uncertainty=uncertain,
        values=np.array(sample.values)[kept].tolist(),
        positions=sample.positions[kept].round(4).tolist(),
        u=u.tolist(),
        likeliest=rounded(fit.quantiles(u, fit.best)),
        predictive=rounded(fit.predictive()(u)),
        low=rounded(low),
        high=rounded(high),
    )


def _bands(fit: Fit, u: Array) -> Iterator[Array]:
    """Yield the credible interval of the true law's value at each u."""
    parameters, weights = fit.kernel.posterior(fit.y, FINE)
    kept = weights > _SLIGHT * weights.max()
    parameters, weights = tuple(each[kept] for each in parameters), weights[kept]
    for level in u:
        with np.errstate(all="ignore"):
            values = fit.quantiles(np.full(len(weights), level), parameters)
        order = np.argsort(values)
        yield np.interp(_BAND, np.cumsum(weights[order]) - weights[order] / 2, values[order])
