"""Text with places for variables: `{{load}}`, or `{{load:10.3f}}` with a Python format."""

import codecs
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from backstay import InputError, RunError

# Single braces are common in solvers' own languages, such as Tcl and JSON.
_PLACE = re.compile(r"\{\{ *([^\W\d]\w*) *(?::([^{}\r\n]{0,20}))?\}\}")


@dataclass(frozen=True)
class Template:
    """Its text, and the encoding that gives a file back byte for byte."""

    text: str
    encoding: str = "utf-8"

    @classmethod
    def read(cls, file: Path) -> "Template":
        try:
            data = file.read_bytes()
            marks = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}
            encoding = marks.get(data[:2], "utf-8")
            return cls(data.decode(encoding, "surrogateescape"), encoding)
        except (OSError, UnicodeError) as error:
            raise InputError(f"the file cannot be read: {error}", file) from None

    def names(self, file: Path | None = None) -> list[str]:
        """Return the variables that it takes, having checked their formats."""
        for match in _PLACE.finditer(self.text):
            try:
                _formatted(match, {match[1]: 1.0})
            except ValueError:
                line = self.text.count("\n", 0, match.start()) + 1
                cause = f"'{match[0]}' has no valid format. Examples are .6e, 10.3f and d"
                raise InputError(cause, file, f"line {line}" if file else "command") from None
        return [match[1] for match in _PLACE.finditer(self.text)]

    def filled(self, values: Mapping[str, float]) -> str:
        return _PLACE.sub(lambda match: _formatted(match, values), self.text)

    def write(self, file: Path, values: Mapping[str, float]) -> None:
        file.write_bytes(self.filled(values).encode(self.encoding, "surrogateescape"))


def _formatted(match: re.Match[str], values: Mapping[str, float]) -> str:
    value, style = float(values[match[1]]), (match[2] or "").strip()
    if not style.endswith("d"):
        return format(value, style)  # with no style, every digit
    if not value.is_integer():
        raise RunError(f"{match[0]} needs a whole number, not {value}")
    return format(int(value), style)
