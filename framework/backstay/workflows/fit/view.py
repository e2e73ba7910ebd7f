"""A ranking of laws as text for a terminal."""

from rich.console import Group, RenderableType
from rich.text import Text

from backstay.results.view import grid, number, text
from backstay.words import counted
from backstay.workflows.fit.document import Candidate, Ranking

LEGEND = (
    "A lower AICc is better, and a p below 0.05 speaks against the law. The values include the "
    "uncertainty of the parameters. The characteristic one is that at 5% for a strength, and at "
    "98% for a year's largest load."
)


def ranking_view(ranking: Ranking) -> Group:
    """Return the laws, what was left out, the conclusion and the line for a study."""
    headers, rows = columns(ranking)
    parts: list[RenderableType] = [text(heading(ranking), "bold"), grid(headers, rows), ""]
    parts.append(text(LEGEND, "dim"))
    parts += [text(f"{name}: {why}.", "dim") for name, why in ranking.not_fitted.items()]
    parts += [text(f"! {warning.message}", "yellow") for warning in ranking.warnings]
    line = Text(text(ranking.line).plain, no_wrap=True, overflow="ignore")  # it is to be pasted
    return Group(*parts, text(ranking.message, "bold"), "", line)


def heading(ranking: Ranking) -> str:
    unit, best = f" {ranking.unit}".rstrip(), ranking.laws[0]
    return (
        f"{ranking.name}: {counted(ranking.count, ranking.noun)} from {best.values[0]:.5g} to "
        f"{best.values[-1]:.5g}{unit}, mean {ranking.mean:.5g}, sd {ranking.sd:.4g}"
    )


def columns(ranking: Ranking) -> tuple[list[str], list[list[str]]]:
    """Return the headers and the rows of the ranking. Of maxima, the low end is of no interest."""

    def row(law: Candidate) -> list[str]:
        low, high = law.characteristic.values()
        ends = [
            *([] if ranking._of_maxima else [law.tails["below"], low]),
            high,
            law.tails["above"],
        ]
        fits = number(law.aicc, ".1f"), number(law.p_value, ".2f")
        return [law.law, *fits, *(number(value, ".4g") for value in ends)]

    shares = ["98%", "99.99%"] if ranking._of_maxima else ["0.01%", "5%", "98%", "99.99%"]
    return ["law", "AICc", "p", *(f"at {each}" for each in shares)], list(map(row, ranking.laws))
