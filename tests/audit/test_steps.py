"""Margins that jump: every estimator is right, or says why it may not be."""

import numpy as np
import pytest
from scipy.special import ndtr

import backstay as bs
from support.exact import STANDARD, codes, first, formulas, holds, modelled

STAIRS = np.arange(-9.0, 10)
EXACT = {
    "2.5 - floor(x1)": ndtr(-3),
    "5 + x1 - ceil(x2)": (ndtr(STAIRS) - ndtr(STAIRS - 1)) @ ndtr(STAIRS - 5),
    "5 + x1 - x2 - 0.5*sign(x3)": ndtr(np.array([-4.5, -5.5]) / 2**0.5).mean(),
}


@pytest.mark.parametrize("margin", EXACT)
@pytest.mark.parametrize("estimator", ["lhs", "is", "subset"])
def test_samples_count_a_step_as_it_is(margin, estimator):
    result = first(formulas(margin.count("x"), g=margin), estimator, max_calls=200_000)
    assert (result.status, codes(result)) == ("ok", set())
    assert holds(result, EXACT[margin])


@pytest.mark.parametrize("margin", EXACT)
@pytest.mark.parametrize("estimator", ["form", "sorm", "cornell"])
def test_no_approximation_or_index_is_silent_on_a_step(margin, estimator):
    result = first(formulas(margin.count("x"), g=margin), estimator)
    assert ("no_design_point" if result.beta is None else "steps") in codes(result)


def test_an_expansion_is_not_confirmed_on_a_step():
    result = first(formulas(1, g="2.5 - floor(x1)"), "pce", max_calls=150)
    assert result.status == "not_converged"


def test_a_step_stands_in_the_way_of_a_pass_by_form():
    def verdict(margin):
        states = {"g": bs.LimitState(margin=margin, target_beta=2)}
        study = bs.Study(variables={"x": STANDARD, "y": STANDARD}, limit_states=states)
        return bs.run(study, "form").conclusions[0].verdict

    assert (verdict("4 - x - 0.1*y"), verdict("4 - x - 0.1*sign(y)")) == ("met", "undecided")


@pytest.mark.parametrize(
    ("term", "jumps"),
    [
        ("where(x2 > 4.5, 1, 0)", True),
        ("where(x2 > 0, x2, 0) + (x2 < -5)", True),
        ("atan2(x2, -1)", True),
        ("1e-3 * floor(x2)", False),
        ("sign(x2) * x2**2", False),
        ("where(x2 > 0, sqrt(x2), 0)", False),
        ("where(x2 > 0.3, 0.1*x2, 0.03)", False),
        ("atan2(x2, 1)", False),
        ("ceil(7/2) * x2", False),
        ("sign(exp(x2) + 20)", False),
        ("abs(x2)", False),
    ],
)
def test_only_a_switch_that_makes_the_margin_jump_is_a_step(term, jumps):
    result = first(formulas(2, g=f"3 - x1 - 0.1*({term})"), "cornell", max_calls=50)
    assert ("steps" in codes(result)) == jumps


def test_steps_are_followed_through_variables_vectors_and_systems():
    study = bs.Study(
        variables={
            "x": bs.Normal(mean=0, sd=1, size=3),
            "floor": "ceil(x)",
            "load": "sum(floor)/10",
        },
        limit_states={
            "rough": bs.LimitState(capacity="3 - x[0]", demand="load"),
            "smooth": bs.LimitState(margin="3 - x[1]"),
        },
        systems={"both": bs.System(series=["smooth", "rough"])},
    )
    results = bs.run(study, "cornell", max_calls=50)
    assert [r.limit_state for r in results if "steps" in codes(r)] == ["rough", "both"]
    assert "'rough' moves in steps, as 'floor' does" in results[0].warnings[-1].message


@pytest.mark.parametrize(
    ("load", "margin", "jumps"),
    [
        ("ceil(s)", "r - force", True),
        ("s", "r - ceil(force)", True),
        ("s", "r - force - where(force > 30, 5, 0)", True),
        ("s", "r - where(force > 6, 2*force - 6, force)", False),
    ],
)
def test_steps_before_and_after_a_model(load, margin, jumps):
    variables = {"r": bs.Normal(mean=20, sd=2), "s": bs.Normal(mean=5, sd=1), "load": load}
    study = modelled(lambda load: {"force": 2 * load}, variables, margin=margin)
    assert ("steps" in codes(first(study, "cornell", max_calls=50))) == jumps
