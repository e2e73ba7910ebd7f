"""The distributions of a study, by class and by the names that study files use."""

import re
from collections.abc import Mapping
from typing import Any

from backstay.api.errors import InputError, suggest
from backstay.api.options import fold
from backstay.inputs.distributions.base import Distribution
from backstay.inputs.distributions.bounded import Beta, Triangular, Uniform
from backstay.inputs.distributions.discrete import Discrete
from backstay.inputs.distributions.empirical import Data, Histogram
from backstay.inputs.distributions.extremes import (
    GEV,
    Exponential,
    Frechet,
    Gumbel,
    GumbelMin,
    Weibull,
    WeibullMax,
)
from backstay.inputs.distributions.fittable import Fittable
from backstay.inputs.distributions.from_scipy import Scipy, families
from backstay.inputs.distributions.seed import Seed
from backstay.inputs.distributions.unbounded import Gamma, Lognormal, Normal
from backstay.inputs.fitting.families import FAMILIES

__all__ = ["BY_NAME", "Distribution", "from_table", "to_table"]

BY_NAME: dict[str, type[Distribution]] = {
    "normal": Normal,
    "lognormal": Lognormal,
    "gumbel": Gumbel,
    "gumbel_min": GumbelMin,
    "weibull": Weibull,
    "gamma": Gamma,
    "exponential": Exponential,
    "uniform": Uniform,
    "beta": Beta,
    "triangular": Triangular,
    "gev": GEV,
    "frechet": Frechet,
    "weibull_max": WeibullMax,
    "discrete": Discrete,
    "histogram": Histogram,
    "data": Data,
    "seed": Seed,
}
_SPELLINGS: dict[str, type[Distribution]] = {
    **{fold(name): kind for name, kind in BY_NAME.items()},
    "gaussian": Normal,
    "gauss": Normal,
    "gumbelmax": Gumbel,
    "fr\N{LATIN SMALL LETTER E WITH ACUTE}chet": Frechet,
    "rectangular": Uniform,
    "triangle": Triangular,
    "empirical": Data,
}


def from_table(table: Mapping[str, Any]) -> Distribution:
    """Return the distribution that a study file's `{ distribution = ... }` describes."""
    parameters = dict(table)
    name = parameters.pop("distribution")
    if not isinstance(name, str):
        raise InputError(f"a name is needed here, not {name!r:.80}", place="distribution")
    kind = _SPELLINGS.get(fold(name))
    if "fit" in parameters and not (kind and issubclass(kind, Fittable)):
        cause = f"'{name:.40}' is not among the laws that can be fitted: {', '.join(FAMILIES)}"
        raise InputError(cause, place="fit")
    if kind and not (kind is WeibullMax and "c" in parameters):  # c is SciPy's name for the shape
        return kind.model_validate(parameters)
    bare = re.sub(r"^scipy(\.stats)?[.:]", "", name.strip(), flags=re.IGNORECASE)
    if fold(bare) not in map(fold, families()):
        hint = suggest(bare, BY_NAME if bare == name.strip() else families())
        raise InputError(f"unknown distribution '{name}'. {hint}", place="distribution")
    return Scipy(**parameters | {"name": bare})


def to_table(distribution: Distribution) -> dict[str, Any]:
    """Return the table that `from_table` would turn into this distribution."""
    table = distribution.model_dump(mode="json", exclude_none=True)
    if isinstance(distribution, Scipy):
        return {"distribution": f"scipy.stats.{table.pop('name')}", **table}
    name = next(name for name, kind in BY_NAME.items() if isinstance(distribution, kind))
    return {"distribution": name, **table}
