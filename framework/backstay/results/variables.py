"""What a run's document keeps of the variables that went in."""

from backstay.results.base import Numbers, Record


class Density(Record):
    """A density as a curve; a single x stands for a quantity with no scatter."""

    x: Numbers
    density: Numbers


class Fitted(Record):
    """A law beside the data that it was fitted to. Each u is a normal image under that law.

    For a variable with `largest_of`, it is the law of one interval.
    """

    law: str
    parameters: dict[str, float]
    """Those of greatest likelihood, by their keys in a study."""
    count: int
    noun: str
    sd: float
    """Of the data."""
    statistical_uncertainty: bool
    values: list[float]
    """In rising order. Of thousands, the most extreme and an even choice of the rest."""
    positions: list[float]
    u: list[float]
    likeliest: Numbers
    predictive: Numbers
    low: Numbers
    high: Numbers
    """With `low`, the 95% band of the true law's value at each u."""


class RandomVariable(Record):
    """What went in for one random variable. A vector has a `size`, and a field `modes` too."""

    unit: str = ""
    mean: float | None
    sd: float | None
    density: Density
    size: int | None = None
    modes: int | None = None
    fit: Fitted | None = None
    conditional: bool = False
    """Whether its parameters are random. Its moments and density are then over all their values."""
    seed: bool = False
    """Whether it picks a random record. It then has no moments and no density."""
