"""Holds estimators' answers against a reference."""

import math
import statistics
from collections import Counter
from collections.abc import Sequence

from backstay.results.result import Result
from backstay.workflows.compare.document import Case, Rank, Score, Trial, Truth

CLOSE = 0.1
WRONG = 0.25


def score(results: dict[int, Result], max_calls: int | None, truth: Truth | None) -> Score:
    """Return the score of one estimator's results, by seed."""
    shown = {"status", "pf", "pf_interval", "calls", "seconds"}
    trials = [Trial(seed=seed, **each.model_dump(include=shown)) for seed, each in results.items()]
    ok = [trial for trial in trials if trial.status == "ok"]
    reasons = [r.warnings[0] for r in results.values() if r.status != "ok" and r.warnings]
    codes = Counter(note.code for note in reasons)
    errors = [_error(trial, truth) for trial in trials]
    given = [error for error in errors if error is not None]
    misses = [abs(e) > WRONG for trial in ok if (e := _error(trial, truth)) is not None]
    return Score(
        estimator=next(iter(results.values())).estimator,
        kind=statistics.mode(each.kind for each in results.values()),
        max_calls=max_calls,
        ok=len(ok),
        wrong=sum(misses) if truth and truth.pf else None,
        bias=statistics.fmean(given) if given else None,
        scatter=statistics.stdev(given) if len(given) > 1 else None,
        error=_median([None if error is None else abs(error) for error in errors]),
        coverage=_share(_covers(trials, truth)),
        calls=statistics.median(trial.calls for trial in trials),
        seconds=statistics.median(trial.seconds for trial in trials),
        reason=max(reasons, key=lambda note: codes[note.code]).message if reasons else "",
        trials=trials,
    )


def ranking(cases: Sequence[Case]) -> list[Rank]:
    """Rank within each budget by the share solved less the share wrong, then by runs."""
    groups: dict[tuple[str, int | None], list[tuple[Score, Truth]]] = {}
    for case in cases:
        for each in case.scores if case.reference and case.reference.pf else ():
            assert case.reference is not None
            groups.setdefault((each.estimator, each.max_calls), []).append((each, case.reference))
    ranks = [_rank(group) for group in groups.values()]
    return sorted(
        ranks,
        key=lambda r: (r.max_calls or math.inf, r.wrong / r.trials - r.solved / r.cases, r.calls),
    )


def trials_of(each: Score | Rank) -> int:
    return each.trials if isinstance(each, Rank) else len(each.trials)


def at_largest_budget(case: Case) -> list[Score]:
    """Return each estimator's last score, as budgets rise."""
    return list({each.estimator: each for each in case.scores}.values())


def _rank(group: Sequence[tuple[Score, Truth]]) -> Rank:
    scores = [each for each, _ in group]
    close = [each for each in scores if each.error is not None and each.error <= CLOSE]
    return Rank(
        estimator=scores[0].estimator,
        kind=statistics.mode(each.kind for each in scores),
        max_calls=scores[0].max_calls,
        cases=len(scores),
        solved=sum(2 * each.ok > len(each.trials) for each in close),
        trials=sum(len(each.trials) for each in scores),
        ok=sum(each.ok for each in scores),
        wrong=sum(each.wrong or 0 for each in scores),
        error=_median([each.error for each in scores]),
        coverage=_share([hit for each, truth in group for hit in _covers(each.trials, truth)]),
        calls=statistics.median(each.calls for each in scores),
        seconds=statistics.median(each.seconds for each in scores),
    )


def _error(trial: Trial, truth: Truth | None) -> float | None:
    """An upper bound alone counts as zero: leaving it out would make sampling look biased."""
    pf = 0.0 if trial.pf is None and trial.pf_interval else trial.pf
    return None if pf is None or not (truth and truth.pf) else min(pf / truth.pf - 1, 1e100)


def _covers(trials: Sequence[Trial], truth: Truth | None) -> list[bool]:
    """Return whether each ok interval holds the reference, whose own error adds in squares."""
    if truth is None:
        return []
    below, above = (abs(end - truth.pf) for end in truth.pf_interval or (truth.pf, truth.pf))
    hits = []
    for trial in trials:
        if trial.status == "ok" and trial.pf_interval and trial.pf is not None:
            low, high = (abs(end - trial.pf) for end in trial.pf_interval)
            reach = math.hypot(low, above) if trial.pf > truth.pf else math.hypot(high, below)
            hits.append(abs(trial.pf - truth.pf) <= reach)
    return hits


def _share(hits: Sequence[bool]) -> float | None:
    return statistics.fmean(hits) if hits else None


def _median(errors: Sequence[float | None]) -> float | None:
    """Return the median, where no answer is the largest error."""
    median = statistics.median(math.inf if error is None else error for error in errors)
    return median if math.isfinite(median) else None
