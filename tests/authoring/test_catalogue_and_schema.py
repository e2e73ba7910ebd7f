"""What `backstay plugins`, `new` and `schema` make of the plugins' own declarations."""

import tomllib

import jsonschema

import backstay as bs
from backstay.api.plugins import registry
from support.command import ROOT, backstay, strict_json


def test_plugins_shows_inputs_units_defaults_and_options():
    listed = strict_json(backstay("plugins", "--json").stdout)
    assert {"cable", "cable-net", "command"} <= {each["name"] for each in listed["providers"]}
    assert "bhattacharyya" in backstay("plugins").stdout
    assert "kg/m" in backstay("plugins", "Cable").stdout
    assert "samples" in backstay("plugins", "mc").stdout
    assert "'subset'" in backstay("plugins", "subsets").stderr


def test_new_writes_a_study_for_a_provider_that_has_no_starter(tmp_path, monkeypatch):
    class Spring(bs.Provider):
        """A linear spring."""

        def declare(self):
            inputs = [bs.Input("force", "kN"), bs.Input("stiffness", "kN/m", lower=2)]
            return bs.Declaration(inputs, [bs.Response("stretch", "m")], vectorised=True)

        def respond(self, inputs):
            return {"stretch": inputs["force"] / inputs["stiffness"]}

    monkeypatch.setattr(registry(), "entries", dict(registry().entries))
    bs.register("spring", Spring)
    (tmp_path / "s.toml").write_text(backstay("new", "spring").stdout)
    assert bs.evaluate(bs.load_study(tmp_path / "s.toml")).responses == {"stretch": 0.25}


def test_the_schema_accepts_every_example_and_refuses_mistakes():
    validator = jsonschema.Draft7Validator(strict_json(backstay("schema").stdout))
    validator.check_schema(validator.schema)
    studies = [path for path in ROOT.glob("examples/**/*.toml") if path.name != "pyproject.toml"]
    assert len(studies) > 10
    other = jsonschema.Draft7Validator(strict_json(backstay("schema", "--calibration").stdout))
    other.check_schema(other.schema)
    for path in studies:
        tables = tomllib.loads(path.read_text(encoding="utf-8"))
        (other if "code" in tables else validator).validate(tables)
    for mistake in (
        {"factors": {"gamma": {"strat": 1.5}}},
        {"code": {"factors_on": "both"}},
        {"situations": [{"vary": {"member": [{"wieght": 1}]}}]},
        {"study": {"variables": {"x": {"distribution": "normal", "maen": 1}}}},
    ):
        assert not other.is_valid(mistake)
    for mistake in (
        {"variables": {"x": {"distribution": "normal", "maen": 1}}},
        {"model": {"provider": "cable-truss", "shape": "round"}},
        {"estimators": {"mc": {"sampels": 1}}},
    ):
        assert not validator.is_valid(mistake)
