"""Published laws of loads, strengths and model errors, as lines for a study's `[variables]`.

They are printed for the user to paste and judge. Nothing else reads them, so none is a default.
"""

from pathlib import Path

_FOLDER = Path(__file__).parent
NAMES = tuple(sorted(path.stem for path in _FOLDER.glob("*.toml")))


def text_of(name: str) -> str:
    return (_FOLDER / f"{name}.toml").read_text(encoding="utf-8")


def summary_of(name: str) -> str:
    """Return a snippet's first line, which says what it holds."""
    return text_of(name).partition("\n")[0].removeprefix("# ")
