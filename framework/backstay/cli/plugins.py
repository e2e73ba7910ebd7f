"""`backstay plugins`."""

from json import dumps
from typing import Annotated, Any

import typer

from backstay.cli import flags
from backstay.cli.output import show, working

Tables = dict[str, tuple[list[str], list[list[str]]]]
"""Headers and rows, by title."""


def plugins(
    name: Annotated[str | None, typer.Argument(help="A provider or an estimator.")] = None,
    json: flags.Json = False,
) -> None:
    """List providers, estimators, snippets and broken plugins, or show one's inputs and options."""
    from rich.console import Group

    from backstay.api.plugins import registry
    from backstay.authoring.catalogue import catalogue, describe
    from backstay.results.view import grid, text

    with working():  # a plugin may print as it is imported
        found: dict[str, Any] = (
            catalogue() if name is None else describe(registry().find(None, name))
        )
    if json:
        print(dumps({"format": 1, **found}))
        return
    parts: list[Any] = []
    if name is not None:
        parts += [text(f"{found['name']} ({found['package']}): {found['summary']}", "bold"), ""]
    for headers, rows in (_overview(found) if name is None else details(found)).values():
        parts += [grid(headers, rows, left=len(headers)), ""] if rows else []
    if name is None:
        parts.append(
            text("`backstay plugins NAME` shows inputs, units, defaults and options.", "dim")
        )
    show(Group(*parts))


def _overview(found: dict[str, Any]) -> Tables:
    def about(plugin: dict[str, Any]) -> str:
        own = plugin["package"].startswith("backstay ")
        return f"{plugin['summary']}{'' if own else ' From ' + plugin['package']}"

    return {
        "providers": (["provider", ""], [[p["name"], about(p)] for p in found["providers"]]),
        "estimators": (
            ["estimator", "kind", ""],
            [[e["name"], e["kind"], about(e)] for e in found["estimators"]],
        ),
        "snippets": (
            ["snippet", "for [variables]: `backstay new NAME` prints it"],
            [[s["name"], s["summary"]] for s in found["snippets"]],
        ),
        "broken": (
            ["broken plugin", "package", "cause"],
            [[b["name"], b["package"], b["cause"]] for b in found["broken"]],
        ),
    }


def details(plugin: dict[str, Any]) -> Tables:
    """Return the tables that describe one plugin."""

    def default(key: dict[str, Any]) -> str:
        value = key["default"]
        if key["required"] or value is None:
            return "required" if key["required"] else ""
        shown = f"{value:g}" if isinstance(value, float) else dumps(value)
        return shown if len(shown) < 30 else "(built in)"

    def meaning(key: dict[str, Any]) -> str:
        choices = f" One of: {', '.join(key['choices'])}." if key.get("choices") else ""
        bounds = key.get("range", "a finite number")
        limited = "" if bounds == "a finite number" else f" ({bounds})"
        return f"{key['description']}{choices}{limited}".strip()

    tables: Tables = {}
    for title in ("settings", "options"):
        rows = [[key["name"], default(key), meaning(key)] for key in plugin.get(title, ())]
        tables[title] = ([title[:-1], "default", "meaning"], rows)
    rows = [[i["name"], i["unit"], default(i), meaning(i)] for i in plugin.get("inputs", ())]
    tables["inputs"] = (["input", "unit", "default", "meaning"], rows)
    rows = [
        [r["name"], r["unit"], r["description"] + (f" (over {r['axis']})" if r["axis"] else "")]
        for r in plugin.get("responses", ())
    ]
    tables["responses"] = (["response", "unit", "meaning"], rows)
    return tables
