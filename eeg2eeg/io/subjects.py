"""Who is who in a folder, as far as the names of its files and folders say.

One patient under two subjects would be trained and tested on. So names that differ in the occasion alone are
joined, and where the names allow two readings, the one that was taken is reported as a doubt.
"""

from __future__ import annotations

import os
import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import takewhile
from pathlib import Path
from typing import TypeVar

from eeg2eeg.errors import UserError
from eeg2eeg.io.contents import listing
from eeg2eeg.io.formats.choose import split_name
from eeg2eeg.io.naming import (
    GROUP,
    code_in,
    is_session,
    is_side,
    natural,
    subject_in,
    without_occasion,
    words_of,
)
from eeg2eeg.io.privacy import one_spelling
from eeg2eeg.io.tables import SUFFIXES, read_table
from eeg2eeg.io.text import beside

HOW_TO_STATE = (
    "To say who is who, give each patient one folder, or list the files in subjects.tsv with the columns "
    "'file' and 'subject'."
)
_FILE_COLUMNS = ("file", "filename", "file name", "path", "recording")
_SUBJECT_COLUMNS = ("subject", "subject id", "participant id", "participant", "patient", "patient id")
Key = TypeVar("Key", bound=Hashable)


@dataclass(frozen=True)
class Doubt:
    subjects: tuple[str, ...]
    text: str
    apart: bool = False
    """Whether the subjects were kept apart, though they may be one patient."""


@dataclass
class Grouping:
    subjects: dict[Path, str] = field(default_factory=dict)
    aliases: dict[Path, set[str]] = field(default_factory=lambda: defaultdict(set))
    """Other names by which a user may choose each file: its own, and its folder's."""
    doubts: list[Doubt] = field(default_factory=list)


def group(root: Path, paths: Sequence[Path], encoding: str | None = None) -> Grouping:
    """The subject of each file under ``root``."""
    grouping = Grouping()
    if not paths:
        return grouping
    # Folders that hold everything say nothing of who is who.
    top = Path(os.path.commonpath([path.parent for path in paths]))
    folders = {path: [f for f in path.relative_to(top).parts[:-1] if not is_side(f)] for path in paths}
    for path in paths:
        grouping.aliases[path] = {subject_in(path), *folders[path][:1]}
    stated = _stated(root, paths, encoding, grouping)
    labelled = {p: name for p in paths if p not in stated and (name := subject_in(p)).startswith("sub-")}
    rest = [path for path in paths if path not in stated and path not in labelled]
    guessed = _joined(_from_places(rest, folders, top.resolve().name, grouping), grouping)
    grouping.subjects = {path: (stated.get(path) or labelled.get(path) or guessed[path]) for path in paths}
    _doubt_labels(labelled, grouping)
    _doubt_folders({path: guessed[path] for path in rest}, folders, grouping)
    _doubt_names(set(guessed.values()), set(labelled.values()), grouping)
    return grouping


def _gathered(pairs: Iterable[tuple[Key, str]]) -> dict[Key, list[str]]:
    """The keys that go with several different names, and those names in order."""
    names: dict[Key, set[str]] = defaultdict(set)
    for key, name in pairs:
        names[key].add(name)
    return {key: sorted(found, key=natural) for key, found in names.items() if len(found) > 1}


def _stated(root: Path, paths: Sequence[Path], encoding: str | None, grouping: Grouping) -> dict[Path, str]:
    """What ``subjects.tsv`` says. A file is named by its path from ``root`` or its name; a folder by its path."""
    file = beside(root / "subjects", *(f"subjects{suffix}" for suffix in SUFFIXES))
    table = file and read_table(file, _FILE_COLUMNS.__contains__, encoding, [])
    if not table or table.find(*_SUBJECT_COLUMNS) is None:
        return {}
    rows: dict[str, str] = {}
    for (line, _), name, subject in zip(
        table.rows, table.cells(*_FILE_COLUMNS), table.cells(*_SUBJECT_COLUMNS), strict=True
    ):
        key = name.replace("\\", "/").removeprefix("./").strip("/").casefold()
        if key and subject and rows.setdefault(key, subject) != subject:
            raise UserError(f"line {line} of {table.name} gives a second subject for {name}. Keep one.")
    stated = {}
    for path in paths:
        relative = path.relative_to(root)
        bare = relative.with_name(split_name(path)[0])
        spellings = (
            relative.as_posix(),
            bare.as_posix(),
            path.name,
            bare.name,
            *map(Path.as_posix, bare.parents),
        )
        if subject := next((rows[key] for key in map(str.casefold, spellings) if key in rows), ""):
            stated[path] = subject
    if unlisted := [path.name for path in paths if path not in stated]:
        text = f"{table.name} gives no subject for {listing(unlisted)}, so their names were used."
        grouping.doubts.append(Doubt((), text))
    for names in _gathered((words_of(name), name) for name in stated.values()).values():
        grouping.doubts.append(
            Doubt(tuple(names), f"{table.name} has {listing(names)}, taken for different patients.")
        )
    return stated


