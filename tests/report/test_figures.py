"""Figures and tables for Python and notebooks."""

import subprocess
import sys

import matplotlib as mpl
import numpy as np
import pytest

import backstay as bs
from support.reports import AWKWARD, linear, rows, words


def line(figure, name):
    (found,) = (each for each in figure.axes[0].lines if each.get_label() == name)
    return np.array(found.get_xydata())


def test_figures_plot_the_exact_values():
    figures = bs.figures(bs.run(linear(), "form", "pce"))
    for name in ("g/importance", "g/sobol"):
        axes = figures[name].axes[0]
        assert [label.get_text() for label in axes.get_yticklabels()] == ["s", "r"]
        assert [bar.get_width() for bar in axes.containers[0]] == pytest.approx([0.64, 0.36], 1e-3)
    assert line(figures["beta"], "approximation")[0, 0] == pytest.approx(3, 1e-3)
    x, density = line(figures["g/densities"], "capacity").T
    assert np.trapezoid(x * density, x) == pytest.approx(10, abs=0.1)
    s, r = line(figures["g/samples"], "fails").T
    assert (s >= r).all()
    assert line(figures["g/samples"], "design point")[0] == pytest.approx([8.2, 8.2], 1e-3)


class Ramp(bs.Provider):
    instants: tuple[float, ...] | tuple[str, ...]

    def declare(self):
        response = bs.Response("d", axis=bs.Axis("stage", self.instants))
        return bs.Declaration([bs.Input("s")], [response], vectorised=True)

    def respond(self, inputs):
        return {"d": np.add.outer(inputs["s"], [-20, 1, 2])}


@pytest.mark.parametrize("instants", [(0, 1, 2), (0, 0.001, 50), ("a", AWKWARD, "c")])
def test_a_history_has_its_values_and_a_bound_where_nothing_failed(instants):
    study = bs.Study(
        model=Ramp(instants=instants),
        variables={"s": bs.Normal(mean=0, sd=1)},
        limit_states={"g": {"capacity": 3, "demand": "d"}},
        estimators={"mc": {"samples": 20_000}},
    )
    figure = bs.figures(bs.run(study))["g/history"]
    assert line(figure, "mc")[:, 1] == pytest.approx([np.nan, 2, 1], abs=0.06, nan_ok=True)
    assert [text.get_text() for text in figure.legends[0].texts] == ["mc", "at least"]
    assert figure._repr_svg_().rstrip().endswith("</svg>")


def test_the_error_of_form_on_a_parabola():
    """FORM gives pf = 6.210e-3 on RP22, whose pf is 4.207e-3."""
    comparison = bs.compare("rp22", "form", seeds=1)
    ((runs, error),) = line(bs.figures(comparison)["error"], "form (approximation)")
    assert runs == comparison.cases[0].scores[0].calls
    assert error == pytest.approx(6.210 / 4.207 - 1, abs=0.005)


def test_the_users_own_style_is_neither_used_nor_changed():
    with mpl.rc_context({"text.usetex": True, "font.size": 30}):
        figure = bs.figures(bs.run(linear(), "form"))["beta"]
        assert (mpl.rcParams["text.usetex"], mpl.rcParams["font.size"]) == (True, 30)
    assert not figure.axes[0].xaxis.label.get_usetex()


def test_tables_load_no_matplotlib_and_figures_no_pyplot():
    script = """
import sys, backstay as bs
study = bs.Study(variables={"r": bs.Normal(mean=3, sd=1)}, limit_states={"g": {"margin": "r"}})
results = bs.run(study, "form")
assert results._repr_html_() and "matplotlib" not in sys.modules
assert bs.figures(results)["beta"]._repr_svg_() and "matplotlib.pyplot" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_documents_are_tables_in_a_notebook():
    study = linear(title=AWKWARD)
    results = bs.run(study, "form")
    for shown in (results, results[0]):
        assert ["form", "approximation", "3.000", "-", "1.35e-03"] in [
            row[:5] for row in rows(shown._repr_html_())
        ]
    assert AWKWARD in words(results._repr_html_())
    assert "<b>" not in results._repr_html_()
    assert ["margin of g", "5", ""] in rows(bs.evaluate(study)._repr_html_())
    sweep = bs.solve(study.with_values(r=9), "r", sweep=[9], estimator="form")
    assert rows(sweep._repr_html_())[1][:2] == ["9", "3.000"]
    assert rows(bs.compare("rp22", "form", seeds=1)._repr_html_())[1][0] == "form"
