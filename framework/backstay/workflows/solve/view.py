"""A solution as text for a terminal."""

from rich.console import Group, RenderableType

from backstay.results.view import grid, interval_words, number, text
from backstay.workflows.solve.document import Point, Solution


def solution_view(solution: Solution) -> Group:
    """Return the values that were tried, the warnings and the answer."""
    parts: list[RenderableType] = [text(solution.title, "bold"), ""] if solution.title else []
    heading = f"Limit state {solution.limit_state}"
    if solution.instant is not None:
        heading += f" at {number(solution.instant)}"
    if solution.target_beta is not None:
        heading += f", target beta {solution.target_beta:.4g}"
    headers = [f"{solution.constant} {solution.unit}".strip(), "beta", "95% interval", "pf"]
    rows = [_row(point, solution.kind == "index") for point in solution.points]
    headers += ["runs", "status"]
    if any(point.risk for point in solution.points):
        headers.append("risk of the evidence")
        rows = [[*row, number(p.risk, ".3g")] for row, p in zip(rows, solution.points, strict=True)]
    parts += [text(heading, "bold"), grid(headers, rows), ""]
    parts += [text(f"! {warning.message}", "yellow") for warning in solution.warnings]
    parts.append(text(runs_in_all(solution), "dim"))
    return Group(
        *parts, text(solution.message, "bold" if solution.status == "ok" else "bold yellow")
    )


def runs_in_all(solution: Solution) -> str:
    """Return the count of runs, and why it is not the sum of the table's if it is not."""
    words, asked = f"{solution.calls:,} model runs", sum(point.calls for point in solution.points)
    if asked > solution.calls:
        return f"{words}; {asked - solution.calls:,} more were reused, as values share their runs."
    return words + (", with those that checked the model." if asked < solution.calls else ".")


def _row(point: Point, index: bool) -> list[str]:
    return [
        number(point.value, ".6g"),
        number(point.beta, ".3f"),
        interval_words(point.beta_interval),
        "-" if index else number(point.pf or None, ".2e"),
        f"{point.calls:,}",
        point.status.replace("_", " "),
    ]