def _from_places(
    paths: Sequence[Path], folders: Mapping[Path, list[str]], top: str, grouping: Grouping
) -> dict[Path, str]:
    """The first folder that can stand for a patient, or else the file's name."""
    names: dict[Path, str] = {}
    groups: dict[Path, str] = {}
    sorted_by: dict[Path, str] = {}
    for path in paths:
        owners, own = [folder for folder in folders[path] if not is_session(folder)], subject_in(path)
        skipped = []
        while owners and _sorts_recordings(owners[0], [*owners[1:], own]):
            skipped.append(owners.pop(0))
        if owners:
            names[path] = owners[0]
        elif not code_in(own) and ((folders[path] and not skipped) or code_in(top)):
            names[path] = top
        else:
            names[path] = own
        groups[path] = "_".join(folder for folder in skipped if GROUP.fullmatch(folder))
        sorted_by[path] = "/".join(folder for folder in skipped if not GROUP.fullmatch(folder))
    if _gathered((words_of(names[path]), groups[path]) for path in paths):  # controls/01 is not patients/01.
        names = {path: f"{groups[path]}_{name}".lstrip("_") for path, name in names.items()}
    splits = re.compile(r"(?i)train|test|val|dev|\d{4}")
    shared = _gathered((names[path], sorted_by[path]) for path in paths if splits.search(sorted_by[path]))
    for name, places in shared.items():
        grouping.doubts.append(
            Doubt((name,), f"{name} in the folders {listing(places)} was taken for one patient.")
        )
    for path in paths:  # day1/01.edf and day1/02.edf may be two patients, or two hours of one.
        if names[path] == top and folders[path] and not code_in(top):
            sorted_by[path] = folders[path][0]
        else:
            del sorted_by[path]
    crowded = _gathered(
        (folder, core) for p, folder in sorted_by.items() if (core := without_occasion(subject_in(p)))
    )
    if crowded:
        found = listing(name for names_there in crowded.values() for name in names_there)
        grouping.doubts.append(
            Doubt((top,), f"The files {found} in {listing(crowded)} were taken for one patient.")
        )
    return names


def _sorts_recordings(folder: str, below: Sequence[str]) -> bool:
    """Whether a folder such as ``sleep``, ``2023`` or ``controls`` leaves it to what is below to say who."""
    if re.fullmatch(r"(19|20)\d\d([-_][01]\d)?", folder):  # It may as well be a patient's number.
        return any(map(code_in, below))
    generic = not without_occasion(folder) or GROUP.fullmatch(folder)
    return bool(generic) and any(map(without_occasion, below))


def _joined(names: dict[Path, str], grouping: Grouping) -> dict[Path, str]:
    """Give one name to ``01_sleep`` and ``01_wake``, and to ``p1`` and ``P01``."""
    cores = {name: without_occasion(name) or name for name in sorted(set(names.values()), key=natural)}
    alike = _gathered((words_of(core), name) for name, core in cores.items())
    if not alike:
        return names
    for same in alike.values():
        spellings = list(dict.fromkeys(cores[name] for name in same))
        cores |= dict.fromkeys(same, spellings[0])
        # 'sleep_1' and 'wake_1' may each be the first of their kind, and of different patients.
        if len(spellings) > 1 or not all(name.startswith(spellings[0]) or code_in(name) for name in same):
            grouping.doubts.append(Doubt((spellings[0],), f"{listing(same)} were taken for one patient."))
    for path, name in names.items():
        grouping.aliases[path].add(name)
    return {path: cores[name] for path, name in names.items()}


