"""The JSON Schemas of study and calibration files, made from the same classes that read them."""

from collections.abc import Mapping
from typing import Any

from pydantic import TypeAdapter
from pydantic.json_schema import GenerateJsonSchema

from backstay.api.options import Options, descriptions
from backstay.api.plugins import registry
from backstay.inputs.correlations import Correlation
from backstay.inputs.distributions import BY_NAME
from backstay.inputs.variables import Interpolated
from backstay.studies.life import ServiceLife
from backstay.studies.limit_states import LimitState, System
from backstay.studies.study import Reference, RunOptions, Study
from backstay.workflows.calibrate.code import Check, Code, Factor, Fractile
from backstay.workflows.calibrate.file import CalibrationFile, Entry, Steps

Schema = dict[str, Any]


class _ForToml(GenerateJsonSchema):
    """TOML has no null and no Python objects."""

    def nullable_schema(self, schema: Any) -> Schema:
        return self.generate_inner(schema["schema"])

    def model_schema(self, schema: Any) -> Schema:
        table = super().model_schema(schema)
        for key, about in descriptions(schema["cls"]).items():
            if about and key in table.get("properties", ()):
                table["properties"][key]["description"] = about
        return table

    def handle_invalid_for_json_schema(self, schema: Any, error_info: str) -> Schema:
        return {}

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def study_schema() -> Schema:
    """Return the schema of a study, with the settings and options of every installed plugin."""
    definitions: Schema = {}

    def table(kind: type[Options], **more: Schema) -> Schema:
        prefix = f"{kind.__module__}.{kind.__name__}."
        schema = kind.model_json_schema(
            schema_generator=_ForToml, ref_template=f"#/definitions/{prefix}{{model}}"
        )
        definitions.update({prefix + name: part for name, part in schema.pop("$defs", {}).items()})
        for key in schema.setdefault("properties", {}).values():
            if key.get("default", 0) is None:
                del key["default"]
        schema["properties"] |= more
        return schema

    def by_key(key: str, kinds: Mapping[str, type[Options]]) -> Schema:
        """A table whose other keys depend on `key`. Other spellings of its value pass unchecked."""
        cases = [
            {
                "if": {"properties": {key: {"const": name}}, "required": [key]},
                "then": table(kind, **{key: {"const": name}}),
            }
            for name, kind in kinds.items()
        ]
        names = {"anyOf": [{"enum": list(kinds)}, {"type": "string"}]}
        return {"type": "object", "properties": {key: names}, "required": [key], "allOf": cases}

    estimators = dict(registry().working("estimator"))
    variable = [
        {"type": ["number", "string"]},
        {"type": "array", "items": {"type": "number"}, "minItems": 1},
        by_key("distribution", BY_NAME),
        table(Interpolated),
    ]
    parts: dict[str, Schema] = {
        "title": {"type": "string"},
        "model": by_key("provider", dict(registry().working("provider"))),
        "life": table(ServiceLife),
        "variables": _named({"anyOf": variable}),
        "correlations": {"type": "array", "items": table(Correlation)},
        "limit_states": _named(table(LimitState)),
        "systems": _named(table(System)),
        "estimators": _named(by_key("use", estimators))
        | {"properties": {name: table(kind) for name, kind in estimators.items()}},
        "run": table(RunOptions),
        "reference": table(Reference),
    }
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "Backstay study",
        "type": "object",
        "additionalProperties": False,
        "properties": {
            key: parts[key] | {"description": about} for key, about in descriptions(Study).items()
        },
        "definitions": definitions,
    }


def calibration_schema() -> Schema:
    """Return the schema of a calibration file, which may hold studies."""
    study = study_schema()
    head, definitions = {"$schema": study.pop("$schema")}, study.pop("definitions")
    variable = study["properties"]["variables"]["additionalProperties"]
    term, name = {"type": ["number", "string"]}, {"type": "string"}

    def table(kind: type[Options], **parts: Schema) -> Schema:
        """Keys that are not among the `parts` have the schema of their types."""
        about, keys = descriptions(kind), {}
        for key, field in kind.model_fields.items():
            if key not in parts:
                adapter: TypeAdapter[Any] = TypeAdapter(field.rebuild_annotation())
                own = adapter.json_schema(
                    schema_generator=_ForToml, ref_template="#/definitions/{model}"
                )
                definitions.update(own.pop("$defs", {}))
                parts[key] = own
            keys[key] = parts[key] | {"description": about[key]}
        required = [key for key, field in kind.model_fields.items() if field.is_required()]
        closed = {"type": "object", "additionalProperties": False}
        return closed | {"properties": keys, "required": required}

    def one_or_many(entry: Schema) -> Schema:
        return {"anyOf": [entry, {"type": "array", "items": entry, "minItems": 1}]}

    entry, value = ({"$ref": f"#/definitions/{each}"} for each in ("situation", "value"))
    shared = {key: {"allOf": [{"$ref": f"#/definitions/{key}"}]} for key in ("study", "code")}
    listed = {"type": "array", "items": {"anyOf": [entry, value]}, "minItems": 1}
    definitions["value"], definitions["study"] = variable, {"anyOf": [name, study]}
    definitions["code"] = table(
        Code,
        sizes=_named(one_or_many({"anyOf": [name, table(Check)]})),
        combinations=_named(_named(term)),
        resistance=_named(term),
        characteristic=_named({"anyOf": [term, table(Fractile)]}),
        prestress=one_or_many(name),
    )
    vary = _named({"anyOf": [listed, table(Steps)]})
    definitions["situation"] = table(Entry, **shared, values=_named(value), vary=vary)
    factors = _named({"anyOf": [{"type": "number", "minimum": 0}, table(Factor)]})
    whole = table(CalibrationFile, **shared, factors=factors, situations=one_or_many(entry))
    return head | {"title": "Backstay calibration"} | whole | {"definitions": definitions}


def _named(entry: Schema) -> Schema:
    return {"type": "object", "additionalProperties": entry}
