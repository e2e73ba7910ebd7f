"""What a result records of its origins: enough to check it, and to repeat the run."""

import hashlib
import platform
import re
import sys
from collections.abc import Sequence
from datetime import datetime
from importlib import metadata
from pathlib import Path
from typing import Any

import backstay
from backstay.api.options import summary
from backstay.api.plugins import Role, registry
from backstay.api.provider import Axis
from backstay.engine.analysis import Analysis
from backstay.inputs.fitting.fit import FittedLaw
from backstay.inputs.space import Space
from backstay.inputs.vectors import Vector
from backstay.results.variables import Density, Fitted, RandomVariable
from backstay.studies.estimators import Method
from backstay.studies.provider import NamedProvider
from backstay.workflows.run.densities import of_law
from backstay.workflows.run.fitted import beside_data

_FILE_KEYS = ("file", "positions", "fit")
_SHA_256 = re.compile(r" ?([0-9a-f]{12})[0-9a-f]{52}(?![0-9a-f])")


def provenance(prepared: Analysis, methods: Sequence[Method]) -> dict[str, Any]:
    """Return the fields of `Results` that say what went in."""
    study, space = prepared.study, prepared.space
    chosen = prepared.model.chosen if prepared.model else None
    tables = study._tables()
    if chosen:
        tables["model"] = chosen.table()
    tables["estimators"] = {method.label: method.table() for method in methods}
    # The number of workers changes no digit. The measured cost may, so it is pinned.
    tables["run"] = prepared.options.model_dump(mode="json", exclude_none=True, exclude={"workers"})
    if prepared.gauge.cost:
        tables["run"]["cost"] = prepared.gauge.cost

    entries = (*study.variables.values(), *study.correlations)
    named = (getattr(entry, key, None) for entry in entries for key in _FILE_KEYS)
    files = [each for each in named if isinstance(each, Path)]
    files += chosen.declaration.files if chosen else ()
    return {
        "date": now(),
        "model": _about(chosen) if chosen else {},
        "study": tables,
        "study_file": str(study._folder / study.file.name) if study.file else None,
        "files": hashes(files),
        "versions": _versions(prepared, methods),
        "units": prepared.units,
        "axes": {
            name: described(axis)
            for name, axis in space.vectors.items()
            if isinstance(axis.values[0], str)
        },
        "random_variables": {
            name: _random_variable(name, space) for name in space.laws if name in study.variables
        },
    }


def _random_variable(name: str, space: Space) -> RandomVariable:
    law, extent = space.laws[name], _extent(space.random_vectors.get(name))
    if law.record:
        return RandomVariable(
            mean=None, sd=None, density=Density(x=[], density=[]), seed=True, **extent
        )
    return RandomVariable(
        unit=space.units.get(name, ""),
        mean=law.moments[0],
        sd=law.moments[1],
        density=of_law(law),
        fit=_fitted(space.fitted.get(name)),
        conditional=name in space.conditional,
        **extent,
    )


def hashes(files: Sequence[Path]) -> dict[str, str]:
    return {str(f): hashlib.sha256(f.read_bytes()).hexdigest() for f in files if f.is_file()}


def _fitted(law: FittedLaw | None) -> Fitted | None:
    return beside_data(law.fit, uncertain=law.likeliest is not None) if law else None


def described(axis: Axis) -> dict[str, Any]:
    """Return an axis as documents hold it."""
    return {"name": axis.name, "values": axis.values, "unit": axis.unit}


def _extent(vector: Vector | None) -> dict[str, Any]:
    if vector is None:
        return {}
    return {"size": vector.size, "modes": vector.modes}


def now() -> str:
    """Return the local date and time in ISO 8601, with the offset from UTC."""
    return datetime.now().astimezone().isoformat(timespec="seconds")


def readable(version: str) -> str:
    """Return a version with each hash cut to as many digits as a person would compare."""
    return _SHA_256.sub(r" (SHA-256 \1)", version).strip()


def _about(chosen: NamedProvider) -> dict[str, str]:
    facts = {"description": summary(type(chosen.provider))}
    try:
        facts |= {str(key): str(fact) for key, fact in chosen.provider.about().items()}
    except Exception as error:  # the results of a long campaign must not be lost for this
        facts["unknown"] = f"the provider's about() failed: {type(error).__name__}: {error}"
    return {key: fact for key, fact in facts.items() if fact}


def libraries() -> dict[str, str]:
    """Return the versions of Backstay, of Python and of the numerical libraries in use."""
    versions = {"backstay": backstay.__version__, "python": platform.python_version()}
    for name in ("numpy", "scipy", "chaospy"):
        if name in sys.modules:
            versions[name] = sys.modules[name].__version__
    return versions


def _versions(prepared: Analysis, methods: Sequence[Method]) -> dict[str, str]:
    versions = libraries()
    used: list[tuple[Role, str]] = [("estimator", method.name) for method in methods]
    if prepared.model:
        chosen = prepared.model.chosen
        used.append(("provider", chosen.name))
        versions[f"provider {chosen.name}"] = readable(chosen.declaration.version)
        if not prepared.inline:
            for found in metadata.distributions(name="openseespy"):
                versions["openseespy"] = found.version
    for entry in registry().entries.values():
        package, _, version = entry.package.rpartition(" ")
        if (entry.role, entry.name) in used and version[:1].isdigit():
            versions.setdefault(package, version)
    return versions | {"system": f"{platform.system()} {platform.machine()}".strip()}
