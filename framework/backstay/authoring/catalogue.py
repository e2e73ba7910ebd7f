"""Describes the installed plugins from their own declarations."""

import inspect
import json
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from pydantic_core import PydanticUndefined, to_jsonable_python

from backstay.api.errors import InputError, suggest
from backstay.api.options import Options, alternatives, descriptions, fold, summary
from backstay.api.plugins import Entry, registry
from backstay.api.provider import Declaration, Input, Provider
from backstay.authoring import snippets
from backstay.engine.binding import valid_range


def keys_of(kind: type[Options]) -> list[dict[str, Any]]:
    """Return the name, default, choices and description of each key of a table."""
    keys, about = [], descriptions(kind)
    for name, field in kind.model_fields.items():
        default = field.get_default(call_default_factory=True)
        keys.append(
            {
                "name": name,
                "required": field.is_required(),
                "default": None
                if default is PydanticUndefined
                else to_jsonable_python(default, fallback=repr),
                "choices": [c for c in alternatives(field.annotation) if isinstance(c, str)],
                "description": about[name],
            }
        )
    return keys


def describe(entry: Entry) -> dict[str, Any]:
    """Return all that a plugin declares. Raises `InputError` if it is broken."""
    kind = entry.load()
    about = {"name": entry.name, "package": entry.package, "summary": summary(kind)}
    if entry.role == "estimator":
        return about | {"kind": kind.kind, "options": keys_of(kind)}
    declaration = typical(kind)
    inputs = declaration.inputs if declaration and declaration.responses is not None else ()
    return about | {
        "settings": keys_of(kind),
        "inputs": [
            {
                "name": each.name,
                "unit": each.unit,
                "required": each.default is None and not each.optional,
                "default": each.default,
                "range": valid_range(each),
                "description": each.description,
            }
            for each in inputs
        ],
        "responses": [
            {
                "name": each.name,
                "unit": each.unit,
                "axis": each.axis.name if each.axis else None,
                "description": each.description,
            }
            for each in (declaration.responses or () if declaration else ())
        ],
    }


def typical(kind: type[Provider]) -> Declaration | None:
    """Return what a provider declares with its starter's settings, if it can without files."""
    try:
        settings = tomllib.loads(kind.starter).get("model", {})
        settings.pop("provider", None)
        return kind.model_validate(settings).declare()
    except (InputError, tomllib.TOMLDecodeError):
        return None


def catalogue() -> dict[str, list[dict[str, Any]]]:
    """Return every provider, estimator and snippet, and every plugin that is broken."""
    found: dict[str, list[dict[str, Any]]] = {"providers": [], "estimators": []}
    found["snippets"] = [{"name": n, "summary": snippets.summary_of(n)} for n in snippets.NAMES]
    found["broken"] = [vars(plugin) for plugin in registry().broken]
    for entry in registry().entries.values():
        try:
            found[f"{entry.role}s"].append(describe(entry))
        except (Exception, SystemExit) as error:
            cause = str(error).rpartition(" is broken: ")[2] or repr(error)
            found["broken"].append({"name": entry.name, "package": entry.package, "cause": cause})
    return found


def starter_or_snippet(name: str) -> str:
    """Return the starter of the provider of this name or, if there is none, the snippet."""
    providers = [entry.name for entry in registry().of("provider")]
    if fold(name) in map(fold, providers):
        return starter(registry().find("provider", name))
    for each in snippets.NAMES:
        if fold(each) == fold(name):
            return snippets.text_of(each)
    # "wind" is too short to resemble "wind-pressure", and there is "wind-speed" too.
    partly = [f"'{each}'" for each in snippets.NAMES if fold(name) in each.split("-")]
    hint = suggest(name, [*providers, *snippets.NAMES])
    if partly:
        hint = f"Did you mean {' or '.join(partly)}?"
    elif hint.startswith("Did"):
        hint += f" The snippets are {', '.join(snippets.NAMES)}."
    raise InputError(f"unknown provider or snippet '{name}'. {hint}{registry().faults()}")


def starter(entry: Entry) -> str:
    """Return a provider's commented study; for one that has none, make it from its declaration."""
    kind = entry.load()
    if kind.starter:
        return inspect.cleandoc(f"\n{kind.starter}").strip() + "\n"
    declaration = typical(kind)
    lines = [f"# {summary(kind)}", "", "[model]", f"provider = {json.dumps(entry.name)}"]
    for key in keys_of(kind):
        shown = "..." if key["default"] is None else json.dumps(key["default"])
        lines.append(f"# {key['name']} = {shown}  # {key['description']}".rstrip(" #"))
    lines += ["", "# These values are placeholders. Put in your own.", "[variables]"]
    for index, each in enumerate(declaration.inputs if declaration else ()):
        value = _placeholder(each)
        random = f'{{ distribution = "normal", mean = {value:g}, sd = {abs(value) / 20 or 0.1:g} }}'
        about = ", ".join(part for part in (each.unit, each.description) if part)
        lines.append(f"{each.name} = {value if index else random}  # {about}".rstrip(" #"))
    demand = declaration.responses[0].name if declaration and declaration.responses else "response"
    lines += ["", "[limit_states.strength]", "capacity = 1", f'demand = "{demand}"']
    return "\n".join([*lines, 'target = "RC2-50y"', ""])


def drafted(file: Path, providers: Iterable[type[Provider]]) -> str:
    """Return a study of a user's file, from the first provider that knows its kind."""
    if not file.is_file():
        raise InputError("there is no such file", file)
    for kind in providers:
        if (study := kind.draft(file)) is not None:
            return study
    raise InputError("no provider makes a study from this kind of file", file)


def _placeholder(wanted: Input) -> float:
    if wanted.default is not None:
        return wanted.default
    for value in (1.0, (wanted.lower + wanted.upper) / 2, 2 * wanted.lower, wanted.upper - 1):
        if wanted.lower < value < wanted.upper:
            return value
    return wanted.lower
