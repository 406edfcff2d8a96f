"""Checking a user's settings against the signature of whatever takes them."""

from __future__ import annotations

import inspect
import math
import types
from collections.abc import Collection, Mapping, Sequence
from typing import Any, Union, get_args, get_origin, get_type_hints

from eeg2eeg.errors import UserError

_WORDS: dict[Any, str] = {
    float: "a number, such as 0.5",
    int: "a whole number",
    bool: "true or false",
    str: "a name",
    type(None): "null",
}


def checked(
    target: Any, values: Mapping[str, Any], where: str, given: Collection[str] = ()
) -> dict[str, Any]:
    """Return ``values`` as the class ``target`` takes them. ``given`` names arguments that are ours.

    Use what is returned: one value has become a list of one, ``10.0`` a whole number and ``None`` null.
    """
    hints = get_type_hints(target.__init__)
    known = [name for name in list(inspect.signature(target.__init__).parameters)[1:] if name not in given]
    taken = {}
    for key, value in values.items():
        if key not in known:
            raise UserError(f"{where}{key} is not a setting. Known there: {', '.join(known) or 'none'}.")
        fitting = [meant for meant in _meanings(value) if _fits(meant, hints[key])]
        if not fitting:
            raise UserError(f"{where}{key} is {value!r}, but must be {_in_words(hints[key])}.")
        taken[key] = fitting[0]
    return taken


def _meanings(value: Any) -> list[Any]:
    """What a user may have meant, the most literal first."""
    if isinstance(value, str) and value.lower() == "none":
        return [value, None]
    whole = [int(value)] if isinstance(value, float) and value.is_integer() else []
    return [value, *whole, [value]]


def _in_words(hint: Any) -> str:
    origin, arguments = get_origin(hint), get_args(hint)
    if origin in (Union, types.UnionType):
        return ", or ".join(dict.fromkeys(map(_in_words, arguments)))
    if origin in (Sequence, tuple, list):
        items = {float: "numbers, such as [50, 60]", int: "whole numbers, such as [4, 8]", str: "names"}
        return f"a list of {items.get(arguments[0], 'values')} ([] for none)"
    return _WORDS.get(hint, "a group of settings")


def _fits(value: Any, hint: Any) -> bool:
    origin, arguments = get_origin(hint), get_args(hint)
    if origin in (Union, types.UnionType):
        return any(_fits(value, choice) for choice in arguments)
    if origin in (Sequence, tuple, list):
        return isinstance(value, list | tuple) and all(_fits(item, arguments[0]) for item in value)
    if hint is float:
        return type(value) in (int, float) and math.isfinite(value)
    if hint in (int, bool, str, type(None)):
        return type(value) is hint
    return isinstance(value, dict) if origin is dict else True
