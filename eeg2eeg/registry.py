"""Finding classes by the names that configurations and saved models use.

A name from a file is only ever looked up among classes that are already known, so no file decides what is
imported.
"""

from __future__ import annotations

import pkgutil
from collections.abc import Callable, Iterable
from functools import cache, partial
from importlib import import_module
from importlib.metadata import entry_points
from typing import Any

ENTRY_POINTS = "eeg2eeg.networks"


@cache
def named_classes(package: str, base: type, attribute: str = "name") -> dict[str, Any]:
    """Every subclass of ``base`` with a ``name`` of its own, in the modules of one of our packages."""
    found = {}
    for module in pkgutil.iter_modules(import_module(package).__path__):
        for value in vars(import_module(f"{package}.{module.name}")).values():
            if isinstance(value, type) and issubclass(value, base) and attribute in vars(value):
                found[vars(value)[attribute]] = value
    return found


def dotted_name(source: Any) -> str:
    """``package.module.Name`` of a class or function, or of the class of any other object."""
    if isinstance(source, partial):
        return dotted_name(source.func)
    named = source if hasattr(source, "__qualname__") else type(source)
    return f"{named.__module__}.{named.__name__}"


def find_outside(name: str, given: Iterable[Any]) -> Any:
    """The class or object that a saved model calls ``name``, or ``None``.

    It is one that the user has ``given``, or one that an installed package declares as an entry point. The
    module may differ, since a class often moves from a notebook into a file after training.
    """
    last = name.rpartition(".")[2]
    alike = [source for source in given if dotted_name(source).rpartition(".")[2] == last]
    alike = alike or [point.load() for point in entry_points(group=ENTRY_POINTS) if point.attr == last]
    return min(alike, key=lambda source: dotted_name(source) != name, default=None)


def lazy_exports(package: str, homes: dict[str, str]) -> Callable[[str], Any]:
    """A package's ``__getattr__``, which imports each public name from its home module on first use."""

    def get(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(import_module(f"{package}.{homes[name]}"), name)

    return get
