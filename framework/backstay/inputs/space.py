"""A study's variables at points u: the random ones, the constants, and formulas of both."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import takewhile
from typing import Any

import numpy as np

from backstay.api.arrays import Array
from backstay.api.errors import InputError, located
from backstay.api.provider import Axis
from backstay.files.units import factor
from backstay.inputs.conditional import STANDARD, Conditional, overall, spread
from backstay.inputs.copulas.groups import blocks_of
from backstay.inputs.copulas.links import links_of
from backstay.inputs.correlations import Correlation
from backstay.inputs.dependencies import Dependencies
from backstay.inputs.distributions import Distribution
from backstay.inputs.distributions.seed import Seed
from backstay.inputs.fitting.fit import FittedLaw
from backstay.inputs.formulas import Formula
from backstay.inputs.formulas.members import labels_of, numbered
from backstay.inputs.intervals import check_link, nested
from backstay.inputs.law import Law
from backstay.inputs.seeds import (
    ONLY_PICKS,
    Seeds,
    as_whole,
    check_passed_on,
    check_unread,
    nth_seed,
)
from backstay.inputs.shared_parameters import PARAMETER, own_block
from backstay.inputs.tables_read import TablesRead
from backstay.inputs.transform import Block, Marginal, Transform
from backstay.inputs.variables import Interpolated, Variable
from backstay.inputs.vectors import Vector, axis_of

Derived = Callable[[Mapping[str, Any]], Any]

MOST_AXES = 5_000
"""Of u. Estimators hold matrices with as many rows and columns."""
_SAMPLE = 400  # points: enough to know a standard deviation within a few percent
_WIDE = 2.5  # times the usual scatter: one point in 25 then lies beyond u = 5
_IS_VECTOR = "is a vector. Write it as a formula of a shared variable instead"
_DEPENDS = "has parameters that depend on other variables. Put this dependence there too"
_RENEWED_FIT = "is renewed, with uncertain parameters. Give it statistical_uncertainty = false"


class Space(Transform):
    """Constants, laws and derived variables. Axes follow the study's order of random variables.

    `units` are those that the model expects, by input name, and `sets` those that it declares.
    A vector's values are (members, n), or (members, 1) if it is constant.
    """

    def __init__(
        self,
        variables: Mapping[str, Variable],
        correlations: Sequence[Correlation] = (),
        units: Mapping[str, str] | None = None,
        sets: Mapping[str, Axis] | None = None,
    ) -> None:
        self.constants: dict[str, Any] = {}
        self.vectors: dict[str, Axis] = {}
        """What each variable runs over that is no single number."""
        self.random_vectors: dict[str, Vector] = {}
        self.intervals: dict[str, float] = {}
        """The years after which each renewed variable takes a new value."""
        self.seeds: set[str] = set()
        """The seeds, random or held, and the formulas that pass them on. They are integers."""
        self.records: set[str] = set()
        """The seeds that are random variables."""
        self._own_blocks: dict[str, Vector] = {}
        self._sets = sets or {}
        self.laws: dict[str, Law] = {}
        self.characteristic: dict[str, float] = {}
        self.units = {name: unit for name, unit in (units or {}).items() if name in variables}
        self._derived: dict[str, Derived] = {}
        """Formulas, curves and conditional variables, each after those that it needs."""
        self.conditional: dict[str, Conditional] = {}
        self._tables, graph = TablesRead(), Dependencies(variables)
        self.needs, self.behind = graph.needs, graph.behind
        for name in graph.in_order():
            with located(f"variables.{name}"):
                self._add(name, variables[name], graph.formulas[name])
        self.laws = {name: self.laws[name] for name in variables if name in self.laws}
        self.all_names = tuple(variables)
        super().__init__(self._joined(correlations))
        self.width = len(variables) + sum(len(axis.values) for axis in self.vectors.values())
        """About how many numbers `values` gives for one point."""
        self.owners = tuple(name.partition("[")[0] for name in self.names)
        """The variable behind each axis."""
        if self.conditional:
            self.correlated = True
            self._describe_conditional()
        self.fitted = {name: law for name, law in self.laws.items() if isinstance(law, FittedLaw)}
        self.discrete = {name for name, law in self.laws.items() if law.discrete}
        self.discrete -= self.records
        self._check_seeds()

    def _check_seeds(self) -> None:
        passed = [name for name in self.all_names if self.seeds.intersection(self.needs(name))]
        values = self._derive(self.drawn(self._sample()), self._derived) if passed else {}
        for name in passed:
            needs = self.needs(name)
            mixed = any(each not in self.seeds and each not in self.constants for each in needs)
            with located(f"variables.{name}"):
                check_passed_on(min(self.seeds.intersection(needs)), values[name], mixed)

    def _joined(self, correlations: Sequence[Correlation]) -> list[Block]:
        own = self._own_blocks
        single = {name: law for name, law in self.laws.items() if name not in own}
        refused = dict.fromkeys(self.conditional, _DEPENDS) | dict.fromkeys(own, _RENEWED_FIT)
        refused |= dict.fromkeys(self.random_vectors, _IS_VECTOR)
        refused |= dict.fromkeys(self.seeds, f"{ONLY_PICKS}, and depends on nothing")
        links = links_of(correlations, single, self.constants, refused, self._tables.note)
        for link in links:
            check_link(link.first, link.second, self.intervals)
        blocks = blocks_of(links, single)
        left = self.laws.keys() - {name for block in blocks for name in block.names}
        laws = ((name, law) for name, law in self.laws.items() if name in left)
        return [*blocks, *(own.get(name) or Marginal(name, law) for name, law in laws)]

    def _describe_conditional(self) -> None:
        """Give each conditional variable, in place of its normal image's law, its overall one."""
        medians = self.drawn(np.zeros((1, self.dimension)))
        for name, conditional in self.conditional.items():
            known = self._completed(medians, takewhile(name.__ne__, self._derived))
            law = conditional.at_median(known, self.units.get(name))
            self.laws[name] = replace(STANDARD, discrete=isinstance(law, Law) and law.discrete)
        values = self.values(spread(self.dimension, self.width))
        for name, conditional in self.conditional.items():
            self.laws[name] = law = overall(values[name], self.laws[name].discrete)
            self.characteristic[name] = conditional.numbers.get("characteristic", law.mean)

    def _add(self, name: str, variable: Variable, formulas: Mapping[str, Formula]) -> None:
        varying = [need for need in self.needs(name) if need not in self.constants]
        if isinstance(variable, Seed) or self.seeds.intersection(self.needs(name)):
            self.seeds.add(name)
        if isinstance(variable, Distribution):
            reads = {key: formula.names for key, formula in formulas.items()}
            check_unread(reads, self.seeds, "No law can depend on it")
            return self._add_random(name, variable, bool(varying))
        if isinstance(variable, tuple):
            self.constants[name] = np.array(variable)[:, None]
            self.vectors[name] = numbered(len(variable))
            return None
        formulas = {key: formula.fitted(self.vectors) for key, formula in formulas.items()}
        if axis := next(iter(formulas.values())).axis:
            self.vectors[name] = axis
        derived: Derived
        if isinstance(variable, Interpolated):
            (curve, table), at = variable.curve(), formulas["at"]
            self._tables.note(table)

            def derived(values: Mapping[str, Any]) -> Any:
                return curve(at(values))
        else:
            derived = formulas[""]
        if varying:
            self._derived[name] = derived
        else:
            value = np.asarray(derived(self.constants))
            for fault in value[~np.isfinite(value)][:1]:
                raise InputError(f"it comes out as {fault}, not a finite number")
            self.constants[name] = value if axis else value.item()
        return None

    def _add_random(self, name: str, variable: Distribution, conditional: bool) -> None:
        expected = self.units.get(name)
        if variable.unit and expected and factor(variable.unit, expected) != 1:
            raise InputError(f"the model takes it in {expected}, not {variable.unit}", place="unit")
        if variable.unit:
            self.units[name] = variable.unit
        law: Law | float = STANDARD
        if conditional:
            given = Conditional(name, variable, self.constants, self.vectors)
            self._derived[name] = self.conditional[name] = given
            numbers = given.numbers
        else:
            numbers = variable._parameters(self.constants, self.vectors)
            law = variable._of(numbers, expected)
        if (
            axis := axis_of(variable, self._sets, self._tables.note)
            if variable._is_vector
            else None
        ):
            self.vectors[name] = axis
        if not isinstance(law, Law):
            self.constants[name] = np.full((len(axis.values), 1), law) if axis else law
            return
        if not np.isfinite(law(np.array([-3.0, 0.0, 3.0]))).all():
            raise InputError("these parameters are too extreme to compute with")
        if law.record:
            sizes = (len(self.vectors[n].values) if n in self.vectors else 1 for n in self.records)
            law = nth_seed(law, sum(sizes))
            self.records.add(name)
            numbers["characteristic"] = float(law(np.zeros(1))[0])  # a real record, as in `means`
        self.laws[name] = law
        self._tables.note(law.table)
        self.characteristic[name] = numbers.get("characteristic", law.mean)
        if "interval" in numbers:
            self.intervals[name] = nested(numbers["interval"])
        block: Vector | None = Seeds(name, law, axis) if axis and law.record else None
        if block := block or own_block(name, law, variable, axis, numbers):
            self._own_blocks[name] = block
            self.random_vectors |= {name: block} if axis else {}
        axes = len(self.laws) + sum(len(each.names) - 1 for each in self._own_blocks.values())
        if axes > MOST_AXES:
            raise InputError(
                f"with it the study has {axes:,} random numbers, and the limit is {MOST_AXES:,}. "
                "A vector counts its members, and a field (correlation_length) only its modes"
            )

    def caveats(self) -> Iterator[str]:
        """Yield what the user should know of how the variables were read."""
        yield from (f"'{name}' {law.caveat}" for name, law in self.laws.items() if law.caveat)
        yield from self._tables.remarks()

    def values(self, u: Array) -> dict[str, Any]:
        """Return every variable at the points u: constants as floats, the rest as arrays."""
        return self._completed(self.drawn(u), self._derived)

    def random(self, u: Array) -> dict[str, Array]:
        """Return the random variables at the points u (n, dimension)."""
        drawn = self.drawn(u)
        values = self._completed(drawn, self._derived) if self.conditional else drawn
        return {name: values[name] for name in drawn}

    def along(self, axis: int, grid: Array) -> dict[str, Any]:
        """Return every variable on one axis of u. Those that do not change have one value."""
        return self._completed(self.drawn_along(axis, grid), self._derived)

    def means(self) -> dict[str, Any]:
        """Return every variable, as `values` does, with each random one at its mean.

        No record is the mean of all, so a seed picks the one of the median point.
        """
        medians = self.random(np.zeros((1, self.dimension)))
        means = {n: np.full_like(x, self.laws[n].mean) for n, x in medians.items()}
        return self.complete(means | {name: medians[name] for name in self.records})

    def scattered(self, wide: bool = False) -> dict[str, Any]:
        """Return every variable at a fixed sample of points, which if `wide` reach the tails."""
        return self.values(self._sample() * (_WIDE if wide else 1))

    def _sample(self) -> Array:
        return np.random.default_rng(0).standard_normal((_SAMPLE, self.dimension))

    def complete(self, random: dict[str, Array]) -> dict[str, Any]:
        """Return every variable, given the random ones."""
        return self._completed(random, (name for name in self._derived if name not in self.laws))

    def _completed(self, known: dict[str, Array], names: Iterable[str]) -> dict[str, Any]:
        values = self._derive(known, names)
        return values | {name: as_whole(values[name]) for name in self.seeds & values.keys()}

    def _derive(self, known: dict[str, Array], names: Iterable[str]) -> dict[str, Any]:
        values: dict[str, Any] = self.constants | known
        for name in names:
            values[name] = self._derived[name](values)
        return values

    def on_axis(self, values: Mapping[str, Any], axis: int) -> tuple[str, Array]:
        """Return the name and the `values` (n,) of the number that an axis of u moves most."""
        if (vector := self.random_vectors.get(name := self.owners[axis])) is None:
            return name, values[name]
        member = vector.leading(self.block_at(axis)[1])
        over = self.vectors[name]
        (label,) = labels_of(replace(over, values=over.values[member : member + 1]))
        return f"{name}[{label}]", values[name][member]

    def by_variable(self, parts: Any) -> dict[str, Any]:
        """Return one value for each axis as those of each random variable."""
        axes: dict[str, list[int]] = {name: [] for name in self.laws}
        for axis, name in enumerate(self.owners):
            axes[name].append(axis)
        return {name: parts[own] for name, own in axes.items()}

    def renewed_axes(self, name: str) -> list[int]:
        """Return the axes that a variable's interval renews: not those of fitted parameters."""
        return [axis for axis in self.random_axes([name]) if PARAMETER not in self.names[axis]]

    def axes(self, names: Iterable[str]) -> list[int]:
        """Return the axes of u along which any of the variables `names` changes."""
        return self.random_axes(self.behind(names))
