"""Has a result's provider draw the structure, if it still is the model that was run."""

import gc
import hashlib
import sys
from collections.abc import Iterator, Mapping
from contextlib import redirect_stdout
from dataclasses import replace
from pathlib import Path

import numpy as np

from backstay.api.errors import AnalysisError, BackstayError
from backstay.api.plugins import registry
from backstay.api.provider import Drawing, Provider
from backstay.engine.opening import analysis
from backstay.inputs.points import at_row
from backstay.results.base import ByVariable
from backstay.results.document import Results
from backstay.studies.loading import study_from
from backstay.studies.study import run_options
from backstay.workflows.run.provenance import readable


def drawing_of(results: Results, point: ByVariable | None) -> Drawing | str | None:
    """Return the structure at a design point, or else at the medians, or why it is not drawn.

    A provider that does not draw gives None and is never set up. So a saved result cannot run the
    Python file or the command that its study names.
    """
    settings = dict(results.study.get("model") or {})
    if not settings:
        return None
    try:
        kind = _provider_class(str(settings.pop("provider", "")))
        if kind.draw is Provider.draw:
            return None
        if results.interrupted:
            return "the run was interrupted"
        _check_files(results.files)
        with redirect_stdout(sys.stderr):
            drawing = _draw(results, kind.model_validate(settings), point)
        return None if drawing is None else _checked(drawing)
    except BackstayError as error:
        return str(error)
    except Exception as error:  # whatever a provider does, the results still get their report
        return f"{type(error).__name__}: {error}"


def _provider_class(name: str) -> type[Provider]:
    """Find a provider by its registered name, or else among the classes of this program."""
    for entry in registry().of("provider"):
        if entry.name == name:
            return entry.load()
    if len(set(_called(name, Provider.__subclasses__()))) > 1:
        gc.collect()  # a notebook cell that was run again leaves its earlier class behind
    kinds = set(_called(name, Provider.__subclasses__()))
    if not kinds:
        raise AnalysisError(f"the provider '{name}' is not installed here")
    if len(kinds) > 1 and any(kind.draw is not Provider.draw for kind in kinds):
        raise AnalysisError(f"several classes are called '{name}'; use backstay.register on one")
    return kinds.pop()


def _called(name: str, kinds: list[type[Provider]]) -> Iterator[type[Provider]]:
    for kind in kinds:
        if kind.__name__ == name:
            yield kind
        yield from _called(name, kind.__subclasses__())


def _check_files(hashes: Mapping[str, str]) -> None:
    for name, recorded in hashes.items():
        path = Path(name)
        if not path.is_file():
            raise AnalysisError(f"'{path.name}' is no longer where it was for the run")
        if hashlib.sha256(path.read_bytes()).hexdigest() != recorded:
            raise AnalysisError(f"'{path.name}' has changed since the run")


def _draw(results: Results, provider: Provider, point: ByVariable | None) -> object:
    file = Path(results.study_file) if results.study_file else None
    study = study_from(results.study | {"model": provider}, file)
    with analysis(study, run_options(study, workers=1), cache=False) as prepared:
        model, space = prepared.model, prepared.space
        assert model is not None
        version = readable(model.chosen.declaration.version)
        if readable(results.versions.get(f"provider {model.chosen.name}", version)) != version:
            raise AnalysisError(f"the provider '{model.chosen.name}' has changed since the run")
        medians = at_row(space.values(np.zeros((1, space.dimension))), 0)
        given = {name: np.array(value, dtype=np.float64) for name, value in (point or {}).items()}
        inputs = model.binding.inputs(
            medians | {n: x if x.ndim else float(x) for n, x in given.items()}
        )
        if any(np.isnan(value).any() for value in inputs.values()):
            raise AnalysisError("an input of the model has no value at the design point")
        return model.call("draw", inputs)


def _checked(drawing: object) -> Drawing:
    """Return a drawing as arrays that fit together."""
    if not isinstance(drawing, Drawing):
        raise AnalysisError(f"draw() gave {type(drawing).__name__}, not a Drawing")
    nodes, forces = (np.asarray(part, np.float64) for part in (drawing.nodes, drawing.forces))
    bars, supports = (np.asarray(part, np.intp) for part in (drawing.bars, drawing.supports))
    if nodes.shape[1:] != (3,) or bars.shape[1:] != (2,) or forces.shape != bars.shape[:1]:
        raise AnalysisError("a drawing needs nodes (n, 3), bars (m, 2) and forces (m,)")
    used = np.append(bars, supports)
    if not len(bars) or used.min() < 0 or used.max() >= len(nodes):
        raise AnalysisError("the drawing has no bars, or names a node that it does not have")
    if len(drawing.members) not in (0, len(bars)):
        raise AnalysisError("a drawing's members need a label for each bar")
    if not (np.isfinite(nodes).all() and np.isfinite(forces).all()):
        raise AnalysisError("the model has no answer there")
    return replace(
        drawing,
        nodes=nodes,
        forces=forces,
        supports=supports.ravel().tolist(),
        members=list(drawing.members),
    )
