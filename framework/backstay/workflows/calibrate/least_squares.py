"""Calibration by weighted least squares: the search, and what it has found."""

from collections.abc import Mapping
from typing import Any

from backstay.api.errors import InputError
from backstay.workflows.calibrate import answers
from backstay.workflows.calibrate.code import Factor
from backstay.workflows.calibrate.document import Design, Situation
from backstay.workflows.calibrate.office import Office
from backstay.workflows.calibrate.search import Round, Search


class LeastSquares:
    """One method of calibration. After Ctrl-C in `run`, `found` gives what was known by then."""

    def __init__(
        self, office: Office, target: float, factors: Mapping[str, float | Factor]
    ) -> None:
        start = {n: each.start if isinstance(each, Factor) else each for n, each in factors.items()}
        bounds = {name: each.bounds for name, each in factors.items() if isinstance(each, Factor)}
        self._office, self._search = office, Search(office, target, start, bounds)

    def run(self) -> None:
        office = self._office
        named = set[str]().union(*(office.checks(i).named for i in range(len(office.cases))))
        for name in self._search.start:
            if name not in named:
                raise InputError("no formula of the code names this", place=f"factors.{name}")
        self._search.run()

    def found(self, interrupted: bool) -> dict[str, Any]:
        """Return the fields of `Calibration` that depend on the method."""
        search = self._search
        fields: dict[str, Any] = {"start": search.start, "bounds": search.bounds}
        if not search.rounds:
            return fields | {"factors": search.start, "situations": [], "message": ""}
        last = search.rounds[-1]
        situations = [self._situation(index) for index in range(len(last.designs))]
        after = answers.summary(situations, situations, search.target)
        doubts = list(answers.doubts_of_situations(situations))
        doubts += () if interrupted else answers.doubts_of_search(search)
        doubts += answers.doubts_of_estimators(situations)
        sought = {name: last.factors[name] for name in search.bounds or search.start}
        return fields | {
            "factors": last.factors,
            "factor_intervals": {} if interrupted else answers.intervals(search),
            "before": answers.summary(situations, [s.before for s in situations], search.target),
            "after": after,
            "situations": situations,
            "doubts": doubts,
            "warnings": list(answers.at_their_means(self._office.cases)),
            "message": answers.finding(sought, after, search.target),
        }

    def _design(self, index: int, trial: Round) -> Design:
        sized, names = trial.sized[index], self._office.checks(index).combinations
        governing = zip(sized.sizes, (names[each] for each in sized.governing), strict=True)
        named = {size: combination for size, combination in governing if combination}
        return trial.designs[index].model_copy(update={"governing": named})

    def _situation(self, index: int) -> Situation:
        case, search = self._office.cases[index], self._search
        design = self._design(index, search.rounds[-1])
        return Situation(
            **dict(design),
            name=case.name,
            weight=case.weight,
            labels=dict(case.labels),
            limit_state=case.family.limit_state,
            estimator=case.method.label,
            characteristic=self._office.checks(index).characteristic(design.sizes),
            before=self._design(index, search.rounds[0]) if search.bounds else None,
        )
