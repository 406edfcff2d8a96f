"""Writing files so that they appear whole or not at all, and never over something unasked."""

from __future__ import annotations

import csv
import json
import math
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from eeg2eeg.errors import UserError

PARTIAL_PREFIX = ".partial-"
SPARE_BYTES = 10_000_000
"""Room that a large output leaves on the disk, for the small files that go with it."""


def check_output(path: Path, *, overwrite: bool, inputs: Iterable[Path] = ()) -> None:
    """Refuse, before any work is done, an output that would destroy something."""
    if not path.exists():
        return
    if any(source.exists() and path.samefile(source) for source in inputs):
        raise UserError(f"{path} is an input of this command. Choose another name for the output.")
    if path.is_dir():
        raise UserError(f"{path} is a folder. Give the name of a file.")
    if not overwrite:
        raise UserError(f"{path} exists already. Choose another name, or add --overwrite.")


def check_free_space(path: Path, n_bytes: float, remedy: str = "Choose another place") -> None:
    """Refuse to write about ``n_bytes`` at ``path``, which need not exist yet, if its disk would fill."""
    place = path.absolute()
    folder = next(folder for folder in (place, *place.parents) if os.path.isdir(folder))  # noqa: PTH112
    free = shutil.disk_usage(folder).free
    if n_bytes + SPARE_BYTES > free:
        raise UserError(
            f"Cannot write {path}: it needs {size_in_words(n_bytes + SPARE_BYTES)}, and its disk has "
            f"{size_in_words(free)} free. {remedy}, or make room."
        )


def size_in_words(n_bytes: float) -> str:
    return f"{n_bytes / 1e9:,.1f} GB" if n_bytes >= 1e9 else f"{n_bytes / 1e6:.0f} MB"


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a scratch path with the same name; the file or folder made there replaces ``path``."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(prefix=PARTIAL_PREFIX, dir=path.parent))
    except OSError as error:
        raise UserError(f"Cannot write {path}: {error.strerror}. Choose another place.") from error
    try:
        made = scratch / path.name
        yield made
        if made.is_dir() and path.is_dir():
            path.rename(scratch / f"{path.name}.old")
        made.replace(path)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def write_text(path: Path, text: str) -> None:
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def write_json(path: Path, content: Any) -> None:
    """Write strict JSON: numbers that are not finite become ``null``."""
    write_text(path, json.dumps(_plain(content), indent=2, ensure_ascii=False, allow_nan=False) + "\n")


def write_tsv(path: Path, columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write a BIDS table. Missing values are ``n/a``; text stays text in a spreadsheet."""
    with atomic(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, delimiter="\t", lineterminator="\n")
        writer.writerow(map(_cell, columns))
        writer.writerows(map(_cell, row) for row in rows)


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _cell(value: Any) -> Any:
    value = _plain(value)
    if value is None:
        return "n/a"
    if isinstance(value, str):
        value = " ".join(value.split())
        return f"'{value}" if value.startswith(("=", "+", "-", "@")) else value
    return value
