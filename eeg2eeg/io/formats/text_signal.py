"""Signal stored as a table of numbers in text. It has no fixed places to seek to, so it is read whole."""

from __future__ import annotations

import codecs
from array import array
from itertools import islice
from pathlib import Path

import numpy as np

from eeg2eeg.errors import UserError
from eeg2eeg.recording import Signal

MAX_BYTES = 1_000_000_000


def read_rows(path: Path, decimal: str, skip_lines: int, skip_columns: int) -> Signal:
    """One row for each line. Blanks, semicolons, and commas that are no ``decimal`` sign part the numbers."""
    if path.stat().st_size > MAX_BYTES:
        raise UserError(f"{path.name} holds over {MAX_BYTES / 1e9:g} GB of text. Export it as binary.")
    plain = str.maketrans(",;", ". " if decimal == "," else "  ")
    values, width = array("f"), 0
    with path.open("rb") as file:
        wide = file.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    with path.open(encoding="utf-16" if wide else "utf-8-sig", errors="replace") as lines:
        for number, line in islice(enumerate(lines, 1), skip_lines, None):
            if not (cells := line.translate(plain).rstrip("\x1a").split()):
                continue
            # What is skipped is a name or a time, and a name may be several words.
            first = skip_columns
            while 0 < first < len(cells) and cells[first][0].isalpha() and cells[first].lower() != "nan":
                first += 1
            width = width or len(cells) - first
            try:
                values.extend(map(float, cells[first:]))
            except ValueError:
                width = 0
            if width < 1 or len(cells) - first != width:
                raise UserError(
                    f"line {number} of {path.name} is not a row of numbers like the others. Check the header's "
                    "DecimalSymbol, SkipLines and SkipColumns, or export it as binary."
                )
    if not width:
        raise UserError(f"{path.name} holds no numbers. Copy or export it again.")
    return np.frombuffer(values, np.float32).reshape(-1, width)
