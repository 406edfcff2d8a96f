"""Lets the API reference read the docstrings as they are written for ``help()``."""

from __future__ import annotations

import re
from typing import Any

import griffe


class AsMarkdown(griffe.Extension):
    """Sphinx's roles become code, a page's name a link, and an ``Example:`` is shown as a Python session."""

    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring:
            text = re.sub(r":(?:attr|class|data|func|meth|mod):`~?", "`", obj.docstring.value)
            text = re.sub(r"\bdocs/([\w-]+\.md)", r"[\g<0>](../\1)", text)
            obj.docstring.value = re.sub(r"(?m)^Example:$", "Examples:", text)
