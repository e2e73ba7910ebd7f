"""A result year by year: the probability so far, and each year's given survival until then."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from scipy.special import ndtr

from backstay.api.estimate import Estimate, Years
from backstay.engine.subjects import Subject
from backstay.results.result import History, Lifetime
from backstay.results.verdicts import verdict, worst_of
from backstay.studies.life import annual_target
from backstay.workflows.run.conditioning import divided

_ROUGHEST = 4.0  # across an interval, or about 0.4 in beta: a rougher year is given no value


def by_year(estimate: Estimate, subject: Subject) -> dict[str, Any]:
    """Return the fields of a result over a life; none if it has no such answer."""
    if subject.ages is None or subject.axis or not (years := _years(estimate, subject)):
        return {}
    if not years.so_far:  # it has only a bound
        return {}
    ages, entry = subject.ages, subject.judged
    # A year in which no failure was found holds no more than the whole life does.
    unseen = replace(estimate, pf=None, beta=None, status="not_converged")
    unseen = replace(unseen, pf_interval=estimate.pf_interval and (0.0, estimate.pf_interval[1]))
    first = [each if each.pf_interval or each.pf else unseen for each in years.first]
    annual = list(map(_given_survival, first, [Estimate(0.0), *years.so_far]))
    history = History(
        axis="year",
        values=[age + 1.0 for age in ages],
        beta=[each.beta for each in years.so_far],
        pf=[each.pf for each in years.so_far],
        pf_interval=[each.pf_interval for each in years.so_far],
        status=[each.status for each in years.so_far],
        annual_beta=[each.beta for each in annual],
        annual_pf_interval=[each.pf_interval for each in annual],
    )
    target = annual_target(entry, len(ages))
    verdicts = {verdict(each, entry.annual_target_beta) for each in annual}
    life = Lifetime(
        first_year=ages.start + 1,
        last_year=ages.stop,
        year_below_target=_first_below(years.so_far, entry.required_beta, ages),
        annual_target_beta=target,
        year_below_annual_target=_first_below(annual, target, ages),
        annual_verdict=worst_of(verdicts),
    )
    return {"history": history, "annual_beta": history.annual_beta, "life": life}


def _years(estimate: Estimate, subject: Subject) -> Years | None:
    """What does not change over the life fails at once, or never."""
    assert subject.ages is not None
    if subject.decisive[0].during or not estimate.pf:
        return estimate.years
    later = [Estimate(0.0, (0.0, 0.0))] * (len(subject.ages) - 1)
    return Years([estimate] * len(subject.ages), [estimate, *later], None)


def _given_survival(first: Estimate, before: Estimate) -> Estimate:
    annual = divided(first, before)
    if (interval := annual.pf_interval) and interval[1] > _ROUGHEST * interval[0]:
        return Estimate(None, interval, status="not_converged")
    return annual


def _first_below(estimates: Sequence[Estimate], target: float | None, ages: range) -> int | None:
    if target is None:
        return None
    pairs = zip(ages, estimates, strict=True)
    return next((age + 1 for age, each in pairs if (each.pf or 0) > ndtr(-target)), None)
