"""Whether a title or a header says that its data were simulated.

"Simulated driving", "synthetic speech" and "hybrid electrodes" all describe recordings of real people, so
the word counts only where it describes the data themselves.
"""

from __future__ import annotations

import re

from eeg2eeg.io.contents import Contents
from eeg2eeg.io.options import setting
from eeg2eeg.recording import Origin

_SIGNAL = r"(?:[is]?eeg|ecog|scalp|intracranial|depth|foramen|ovale|paired|test|example|bids|and)"
_DATA = r"(?:cohorts?|data ?sets?|data|recordings?|signals?|[is]?eeg|ecog)"
_END = r"(?: (?:of|for|with|from|by|to|v?\d+)\b.*)?"
_CLAIMS: dict[Origin, re.Pattern[str]] = {
    "recorded": re.compile(rf"(?:recorded|measured|real|clinical)(?: {_SIGNAL})* {_DATA}"),
    "hybrid": re.compile(rf"hybrid(?:(?: {_SIGNAL})* cohorts?{_END}| data)?"),
    "simulated": re.compile(rf"(?:simulated|synthetic)(?:(?: {_SIGNAL})* (?:{_DATA}{_END}|patients?))?"),
}
# What may stand before the word: an article, our name, and the empty fields of an EDF+ header.
_LEAD = re.compile(r"^(?:(?:an?|the|fully|x|eeg2eeg|startdate \S+) )+")


def stated_origin(text: str) -> Origin:
    """The origin that a data set's name or a header's description gives."""
    parts = re.split(r"[,:;()\[\]]| - |\.(?: |$)", text.casefold())
    for words in (_LEAD.sub("", " ".join(part.replace("_", " ").split())) for part in parts):
        for origin, claim in _CLAIMS.items():
            if claim.fullmatch(
                words
            ):  # The first claim holds: 'Recorded EEG, simulated data for validation'.
                return origin
    return "recorded"


def add_origin_of_title(contents: Contents, title: str) -> None:
    origin = stated_origin(title)
    if origin != "recorded":
        contents.origin = origin
    elif contents.origin == "recorded" and (word := re.search("simulated|synthetic", title, re.IGNORECASE)):
        contents.notes.append(
            f"The data set's name has the word {word[0]!r}, but does not say it of the signal, which was "
            f"taken as recorded. If it is not, set {setting('origin', 'simulated')}."
        )
