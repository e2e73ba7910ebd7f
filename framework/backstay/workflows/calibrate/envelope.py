"""One set of factors from the design points of all cases, and the reasons to doubt it."""

from collections.abc import Iterator, Mapping, Sequence

from backstay.api.doubts import as_clause
from backstay.api.estimate import Note
from backstay.words import listed
from backstay.workflows.calibrate.document import Situation, TargetDesign
from backstay.workflows.calibrate.roles import DesignValues, psi_of

_ONE_OF_SEVERAL = ("several_design_points", "corner", "failed_runs_nearer")
_NOTABLE = 0.02  # importance: without a factor, such a variable costs about 0.08 of a beta of 3.8
_SLACK = 0.01  # in psi: more than a design point is off
_SHORT = 0.01  # in beta: more than the sizing can be off


def factors_of(
    roles: DesignValues, leaders: Sequence[str], cases: Sequence[TargetDesign]
) -> dict[str, float]:
    """Return the mildest factors whose design values are as severe as every case's design point."""
    factors, psis = {}, {}
    for name in roles.factored:
        leading = [case for case in cases if case.leading == name] or cases
        ratios = [case.ratios[name] for case in leading if name in case.ratios] or [1.0]
        helps = name in roles.resistance or _always_helps(name, leading)
        factors[roles.factor_of(name)] = gamma = min(ratios) if helps else max(ratios)
        if name in leaders:
            beside = [case.ratios.get(name, 0.0) for case in cases if case.leading != name]
            psis[psi_of(name)] = max([*beside, 0.0]) / gamma if gamma > 0 else 0.0
    return factors | psis


def _always_helps(name: str, cases: Sequence[TargetDesign]) -> bool:
    helps = any(name in case.favourable for case in cases)
    return helps and not any(name in case.unfavourable for case in cases)


def doubts_of_points(
    roles: DesignValues,
    leaders: Sequence[str],
    cases: Sequence[TargetDesign],
    factors: Mapping[str, float],
) -> Iterator[Note]:
    """Yield what keeps a design point from standing for its case, or a factor for all of them."""
    for case, note in ((c, w) for c in cases for w in c.warnings if w.code in _ONE_OF_SEVERAL):
        message = f"The design point of '{case.name}' may not stand for its failures: "
        yield Note("doubted_design_point", f"{message}{as_clause(note.message)}.")
        break
    for name in roles.factored:
        if odd := _out_of_role(name, roles, leaders, cases):
            yield Note("wrong_role", odd)
        elif factors.get(psi_of(name), 0) > 1 + _SLACK:
            yield Note(
                "wrong_role",
                f"The load {name} is larger as a companion than when it leads. The study should "
                "give its largest in the whole period, and the companion a shorter period's.",
            )


def _out_of_role(
    name: str, roles: DesignValues, leaders: Sequence[str], cases: Sequence[TargetDesign]
) -> str:
    if name in roles.resistance:
        against = [case for case in cases if name in case.unfavourable]
        return (
            f"More of {name} does harm in '{against[0].name}', so it is no resistance."
            if against
            else ""
        )
    helped = [case for case in cases if name in case.favourable]
    if not helped or (name not in leaders and _always_helps(name, cases)):
        return ""
    return (
        f"The load {name} helps in '{helped[0].name}', and its factor is for where it does harm. "
        "Calibrate such cases apart, without a variable load that helps."
    )


def unfactored(cases: Sequence[TargetDesign], covered: set[str]) -> Iterator[Note]:
    """Yield a note on the random variables that matter, and stand behind no factor."""
    shares = (pair for case in cases for pair in (case.importance or {}).items())
    if names := [name for name, share in shares if share > _NOTABLE and name not in covered]:
        yield Note(
            "unfactored",
            f"No factor covers the scatter of {listed(names, last=' and ')}, which matters at the "
            "design point. Add to the resistance or the loads of [design_values].",
        )


def falling_short(situations: Sequence[Situation], target: float) -> Iterator[Note]:
    """Yield a note if a design by the factors is shown to miss the target."""

    def at_most(each: Situation) -> float:
        return (each.beta_interval[1] if each.beta_interval else each.beta) or each.beta or 0.0

    known = (each for each in situations if each.status == "ok" and each.beta is not None)
    counting = [each for each in known if each.weight]
    if counting and at_most(worst := min(counting, key=at_most)) < target - _SHORT:
        where = f" in '{worst.name}'" if situations[1:] else ""
        yield Note(
            "falls_short",
            f"A design by these factors reaches only beta = {worst.beta:.2f}{where}, "
            f"by {worst.estimator}.",
        )
