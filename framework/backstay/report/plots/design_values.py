"""The design points of a calibration's cases, beside the factors that cover them."""

from matplotlib.figure import Figure

from backstay.report.blocks import Plot
from backstay.report.plots.canvas import GREY, INK, colour, frame, label, legend
from backstay.workflows.calibrate.document import Calibration

_MOST_VARIABLES = 24
_MOST_NAMED = 6  # leading loads in the legend


def ratios(calibration: Calibration) -> Plot | None:
    """A row for each variable, with its design value in each case over its characteristic one."""
    cases, factors = calibration.cases, calibration.factors
    names = list(dict.fromkeys(name for case in cases for name in case.ratios))[:_MOST_VARIABLES]
    leaders = list(dict.fromkeys(case.leading for case in cases))

    def paint(figure: Figure) -> None:
        axes = frame(figure, "design value / characteristic value")
        axes.axvline(1, color=GREY, lw=0.8)
        for number, leader in enumerate(leaders):
            shift = 0.5 * ((number + 0.5) / len(leaders) - 0.5)
            own = [case.ratios for case in cases if case.leading == leader]
            points = [(r[n], row + shift) for r in own for row, n in enumerate(names) if n in r]
            words = label(f"{leader} leads" if leader else "cases", 24)
            axes.plot(
                [x for x, _ in points],
                [y for _, y in points],
                "o",
                color=colour(number),
                label=words if number < _MOST_NAMED else None,
                rasterized=len(own) > _MOST_VARIABLES,
            )
        for row, name in enumerate(names):
            if (factor := factors.get(f"phi_{name}", factors.get(f"gamma_{name}"))) is not None:
                ends = [row - 0.4, row + 0.4]
                axes.plot([factor] * 2, ends, color=INK, lw=1.2, label="phi or gamma")
                if (psi := factors.get(f"psi_{name}")) is not None:
                    axes.plot(
                        [psi * factor] * 2, ends, color=INK, lw=1.2, ls=":", label="psi * gamma"
                    )
        axes.set_yticks(range(len(names)), [label(name, 24) for name in names])
        axes.set_ylim(len(names) - 0.5, -0.5)
        axes.tick_params(axis="y", length=0)
        legend(figure)

    caption = "Each marker is one case, sized to the target. A factor is the most severe of them."
    height = max(2.9, 1.3 + 0.3 * len(names))
    return (
        Plot("design-values", "Where the factors come from", caption, paint, height)
        if names
        else None
    )
