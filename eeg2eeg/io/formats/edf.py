"""EDF, EDF+ and BDF, read record by record with plain reads.

The libraries at hand join the pieces of an EDF+D file, misread units or hold the file in memory.
"""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from eeg2eeg.errors import UserError
from eeg2eeg.io.contents import Contents, Stream, Track, check_limits, listing
from eeg2eeg.io.formats.binary import BLOCK_BYTES, read_at
from eeg2eeg.io.options import ReadOptions
from eeg2eeg.io.origin import stated_origin
from eeg2eeg.io.privacy import code_in_edf_field
from eeg2eeg.io.text import decode
from eeg2eeg.recording import Event, Signal, Span

FILE_FIELDS = {
    "version": 8,
    "patient": 80,
    "recording": 80,
    "date": 8,
    "time": 8,
    "header size": 8,
    "variant": 44,
    "record count": 8,
    "record duration": 8,
    "channel count": 4,
}
CHANNEL_FIELDS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical minimum": 8,
    "physical maximum": 8,
    "digital minimum": 8,
    "digital maximum": 8,
    "filters": 80,
    "samples per record": 8,
    "reserved": 32,
}
NO_START = datetime(1985, 1, 1)
"""What a header gives when the start is unknown."""

_STAMP = re.compile(rb"([+-]\d{1,15}(?:[.,]\d*)?)(?:\x15(\d{1,15}(?:[.,]\d*)?)?)?")
_BARE_STAMP = re.compile(rb"(\+\d{1,15}(?:\.\d*)?)\x14\x14")
_TRANSDUCERS = {"intracranial electrode": "SEEG", "scalp electrode": "EEG"}


def is_edf(head: bytes) -> bool:
    return head.startswith((b"0       ", b"\xffBIOSEMI"))


