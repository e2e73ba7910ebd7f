"""The audit where each run has a random record: no false doubt, and no blindness."""

import numpy as np
import pytest
from scipy.special import ndtr

import backstay as bs
from support.records import plane, severity, study_of


class AroundTheDesignPoint(bs.Estimator):
    """Gives `beta`, after runs about the design point of a plane with the record's `share`."""

    knows_records = True
    beta: float
    share: float

    def estimate(self, problem, rng):
        centre = self.beta * (1 - self.share) ** 0.5 * np.array([0.8, 0, 0.6])
        u = rng.standard_normal((120, 3)) + np.outer(np.linspace(0.2, 1.4, 120), centre)
        problem.margin(u)
        pf = ndtr(-self.beta)
        return bs.Estimate(pf, (pf / 1.5, 1.5 * pf), record_share=self.share)


def audited(respond, share=0.3, seed=0, cost="expensive"):
    study = study_of(respond, 4, cost, target=3.3)
    (result,) = bs.run(study, AroundTheDesignPoint(beta=4, share=share), seed=seed)
    return result, [each.code for each in result.warnings]


@pytest.mark.parametrize("cost", ["expensive", "cheap"])
@pytest.mark.parametrize("share", [0.1, 0.5, 0.9])
def test_an_honest_pass_stands(share, cost):
    for seed in range(3):
        result, codes = audited(plane(share), share, seed, cost)
        assert (result.verdict, codes) == ("met", [])
        assert cost == "cheap" or result.audit_calls < 100


def hidden(x, y, record):
    """A second mode with a beta of 2.8, in which the record has a third of the variance."""
    other = -((2 / 3) ** 0.5) * y + severity(record) / 3**0.5
    return np.maximum(plane(0.3)(x, y, record), 4 + 20 * (other - 2.8))


def switched(x, y, record):
    return plane(0.3)(x, y, record) + 8 * (x < -2.9)


@pytest.mark.parametrize("cost", ["expensive", "cheap"])
@pytest.mark.parametrize("respond", [hidden, switched])
def test_a_region_that_hides_in_the_other_inputs_takes_the_pass(respond, cost):
    for seed in range(3):
        result, codes = audited(respond, seed=seed, cost=cost)
        assert result.verdict == "undecided"
        assert {"unseen_failure", "untraced_failure"} & set(codes)


def test_a_record_that_fails_at_mild_loads_disproves_a_small_pf():
    result, codes = audited(lambda x, y, record: plane(0.3)(x, y, record) + 9 * (record % 10 == 0))
    assert (result.status, codes) == ("not_converged", ["unseen_failure"])
    assert "failed under one of the records" in result.warnings[0].message


def test_a_model_that_gives_up_is_seen_through_the_scatter_of_its_records():
    def respond(x, y, record):
        return plane(0.1)(x, y, record) * (0.8 * x + 0.6 * y < 2.5)

    assert audited(respond, 0.1)[1] == ["margin_jumps"]


def test_a_seed_that_the_model_ignores_is_idle():
    def respond(x, y, record):
        assert ((record >= 0) & (record < 2**31)).all()
        return 0.8 * x + 0.6 * y

    result, codes = audited(respond)
    assert (codes, "'record'" in result.warnings[0].message) == (["idle_input"], True)


def test_a_model_with_random_numbers_of_its_own_is_told_to_seed_them():
    own = np.random.default_rng(0)
    result, codes = audited(lambda x, y, record: plane(0.3)(x, y, own.integers(2**31, size=len(x))))
    assert (codes, '"seed"' in result.warnings[0].message) == (["unrepeatable"], True)
