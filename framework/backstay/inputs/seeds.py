"""Seeds among a study's variables: whole numbers with no size, which only a model may read."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from backstay.api.arrays import Array
from backstay.api.errors import InputError
from backstay.inputs.law import Law
from backstay.inputs.vectors import Vector

_APART = 64.0  # in u, between the stretches that two seeds read: far more than any draw spans
_EXACT = 2**53  # up to here a float holds every whole number
ONLY_PICKS = "is a seed, which only picks a record"


def nth_seed(law: Law, number: int) -> Law:
    """Return a law that gives other seeds than those before it, even where all their u are 0."""
    return replace(law, exact=lambda u: law.exact(u + number * _APART))


class Seeds(Vector):
    """Members that each pick a record of their own, as by `nth_seed`."""

    def _normal(self, u: Array) -> Array:
        return u + _APART * np.arange(self.size)


def check_unread(formulas: Mapping[str, Iterable[str]], seeds: Collection[str], hint: str) -> None:
    """Refuse the first seed among the names of some formulas, which are given by their keys."""
    for key, names in formulas.items():
        for name in filter(seeds.__contains__, names):
            raise InputError(f"'{name}' {ONLY_PICKS}. {hint}", place=key)


def check_passed_on(seed: str, values: Any, mixed: bool) -> None:
    """A formula of a seed must give a seed again. It is `mixed` if it reads a random quantity."""
    if mixed or not np.all((np.abs(values) < _EXACT) & (values == np.rint(values))):
        raise InputError(
            f"'{seed}' {ONLY_PICKS}. A formula may pass it on as another whole number, with "
            f'constants and other seeds, as "{seed} + 1" does. For a random quantity, give a law'
        )


def as_whole(value: Any) -> Any:
    """Return seeds as integers, which is how a model gets them and how they are shown."""
    return value.astype(np.int64) if np.ndim(value) else int(value)
