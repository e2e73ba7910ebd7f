"""Numerics on plain functions of standard normal variables, for the authors of estimators.

A margin maps points (n, dimension) to values (n,), which are zero or less in failure.
`Problem.margin` is one, and counts its runs. Nothing here knows of studies.
"""

from backstay.numerics.design_point.halfspaces import Plane, cut_set_probability
from backstay.numerics.design_point.kinks import joint_design_point
from backstay.numerics.design_point.search import DesignPointSearch
from backstay.numerics.design_point.surface import DesignPoint
from backstay.numerics.differences import central_gradients, secant_misfit
from backstay.numerics.exploration.jumps import jump_on_the_way
from backstay.numerics.exploration.probes import HiddenPlanes, scattered, spread_directions
from backstay.numerics.exploration.regions import FailureRegions
from backstay.numerics.intervals import binomial_interval, relative_interval
from backstay.numerics.kriging.piecewise import Kriging
from backstay.numerics.life.sampler import LifeSampler
from backstay.numerics.life.sums import LifeSums
from backstay.numerics.records.law import ResponseLaw
from backstay.numerics.sampling.importance_sampling import ImportanceSampler
from backstay.numerics.sampling.latin_hypercube import latin_hypercube
from backstay.numerics.sampling.proposal import Gaussian
from backstay.numerics.sampling.subset_simulation import (
    SubsetLevel,
    subset_levels,
    subset_probability,
)
from backstay.numerics.sampling.weighted import WeightedMean, WeightedSample

__all__ = [
    "DesignPoint",
    "DesignPointSearch",
    "FailureRegions",
    "Gaussian",
    "HiddenPlanes",
    "ImportanceSampler",
    "Kriging",
    "LifeSampler",
    "LifeSums",
    "Plane",
    "ResponseLaw",
    "SubsetLevel",
    "WeightedMean",
    "WeightedSample",
    "binomial_interval",
    "central_gradients",
    "cut_set_probability",
    "joint_design_point",
    "jump_on_the_way",
    "latin_hypercube",
    "relative_interval",
    "scattered",
    "secant_misfit",
    "spread_directions",
    "subset_levels",
    "subset_probability",
]
