"""Blocks of unlike kinds, side by side in the map from u to x."""

import numpy as np
import pytest

import backstay as bs
from backstay.inputs.copulas.blocks import GaussianCopula
from backstay.inputs.transform import Marginal, Transform

LAW = bs.Normal(mean=10, sd=2).law({})
# a = 10 + 2 u0, b = 10 + 2 u1, c = 10 + 2 (0.6 u1 + 0.8 u2), d = 10 + 2 u3
COPULA = GaussianCopula({"b": LAW, "c": LAW}, np.array([[1, 0], [0.6, 0.8]]))
TRANSFORM = Transform([Marginal("a", LAW), COPULA, Marginal("d", LAW)])


def test_each_block_takes_its_own_axes():
    x = TRANSFORM.drawn(np.array([[1.0, 2, 3, 4]]))
    assert {name: x[name][0] for name in TRANSFORM.names} == pytest.approx(
        {"a": 12, "b": 14, "c": 17.2, "d": 18}
    )
    assert [TRANSFORM.random_axes({name}) for name in "abcd"] == [[0], [1], [1, 2], [3]]


def test_along_an_axis_only_its_variables_move():
    x = TRANSFORM.drawn_along(2, np.array([-1.0, 1]))
    assert x.pop("c") == pytest.approx([8.4, 11.6])
    assert {name: each.tolist() for name, each in x.items()} == {"a": [10], "b": [10], "d": [10]}


def test_sensitivities_are_slopes_in_the_variables_themselves():
    steepest = np.array([3, 0.6 * 4, 0.8 * 4, 0])  # of 3 a + 4 c
    assert TRANSFORM.sensitivities(steepest, np.zeros(4)) == pytest.approx([3, 0, 4, 0])
