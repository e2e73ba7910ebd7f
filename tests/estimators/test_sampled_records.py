"""The sampling estimators, where a seed picks a random record."""

import numpy as np
import pytest
from scipy.special import ndtr

import backstay as bs
from backstay_plugins.estimators.cornell import Cornell
from backstay_plugins.estimators.importance_sampling import ImportanceSampling
from backstay_plugins.estimators.subset import Subset
from support.records import plane, severity, study_of


def holds(result, pf, slack=1.5):
    """The 95% interval is stretched, so that chance fails no test."""
    low, high = (result.pf + slack * (end - result.pf) for end in result.pf_interval)
    return result.status == "ok" and low <= pf <= high


@pytest.mark.parametrize("share", [0.2, 0.9])
@pytest.mark.parametrize("estimator", ["mc", "lhs", "is", "subset"])
def test_the_probability_is_over_all_records(estimator, share):
    (result,) = bs.run(
        study_of(plane(share), 2.8), estimator, max_calls=60_000 * (1 + (share > 0.5))
    )
    assert holds(result, ndtr(-2.8))


def test_weighted_samples_each_have_a_record_and_the_search_holds_one():
    seen = []

    def respond(x, y, record):
        seen.extend(record.tolist())
        return plane(0.2)(x, y, record)

    (result,) = bs.run(study_of(respond, 3.5), ImportanceSampling(samples=20_000))
    records, counts = np.unique(seen[: result.calls], return_counts=True)  # before the audit
    assert holds(result, ndtr(-3.5))
    assert len(records) > 20_000
    assert (counts > 5).sum() == 1
    assert result.design_point is None


def test_a_capacity_is_integrated_beside_a_record():
    study = study_of(plane(0.3), "r", variables={"r": bs.Normal(mean=4, sd=0.75)})
    (result,) = bs.run(study, ImportanceSampling(samples=20_000, integrate_capacity=True))
    assert holds(result, ndtr(-4 / 1.25))
    assert not result.warnings


def test_failures_that_only_rare_records_cause_get_no_false_bound():
    def respond(x, y, record):
        return np.tanh(x + y) + 5 * (severity(record) > 3.3)

    (result,) = bs.run(study_of(respond, 2), "is", max_calls=100_000)
    assert result.pf_interval[0] < ndtr(-3.3) < result.pf_interval[1]


@pytest.mark.parametrize("estimator", ["is", Subset(samples=5000)])
def test_the_record_may_be_the_only_variable(estimator):
    study = study_of(plane(1), 2.3, variables={"x": 0, "y": 0})
    assert holds(bs.run(study, estimator)[0], ndtr(-2.3))


def test_too_few_weighted_failures_are_not_called_ok():
    for seed in range(3):
        (result,) = bs.run(study_of(plane(0.4), 4, "expensive"), "is", seed=seed)
        assert result.status == "not_converged"


@pytest.mark.parametrize("estimator", ["mc", "is"])
@pytest.mark.parametrize("interval", [1, 10])
def test_a_life_has_a_new_record_in_each_of_its_intervals(estimator, interval):
    """x is new each year, and y lasts. Given all that lasts, the years are independent."""
    variables = {"x": bs.Normal(mean=0, sd=1, interval=1), "record": bs.Seed(interval=interval)}
    study = study_of(plane(0.5), 3, variables=variables, life={"years": 10})
    lasting = 0.5 * 0.36 + 0.5 * (interval == 10)
    z, weights = np.polynomial.hermite_e.hermegauss(80)
    pf = 1 - weights @ ndtr((3 - lasting**0.5 * z) / (1 - lasting) ** 0.5) ** 10 / weights.sum()
    options = {"estimators": {estimator: {"samples": 60_000}}}
    assert holds(bs.run(study.model_copy(update=options))[0], pf)


def test_moments_are_sampled_over_records_and_never_perturbed():
    study = study_of(plane(0.5), 3)
    both = {**study.limit_states, "plain": bs.LimitState(margin="2 - x")}
    (sampled,) = bs.run(study, "cornell", max_calls=20_000)
    assert (sampled.beta, sampled.warnings) == (pytest.approx(3, abs=0.05), [])
    refused, plain = bs.run(
        study.model_copy(update={"limit_states": both}), Cornell(moments="perturbation")
    )
    assert (refused.status, refused.warnings[0].code) == ("not_applicable", "unknown_records")
    assert plain.beta == pytest.approx(2, abs=0.01)
