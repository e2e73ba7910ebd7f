"""Writes blocks as HTML. The templates escape everything but the SVG that matplotlib wrote."""

from collections.abc import Sequence
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from backstay.report.blocks import Block, Page, Plot
from backstay.report.wording import printable


def page_html(page: Page) -> str:
    """Return a whole page."""
    return printable(_templates().get_template("page.html").render(page=page))


def fragment_html(blocks: Sequence[Block]) -> str:
    """Return blocks to stand in another page, such as a notebook."""
    return printable(_templates().get_template("fragment.html").render(blocks=blocks))


def _picture(plot: Plot) -> Markup:
    from backstay.report.plots.canvas import svg_of

    try:
        return Markup(svg_of(plot))
    except Exception as error:
        # Any estimator may supply the numbers, and one plot must not cost the report of a long run.
        return Markup('<p class="undecided">This could not be plotted: {}</p>').format(error)


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader("backstay.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"picture": _picture, "kind": lambda block: type(block).__name__}
    return templates