@dataclass(frozen=True)
class Records:
    """The channels of a file that have ``length`` samples in each record."""

    path: Path
    header_bytes: int
    width: int
    record_samples: int
    length: int
    columns: tuple[int, ...]
    """Where each channel begins in a record."""
    scales: tuple[tuple[float, float], ...]
    """Each channel's gain and offset."""

    def __call__(self, picks: Sequence[int], start: int, stop: int) -> Signal:
        out = np.empty((len(picks), stop - start), np.float32)
        with self.path.open("rb") as file:
            at = start
            while at < stop:
                record, skip = divmod(at, self.length)
                whole = min((stop - at) // self.length, BLOCK_BYTES // (self.record_samples * self.width))
                # Whole records are read together. Part of one, or one too large, is read channel by channel.
                count = whole * self.length if whole and not skip else min(stop - at, self.length - skip)
                base, block = record * self.record_samples, None
                if whole and not skip:
                    block = self._numbers(file, base, whole * self.record_samples).reshape(whole, -1)
                for row, pick in zip(out[:, at - start : at - start + count], picks, strict=True):
                    column, (gain, offset) = self.columns[pick], self.scales[pick]
                    if block is None:
                        row[:] = self._numbers(file, base + column + skip, count)
                    else:
                        row.reshape(whole, -1)[:] = block[:, column : column + self.length]
                    row *= gain
                    row += offset
                at += count
        return out

    def _numbers(self, file: BinaryIO, first: int, count: int) -> NDArray[Any]:
        data = read_at(file, self.header_bytes + first * self.width, count * self.width)
        if self.width == 2:
            return np.frombuffer(data, "<i2")
        # Each 24-bit number, with the byte before it, is read as 32 bits and shifted down with its sign.
        return np.ndarray(count, "<i4", b"\0" + data, strides=(3,)) >> 8


def read_edf(path: Path, options: ReadOptions) -> Contents:
    contents = Contents([], [path])
    with path.open("rb", buffering=0) as file:
        head = _fields(file, FILE_FIELDS, 1)[0]
        check_limits(count := int(_number(head, "channel count")))
        channels = _fields(file, CHANNEL_FIELDS, count)
        header_bytes = 256 * (count + 1)
        width = 3 if head["version"].startswith(b"\xff") else 2
        lengths = [int(_number(channel, "samples per record")) for channel in channels]
        if min(lengths) < 0 or not any(lengths):
            raise UserError("its header gives no samples per record. Export it again.")
        columns = [0, *accumulate(lengths)]
        duration = _number(head, "record duration")
        n_records = _count_records(head, path.stat().st_size - header_bytes, columns[-1] * width, contents)
        texts = [i for i in range(count) if channels[i]["label"].lower()[1:] == b"df annotations"]
        signals = [i for i in range(count) if i not in texts and lengths[i]]
        for length in {lengths[i] for i in signals}:
            check_limits(count, length / duration if duration else math.inf)
        places = [(header_bytes + columns[i] * width, lengths[i] * width) for i in texts]
        stamps, notes = _annotations(file, places, columns[-1] * width, n_records)

    first = stamps[0] if math.isfinite(stamps[0]) else 0.0
    contents.events = [
        Event(onset - first, decode(text, options.encoding, contents.warnings).strip(), length)
        for onset, length, text in notes
    ]
    contents.start_time = _start_time(head, first, contents)
    contents.origin = stated_origin(head["recording"].decode("latin-1"))
    contents.patient = decode(head["patient"], None, [])
    contents.patient_code = code_in_edf_field(contents.patient)
    if not signals:
        return contents

    tolerance = max(0.5 * duration / max(lengths[i] for i in signals), 0.001)
    runs = _runs(stamps - first, duration, tolerance, head["variant"][3:5] == b"+D", contents)
    scales = {i: _scale(channels[i]) for i in signals}
    streams: dict[int, tuple[Stream, int]] = {}
    for length in {lengths[i] for i in signals}:
        members = [i for i in signals if lengths[i] == length]
        where = tuple(columns[i] for i in members)
        gains = tuple(scales[i] or (1.0, 0.0) for i in members)
        source = Records(path.absolute(), header_bytes, width, columns[-1], length, where, gains)
        spans = tuple(Span(run.start * length, run.stop * length, run.onset) for run in runs)
        stream = Stream(source, round(length / duration, 9), spans)
        streams |= {i: (stream, index) for index, i in enumerate(members)}
    for i in signals:
        label = decode(channels[i]["label"], options.encoding, contents.warnings)
        declared = _TRANSDUCERS.get(channels[i]["transducer"].decode("latin-1").lower(), "")
        stream, index = streams[i]
        unit = _unit(channels[i]["unit"])
        contents.tracks.append(Track(label, unit, stream, index, declared, bad=not scales[i]))
    if unscaled := [track.label for track in contents.tracks if track.bad]:
        contents.warnings.append(f"The header gives no usable range for {listing(unscaled)}: marked bad.")
    return contents


def _fields(file: BinaryIO, widths: dict[str, int], count: int) -> list[dict[str, bytes]]:
    rows: list[dict[str, bytes]] = [{} for _ in range(count)]
    for name, width in widths.items():
        data = file.read(width * count)
        if len(data) < width * count:
            raise UserError("it ends inside its header. Copy or export it again.")
        for i, row in enumerate(rows):
            row[name] = data[i * width : (i + 1) * width].strip(b" \0")
    return rows


def _number(fields: dict[str, bytes], name: str) -> float:
    try:
        value = float(fields[name].replace(b",", b"."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise UserError(
            f"the {name} in its header is not a number. It is damaged or not EDF; export it again."
        )
    return value


def _unit(text: bytes) -> str:
    # The micro sign in Shift JIS and in the DOS code pages.
    return decode(text.replace(b"\x83\xca", b"u").replace(b"\xe6V", b"uV"), None, [])


def _scale(channel: dict[str, bytes]) -> tuple[float, float] | None:
    try:
        low, high, least, most = (_number(channel, name) for name in list(CHANNEL_FIELDS)[3:7])
    except UserError:
        return None
    if low == high or least == most or max(abs(low), abs(high)) > 1e12:
        return None
    gain = (high - low) / (most - least)
    return gain, low - least * gain


def _count_records(head: dict[str, bytes], data_bytes: int, record_bytes: int, contents: Contents) -> int:
    claimed = int(_number(head, "record count")) if head["record count"] else -1
    held, duration = data_bytes // record_bytes, _number(head, "record duration")
    check_limits(1, seconds=max(claimed, held) * duration)
    if held < 1:
        raise UserError("it does not hold one whole record of the size its header claims. Copy it again.")
    if claimed <= 0:
        contents.notes.append(f"The header gives no record count; the file's size gives {held}.")
        return held
    if held < claimed:
        contents.warnings.append(
            f"The file is cut short: it holds {held * duration:g} s of the {claimed * duration:g} s "
            "that its header claims."
        )
    elif held > claimed:
        contents.warnings.append(
            f"{(held - claimed) * duration:g} s that lie beyond the end which the header gives were left out."
        )
    return min(held, claimed)


def _annotations(
    file: BinaryIO, places: list[tuple[int, int]], record_bytes: int, n_records: int
) -> tuple[NDArray[np.float64], list[tuple[float, float, bytes]]]:
    """The time at which each record begins (NaN if it is not given), and the notes."""
    stamps = np.full(n_records, np.nan)
    notes = []
    for record in range(n_records if places else 0):
        for channel, (offset, size) in enumerate(places):
            data = read_at(file, offset + record * record_bytes, size).rstrip(b"\0")
            if not channel and (bare := _BARE_STAMP.fullmatch(data)):  # Nearly every record is like this.
                stamps[record] = float(bare[1])
                continue
            for index, entry in enumerate(data.split(b"\0")):
                time, *texts = entry.split(b"\x14")
                if not (stamp := _STAMP.fullmatch(time)):
                    continue
                keeps_time = channel == index == 0 and not any(texts[:1])
                if keeps_time:
                    stamps[record] = _seconds(stamp[1])
                for place, text in enumerate(texts):
                    # Nihon Kohden leaves out the NUL between entries, so a time stands where a text should.
                    if text and keeps_time and any(texts[place + 1 :]) and (inner := _STAMP.fullmatch(text)):
                        stamp = inner
                    elif text.strip():
                        notes.append((_seconds(stamp[1]), _seconds(stamp[2] or b"0"), text))
    return stamps, notes


def _seconds(text: bytes) -> float:
    return float(text.replace(b",", b"."))


def _runs(
    stamps: NDArray[np.float64], duration: float, tolerance: float, may_break: bool, contents: Contents
) -> list[Span]:
    """Runs of records with no gap between them."""
    whole = [Span(0, len(stamps), 0.0)]
    # In a file that calls itself continuous, a small step is the rounding of its time stamps.
    tolerance = tolerance if may_break else max(tolerance, 0.011)
    steps = np.diff(stamps) - duration
    if np.isnan(stamps).any() or (steps < -tolerance).any():
        if may_break:
            raise UserError(
                "it is discontinuous (EDF+D), but the times of its records are missing or run backwards. "
                "Export it again."
            )
        if not np.isnan(stamps).all():
            contents.warnings.append("The times of the records are out of order; they were read end to end.")
        return whole
    edges = [0, *(np.flatnonzero(steps > tolerance) + 1).tolist(), len(stamps)]
    if len(edges) > 2 and not may_break:
        contents.warnings.append(
            "The header says continuous, but the records' times show gaps, which were kept."
        )
    return [Span(start, stop, float(stamps[start])) for start, stop in pairwise(edges)]


def _start_time(head: dict[str, bytes], fraction: float, contents: Contents) -> datetime | None:
    try:
        day, month, year, hour, minute, second = map(
            int, re.findall(rb"\d+", head["date"] + b" " + head["time"])
        )
        full_year = re.match(rb"Startdate \d\d-\w{3}-(\d{4})", head["recording"])
        year = int(full_year[1]) if full_year else year + (1900 if year >= 85 else 2000)
        start = datetime(year, month, day, hour, minute, min(second, 59) if second == 60 else second)
        start += timedelta(seconds=fraction + (second == 60))
    except (ValueError, OverflowError):
        contents.notes.append("The start time in the header is not a date, and was left out.")
        return None
    if second == 60:
        contents.notes.append("The start time gives second 60, which was read as the next minute.")
    return None if start == NO_START else start
