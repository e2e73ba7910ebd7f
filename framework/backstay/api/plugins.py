"""The hooks, and a loader that one broken plugin cannot stop."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from importlib import metadata
from pkgutil import resolve_name
from typing import Any, Literal

import pluggy

from backstay.api.errors import InputError, suggest
from backstay.api.estimator import Estimator
from backstay.api.options import fold
from backstay.api.provider import Provider

Role = Literal["provider", "estimator"]
Offer = Mapping[str, type[Any] | str]

_BASES: dict[Role, type] = {"provider": Provider, "estimator": Estimator}

hookimpl = pluggy.HookimplMarker("backstay")
_hookspec = pluggy.HookspecMarker("backstay")


class _Hooks:
    @_hookspec
    def backstay_providers(self) -> Offer | None:
        """Map names to `Provider` classes, or to "module:Class" to import on first use."""

    @_hookspec
    def backstay_estimators(self) -> Offer | None:
        """Map names to `Estimator` classes, or to "module:Class" to import on first use."""


@dataclass(frozen=True)
class Entry:
    """A registered provider or estimator."""

    role: Role
    name: str
    target: type[Any] | str
    package: str

    def load(self) -> type[Any]:
        """Return the class, or raise `InputError` with the package and the cause."""
        try:
            loaded = resolve_name(self.target) if isinstance(self.target, str) else self.target
            base = _BASES[self.role]
            if not (isinstance(loaded, type) and issubclass(loaded, base)):
                raise TypeError(f"{loaded!r} is no subclass of backstay.{base.__name__}")
            if missing := sorted(getattr(loaded, "__abstractmethods__", ())):
                raise TypeError(f"{loaded.__name__} does not implement {', '.join(missing)}")
        except (Exception, SystemExit) as error:
            about = f"the {self.role} '{self.name}' of {self.package}"
            raise InputError(f"{about} is broken: {_root_cause(error)}") from error
        return loaded


@dataclass(frozen=True)
class Broken:
    """A plugin that could not be registered."""

    name: str
    package: str
    cause: str


@dataclass
class Registry:
    """The providers and estimators that are on offer, and the plugins that are broken."""

    entries: dict[tuple[Role, str], Entry] = field(default_factory=dict)
    broken: list[Broken] = field(default_factory=list)

    def of(self, role: Role | None) -> list[Entry]:
        return [entry for entry in self.entries.values() if role in (entry.role, None)]

    def working(self, role: Role) -> Iterator[tuple[str, type[Any]]]:
        """Yield each name and class, but for those that `backstay plugins` lists as broken."""
        for entry in self.of(role):
            with suppress(InputError):
                yield entry.name, entry.load()

    def find(self, role: Role | None, name: str) -> Entry:
        """Return the entry called `name`, in any letter case; with no `role`, of either."""
        offered = {fold(entry.name): entry for entry in self.of(role)}
        if entry := offered.get(fold(name)):
            return entry
        hint = suggest(name, [entry.name for entry in offered.values()])
        raise InputError(f"unknown {role or 'plugin'} '{name}'. {hint}{self.faults()}")

    def faults(self) -> str:
        """Return a sentence for each broken plugin, which may hold a name that was not found."""
        return "".join(
            f" The plugin '{plugin.name}' of {plugin.package} is broken: {plugin.cause}."
            for plugin in self.broken
        )

    def name_of(self, role: Role, kind: type[Any]) -> str:
        """Return the name that a class is registered under, or else its own."""
        path = f"{kind.__module__}:{kind.__name__}"
        for entry in self.of(role):
            # A class may be defined below the package that it is registered from.
            module, _, name = str(entry.target).partition(":")
            below = kind.__module__.startswith(f"{module}.") and name == kind.__name__
            if below or entry.target in (kind, path):
                return entry.name
        return kind.__name__

    def add(self, name: str, package: str, load: Callable[[], object]) -> list[Broken]:
        """Try a plugin in a scratch manager, take what it offers, and return its faults."""
        try:
            offers = _offers(load(), package)
        except (Exception, SystemExit) as error:
            return [Broken(name, package, _root_cause(error))]
        faults = []
        for entry in offers:
            key = (entry.role, fold(entry.name))
            holder = self.entries.setdefault(key, entry)
            if holder.package == package == _SCRIPT:
                self.entries[key] = entry  # a notebook cell that is run again
            elif holder is not entry:
                cause = f"the {entry.role} name '{entry.name}' is taken by {holder.package}"
                faults.append(Broken(name, package, cause))
        return faults


_SCRIPT = "this program"


def _offers(plugin: object, package: str) -> list[Entry]:
    manager = pluggy.PluginManager("backstay")
    manager.add_hookspecs(_Hooks)
    manager.register(plugin)
    manager.check_pending()
    if not manager.get_hookcallers(plugin):
        raise TypeError("it has no hook marked with @backstay.hookimpl")
    entries = []
    for role in _BASES:
        for offer in getattr(manager.hook, f"backstay_{role}s")():
            if not isinstance(offer, Mapping):
                raise TypeError(f"backstay_{role}s must return a dict of names and classes")
            entries += [Entry(role, str(name), target, package) for name, target in offer.items()]
    return entries


def _root_cause(error: BaseException) -> str:
    while error.__cause__ is not None:
        error = error.__cause__
    return f"{type(error).__name__}: {' '.join(str(error).split())}"


@cache
def registry() -> Registry:
    """Load the `backstay` entry points: Backstay's own first, so that its names stay its own."""
    found = Registry()
    points = [
        (point.dist.name if point.dist else "", point)
        for point in metadata.entry_points(group="backstay")
    ]
    for owner, point in sorted(points, key=lambda p: (p[0] != "backstay", p[0], p[1].name)):
        package = f"{owner} {point.dist.version}" if point.dist else point.value
        found.broken += found.add(point.name, package, point.load)
    return found


def register(name: str, plugin: type[Any]) -> None:
    """Offer a `Provider` or `Estimator` class under `name` in this process, with no packaging."""
    kind = plugin if isinstance(plugin, type) else object
    role = next((role for role, base in _BASES.items() if issubclass(kind, base)), None)
    if role is None:
        raise InputError(f"{plugin!r} is no subclass of backstay.Provider or backstay.Estimator")
    hook = staticmethod(hookimpl(lambda: {name: plugin}))
    holder = type("Registered", (), {f"backstay_{role}s": hook})
    for fault in registry().add(name, _SCRIPT, holder):
        raise InputError(fault.cause)
