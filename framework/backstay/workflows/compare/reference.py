"""The pf that estimators are held to: the study's own, or one from a high-precision run."""

from backstay.engine.analysis import Analysis
from backstay.results.result import Result
from backstay.studies.estimators import Method, methods_of
from backstay.studies.study import Reference, Study
from backstay.workflows.compare.document import Truth
from backstay.workflows.run.run import apply

_PRECISE = 0.02  # half the 95% interval, as a share of pf
_SAMPLED_NUMBERS = 10**8


def stated(study: Study) -> dict[str, Truth]:
    """Return the study's `[reference]` under the limit state that it is for, if it has one."""
    if study.reference is None or not study._reported:
        return {}
    reference = Reference.model_validate(study.reference)
    name = reference.limit_state or study._reported[-1]
    study._check_judged(name, "reference.limit_state")
    return {name: Truth(pf=reference.pf, source=reference.source or "the study's reference")}


def computed(prepared: Analysis, chosen: Method | None, seed: int, occasion: str) -> Truth | None:
    """Return the most precise settled answer, from `chosen` or else from a few sound methods.

    Plain sampling comes first where it is affordable, since it shares no fault with any entrant.
    """
    plans: list[tuple[Method, int | None]] = [(chosen, None)] if chosen else []
    if not plans:
        bare = prepared.study.model_copy(update={"estimators": {}})
        mc, auto = methods_of(bare, ["mc", "auto"])
        samples = min(
            10**7, _SAMPLED_NUMBERS // (prepared.space.dimension + prepared.margins.width)
        )
        plans = [(mc, samples)] * (prepared.gauge.cost == "cheap" and prepared.inline) + [
            (auto, None)
        ]
    settled: list[Result] = []
    for method, budget in plans:
        result = apply(method, prepared, seed, budget, occasion, sensitive=False)[-1]
        if result.status == "ok" and result.kind == "probability" and result.pf:
            settled.append(result)
            if _reach(result) <= _PRECISE:
                break
    if not settled:
        return None
    best = min(settled, key=_reach)
    assert best.pf is not None
    source = f"{best.estimator} with {best.calls:,} runs, good to {_reach(best):.1%}"
    return Truth(pf=best.pf, pf_interval=best.pf_interval, source=source)


def _reach(result: Result) -> float:
    low, high = result.pf_interval or (0.0, 1.0)
    return (high - low) / 2 / (result.pf or 1.0)
