"""The examples in docstrings run, and give what they show. ``RUN`` is a finished run."""

import doctest
import re
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
import torch
from pytorch_lightning import Trainer

import eeg2eeg
from tests.library.helpers import QUIET

pytestmark = QUIET
PACKAGE = Path(eeg2eeg.__file__).parent
PUBLIC = ["eeg2eeg", "eeg2eeg.translators", "eeg2eeg.classifiers", "eeg2eeg.data", "eeg2eeg.training"]
MODULES = [
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted(PACKAGE.rglob("*.py"))
    if re.search(r"^\s+>>> ", path.read_text("utf-8"), re.MULTILINE)
]


@pytest.mark.parametrize("name", MODULES)
def test_the_examples_of_a_module(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("eeg2eeg.runs.run.write_run_report", lambda results, path: None)
    names = {
        "np": np,
        "torch": torch,
        "Trainer": Trainer,
        "RUN": Path(__file__).parent / "fixtures/format-1/run",
    }
    failed, attempted = doctest.testmod(import_module(name), extraglobs=names, verbose=False)
    assert attempted and not failed


@pytest.mark.parametrize("package", PUBLIC)
def test_every_public_class_has_an_example_and_a_place_in_the_manual(package):
    module, manual = import_module(package), (PACKAGE.parent / "docs/python-api.md").read_text("utf-8")
    assert [name for name in module.__all__ if f"`{name}" not in manual] == []
    reference = "".join(page.read_text("utf-8") for page in (PACKAGE.parent / "docs/reference").glob("*.md"))
    assert {name for name in module.__all__ if f"::: {package}.{name}\n" not in reference} <= {"__version__"}
    classes = [value for name in module.__all__ if isinstance(value := getattr(module, name), type)]
    assert [c for c in classes if not issubclass(c, Exception) and ">>> " not in c.__doc__] == []
