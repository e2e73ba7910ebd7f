"""A study made ready to run: its variables, its model and its limit states, joined."""

import os
from collections.abc import Iterable, Mapping
from copy import copy
from functools import partial
from typing import Any

import numpy as np

from backstay.api.arrays import Array
from backstay.api.errors import InputError, located
from backstay.api.estimate import Note
from backstay.api.events import Event, Values
from backstay.api.life import Life
from backstay.api.provider import Response
from backstay.engine.batch import Batch
from backstay.engine.binding import Binding, unused_variables
from backstay.engine.cost import Gauge
from backstay.engine.derivatives import MOST_DERIVATIVES, PLAIN, Asked, request_for, size_of
from backstay.engine.evidence import with_evidence
from backstay.engine.findings import Findings
from backstay.engine.margins import Margins
from backstay.engine.model import Model, Tick
from backstay.engine.periods import Periods, has_ended, remarks_on
from backstay.engine.rounding import rounded_inputs
from backstay.engine.spaces import space_of
from backstay.engine.stopping import stopped
from backstay.engine.subjects import Subject, subjects
from backstay.execution.jacobian import Request
from backstay.inputs.life import AGE, life_of, varying
from backstay.inputs.points import at_row
from backstay.inputs.space import Space
from backstay.progress.watcher import Step, Watcher
from backstay.studies.limit_states import names_in
from backstay.studies.study import RunOptions, Study

_HEAP_FLOATS = 4_000_000


