"""The keys of a study and the flags of the commands, as paragraphs of Markdown."""

import inspect
from collections.abc import Iterator

import typer

import backstay as bs
from backstay.api.plugins import registry
from backstay.authoring.catalogue import describe, keys_of
from backstay.cli.app import app
from backstay.cli.plugins import details
from backstay.inputs.distributions import Distribution
from backstay.studies.life import ServiceLife
from backstay.studies.study import Reference, RunOptions
from backstay.workflows.calibrate.code import Code, Factor
from backstay.workflows.calibrate.file import CalibrationFile, Entry, Steps
from backstay.workflows.calibrate.roles import DesignValues
from tools.markup import escaped, table

_TABLES = {
    "The top level": bs.Study,
    "Any random variable": Distribution,
    "A variable from a curve": bs.Interpolated,
    "`[[correlations]]`": bs.Correlation,
    "`[limit_states.NAME]`": bs.LimitState,
    "`[systems.NAME]`": bs.System,
    "`[life]`": ServiceLife,
    "`[run]`": RunOptions,
    "`[reference]`": Reference,
}
_CALIBRATION = {
    "The top level": CalibrationFile,
    "`[factors.NAME]`": Factor,
    "`[code]`": Code,
    "`[design_values]`": DesignValues,
    "A situation": Entry,
    "A range in `vary`": Steps,
}


def study() -> Iterator[str]:
    for title, kind in _TABLES.items():
        _, rows = details({"settings": keys_of(kind)})["settings"]
        yield from (f"### {title}", table(["key", "default", "meaning"], rows))
        if kind is Distribution:
            yield "Each law also takes [some of these](#distributions):"
            yield table(["key", "meaning"], _parameters())


def calibration() -> Iterator[str]:
    for title, kind in _CALIBRATION.items():
        _, rows = details({"settings": keys_of(kind)})["settings"]
        yield from (f"### {title}", table(["key", "default", "meaning"], rows))


def _parameters() -> list[tuple[str, str]]:
    public = (getattr(bs, name) for name in bs.__all__)
    laws = [each for each in public if inspect.isclass(each) and issubclass(each, Distribution)]
    keys = {(key["name"], key["description"]) for law in laws for key in keys_of(law)}
    return sorted(key for key in keys if key[0] not in Distribution.model_fields)


def plugins(role: str) -> Iterator[str]:
    for entry in registry().of(role):
        if entry.package.startswith("backstay "):
            plugin = describe(entry)
            kind = f" Its kind is `{plugin['kind']}`." if "kind" in plugin else ""
            yield from (f"## `{entry.name}`", escaped(plugin["summary"]) + kind)
            yield from (table(*each) for each in details(plugin).values())


def commands() -> Iterator[str]:
    for name, command in typer.main.get_command(app).commands.items():
        yield from (f"## `backstay {name}`", escaped(" ".join(command.help.split())))
        yield table(["argument", "meaning"], [_argument(p) for p in command.params if p.help])


def _argument(parameter) -> tuple[str, str]:
    about = parameter.help
    if parameter.param_type_name == "argument":
        name = (parameter.metavar or parameter.name.upper()).strip("[]")
        return name if parameter.required else f"[{name}]", about
    value = "" if parameter.is_flag else parameter.metavar or parameter.name.upper()
    if parameter.required:
        about += " Required."
    elif parameter.default:
        about += f" Default: {parameter.default}."
    return f"{', '.join(parameter.opts)} {value}".strip(), about
