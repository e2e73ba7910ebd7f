"""Beta over a service life: up to each year, and of each year alone."""

from collections.abc import Callable, Iterator, Sequence

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from backstay.report.blocks import Plot
from backstay.report.plots.betas import Curve, finish
from backstay.report.plots.canvas import GREY, RED, colour, floats, frame
from backstay.report.wording import method
from backstay.results.result import History, Result


def over_the_years(results: Sequence[Result]) -> Iterator[Plot]:
    """Yield both plots, if any of one limit state's results is for a life of several years."""
    lived = [each for each in results if each.life and len(each.annual_beta or ()) > 1]
    if not (lived and (life := lived[0].life)):
        return
    name, band = lived[0].limit_state, "The band has 95% confidence."
    yield Plot(
        f"{name}/life",
        "β over the life",
        f"For failing at any time up to the end of each year. The last gives the verdict. {band}",
        _painter(results, _so_far, "β", lived[0].target_beta, life.year_below_target),
    )
    if any(any((each.annual_beta or [])[1:]) for each in lived):
        judged = life.annual_verdict or life.annual_target_beta is None
        aside = "" if judged else " The one-year target is no part of the verdict."
        yield Plot(
            f"{name}/annual",
            "Annual β",
            f"For failing in each year, given survival until it begins. {band}{aside}",
            _painter(
                results, _annual, "annual β", life.annual_target_beta, life.year_below_annual_target
            ),
        )


def _so_far(result: Result, history: History) -> Curve:
    return Curve(result.kind, history.beta, history.pf_interval, history.status)


def _annual(result: Result, history: History) -> Curve:
    intervals = history.annual_pf_interval or []
    return Curve(result.kind, history.annual_beta or [], intervals, ["ok"] * len(intervals))


def _painter(
    results: Sequence[Result],
    curve: Callable[[Result, History], Curve],
    quantity: str,
    target: float | None,
    lost: int | None,
) -> Callable[[Figure], None]:
    def paint(figure: Figure) -> None:
        axes, before = frame(figure, "year", quantity), curve is _so_far
        for index, result in enumerate(results):
            if result.life and (history := result.history):
                years = floats(range(result.life.first_year, result.life.last_year + 1))
                name = method(result.estimator, result.kind, result.status)
                curve(result, history).paint(axes, years, name, colour(index))
                if before and result.evidence and (earlier := result.evidence.history_before):
                    axes.plot(
                        years, floats(earlier), "--", color=GREY, label="without the evidence"
                    )
                    before = False
        if lost:
            axes.axvline(lost, color=RED, lw=0.8, ls=":", label=f"below the target in year {lost}")
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        finish(figure, target)

    return paint
