"""The view of each kind of document: what the command prints, and what a notebook shows."""

from rich.console import RenderableType

from backstay.results.base import Viewable
from backstay.results.document import Evaluation, Results
from backstay.results.result import Result
from backstay.results.view import as_text, evaluation_view, results_view
from backstay.workflows.calibrate.document import Calibration
from backstay.workflows.calibrate.view import calibration_view
from backstay.workflows.compare.document import Comparison
from backstay.workflows.compare.view import comparison_view
from backstay.workflows.fit.document import Ranking
from backstay.workflows.fit.view import ranking_view
from backstay.workflows.solve.document import Solution
from backstay.workflows.solve.view import solution_view


def view_of(record: Viewable) -> RenderableType:
    match record:
        case Result():
            return results_view(Results(seed=0, results=[record]))
        case Results():
            return results_view(record)
        case Evaluation():
            return evaluation_view(record)
        case Comparison():
            return comparison_view(record)
        case Solution():
            return solution_view(record)
        case Calibration():
            return calibration_view(record)
        case Ranking():
            return ranking_view(record)
    raise TypeError(f"a {type(record).__name__} has no view")


def shown(record: Viewable, html: bool) -> str:
    """Return a view as plain text or as HTML. Only HTML waits for the templates to load."""
    if not html:
        return as_text(view_of(record))
    from backstay.report.notebook import as_html

    return as_html(view_of(record))
