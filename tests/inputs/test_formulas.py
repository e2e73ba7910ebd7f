import contextlib
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from backstay import InputError
from backstay.inputs.formulas import Formula


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2 + 3*x^2", 14),
        ("-x**2", -4),
        ("2^3^2", 512),
        ("x**-1", 0.5),
        ("10 - 4 - 3", 3),
        ("12/x/3", 2),
        ("1_000 * 1.5e-3 + .5", 2),
        ("max(1, x, 7) + min(x, 0)", 7),
        ("where(x > 1 and not x >= 3, 10, 20)", 10),
        ("x < 1 or x == 2", 1),
        ("sqrt(abs(-8*x)) + log10(100) + log(exp(1))", 7),
        ("sin(pi/x) + cos(0) + tan(0)", 2),
        ("5 \N{MINUS SIGN} x\n  \N{MULTIPLICATION SIGN} 2", 1),
        ("yield * lambda", 12),
        ("atan2(x, -x)", 0.75 * math.pi),
        ("hypot(3, 4) + hypot(1, x, -x)", 8),
        ("100*sign(x) + 10*sign(0) + sign(-x)", 99),
    ],
)
def test_formulas_follow_the_usual_rules(text, expected):
    assert Formula(text)({"x": 2.0, "yield": 3.0, "lambda": 4.0}) == pytest.approx(expected)


@pytest.mark.parametrize(
    "name",
    [
        "asin",
        "acos",
        "atan",
        "sinh",
        "cosh",
        "tanh",
        "asinh",
        "acosh",
        "atanh",
        "erf",
        "erfc",
        "floor",
        "ceil",
    ],
)
def test_functions_agree_with_the_c_library_and_are_nan_where_it_has_no_value(name):
    def expected(x):
        try:
            return getattr(math, name)(x)
        except ValueError:
            return math.nan

    points = [-2.5, -0.3, 0.0, 0.7, 2.0, 9.0, math.nan]
    found = Formula(f"{name}(x)")({"x": np.array(points)})
    assert found == pytest.approx(list(map(expected, points)), rel=1e-13, abs=0, nan_ok=True)


@pytest.mark.parametrize(
    "text", ["sign(x)", "atan2(x, 1)", "atan2(0, x)", "hypot(1, x)", "hypot(1/0, x)"]
)
def test_nan_passes_through_functions_of_signs_and_sides(text):
    assert np.isnan(Formula(text)({"x": np.array([np.nan])})).all()


@pytest.mark.parametrize(
    "text",
    ["where(x > 0, 1, 2)", "x < 0", "not x", "x > 0 or 1", "min(x, 1)", "max(1, x)", "x^0", "1^x"],
)
def test_nan_is_never_turned_into_a_number(text):
    assert np.isnan(Formula(text)({"x": np.array([np.nan])})).all()


def test_undefined_values_are_nan_and_only_where_they_are_used():
    assert math.isnan(Formula("(-8)^0.5")({}))
    assert Formula("1/x")({"x": 0.0}) == math.inf
    assert Formula("where(x > 0, sqrt(x), 0)")({"x": np.array([-1.0, 4])}).tolist() == [0, 2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("__import__('os')", "unknown function"),
        ("x.real", "character 2"),
        ("x[x]", "a position or a label"),
        ("lambda: 1", "character 7"),
        ("sqr(x)", "Did you mean 'sqrt'"),
        ("sqrt(x, 2)", "takes 1 argument"),
        ("arctan(x)", "Did you mean 'atan'"),
        ("atan2(x)", "takes 2 arguments, not 1"),
        ("hypot(x)", "takes 2 or more"),
        ("2 x", "expected an operator"),
        ("1,5 * x", "Decimals take a point"),
        ("(x", "expected ')'"),
        ("", "the end"),
        ("1 < x < 2", "'and'"),
        ("1e999", "below 1e308"),
        pytest.param("(" * 5000 + "x" + ")" * 5000, "nested at most", id="deep"),
        pytest.param("-" * 5000 + "x", "nested at most", id="signs"),
        pytest.param("x+" * 200_000, "at most 200,000", id="long"),
    ],
)
def test_mistakes_are_named(text, message):
    with pytest.raises(InputError) as caught:
        Formula(text)
    assert message in str(caught.value)


def test_a_variable_may_have_the_name_of_a_function():
    assert Formula("floor(floor) * sign - sign(sign)")({"floor": 3.5, "sign": -2.0}) == -5


def test_a_sum_of_thousands_of_terms_is_not_deep():
    assert Formula(" + ".join(["x"] * 5000))({"x": 1.0}) == 5000


ARITHMETIC = st.recursive(
    st.sampled_from(["x", "y", "2.0", "0.5", "3e0"]),
    lambda inner: st.one_of(
        st.tuples(inner, st.sampled_from(["+", "-", "*", "/"]), inner).map(" ".join),
        inner.map("({})".format),
        inner.map("-{}".format),
        inner.map("({})**2".format),
        st.tuples(inner, inner).map(lambda pair: f"max({pair[0]}, {pair[1]})"),
    ),
    max_leaves=10,
)


@given(ARITHMETIC)
def test_arithmetic_agrees_with_python(text):
    values = {"x": 1.7, "y": -0.3}
    try:
        expected = eval(text, {}, values)
    except ZeroDivisionError:
        return
    assert Formula(text)(values) == pytest.approx(expected, rel=1e-12, abs=1e-12)


@given(st.text(alphabet="xy01.e+-*/^(),<=> andortmi_'[]\N{SUPERSCRIPT TWO}\0", max_size=20))
def test_any_text_is_a_number_or_an_input_error(text):
    with contextlib.suppress(InputError):
        formula = Formula(text)
        assert isinstance(formula(dict.fromkeys(formula.names, 1.5)), float)