class Analysis:
    """What all estimators of a study share. Use `analysis()` to make one."""

    def __init__(
        self, study: Study, options: RunOptions, space: Space, model: Model | None, watcher: Watcher
    ) -> None:
        self.study = study
        self.options = options
        self.space = space
        self.model = model
        self.evaluator = model.evaluator if model else None
        self.inline = self.evaluator is None
        self.watcher = watcher
        self.gauge = Gauge(options.cost)
        self.findings = Findings()
        self.sealed = False
        """Whether the formulas of a study with no model are to count as one."""
        self.set_aside = space.behind(study._set_aside)
        self.subjects: dict[str, Subject] = {}
        self.design_points: dict[Event, Array | None] = {}
        """In u, as the last estimator has found them."""
        self.notes = [Note("variable", each) for each in space.caveats()]
        years = study._years
        self.notes += remarks_on(space, years) if years else []
        used = names_in(study.limit_states.values()) | (varying(space, years) & {AGE})
        if model:
            used |= {*model.binding.names, *self.set_aside}
            unreached = model.chosen.declaration.unreached
            self.notes += unused_variables(space, used, model.binding.unset, unreached)
            self.notes += rounded_inputs(model.chosen.declaration, space)
        elif used:
            self.notes += unused_variables(space, used | self.set_aside, ())
        if model is None or model.chosen.declaration.responses is not None:
            self.margins = self._margins()  # so that a misspelt name costs no run
        self.feeding = space.axes(model.binding.names) if model else []
        """The axes along which the model's inputs change."""
        self.request: Request | None = None
        """The derivatives to ask the model for, if it has any. One record's would mislead."""
        wanted = options.gradients and not self.record_axes
        if model and model.chosen.declaration.derivatives and wanted:
            limit_states = study.limit_states.values()
            self.request = request_for(limit_states, space, model.binding.names, model.responses)

    @property
    def record_axes(self) -> list[int]:
        """Those of `feeding` that belong to seeds."""
        return sorted({*self.feeding} & {*self.space.random_axes(self.space.records)})

    def variant(self, study: Study) -> "Analysis":
        """Return the analysis of this study with other variables, on the same workers and runs."""
        with located(file=study.file):
            chosen = self.model.chosen if self.model else None
            study = study._in_order(list(self.space.laws))
            space, model = space_of(study, chosen), self.model
            if model:
                binding = Binding(model.chosen.declaration, space)
                model = Model(model.chosen, binding, model.evaluator)
            variant = Analysis(study, self.options, space, model, self.watcher)
        variant.gauge, variant.findings = self.gauge, self.findings
        return variant

    @property
    def responses(self) -> dict[str, Response]:
        return self.model.responses if self.model else {}

    @property
    def units(self) -> dict[str, str]:
        """The units of variables and responses, as far as they are known."""
        return self.space.units | {n: each.unit for n, each in self.responses.items() if each.unit}

    def bearing_on(self, event: Event) -> set[str]:
        """Return the variables that an event depends on, in its formulas or through the model."""
        return self._behind(self.margins.names_of(event))

    def records_of(self, event: Event) -> set[str]:
        """Return the random seeds that an event, or the one that it is given, depends on."""
        bearing = (self.bearing_on(each) for each in (event, event.given) if each)
        return self.space.records & set().union(*bearing)

    def reads_responses(self, event: Event) -> bool:
        """Return whether an event, or the one that it is given, needs a run of the model."""
        names = (self.margins.names_of(each) for each in (event, event.given) if each)
        return any(each & self.responses.keys() for each in names)

    def _behind(self, names: set[str]) -> set[str]:
        if self.model and names & self.responses.keys():
            names = names | set(self.model.binding.names)
        return self.space.behind(names)

    def life_of(self, events: Iterable[Event]) -> Life:
        """Return the life of the variables that bear on some events, and on their evidence."""
        every = [each for event in events for each in (event, event.given) if each]
        variables = {name for each in every for name in self.bearing_on(each)}
        return life_of(self.space, self.study._years or 1, variables)

    def formulas_alone(self) -> "Analysis":
        """Return the analysis of the limit states that read no response. It makes no run."""
        alone = copy(self)
        alone.model = alone.evaluator = alone.request = None
        alone.inline, alone.feeding, alone.watcher = True, [], Watcher()
        alone.margins = self.margins.without(self.responses)
        return alone

    def _margins(self) -> Margins:
        space = self.space
        return Margins(self.study.limit_states, space.all_names, self.responses, space.vectors)

    def first_run(
        self, variables: Mapping[str, Any], where: str, asked: Asked = PLAIN
    ) -> tuple[Batch, Values]:
        """Run the model once, for all its responses, and stop the study if that fails."""
        batch = Batch(1)
        if self.model:
            inputs = self.model.binding.inputs(variables)
            if not any(self.model.binding.out_of_range(inputs)):
                with located("variables"):
                    remarks = self.model.call("review", at_row(inputs, 0))
                self.notes += [r if isinstance(r, Note) else Note("model", r) for r in remarks]
            batch = self.model.run(variables, 1, stop=True, asked=asked)
            if self.evaluator:
                self.notes += [n for n in self.evaluator.notes if n not in self.notes]
            if batch.failures:
                raise stopped(
                    self.space, f"the model fails at {where}", batch.failures[0], variables
                )
            self.model.learn(batch)
            if self.model.chosen.declaration.responses is None:
                self.margins = self._margins()
        values, undefined = self.margins(variables, batch, ())
        if undefined:
            raise stopped(self.space, f"there is no answer at {where}", undefined[0], variables)
        return batch, values

    def start(self) -> None:
        """Check the model at the median point, and set out the events."""
        study = self.study
        if not study.limit_states:
            raise InputError(
                "the study needs at least one, as [limit_states.NAME]", place="limit_states"
            )
        if study.life and AGE in study.variables:
            cause = "it runs through the life, and can be set only for `backstay eval`"
            raise InputError(cause, place=f"--set {AGE}")
        if not self.space.laws.keys() & study.variables.keys():
            raise InputError("none is random; use `backstay eval` for one run", place="variables")
        origin = self.space.values(np.zeros((1, self.space.dimension)))
        # An estimator may want derivatives here, and would otherwise make this run again.
        light = size_of(self.request, self.space, self.responses) <= MOST_DERIVATIVES
        request = self.request if light and not self.inline else None
        asked = Asked(request, insist=False, needs=names_in(study.limit_states.values()))
        self.median, values = self.first_run(origin, "the median point", asked)
        self._set_out(values, origin)
        if self.model:
            self.model.want(self.margins.names)
        # Once a large block has been freed, glibc stops handing the memory of each batch back
        # to the system, which would otherwise take longer than the arithmetic.
        np.empty(_HEAP_FLOATS)
        self.gauge.start(self.model, origin, self.median.seconds)

    def _set_out(self, median: Values, origin: Mapping[str, Any]) -> None:
        study, stated = self.study, self._margins()
        found = subjects(stated, study.limit_states, study.systems, median)
        moving = varying(self.space, study._years)
        named = stated.limit_states.items() if moving else ()
        changing = [name for name, each in named if self._behind(each.names) & moving]
        periods = Periods(study, changing, partial(has_ended, self.space, stated, self.median))
        steady = [name for name in study._survived if name not in periods.changing]
        if steady:
            median = stated.extended({}, steady, ())(origin, self.median, ())[0]
        self.margins = stated.extended(periods.windows, steady, self.responses)
        self.subjects = with_evidence(periods.dated(found), self.margins, periods, median)

    def begin(self, label: str, planned: int | None = None, max_calls: int | None = None) -> None:
        """Tell the watcher of a new step."""
        waits = self.evaluator is not None and self.evaluator.isolated
        self.watcher.begin(Step(label, planned, max_calls, waits))

    @property
    def events(self) -> tuple[Event, ...]:
        return tuple(dict.fromkeys(e for each in self.subjects.values() for e in each.needed))

    @property
    def sharers(self) -> int:
        """How many processes may share the blocks of a vectorised study."""
        safe = self.inline and (self.model is None or self.model.chosen.declaration.concurrent)
        return max(workers_for(self.options), 1) if safe else 1

    def respond(
        self, variables: Mapping[str, Any], size: int, tick: Tick | None, derive: bool = False
    ) -> Batch:
        """Run the model, if there is one."""
        if self.model is None or size == 0:
            return Batch(size)
        asked = Asked(self.request) if derive else PLAIN
        return self.model.run(variables, size, tick, self.options.on_error == "stop", asked)


def workers_for(options: RunOptions) -> int:
    """Return the number of workers: by default, the cores that this process may use."""
    if options.workers is not None:
        return options.workers
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
