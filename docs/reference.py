"""Fills in the generated parts of docs/reference/ from the declarations that Backstay reads.

Run `python docs/reference.py` after changing a key, a flag or a public docstring. A test fails
until you do. A part stands between `<!-- generated: NAME -->` and `<!-- end -->`.
"""

import re
from pathlib import Path

from tools import declarations, docstrings

PAGES = sorted(Path(__file__).with_suffix("").glob("*.md"))

_PART = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
WRITERS = {
    "study": declarations.study,
    "calibration": declarations.calibration,
    "providers": lambda: declarations.plugins("provider"),
    "estimators": lambda: declarations.plugins("estimator"),
    "commands": declarations.commands,
    "records": docstrings.records,
    "backstay": docstrings.core,
    "numerics": lambda: docstrings.module("backstay.numerics"),
    "testing": lambda: docstrings.module("backstay.testing"),
}


def current(page: Path) -> str:
    """Return the page with its generated parts up to date."""

    def filled(part: re.Match[str]) -> str:
        return "\n\n".join([part[1].strip(), *filter(None, WRITERS[part[2]]()), part[3]])

    return _PART.sub(filled, page.read_text(encoding="utf-8"))


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(current(page), encoding="utf-8")
