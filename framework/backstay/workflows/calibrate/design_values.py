"""Calibration by design values: size each case to the target, and read off its design point."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from backstay.api.errors import InputError
from backstay.api.estimate import Note
from backstay.workflows.calibrate import answers, envelope
from backstay.workflows.calibrate.checks import NoDesign
from backstay.workflows.calibrate.document import Design, Situation, TargetDesign
from backstay.workflows.calibrate.office import Office
from backstay.workflows.calibrate.to_target import sized_to
from backstay.workflows.calibrate.turkstra import Plan, Turn
from backstay.workflows.solve.regula_falsi import Crossing

_USUAL_MARGIN = 1.5  # a safe size over the one that characteristic values just need
_MOVED = 1e-3  # as a share of the characteristic value: less is the error of a design point
_WHY_NO_SIZE = {
    "lost": "the estimator gives no beta",
    "coarse": "the estimator has too few runs to resolve the target",
    "jump": "beta jumps past the target",
    "below": "beta stays below the target",
    "above": "beta stays above the target",
}


class DesignValueMethod:
    """One method of calibration. After Ctrl-C in `run`, `found` gives what was known by then."""

    def __init__(self, office: Office, target: float, plan: Plan) -> None:
        self._office, self._target, self._plan, self._roles = office, target, plan, plan.roles
        self._cases: dict[Turn, TargetDesign] = {}
        self._factors: dict[str, float] = {}
        self._situations: list[Situation] = []
        self._covered: set[str] = set()
        self._obstacles: list[Note] = []

    def run(self) -> None:
        office, plan = self._office, self._plan
        for index in plan.situations:
            self._check_names(index)
        for turn in plan.turns:
            try:
                if vectors := office.space(turn.sought, {}).vectors.keys() & self._roles.factored:
                    raise InputError(f"they make a vector of '{min(vectors)}'")
            except InputError as error:  # without its companions the study has proved sound
                place = f"design_values.companions.{error.place.partition('variables.')[2]}"
                raise InputError(error.cause, place=place.rstrip(".")) from None
        unity = dict.fromkeys(plan.factors, 1.0)
        plain = office.size("first guess", unity, [], count=len(plan.situations))
        for turn in plan.turns:
            if office.cases[turn.situation].weight:
                ((name, size),) = plain[turn.situation].sizes.items()
                self._size(turn, name, _USUAL_MARGIN * size)
            if self._obstacles:  # there will be no factors, so further runs would be wasted
                return None
        factors = envelope.factors_of(self._roles, plan.leaders, list(self._cases.values()))
        for name in self._roles.factored:
            if not factors[self._roles.factor_of(name)] > 0:
                message = f"The design value of {name} and its characteristic one differ in sign."
                return self._obstacles.append(Note("no_factor", message))
        self._factors = factors
        try:
            self._design_by_the_factors()
        except NoDesign as error:
            self._obstacles.append(Note("no_size", f"With these factors, {error}."))
        return None

    def _check_names(self, index: int) -> None:
        space = self._office.space(index, {})
        for name in sorted(space.records):
            cause = f"'{name}' is a seed, and a random record has no design value. Calibrate the "
            raise InputError(cause + "factors with [factors] instead", place="design_values")
        checks = self._office.checks(index)
        characteristic = checks.characteristic(checks.start)
        self._covered |= space.behind(self._roles.factored)
        for name in self._roles.factored:
            if name in space.vectors:
                cause = f"'{name}' is a vector, and a factor is one number. List a variable that "
                raise InputError(cause + "multiplies it instead", place="design_values")
            if name not in space.constants and not characteristic[name]:
                cause = f"the characteristic value of '{name}' is 0, which no factor can change"
                raise InputError(cause, place="design_values")

    def _size(self, turn: Turn, name: str, guess: float) -> None:
        office, case = self._office, self._office.cases[turn.sought]
        tried: dict[float, TargetDesign] = {}

        def analyse(size: float, audited: bool = False) -> TargetDesign:
            label = f"{case.name}, {name} = {size:.5g}"
            (tried[size],) = office.analyse_as(
                TargetDesign, label, [(turn.sought, {name: size})], audited
            )
            return tried[size]

        crossing = sized_to(self._target, analyse, guess)
        if crossing.outcome != "found" or crossing.value is None:
            last = tried[crossing.point.value if crossing.point else guess]
            return self._obstacles.append(_no_size(case.name, name, crossing, last))
        design = analyse(crossing.value, audited=True)
        about = {
            "name": case.name,
            "situation": office.cases[turn.situation].name,
            "leading": turn.leading or None,
            "size_interval": crossing.interval,
        }
        self._cases[turn] = design.model_copy(update=about | self._read_off(turn, design))
        if not design.design_point:
            self._obstacles.append(
                Note(
                    "no_design_point",
                    f"'{case.method.label}' gives no design point for '{case.name}'. The method "
                    "needs one: use form, sorm, is, active or auto, on variables that are smooth.",
                )
            )
        return None

    def _read_off(self, turn: Turn, design: TargetDesign) -> dict[str, Any]:
        """Divide a design point by the characteristic values, and see to which side it lies."""
        if not design.design_point:
            return {}
        characteristic = self._office.checks(turn.situation).characteristic(design.sizes)
        space = self._office.space(turn.sought, design.sizes)
        medians = space.values(np.zeros((1, space.dimension)))
        point: dict[str, Any] = space.constants | design.design_point
        names = [
            name
            for name in self._roles.factored
            if characteristic[name] and point[name] is not None
        ]
        ratios = {name: float(point[name] / characteristic[name]) for name in names}
        # With beta below 0 the design point lies on the safe side of the medians.
        moved = {
            name: (ratio - np.ravel(medians[name])[0] / characteristic[name]) * self._target
            for name, ratio in ratios.items()
        }
        return {
            "characteristic": {name: characteristic[name] for name in self._roles.factored},
            "ratios": ratios,
            "favourable": [name for name in names if moved[name] < -_MOVED],
            "unfavourable": [name for name in names if moved[name] > _MOVED],
        }

    def _design_by_the_factors(self) -> None:
        office, plan = self._office, self._plan
        sized = office.size("sizing to the code", self._factors, [], count=len(plan.situations))
        asked = [(turn.checked, sized[turn.situation].sizes) for turn in plan.turns]
        reached: dict[int, list[Design]] = {index: [] for index in plan.situations}
        designs = office.analyse("designs by the factors", asked, audited=True)
        for turn, design in zip(plan.turns, designs, strict=True):
            reached[turn.situation].append(design)
            if turn in self._cases:
                self._cases[turn] = self._cases[turn].model_copy(update={"reached": design})
        estimators = {
            turn.situation: office.cases[turn.checked].method.label for turn in plan.turns
        }
        for index, own in reached.items():
            case, checks, sizes = office.cases[index], office.checks(index), sized[index].sizes
            governing = dict.fromkeys(sizes, checks.combinations[sized[index].governing[0]])
            self._situations.append(
                Situation(
                    **dict(_lowest(own).model_copy(update={"governing": governing})),
                    name=case.name,
                    weight=case.weight,
                    labels=dict(case.labels),
                    limit_state=case.family.limit_state,
                    estimator=estimators[index],
                    characteristic=checks.characteristic(sizes),
                )
            )

    def found(self, interrupted: bool) -> dict[str, Any]:
        """Return the fields of `Calibration` that depend on the method."""
        roles, leaders, target = self._roles, self._plan.leaders, self._target
        cases, situations = list(self._cases.values()), self._situations
        after = answers.summary(situations, situations, target)
        doubts = [*self._obstacles, *envelope.falling_short(situations, target)]
        doubts += answers.doubts_of_situations(cases, "case")
        said = {each.code for each in doubts}
        doubts += (
            each for each in answers.doubts_of_situations(situations) if each.code not in said
        )
        doubts += (
            envelope.doubts_of_points(roles, leaders, cases, self._factors) if self._factors else ()
        )
        doubts += answers.doubts_of_estimators(situations)
        message = answers.finding(self._factors, after, target)
        if not situations:
            message = "The factors are not checked." if self._factors else "There are no factors."
        return {
            "method": "design-value",
            "factors": self._factors,
            "start": {},
            "cases": cases,
            "companions": self._plan.companions,
            "situations": situations,
            "after": after,
            "doubts": doubts,
            "warnings": [
                *envelope.unfactored(cases, self._covered),
                *answers.at_their_means(self._office.cases[: len(self._plan.situations)]),
            ],
            "message": message,
        }


def _lowest(designs: Sequence[Design]) -> Design:
    """Return Turkstra's answer for a situation, with the doubts about each of its cases."""
    lowest = min(designs, key=lambda each: (each.beta is not None, each.beta))
    status = next((each.status for each in (lowest, *designs) if each.status != "ok"), "ok")
    warnings = list(dict.fromkeys(note for each in (lowest, *designs) for note in each.warnings))
    calls = sum(each.calls for each in designs)
    return lowest.model_copy(update={"status": status, "warnings": warnings, "calls": calls})


def _no_size(case: str, name: str, crossing: Crossing, last: Design) -> Note:
    message = f"No {name} was found that puts '{case}' on the target: "
    message += _WHY_NO_SIZE.get(crossing.outcome, "beta is too flat")
    message += f", at {name} = {last.sizes[name]:.4g}"
    message += "" if last.beta is None else f" with beta = {last.beta:.2f}"
    return Note(
        "no_size", f"{message}. {last.warnings[0].message if last.warnings else ''}".strip()
    )
