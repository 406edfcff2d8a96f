"""Keep patients' names and birth dates out of subject names and event labels, which reach outputs."""

from __future__ import annotations

import hashlib
import re
import unicodedata
from collections.abc import Callable
from datetime import datetime

_WORD = re.compile(r"[^\W\d_]{2,}")
_DATE = re.compile(
    r"(?<!\d)((19|20)\d\d[-_.]?[01]\d[-_.]?[0-3]\d|[0-3]\d[-_.]?[0-3]\d[-_.]?(19|20)\d\d)(?!\d)"
)
BIRTH_DATE = re.compile(r"\d\d-[A-Za-z]{3}-\d{4}|\d+[-/.]\d+[-/.]\d+")
# Words of anonymous headers and of study codes, which are nobody's name.
_COMMON = re.compile(
    r"x+|no|name|none|unknown|anon\w*|(fe)?male|yrs?|age|patients?|pat|pt|sub|subj|subject|participant|case|"
    r"control|test|rest|sleep|awake|i?eeg|seeg|ecog|scalp|raw|data|rec|recording|export|clinical|paired|"
    r"segments?|study|site|task|run|ses|session|day|night|part|sim|simulated|hybrid|ieds?|spikes?|left|right"
)


def name_words(text: str) -> set[str]:
    """The words of a header or file name that could be part of a person's name."""
    text = re.sub(r"\d\d-[A-Za-z]{3}-\d{4}", " ", text)
    return {word for word in _WORD.findall(_plain(text)) if not _COMMON.fullmatch(word)}


def patient_words(patient: str) -> set[str]:
    """The name in a header. Fields with digits in them are codes, not names."""
    return name_words(
        " ".join(field for field in re.split(r"[\s_,^]+", patient) if not re.search(r"\d", field))
    )


def code_in_edf_field(patient: str) -> str:
    """The hospital's code, which EDF+ puts before the sex. Plain EDF has free text, all of which counts."""
    fields = patient.split()
    return fields[0] if len(fields) > 2 and fields[1].upper() in ("M", "F", "X") else " ".join(fields)


def redactor(patient: str) -> Callable[[str], str]:
    """A function that replaces the header's name and birth date in a note with ``X``."""
    words = {word for word in patient_words(patient) if len(word) > 2}
    dates = _birth_dates(patient)

    def redact(text: str) -> str:
        if dates:
            text = re.sub("|".join(map(re.escape, dates)), "X", text, flags=re.IGNORECASE)
        return _WORD.sub(lambda word: "X" if _plain(word[0]) in words else word[0], text) if words else text

    return redact


def may_identify(name: str, patient: str = "") -> bool:
    """Whether a file name shares a word with the patient's, or looks like a person's name or a date."""
    words, known = name_words(name), patient_words(patient)
    named = words & known or any(word in _plain(name) for word in known if len(word) > 3)
    return bool(named or sum(len(word) > 2 for word in words) > 1 or _DATE.search(name) or not name.isascii())


def folder_name(name: str) -> str:
    safe = re.sub(r"[^A-Za-z0-9_-]+", "_", name).strip("_-")
    return safe if 0 < len(safe) <= 64 else pseudonym(name)


def pseudonym(name: str) -> str:
    """The same code for the same name, whoever else is in the cohort."""
    digest = hashlib.sha256(unicodedata.normalize("NFC", name).encode(errors="replace")).hexdigest()
    return f"sub-{digest[:8]}"


def one_spelling(word: str) -> str:
    """The same text for Müller, Mueller and MULLER."""
    return re.sub("([aou])e", r"\1", _plain(word))


def _plain(text: str) -> str:
    """Lower case without accents, as an EDF header would spell it."""
    return "".join(c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c))


def _birth_dates(patient: str) -> list[str]:
    spellings = []
    for text in BIRTH_DATE.findall(patient):
        spellings.append(text)
        try:
            date = datetime.strptime(text, "%d-%b-%Y")
        except ValueError:
            continue
        spellings += [
            date.strftime(mark.join(f"%{c}" for c in order))
            for order in ("Ymd", "dmY", "mdY")
            for mark in ("-", "/", ".", "")
        ]
    return spellings