def _doubt_labels(labelled: Mapping[Path, str], grouping: Grouping) -> None:
    """A BIDS label is obeyed, but two may differ as sessions do, or a file may lie in another's folder."""
    homes = []
    for path, label in labelled.items():
        folder = next(
            (parent for parent in list(path.parents)[:3] if re.fullmatch(r"sub-[^_]+", parent.name)), None
        )
        if folder and folder.name.casefold() != label.casefold():
            text = f"{path.name} lies in the folder {folder.name}, and was taken for {label}."
            grouping.doubts.append(Doubt((label, folder.name), text))
        elif folder:
            homes.append((label, str(folder.parent)))
    for label, places in _gathered(homes).items():
        text = f"{label} in {listing(Path(place).name for place in places)} was taken for one patient."
        grouping.doubts.append(Doubt((label,), text))
    stems = []
    for label in set(labelled.values()):
        bare = without_occasion(label.removeprefix("sub-")) or label
        stems.append((words_of(re.sub(r"(?<=\d)[A-Za-z]$", "", bare) if len(bare) < 8 else bare), label))
    _keep_apart(_gathered(stems).values(), grouping)


def _doubt_folders(names: Mapping[Path, str], folders: Mapping[Path, list[str]], grouping: Grouping) -> None:
    """The codes inside a folder should agree with the subject that the folder was taken for."""
    codes = [
        (name, code)
        for path, name in names.items()
        for part in (*folders[path], path.stem)
        if (code := code_in(part))
    ]
    numbers = {code: words_of(code)[1:] for _, code in codes}
    for name, found in _gathered(codes).items():
        if len({numbers[code] for code in found}) > 1:
            text = f"The folder {name} was taken for one subject, but its files name {listing(found)}."
            grouping.doubts.append(Doubt((name,), text))
    shared = _gathered(
        (words_of(code), name) for name, code in codes if not GROUP.match(name) or code_in(name)
    )
    _keep_apart(shared.values(), grouping)
    # Folders with the same numbered files may each hold one task of every patient.
    numbered = _gathered(
        (name, core)
        for path, name in names.items()
        if name in folders[path] and not re.search(r"\d", name)
        if re.search(r"\d", core := without_occasion(subject_in(path)))
    )
    _keep_apart(
        _gathered((file, name) for name, files in numbered.items() for file in files).values(), grouping
    )


def _doubt_names(guessed: set[str], labelled: set[str], grouping: Grouping) -> None:
    """Find names that say nothing of the patient, and names that look like two recordings of one."""
    blank = sorted((name for name in guessed if not without_occasion(name)), key=natural)
    if blank and len(guessed | labelled) > 1:
        text = f"The names {listing(blank)} do not say whose recordings they are. Each was taken for another patient."
        grouping.doubts.append(Doubt(tuple(blank), text, apart=True))
    coded = {name: code for name in guessed | labelled if (code := code_in(name))}
    whole = [(words_of(code)[1:], name) for name, code in coded.items() if name.startswith(code)]
    whole += [(words_of(name), name) for name in guessed if name.isdigit()]
    families = [names for names in _gathered(whole).values() if not set(names) <= labelled]
    plain = {
        name: words_of(GROUP.sub(" ", without_occasion(name)))
        for name in guessed
        if name not in coded and name not in blank
    }
    # What all names begin or end with is the study's. The first word that differs should tell patients apart.
    start = sum(1 for _ in takewhile(lambda words: len(set(words)) == 1, zip(*plain.values(), strict=False)))
    if any(len(words) == start for words in plain.values()) or _all_numbered_twice(plain.values(), start):
        start = max(0, start - 1)
    kinds = {name: tuple(word.casefold() for word in GROUP.findall(name)) for name in plain}
    families += _gathered(
        ((kinds[name], words[start : start + 1]), name) for name, words in plain.items()
    ).values()
    lettered = {name: words for name in plain if not any(map(str.isdigit, words := words_of(name)))}
    families += _gathered(
        (frozenset(map(one_spelling, words)), name) for name, words in lettered.items()
    ).values()
    _keep_apart(families, grouping)


def _all_numbered_twice(names: Iterable[tuple[str, ...]], start: int) -> bool:
    """Whether the names are like ``17_a`` and ``17_b``, whose common number may be the one patient's."""
    return start > 0 and all(words[start - 1].isdigit() and len(words[start - 1]) != 4 for words in names)


def _keep_apart(families: Iterable[list[str]], grouping: Grouping) -> None:
    for names in families:
        doubt = Doubt(tuple(names), f"{listing(names)} were taken for different patients.", apart=True)
        if doubt not in grouping.doubts:
            grouping.doubts.append(doubt)
