"""Writes a study, or one value of it, as TOML."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

from backstay.api.errors import HIDDEN

_NESTED = ("limit_states", "systems")


def as_toml(study: Mapping[str, Any]) -> str:
    """Return a study laid out as people write one, with a line for each variable."""
    order = sorted(study, key=lambda key: {"model": 0, "variables": 1}.get(key, 2))
    lines = _pairs({key: study[key] for key in order if isinstance(study[key], str)})
    for key in order:
        for header, table in _tables(key, study[key]):
            lines += ["", header, *_pairs(table)]
    return "\n".join(lines).strip()


def _tables(key: str, value: Any) -> Iterator[tuple[str, Mapping[str, Any]]]:
    if key in _NESTED:
        yield from ((f"[{key}.{_key(name)}]", table) for name, table in value.items())
    elif isinstance(value, list):
        yield from ((f"[[{_key(key)}]]", table) for table in value)
    elif isinstance(value, dict):
        yield f"[{_key(key)}]", value


def _pairs(table: Mapping[str, Any]) -> list[str]:
    return [f"{_key(key)} = {inline(each)}" for key, each in table.items() if each is not None]


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else inline(name)


def inline(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(_pairs(value))} }}" if value else "{}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(inline, value))}]"
    # JSON's strings, numbers and booleans are TOML's too, once these control codes are escaped.
    written = json.dumps(value, ensure_ascii=False)
    return HIDDEN.sub(lambda code: f"\\U{ord(code[0]):08x}", written)
