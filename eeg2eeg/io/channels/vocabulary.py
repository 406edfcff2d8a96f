"""What amplifiers call the inputs that hold no EEG, or no electrode that anybody named."""

from __future__ import annotations

import re
from collections.abc import Collection

INTRACRANIAL_TYPES = frozenset({"SEEG", "ECOG", "DBS", "IEEG"})

_BODY = re.compile(r"[LRVHI]?(E[CK]G|EOG|EMG).*|.*[ _-](E[CK]G|EOG|EMG)[ _]?[\dLR]*[+-]?", re.IGNORECASE)
# These words name another signal however many inputs bear them.
_SIGNALS = (
    "DC EXG AUX BIP DIF DIFF DIG TRIG TRIGGER TRG DTRIG TTL SYNC STIM STATUS EVENT EVENTS MARK MARKER MKR "
    "PHOTIC PHOTO FLASH RESP RESPI RESPIRATION SPO2 SAO2 OSAT ETCO2 CO2 PLETH PULSE PULS PPG BEAT CHIN LEG "
    "ARM DELT DELTOID EYE THOR THORAX CHEST ABD ABDO ABDOMEN FLOW AIRFLOW SNORE NASAL ACCEL GYRO EDA "
    "AINP ANALOG ADC AUDIO BATTERY COUNTER IBI BURSTS SUPPR XYZ BODY POSITION SPARE UNUSED EMPTY OPEN"
)
_SIGNAL = re.compile(
    rf"(?:(?:L|R|LEFT|RIGHT)[ _-]?(?=LEG|ARM|DELT|EYE))?(?:{_SIGNALS.replace(' ', '|')})(?![A-Z'’]).*|STI \d+",
    re.IGNORECASE,
)
# These name another signal when they stand alone or as two, and a shaft when they count further.
_SIGNAL_OR_SHAFT = re.compile(
    r"(?:[LR]OC|[LR]AT|[LR]U[EC]|[LR]L[EC]|TIB[LR]?|TEMP|HR|PR|BP|MIC|POS|PTT|ACC|CAN|MENT|MASS|SUBM|PNG|GSR|"
    r"REF|GND|GROUND|CMS|DRL)(?![A-Z'’]).*|\$.*|E[12]?|[-.\s]*\d*",
    re.IGNORECASE,
)
# Numbered inputs of an amplifier, which say nothing of where an electrode is.
INPUTS = frozenset({"", "EEG", "CH", "CHAN", "CHANNEL", "IN", "INPUT", "X", "MISC", "SIGNAL", "POL"})
# Surgeons give these names to shafts too: a depth C, the insula, the X of a lettered implantation.
_SHAFTS_TOO = {"DC": r"D[A-Z]", "X": r"[A-Z]'?", "IN": r".+"}
# No amplifier has more than four of these.
_FEW = frozenset({"LEG", "ARM", "DELT", "CHIN", "EYE", "THOR", "ABD", "EDA", "PPG", "TRG", "RESP", "STIM"})


def is_body_signal(name: str) -> bool:
    """Whether this names the heart, the eyes or a muscle, which no surgeon calls a shaft."""
    return bool(_BODY.fullmatch(name))


def is_other_signal(name: str) -> bool:
    return is_body_signal(name) or bool(_SIGNAL.fullmatch(name))


def is_trigger(label: str) -> bool:
    return bool(re.search(r"TRI?G|TTL|SYNC|STI|STATUS|EVENT|MARK|MKR", label, re.IGNORECASE))


def may_be_other_signal(name: str) -> bool:
    """Whether this names another signal, given that it is not one of a series."""
    return bool(_SIGNAL_OR_SHAFT.fullmatch(name))


def fits_among(stem: str, length: int, shafts: Collection[str]) -> bool:
    """Whether the name of a spare input is also in the style of these shafts, as DC is among DA and DB."""
    if stem in _FEW:
        return length > 4
    return stem in _SHAFTS_TOO and any(re.fullmatch(_SHAFTS_TOO[stem], shaft) for shaft in shafts)
