"""A parsed formula."""

from collections.abc import Collection, Mapping
from copy import copy
from typing import Any, Self

import numpy as np

from backstay.api.errors import InputError, suggest
from backstay.api.provider import Axis
from backstay.inputs.formulas.members import Member, common_axis
from backstay.inputs.formulas.operations import BRANCHING, REDUCTIONS, SWITCHES, Operation
from backstay.inputs.formulas.parser import Step, parse

_REDUCING = {each.function: name for name, each in REDUCTIONS.items()}


class Formula:
    """A number or a formula, as a function of named floats and arrays.

    A number that varies is (points,), and a vector is (members, points) or (members, 1).
    """

    def __init__(self, source: str | float) -> None:
        steps = parse(source) if isinstance(source, str) else (np.float64(source),)
        self._steps: list[Step] = list(steps)
        named = (step.name if isinstance(step, Member) else step for step in self._steps)
        self.names = tuple(dict.fromkeys(name for name in named if isinstance(name, str)))
        self.axis: Axis | None = None
        """What its value runs over, once it is `fitted`."""

    @property
    def whole(self) -> list[str]:
        """The names that it uses as they are."""
        return list(dict.fromkeys(step for step in self._steps if isinstance(step, str)))

    @property
    def members(self) -> list[Member]:
        """The single members that it picks from vectors."""
        return [step for step in self._steps if isinstance(step, Member)]

    @property
    def branches(self) -> bool:
        """Whether it has a kink or a jump."""
        return any(isinstance(s, Operation) and s.function in BRANCHING for s in self._steps)

    @property
    def switches(self) -> bool:
        """Whether it may jump. `steps.jumps` finds out whether it does."""
        return any(isinstance(s, Operation) and s.function in SWITCHES for s in self._steps)

    @property
    def reduces(self) -> bool:
        """Whether it makes one number of all the members of a vector."""
        return any(isinstance(s, Operation) and s.function in _REDUCING for s in self._steps)

    def check(self, known: Collection[str], what: str = "name") -> None:
        """Raise `InputError` for the first name that is not `known`."""
        for name in self.names:
            if name not in known:
                hint = "It needs [life]." if name == "age" else suggest(name, known)
                raise InputError(f"unknown {what} '{name:.60}'. {hint}")

    def fitted(self, vectors: Mapping[str, Axis]) -> Self:
        """Return the formula with its `axis` and its members found, or raise if sizes differ."""
        fitted = copy(self)
        fitted._steps = [s.found(vectors) if isinstance(s, Member) else s for s in self._steps]
        stack: list[tuple[str, Axis] | None] = []
        for step in fitted._steps:
            if isinstance(step, str) and step in vectors:
                stack.append((step, vectors[step]))
            elif not isinstance(step, Operation):
                stack.append(None)
            elif step.function not in _REDUCING:
                stack[-step.arity :] = [common_axis(stack[-step.arity :])]
            elif stack[-1] is None:
                raise InputError(f"{_REDUCING[step.function]} of one argument needs a vector")
            else:
                stack[-1] = None
        fitted.axis = stack[0][1] if stack[0] else None
        return fitted

    def __call__(self, values: Mapping[str, Any], switches: list[Any] | None = None) -> Any:
        """Return the value, which is NaN where it is undefined.

        The position of each of its switches is added to `switches`.
        """
        stack: list[Any] = []
        with np.errstate(all="ignore"):
            for step in self._steps:
                if isinstance(step, Operation):
                    if switches is not None and step.function in SWITCHES:
                        switches.append(SWITCHES[step.function](*stack[-step.arity :]))
                    stack[-step.arity :] = [step.function(*stack[-step.arity :])]
                elif isinstance(step, Member):
                    stack.append(step.among(values))
                else:
                    stack.append(np.asarray(values[step]) if isinstance(step, str) else step)
        return stack[0][()]
