"""Pins what later releases must keep: names, arguments, study keys, flags and JSON fields.

A line of public_api.txt may never go or change. After adding to the API on purpose, write the
file again with `python tests/test_public_api.py`.
"""

import dataclasses
import inspect
import pkgutil
import re
from pathlib import Path

import typer
from pydantic import BaseModel

import backstay as bs
import backstay.numerics
import backstay.testing
from backstay.api.plugins import registry
from backstay.cli.app import app
from backstay.results.base import Record
from backstay.studies.study import Reference, RunOptions
from backstay_plugins import estimators

PINNED = Path(__file__).with_name("public_api.txt")
# The runner's own use of public classes.
INTERNAL = {"law", "numbers", "formulas", "curve", "from_saved", "model_post_init"}

BUILT = {"Estimate", "Input", "Declaration", "Column"}
# Users get these from the numerics, and do not call their constructors.
RETURNED = {"DesignPoint", "Kriging", "SubsetLevel", "WeightedMean", "WeightedSample"}


def parameters(function):
    listed = inspect.signature(function).parameters.values()
    marks = {inspect.Parameter.VAR_POSITIONAL: "*", inspect.Parameter.VAR_KEYWORD: "**"}
    for position, each in enumerate(each for each in listed if each.name != "self"):
        place = "keyword" if each.kind is each.KEYWORD_ONLY else marks.get(each.kind, position)
        yield f"({each.name}: {place}{'' if each.default is each.empty else ', optional'})"


def members(kind):
    if issubclass(kind, BaseModel):
        yield from (f".{name}" for name in kind.model_fields)
    elif dataclasses.is_dataclass(kind):
        yield from (f".{f.name}" for f in dataclasses.fields(kind) if f.name[0] != "_")
    for base in kind.__mro__:
        for name, member in vars(base).items() if base.__module__.startswith("backstay") else ():
            if name[0] != "_" and name not in INTERNAL and hasattr(member, "__get__"):
                yield f".{name}"
                if inspect.isfunction(member):
                    yield from (f".{name}{each}" for each in parameters(member))


def surface():
    for module in (bs, backstay.numerics, backstay.testing):
        for name in module.__all__:
            thing, path = getattr(module, name), f"{module.__name__}.{name}"
            yield path
            called = inspect.isfunction(thing) or module is backstay.numerics
            if name in BUILT or (called and name not in RETURNED):
                yield from (path + each for each in parameters(thing))
            if inspect.isclass(thing):
                yield from (path + each for each in members(thing))
    for table, kind in (("run", RunOptions), ("reference", Reference)):
        yield from (f"study {table}.{key}" for key in kind.model_fields)
    for kind in Record.__subclasses__():
        yield from (f"json {kind.__name__}.{key}" for key in kind.model_fields)
    for entry in registry().entries.values():
        if entry.package.startswith("backstay "):
            yield f"{entry.role} {entry.name}"
            yield from (f"{entry.role} {entry.name}.{key}" for key in entry.load().model_fields)
    for name, command in typer.main.get_command(app).commands.items():
        yield f"command {name}"
        flags = (flag for option in command.params for flag in option.opts if flag[0] == "-")
        yield from (f"command {name} {flag}" for flag in flags)


def test_the_public_api_is_as_pinned():
    pinned, present = set(PINNED.read_text(encoding="utf-8").splitlines()), set(surface())
    assert sorted(pinned - present) == [], "these were released, and must keep working"
    assert sorted(present - pinned) == [], "these are new: pin them if they are meant to be public"


def test_estimators_holds_a_module_for_each_name_and_nothing_else():
    homes = {entry.load().__module__ for entry in registry().entries.values()}
    found = pkgutil.iter_modules(estimators.__path__, f"{estimators.__name__}.")
    assert {each.name for each in found} == {h for h in homes if h.startswith(estimators.__name__)}


def test_the_manual_lists_the_public_names():
    page = (PINNED.parents[1] / "docs/reference/python.md").read_text(encoding="utf-8")
    rows = [line for line in page.split("\n## ")[1].splitlines() if "|" in line]
    assert sorted(re.findall(r"`(\w+)`", "".join(rows))) == sorted(bs.__all__)


if __name__ == "__main__":
    PINNED.write_text("\n".join(sorted(set(surface()))) + "\n", encoding="utf-8")
