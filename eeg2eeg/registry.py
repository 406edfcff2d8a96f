"""Finding classes by the names that configurations and saved models use.

A name from a file is only ever looked up among classes that are already known, so no file decides what is
imported.
"""

from __future__ import annotations

import pkgutil
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from typing import Any

from eeg2eeg.errors import UserError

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
    if isinstance(source, str):
        return source.replace(":", ".")
    if isinstance(source, partial):
        return dotted_name(source.func)
    named = source if hasattr(source, "__qualname__") else type(source)
    return f"{named.__module__}.{named.__name__}"


def as_list(given: Any) -> list[Any]:
    """One thing, several, or a dictionary of them, as a list."""
    if isinstance(given, Mapping):
        return list(given.values())
    return list(given) if isinstance(given, Sequence) and not isinstance(given, str) else [given]


def import_named(name: str) -> Any:
    """Import ``my_file.MyNet``, which the user has typed. The file may lie in the working folder."""
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    try:
        return pkgutil.resolve_name(name)
    except (ImportError, AttributeError, ValueError) as error:
        raise UserError(
            f"Cannot import {name} ({error}). Write FILE.CLASS, for a FILE.py in the working folder, on "
            "PYTHONPATH or in an installed package."
        ) from error


def find_outside(name: str, given: Iterable[Any]) -> list[Any]:
    """The classes or objects that a saved model may mean by ``name``, the likeliest first.

    They are those that the user has ``given``, or that an installed package declares as an entry point. The
    module may differ, since a class often moves from a notebook into a file after training.
    """
    from importlib.metadata import entry_points  # slow to import, and every command imports this file

    last = name.rpartition(".")[2]
    alike = [source for source in given if dotted_name(source).rpartition(".")[2] == last]
    alike = [import_named(source) if isinstance(source, str) else source for source in alike]
    alike = alike or [point.load() for point in entry_points(group=ENTRY_POINTS) if point.attr == last]
    return sorted(alike, key=lambda source: dotted_name(source) != name)


def lazy_exports(package: str, homes: dict[str, str]) -> Callable[[str], Any]:
    """A package's ``__getattr__``, which imports each public name from its home module on first use."""

    def get(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(import_module(f"{package}.{homes[name]}"), name)

    return get
