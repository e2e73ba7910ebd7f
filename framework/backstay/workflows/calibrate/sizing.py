"""Finds the sizes at which a structure just meets the code, and how they move with the factors."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from backstay.api.arrays import Array
from backstay.workflows.calibrate.checks import NoDesign

Utilisation = Callable[[Mapping[str, float], Mapping[str, float]], Array]
"""Of the sizes and the factors: see `Checks.utilisation`."""

_MET = 1e-5  # in utilisation: beta is then off by less than 1e-4
_ROUGHLY_MET = 1e-3  # which must do for a model that rounds its responses
_MOST_STEPS = 30
_LONGEST_STEP = 2.0  # in the logarithm of a size
_RETREATS = 8
_NUDGE = 0.01  # for differences, as a share: well above the rounding of a solver's output
_TINY = 1e-9  # a utilisation that stands for none at all


@dataclass(frozen=True)
class Sized:
    """A design that just meets the code, and the code's checks near it.

    utilisation: (sizes, combinations). The largest of each row is 1.
    by_size: (sizes, combinations, sizes), the slopes of its logarithm over those of the sizes.
    by_factor: (sizes, combinations, factors), its slopes over the factors that are sought.
    """

    sizes: dict[str, float]
    utilisation: Array
    by_size: Array
    by_factor: Array

    @property
    def x(self) -> Array:
        """The logarithms of the sizes."""
        return np.log(list(self.sizes.values()))

    def moved(self, step: Array) -> dict[str, float]:
        """Return the sizes after a step in `x`."""
        return dict(zip(self.sizes, np.exp(self.x + step).tolist(), strict=True))

    @property
    def governing(self) -> list[int]:
        return list(self.utilisation.argmax(axis=1))

    @property
    def jacobian(self) -> Array:
        """(sizes, sizes): `by_size` in the combinations that govern."""
        return self.by_size[np.arange(len(self.sizes)), self.governing]

    @cached_property
    def motion(self) -> Array:
        """(sizes, factors): the slopes of `x` over the factors."""
        pushed = self.by_factor[np.arange(len(self.sizes)), self.governing]
        return -np.linalg.pinv(self.jacobian) @ pushed


def size(
    utilisation: Utilisation,
    factors: Mapping[str, float],
    sought: Sequence[str],
    start: Mapping[str, float] | Sized,
) -> Sized:
    """Size a structure, from a first guess or from its design with other factors."""
    first = start.sizes if isinstance(start, Sized) else start

    def sizes(x: Array) -> dict[str, float]:
        return dict(zip(first, np.exp(x).tolist(), strict=True))

    jacobian = start.jacobian if isinstance(start, Sized) else -np.eye(len(first))
    x = np.log(list(first.values()))
    x, found = _broyden(lambda x: utilisation(sizes(x), factors), x, jacobian)
    if np.abs(_excess(found)).max() > _ROUGHLY_MET:
        worst = int(np.abs(_excess(found)).argmax())
        name, value = list(sizes(x).items())[worst]
        raise NoDesign(
            f"no value of {name} was found that just meets the code. The nearest is {value:.4g}, "
            f"where demand over capacity is {found[worst].max():.4g}"
        )
    by_size = np.zeros((*found.shape, len(x)))
    for index, step in enumerate(_NUDGE * np.eye(len(x)) if sought else ()):
        moved = utilisation(sizes(x + step), factors)
        by_size[..., index] = (_log(moved) - _log(found)) / _NUDGE
        by_size[index, found[index] <= _TINY, index] = -1.0
    by_factor = np.zeros((*found.shape, len(sought)))
    for index, name in enumerate(sought):
        nudge = _NUDGE * max(factors[name], 0.1)
        moved = utilisation(sizes(x), {**factors, name: factors[name] + nudge})
        by_factor[..., index] = (moved - found) / nudge
    return Sized(sizes(x), found, by_size, by_factor)


def _log(utilisation: Array) -> Array:
    return np.log(np.maximum(utilisation, _TINY))


def _excess(utilisation: Array) -> Array:
    return _log(utilisation.max(axis=1))


def _broyden(check: Callable[[Array], Array], x: Array, jacobian: Array) -> tuple[Array, Array]:
    """Return the best x, and its utilisations.

    With minus the identity for `jacobian`, a step multiplies each size by its utilisation, as a
    designer would. That is exact for a linear structure, and Broyden's update learns the rest.
    """
    grow = np.full(len(x), np.log(2))  # a first guess that cannot stand is most likely too small
    x, found = _first_answer(check, [x + times * grow for times in range(_RETREATS)])
    best = x, found
    for _ in range(_MOST_STEPS):
        excess = _excess(found)
        if np.abs(excess).max() <= _MET:
            break
        step = -np.linalg.lstsq(jacobian, excess, rcond=None)[0]
        if not (length := np.abs(step).max()) > _MET / 100:
            break
        step *= min(1, _LONGEST_STEP / length)
        there, found = _first_answer(check, [x + step / 2**times for times in range(_RETREATS)])
        step, x = there - x, there
        surprise = _excess(found) - excess - jacobian @ step
        if surprise.any() and np.abs(_excess(found) - excess).max() > 0:
            jacobian = jacobian + np.outer(surprise, step) / (step @ step)
        best = min(best, (x, found), key=lambda each: np.abs(_excess(each[1])).max())
    return best


def _first_answer(check: Callable[[Array], Array], tries: list[Array]) -> tuple[Array, Array]:
    errors = []
    for x in tries:
        try:
            return x, check(x)
        except NoDesign as error:
            errors.append(error)
    raise errors[0]


class Resizing:
    """Foresees the sizes of many situations at other factors, with no run.

    Each combination keeps its own slopes, so another may come to govern. The arrays are padded to
    the most sizes and combinations, with sizes that stay and combinations that never govern.
    """

    def __init__(self, designs: Sequence[Sized], factors: Array) -> None:
        count, self._factors = len(designs), factors
        width, depth = np.max([each.utilisation.shape for each in designs], axis=0)
        self._x = np.zeros((count, width))
        self._utilisation = np.zeros((count, width, depth))
        self._utilisation[..., 0] = 1
        self._by_size = np.zeros((count, width, depth, width)) - np.eye(width)[:, None]
        self._by_factor = np.zeros((count, width, depth, len(factors)))
        for row, each in enumerate(designs):
            k, c = each.utilisation.shape
            self._x[row, :k] = each.x
            self._utilisation[row, :k, :c] = each.utilisation / each.utilisation.max(1)[:, None]
            self._by_size[row, :k, :c, :k] = each.by_size
            self._by_factor[row, :k, :c] = each.by_factor

    def __call__(self, factors: Array) -> Array:
        """Return the logarithms of the sizes, (situations, sizes)."""
        excess = _log(self._utilisation + self._by_factor @ (factors - self._factors))
        rows, columns = np.indices(self._x.shape)
        moved, governing = np.zeros_like(self._x), None
        for _ in range(_MOST_STEPS):
            worst = (excess + np.einsum("nkcj,nj->nkc", self._by_size, moved)).argmax(axis=2)
            if np.array_equal(worst, governing):  # type: ignore[arg-type]
                break
            governing = worst
            inverse = np.linalg.pinv(self._by_size[rows, columns, worst])
            moved = -np.einsum("nkj,nj->nk", inverse, excess[rows, columns, worst])
        return self._x + moved
