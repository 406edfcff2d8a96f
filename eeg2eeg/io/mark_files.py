"""The tables near a recording that hold its marks, or that could."""

from __future__ import annotations

import os
import re
from collections import defaultdict
from functools import lru_cache
from pathlib import Path

from eeg2eeg.io.formats.choose import split_name
from eeg2eeg.io.naming import code_in, subject_in, words_of
from eeg2eeg.io.tables import SUFFIXES

OTHER_SUFFIXES = (".xls", ".xlsm", ".xlsb", ".ods", ".numbers", ".evt", ".tse", ".lbl", ".mrk", ".csv_bi")
"""Tables and files of marks in formats that are not read."""
MARKS_WORD = re.compile(
    r"(?i)(?<![a-z])(events?|marks?|markers?|markings?|annot[a-z]*|labels?|spikes?|ieds?)(?![a-z])"
)

_ENDING = re.compile(r"(?i)(?:[ _.-]+(?:events?|marks?|markers?|annotations?|labels?|spikes?|ieds?))?")
_SIGNAL = (".edf", ".bdf", ".rec", ".vhdr", ".eeg", ".set", ".fif", ".fif.gz", ".lay", ".head")
_BIDS_SIDECAR = re.compile(
    r"(?i)(^|_)(channels|electrodes|scans|sessions|participants|subjects|physio|stim|beh)\."
)
Words = tuple[str, ...]


def stems_of(path: Path) -> tuple[str, ...]:
    """The names after which a recording's table may be called, in lower case."""
    stem = split_name(path)[0].casefold()
    return stem, path.name.casefold(), re.sub(r"[_-](raw|i?eeg|scalp)$", "", stem)


def own_tables(path: Path) -> list[Path]:
    """``NAME.csv``, ``NAME_events.xlsx`` and the like."""
    stems, found = stems_of(path), []
    for name in _names(path.parent):
        folded = name.casefold()
        if folded.startswith(stems) and folded.endswith(SUFFIXES):
            stem = folded.rpartition(".")[0]
            if any(stem.startswith(start) and _ENDING.fullmatch(stem[len(start) :]) for start in stems):
                found.append(path.parent / name)
    return [table for table in found if table.is_file()]


def other_tables(path: Path) -> list[Path]:
    """The tables that are named after this recording or its patient, or after no recording of the folder."""
    names = _names(path.parent)
    owned, unowned, alone = _owners(names)
    own, subject = {words_of(stem) for stem in stems_of(path)}, words_of(subject_in(path))
    found = [name for words in own for name in owned.get(words, ())]
    for name in unowned:
        code, runs = code_in(name), _runs(words_of(name.rpartition(".")[0]))
        if subject in runs or (not code and (alone or MARKS_WORD.search(name))):
            found.append(name)
    tables = [path.parent / name for name in found]
    here = path.absolute().parent
    for parent, listed in ((here, names), (here.parent, _names(here.parent))):
        for folder in (
            parent / name for name in listed if MARKS_WORD.fullmatch(name) and parent / name != here
        ):
            inside = _names(folder)
            theirs = _owners((*names, *inside))[0]
            tables += [folder / name for words in own for name in theirs.get(words, ()) if name in inside]
    return [table for table in sorted(set(tables)) if table.is_file()]


def _names(folder: Path) -> tuple[str, ...]:
    try:
        return tuple(sorted(os.listdir(folder)))  # noqa: PTH208 - a folder may hold thousands of files
    except OSError:
        return ()


@lru_cache(maxsize=4)
def _owners(names: tuple[str, ...]) -> tuple[dict[Words, list[str]], list[str], bool]:
    """The tables whose names hold each recording's, the other tables, and whether there is one recording."""
    shown = [name for name in names if not name.startswith((".", "~$"))]
    signals = [stems_of(Path(name)) for name in shown if name.lower().endswith(_SIGNAL)]
    recordings = {words_of(stem) for whole, _, bare in signals for stem in (whole, bare)}
    owned, unowned = defaultdict(list), []
    for name in shown:
        if name.lower().endswith((*SUFFIXES, *OTHER_SUFFIXES)) and not _BIDS_SIDECAR.search(name):
            if named := _runs(words_of(name.rpartition(".")[0])) & recordings:
                owned[max(named, key=lambda words: (len(words), words))].append(name)
            else:
                unowned.append(name)
    return dict(owned), unowned, len({bare for _, _, bare in signals}) < 2


def _runs(words: Words) -> set[Words]:
    """Every stretch of neighbouring words."""
    return {words[start:stop] for stop in range(len(words) + 1) for start in range(stop)}
