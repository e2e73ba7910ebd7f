"""The one reader of studies: TOML, as editors, word processors and web pages leave it."""

import re
import tomllib
from pathlib import Path
from typing import Any

from backstay.api.errors import InputError, located
from backstay.files.numerals import MINUS_SIGNS
from backstay.files.text import read_limited

MAX_MEGABYTES = 2
MAX_DEPTH = 32

_DOUBLE, _SINGLE = "\u201c\u201d\u201e\u00ab\u00bb", "\u2018\u2019\u201a"
# Before Python 3.11.5, a possessive repeat of a group with a lookahead loses its place.
_TOKEN = re.compile(
    r"(?P<comment>#.*)"
    r'|(?P<long>"""(?>(?:[^"\\]++|\\[\s\S]|"(?!""))*)(?:"{3,5}|\\?\Z)'
    r"|'''(?>(?:[^']++|'(?!''))*)(?:'{3,5}|\Z))"
    r"""|(?P<string>"(?:[^"\\\n]++|\\.)*+"|'[^'\n]*+')"""
    rf'|(?<!\\)["{_DOUBLE}](?P<double>[^"{_DOUBLE}\n]*+)["{_DOUBLE}]'
    rf"|['{_SINGLE}](?P<single>[^'{_SINGLE}\n]*+)['{_SINGLE}]"
    rf"""|(?P<unclosed>["'{_DOUBLE}{_SINGLE}].*)"""
    rf"""|[^#"'{_DOUBLE}{_SINGLE}]+"""
)
_TIDY = str.maketrans(
    dict.fromkeys(MINUS_SIGNS, "-")
    | dict.fromkeys("\f\u00a0\u2002\u2003\u2007\u2009\u200a\u202f\u3000", " ")
    | dict.fromkeys("\ufeff\u200b\u200e\u200f\u2060\u00ad", "")
)
_BACKSLASH = (
    "In double quotes a backslash starts an escape: write paths with / or in 'single quotes'"
)
# "data\new.csv" is valid TOML, with a line feed in the file's name.
_MANGLED_PATH = re.compile(r'"(?:[\w .:/-]++|\\\\)*+(?:\\[btnfr][\w .-]*+)+(?<=\w)"')
_EXTENSION = re.compile(r'\.[A-Za-z]\w{0,3}"$')
_LIST = re.compile(r"\[([-+0-9,\s]*+)\]")
_HINTS = {
    r"=\s*[-+]?\d+,\d|\[.*\d,\d+;": "Write decimals with a point, and no commas between thousands",
    r"=\s*[-+]?[\d.]+\s*%": 'Put a percentage in quotes, as in "10%"',
    r"[=,\[]\s*[-+]?(\.\d|\d+\.(?!\d))": "A decimal point needs a digit on each side, as in 0.5",
    r"=\s*(True|False|TRUE|FALSE)\b": "Write true and false in lower case",
    r"=\s*[-+]?\d+[ ']\d{3}\b": "Write a number without spaces, or as 1_000_000",
    r"=\s*[-+]?[\d.]++(?:[eE][-+]?\d+)?+\s*[^\W\d_]": "Write the number alone, without a unit",
    r"=\s*(?!true|false|inf|nan)[^\W\d]|=\s*[\d.]+\s*[*/^+]": "Put names and formulas in quotes",
    r"\{[^}]*$": "A table in { } must end on the line where it begins",
    r",\s*\}": "Delete the comma before }",
    r"^\s*[\w-]+\s*:": "Write key = value",
    r"^\s*(//|;|%)": "A comment begins with #",
    r"^[^=]*[^\x00-\x7f][^=]*=": "Put a key with letters other than A to Z in quotes",
}


def read_toml(path: Path | str) -> dict[str, Any]:
    """Return a TOML file's tables, or raise an `InputError` with the line and the cause."""
    text = read_limited(path, MAX_MEGABYTES)
    with located(file=path):
        text, skeleton = _tidy(text)
        _check_depth(skeleton)
        _check_lists(skeleton)
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError as error:
            raise _explain(str(error), text, skeleton) from None
        except ValueError:
            match = re.search(r"[\d_]{600}", skeleton)
            raise _at(skeleton, match.start() if match else 0, "a number is too long") from None


def _tidy(text: str) -> tuple[str, str]:
    """Return the text with plain signs outside strings, and the same without strings' contents."""
    tidied, skeleton = [], []
    for token in _TOKEN.finditer(text):
        piece, kind = token[0], token.lastgroup
        if kind is None:
            piece = piece.translate(_TIDY)
        elif kind == "double":
            piece = f'"{token[kind]}"'
        elif kind == "single":
            piece = f"'{token[kind]}'"
        if kind and _EXTENSION.search(piece[-6:]) and _MANGLED_PATH.fullmatch(piece):
            raise _at(text, token.start(), f"{piece:.80} is not the path it seems. {_BACKSLASH}")
        tidied.append(piece)
        blank = "" if kind == "comment" else '""' + "\n" * piece.count("\n")
        skeleton.append(blank if kind else piece)
    return "".join(tidied), "".join(skeleton)


def _check_depth(skeleton: str) -> None:
    """Refuse deep nesting, on which the parser would overflow its stack or take minutes."""
    depth = dots = 0
    for sign in re.finditer(r"[\[\]{}.,=\n]", skeleton):
        depth = max(depth + (sign[0] in "[{") - (sign[0] in "]}"), 0)
        dots = dots + 1 if sign[0] == "." else 0
        if max(depth, dots) > MAX_DEPTH:
            cause = f"tables and lists are nested deeper than the limit of {MAX_DEPTH}"
            raise _at(skeleton, sign.start(), cause)


def _check_lists(skeleton: str) -> None:
    """Refuse [0,5, 1,5], which is valid TOML for four numbers and was surely meant as two."""
    for match in _LIST.finditer(skeleton):
        items = re.split(r", +", match[1].strip(" ,\n"))
        pairs = [item for item in items if re.fullmatch(r"[-+]?\d+,\d+", item)]
        if pairs and len(items) > 1 and all(item.count(",") <= 1 for item in items):
            cause = (
                f"'{pairs[0]:.40}' in this list may be one number or two. "
                "Write decimals with a point, and a space after each comma"
            )
            raise _at(skeleton, match.start(), cause)


def _explain(message: str, text: str, skeleton: str) -> InputError:
    cause, _, where = message.rpartition(" (at ")
    lines = text.split("\n")
    found = re.match(r"line (\d+)", where)
    number = int(found[1]) if found else text.rstrip().count("\n") + 1
    line, bare = lines[number - 1].strip(), skeleton.split("\n")[number - 1][:500]
    hint = next((hint for pattern, hint in _HINTS.items() if re.search(pattern, bare)), "")
    if re.search("twice|overwrite|Duplicate|redefine", cause):
        hint = "This key or table is already given"
    elif "\\" in line and re.search("Unescaped|hex value|Escaped", cause):
        hint = _BACKSLASH
    elif re.search(r"Illegal character '\\n'|Unterminated string|Expected \"'", cause):
        hint = "A quotation mark is not closed"
    cause = f"this is not valid TOML ({cause[:1].lower()}{cause[1:200]}): {line:.120}"
    return InputError(f"{cause}\n{hint}." if hint else cause, place=f"line {number}")


def _at(text: str, offset: int, cause: str) -> InputError:
    line = text.count("\n", 0, offset) + 1
    return InputError(cause, place=f"line {line}")
