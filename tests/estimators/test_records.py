"""Active learning under random records, against quadrature. benchmarks/records.py has coverage."""

import numpy as np
import pytest
from scipy.special import ndtr

import backstay as bs
from support.exact import STANDARD, both, codes, first, holds
from support.peaks import CASES, Case, nodes, normals

U, CHANCES = nodes(801)
SD = np.hypot(1, 0.6)  # of x + 0.6 z


def recorded(function, variables, limit_states, vectorised=True, **keys):
    return bs.Study(
        model={"provider": "python", "function": function, "vectorised": vectorised},
        variables={"record": bs.Seed(), **variables},
        limit_states={name: bs.LimitState(**each) for name, each in limit_states.items()},
        run={"cost": "expensive", "max_calls": 70},
        **keys,
    )


def run(study, **options):
    return bs.run(study, "active", seed=1, workers=1, cache=False, **options)


def plain(x, record):
    return {"y": 10 + x + 0.6 * normals(record)[0]}


def test_a_storm_in_200_runs():
    case = CASES["gumbel"]
    result = first(case.study(target_beta=3.2), "auto", seed=0, max_calls=200)
    assert (result.status, result.verdict, result.calls) == ("ok", "met", 200)
    assert holds(result, case.pf)
    assert result.beta == pytest.approx(case.beta, abs=0.15)
    # One average record would give 1.5e-5.
    assert result.pf_interval[0] > 1.6e-5
    assert result.record_share == pytest.approx(case.record_share, abs=0.1)
    slope = Case(case.peak, case.strength + 1).beta - case.beta
    by = result.sensitivities["strength"]
    assert by["mean"] + 0.07 * by["sd"] == pytest.approx(slope, rel=0.3)


def test_a_tail_that_no_run_has_reached_is_in_the_interval():
    case = CASES["record rules"]
    result = first(case.study(target_beta=3.5), "active", max_calls=70)
    assert holds(result, case.pf)
    assert result.verdict == "undecided"
    assert {"record_tail", "imprecise"} <= codes(result)
    assert result.record_share > 0.6


def test_a_very_rare_failure_gets_a_bound_and_no_value():
    case = CASES["far"]
    result = first(case.study(), "active", max_calls=200)
    assert result.pf is None
    assert 5 < result.beta_interval[0] < case.beta


def test_two_responses_of_one_record_fail_together():
    def respond(x, record):
        z = normals(record, 2)
        return {"a": x + z[0], "b": x + 0.95 * z[0] + 0.3122 * z[1]}

    margins = {name: {"margin": f"{2.5 * 2**0.5} - {name}"} for name in "ab"}
    systems = {"both": bs.System(parallel=["a", "b"])}
    *_, joint = run(recorded(respond, {"x": STANDARD}, margins, systems=systems))
    assert holds(joint, both(2.5, 2.5, 0.975))
    assert joint.pf_interval[0] > both(2.5, 2.5, 0.5)  # as it would be if the records were apart


def test_a_long_series_is_judged_by_its_peak_and_not_by_each_instant():
    def respond(x, record):
        return {"s": list(10 + x + 0.6 * normals(record, 120)[:, 0])}

    each = {"capacity": 14.5, "demand": "s"}
    study = recorded(respond, {"x": STANDARD}, {"any": each | {"over": "any"}, "each": each}, False)
    ever, instants = run(study)
    assert holds(ever, CHANCES @ (1 - ndtr((4.5 - U) / 0.6) ** 120))
    assert ever.pf_interval[1] < 4 * ever.pf_interval[0]
    assert (instants.status, codes(instants)) == ("not_applicable", {"random_record"})


def test_a_life_with_a_new_record_each_year():
    variables = {"x": bs.Normal(mean=0, sd=1, interval=1), "c": bs.Normal(mean=14.5, sd=0.5)}
    judged = {"g": {"capacity": "c", "demand": "y"}}
    (result,) = run(
        recorded(plain, variables | {"record": bs.Seed(interval=1)}, judged, life={"years": 10}),
        max_calls=140,
    )
    assert result.status == "ok"
    assert holds(result, CHANCES @ (1 - ndtr((4.5 + 0.5 * U) / SD) ** 10))
    assert result.pf_interval[0] > ndtr(-4.5 / np.hypot(SD, 0.5)) * 2  # that of one year
    (kept,) = run(recorded(plain, variables, judged, life={"years": 10}))
    assert (kept.status, kept.calls) == ("not_applicable", 0)


def test_runs_with_no_answer_count_as_failures():
    def respond(x, record):
        z = normals(record, 2)
        return {"y": np.where(x + 0.5 * z[1] > 2.2, np.nan, x + 0.6 * z[0])}

    (result,) = run(recorded(respond, {"x": STANDARD}, {"g": {"margin": "4 - y"}}))
    assert holds(result, CHANCES @ (1 - ndtr((2.2 - U) / 0.5) * ndtr((4 - U) / 0.6)))
    assert result.pf > 0.005
    assert result.pf_interval[0] < ndtr(-4 / SD)  # they may all have been safe


def test_a_jump_is_found_and_not_taken_for_scatter():
    def respond(x, w, record):
        return {"y": 10 + x + 0.5 * normals(record)[0] + 8 * (w < -3.2)}

    judged = {"g": {"margin": "14.3 - y", "target_beta": 3.5}}
    study = recorded(respond, {"x": STANDARD, "w": STANDARD}, judged)
    result = first(study, "active", max_calls=110)
    assert result.verdict == "undecided"
    assert "misfit" in codes(result)
    assert result.pf_interval[1] > ndtr(-3.2)


def test_a_response_that_fails_at_zero_can_reach_it():
    def respond(x, record):
        return {"tension": 100 * np.exp(0.2 * x) * (1 + 0.25 * normals(record)[0])}

    judged = {"g": {"margin": "tension", "target_beta": 4.7}}
    (result,) = run(recorded(respond, {"x": STANDARD}, judged))
    assert result.verdict != "met"
    assert holds(result, ndtr(-4))


@pytest.mark.parametrize("apart", [True, False])
def test_a_member_with_a_low_mean_and_much_scatter_is_not_passed_over(apart):
    def respond(x, record):
        z = normals(record, 8)[:, 0]
        members = [*(10 + x + 0.2 * z[:7]), 7.5 + 2 * z[7]]
        return {"y": members if apart else [max(members)]}

    judged = {"g": {"margin": "14.5 - y", "over": "any", "target_beta": 3.8}}  # the last has 3.5
    (result,) = run(recorded(respond, {"x": STANDARD}, judged, False))
    assert result.verdict != "met"
    assert "misfit" in codes(result) or holds(result, ndtr(-3.48))


def test_a_response_that_never_moved_gives_no_bound():
    def respond(x, record):
        return {"broken": 1.0 * (normals(record)[0] + 0.1 * x > 3.3)}

    judged = {"g": {"margin": "0.5 - broken", "target_beta": 3.8}}
    (result,) = run(recorded(respond, {"x": STANDARD}, judged))
    assert (result.verdict, result.pf_interval) == ("undecided", None)


@pytest.mark.parametrize(("budget", "code"), [(10, "budget"), (25, "unconfirmed")])
def test_few_records_pass_nothing(budget, code):
    study = recorded(plain, {"x": STANDARD}, {"g": {"margin": "15 - y", "target_beta": 2}})
    result = first(study, "active", max_calls=budget)
    assert (result.verdict, result.calls <= budget) == ("undecided", True)
    assert code in codes(result)
