"""What is fitted: an event's margins, or the responses that its formulas turn into them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from backstay import Array, Event, Formulas
from backstay.numerics import Kriging
from backstay_plugins.estimators.active.runs import Observed
from backstay_plugins.failures import ties

DOUBT = 2.5  # a point's sign is in doubt within this many standard deviations
_SEPARATE = 6  # the most kernels that one event's margins get; beyond, members share them
_SHIFTS = np.linspace(0, 20, 81)  # in sd of the first runs: where a response's limit is sought
_TRIALS, _ADVERSE = 100, 0.05  # points of the formulas alone, and the share that fail at the limit


class Margins:
    """The members' margins, in groups that share a kernel.

    The methods take a kriging for each of the `tables`, and return a column for each member.
    """

    def __init__(self, event: Event) -> None:
        self._columns = _grouped(event)
        self._order = np.argsort(np.concatenate(self._columns))
        self._ties = np.zeros(len(self._order))

    def tables(self, runs: Observed) -> list[Array]:
        """Return what is to be fitted."""
        self._ties = np.where(self._ties > 0, self._ties, ties(runs.margins))
        margins = runs.margins - self._ties
        return [margins[:, columns] for columns in self._columns]

    def margins(self, groups: list[Kriging], u: Array) -> Array:
        """Return the predicted margins."""
        return self._each(groups, lambda group: group.margins(u)[0])

    def score(self, groups: list[Kriging], u: Array) -> Array:
        """Return by how many standard deviations they are above zero."""
        return self._each(groups, lambda group: group.score(u))

    def level(self, groups: list[Kriging], u: Array, sds: float) -> Array:
        """Return continuous margins that are zero where the score is `sds`."""
        return self._each(groups, lambda group: group.level(u, sds))

    def errors(self, groups: list[Kriging], runs: Observed) -> Array:
        """Return by how many standard deviations fresh runs are off."""
        pairs = zip(groups, self.tables(runs), strict=True)
        return np.hstack([group.errors(runs.u, table) for group, table in pairs])[:, self._order]

    def sources(self, groups: list[Kriging], u: Array) -> Array:
        """Return the number of the group that each error comes from."""
        numbers = np.repeat(range(len(groups)), list(map(len, self._columns)))[self._order]
        return np.broadcast_to(numbers, (len(u), len(numbers)))

    def _each(self, groups: Sequence[Kriging], value: Callable[[Kriging], Array]) -> Array:
        return np.hstack([value(group) for group in groups])[:, self._order]


@dataclass(frozen=True)
class Responses:
    """The responses, each with its own kernel, and the exact formulas. See `Margins`.

    Kriging is most careful near zero, so it is given each response's room up to its `limits`.
    """

    formulas: Formulas
    limits: dict[str, tuple[Array, float]]
    """For each response, about where the event fails, and 1 if beyond or -1 if short of that."""

    @classmethod
    def of(
        cls, formulas: Formulas, event: Event, runs: Observed, rng: np.random.Generator
    ) -> "Responses":
        """Move each response from the median run's, until adverse variables make it fail."""
        runs = runs.take(runs.answered)
        margins = formulas.at(rng.standard_normal((_TRIALS, runs.u.shape[1])))
        median = {name: each[[0] * _TRIALS] for name, each in runs.responses.items()}
        limits = {}
        for name, values in runs.responses.items():
            limits[name] = values.max(axis=0), 1.0
            for shift, side in ((shift, side) for shift in _SHIFTS[1:] for side in (1.0, -1.0)):
                moved = median[name] + side * shift * values.std(axis=0)
                if np.mean(event.combine(margins(median | {name: moved})) <= 0) >= _ADVERSE:
                    limits[name] = moved[0], side
                    break
        return cls(formulas, limits)

    def tables(self, runs: Observed) -> list[Array]:
        return [side * (at - runs.responses[name]) for name, (at, side) in self.limits.items()]

    def margins(self, groups: list[Kriging], u: Array) -> Array:
        return self._moved(groups, u)[0]

    def score(self, groups: list[Kriging], u: Array) -> Array:
        margins, sds = self._moved(groups, u)
        return np.asarray(margins / (_total(sds) + 1e-6 * np.abs(margins) + 1e-300))

    def level(self, groups: list[Kriging], u: Array, sds: float) -> Array:
        margins, own = self._moved(groups, u, bars=bool(sds))
        return np.asarray(margins - sds * _total(own))

    def errors(self, groups: list[Kriging], runs: Observed) -> Array:
        pairs = zip(groups, self.tables(runs), strict=True)
        errors = [np.sqrt(np.mean(g.errors(runs.u, table) ** 2, axis=1)) for g, table in pairs]
        errors.append(np.zeros(len(runs.u)))
        sources = self.sources(groups, runs.u).astype(np.intp)
        return np.take_along_axis(np.array(errors).T, sources, axis=1)

    def sources(self, groups: list[Kriging], u: Array) -> Array:
        return np.asarray(self._moved(groups, u)[1].argmax(axis=0))

    def _moved(self, groups: list[Kriging], u: Array, bars: bool = True) -> tuple[Array, Array]:
        """Return the margins, and the sd (groups + 1, n, members) that each group gives them.

        Each response is moved to the ends of its doubt, so that a switch within them shows too.
        """
        formulas, steps = self.formulas.at(u), (0.0, DOUBT, -DOUBT)[: 3 if bars else 1]
        responses = {
            name: at - side * group.margins(u, steps)
            for group, (name, (at, side)) in zip(groups, self.limits.items(), strict=True)
        }
        margins = formulas(best := {name: each[0] for name, each in responses.items()})
        sds = np.zeros((len(groups) + 1, *margins.shape))
        for sd, (name, ends) in zip(sds, responses.items(), strict=False):
            for end in ends[1:]:
                towards_zero = np.where(margins > 0, 1, -1) * (
                    margins - formulas(best | {name: end})
                )
                np.maximum(sd, towards_zero / DOUBT, out=sd)
        return margins, sds


def _total(sds: Array) -> Array:
    return np.asarray(np.linalg.norm(sds, axis=0))


def _grouped(event: Event) -> list[list[int]]:
    """Give each member a kernel; if they are too many, each limit state; failing that, share."""
    for keys in ([m.label for m in event.members], [m.name for m in event.members]):
        if len(set(keys)) <= _SEPARATE:
            return [[i for i, k in enumerate(keys) if k == key] for key in dict.fromkeys(keys)]
    return [list(range(len(event.members)))]
