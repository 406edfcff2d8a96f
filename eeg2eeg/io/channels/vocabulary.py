"""What amplifiers call the inputs that hold no EEG, or no electrode that anybody named."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping

INTRACRANIAL_TYPES = frozenset({"SEEG", "ECOG", "DBS", "IEEG"})

_BODY = re.compile(r"[LRVHIS]?(E[CK]G|EOG|EMG).*|.*[ _-](E[CK]G|EOG|EMG)[ _]?[\dLR]*[+-]?", re.IGNORECASE)
# These words name another signal however many inputs bear them.
_SIGNALS = (
    "DC EXG AUX BIP DIF DIFF DIG TRIG TRIGGER TRG DTRIG TTL SYNC STIM STATUS EVENT EVENTS MARK MARKER MKR "
    "PHOTIC PHOTO FLASH RESP RESPI RESPIRATION SPO2 SAO2 OSAT ETCO2 CO2 PLETH PULSE PULS PPG BEAT CHIN LEG "
    "ARM DELT DELTOID EYE THOR THORAX CHEST ABD ABDO ABDOMEN FLOW AIRFLOW SNORE NASAL ACCEL GYRO EDA "
    "AINP ANALOG ADC AUDIO BATTERY COUNTER IBI BURSTS SUPPR XYZ BODY POSITION SPARE UNUSED EMPTY OPEN "
    "BLANK NULL NONE FREE DUMMY VOID RESERVED NOTUSED UNDEFINED UNSPEC UNKNOWN EXTRA EXTERN EXTERNAL SENSOR POLY "
    "BIPOLAR LIGHT SOUND THERM THERMISTOR PRESSURE EFFORT BELT CANNULA HEART HERZ COEUR ATEM ATMUNG QUAD "
    "BICEPS TRICEPS TIBIALIS MASSETER MUSCLE IMPEDANCE PACKET TIMESTAMP DIGITAL DIODE BUTTON REFERENCE GND GROUND "
    "AEEG NIRS ICP VIDEO USER PORT PSG N/A HIGHLEVEL ERGO OXI MUSKEL BEIN JAMBE"
)
_SIGNAL = re.compile(
    rf"(?:(?:L|R|LEFT|RIGHT)[ _-]?(?=LEG|ARM|DELT|EYE))?(?:{_SIGNALS.replace(' ', '|')})(?![A-Z'’]).*|"
    r"STI \d+|(?:ACC|ACCEL|GYRO|MAG)[ _]?[XYZ]|[XYZ]_DIR|(?:DELT|LEG|ARM|CHIN)[LR]\d?|"
    r"(?:EEG )?\d+(?:A|R|A-\d+R)|REF ?\d+|AV[RLF]|III?",
    re.IGNORECASE,
)
# These name another signal when they stand alone or as two, and a shaft when they count further.
_SIGNAL_OR_SHAFT = re.compile(
    r"(?:[LR]OC|[LR]AT|[LR]U[EC]|[LR]L[EC]|TIB[LR]?|TEMP|HR|PR|BP|MIC|POS|PTT|ACC|CAN|MENT|MASS|SUBM|PNG|GSR|"
    r"REF|GND|GROUND|CMS|DRL)(?![A-Z'’]).*|\$.*|E[12]?|I|[-.\s]*\d*",
    re.IGNORECASE,
)
# Numbered inputs of an amplifier, which say nothing of where an electrode is.
INPUTS = frozenset(
    {"", "EEG", "CH", "CHAN", "CHANNEL", "IN", "INPUT", "X", "MISC", "SIGNAL", "POL"}
    | {"CHN", "ELECTRODE", "TRACE", "KANAL", "CANAL", "CANALE", "VOIE"}
)
# Shafts by these names exist, and so do spare inputs: "not connected", "analogue input", the leads of an ECG.
_SELDOM_SHAFTS = frozenset({"NC", "NU", "NA", "EXT", "EL", "IMP", "SIG", "PIN", "EO", "LEAD", "PNG"})
_OFTEN_SHAFTS = frozenset(
    {"AI", "AC", "AD", "DI", "ACC", "GSR", "MIC", "V", "TIB", "MENT", "SUBM", "MASS", "IC", "ANA"}
)
_LOCAL = re.compile(r"LAP\w*|CSD|SRC|SOURCE|SD|HJORTH|LAR|LOCAL\w*|WAVG?", re.IGNORECASE)
# Surgeons give these names to shafts too: a depth C, the insula, the X of a lettered implantation.
_SHAFTS_TOO = {"DC": r"D[A-Z]", "X": r"[A-Z]'?", "IN": r".+"}
# These come in banks. Of any other signal no amplifier has more than four.
_BANKS = re.compile(
    r"DC|EXG|AUX|BIP.*|DIFF?|DIG.*|D?TRIG.*|TTL|EVENTS?|AINP|ANALOG|ADC|SPARE|UN.*|EMPTY|OPEN|BLANK|NULL|NONE|N/A|FREE|"
    r"DUMMY|VOID|RESERVED|NOTUSED|EXT.*|SENSOR|POLY|PSG|NIRS|USER|PORT|IMPEDANCE|HIGHLEVEL|.*[\W_].*"
)
# How surgeons name a shaft: by a letter, by its side, or after its kind or target.
_SHAFT = re.compile(
    r"[A-Z]'?|.*'|[LR][^\W\d_]{0,4}|[^\W\d_]{1,3}[LR]|[GLR][ _-].*|.*[ _-][LR]|LEFT.*|RIGHT.*|"
    r"[AFGHIOPT][A-Z]|[A-Z]?[AFHOPT][A-Z]?[AGHPT]|"
    r".*(HIP|AMY|INS|ORB|CING|TEMP|FRO|PAR|OCC|POL|THAL|PULV|ENT|FUS|LES|ANT|POST|MES|LAT|BAS|SMA|OF|FO|MOTOR|"
    r"GRID|STRIP|DEPTH|SHAFT|ELEC|CONT|EEG|ECOG|LFP|DBS|STN).*"
)


def is_body_signal(name: str) -> bool:
    """Whether this names the heart, the eyes or a muscle, which no surgeon calls a shaft."""
    return bool(_BODY.fullmatch(name))


def is_other_signal(name: str) -> bool:
    return is_body_signal(name) or bool(_SIGNAL.fullmatch(name))


def is_local_reference(reference: str) -> bool:
    """Whether each electrode is measured against its own neighbours, as in a source derivation."""
    return bool(_LOCAL.fullmatch(reference))


def is_unsure_shaft(stem: str, shafts: Mapping[str, int]) -> bool:
    """Whether a series could as well be spare inputs. ``shafts`` gives the length of each that looks like one.

    No list of the names of inputs is complete. So a name that is not in the style of a shaft needs company:
    other shafts, and if it is short, others as short.
    """
    others = {other: n for other, n in shafts.items() if other not in {stem, *_OFTEN_SHAFTS, *_SELDOM_SHAFTS}}
    if stem in _SELDOM_SHAFTS or stem in _OFTEN_SHAFTS:
        return stem in _SELDOM_SHAFTS or not others
    if _SHAFT.fullmatch(stem):
        return False
    alone = len(others) < 2 and not any(map(_SHAFT.fullmatch, others))
    return alone or shafts[stem] <= 4 < min(others.values())


def is_trigger(label: str) -> bool:
    return bool(re.search(r"TRI?G|TTL|SYNC|STI|STATUS|EVENT|MARK|MKR", label, re.IGNORECASE))


def may_be_other_signal(name: str) -> bool:
    """Whether this names another signal, given that it is not one of a series."""
    return bool(_SIGNAL_OR_SHAFT.fullmatch(name))


def fits_among(stem: str, length: int, shafts: Collection[str]) -> bool:
    """Whether the name of a spare input is also in the style of these shafts, as DC is among DA and DB."""
    if stem in _SHAFTS_TOO:
        return any(re.fullmatch(_SHAFTS_TOO[stem], shaft) for shaft in shafts)
    return length > 4 and is_other_signal(f"{stem}1") and not _BANKS.fullmatch(stem)
