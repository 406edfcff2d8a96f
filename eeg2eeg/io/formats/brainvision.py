"""BrainVision. MNE types a channel with an odd unit as misc, and finds companions in one letter case only."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from eeg2eeg.errors import UserError
from eeg2eeg.io.contents import Contents, Track, check_limits
from eeg2eeg.io.formats.binary import Samples
from eeg2eeg.io.formats.headers import Header, parse_time
from eeg2eeg.io.options import ReadOptions
from eeg2eeg.recording import Event

_COMMON = "common infos"
_TYPES = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}


def read_brainvision(path: Path, options: ReadOptions) -> Contents:
    contents = Contents([], [])
    header = Header(path, options, contents)
    check_limits(count := int(header.number(_COMMON, "NumberOfChannels")))
    interval = header.number(_COMMON, "SamplingInterval")
    sfreq = 1e6 / interval if interval else 0.0
    if abs(sfreq - round(sfreq)) < 1e-6 * sfreq:  # 300 Hz is written as 3333.333 microseconds.
        sfreq = float(round(sfreq))
    dtype = _TYPES.get(header.text("binary infos", "BinaryFormat").upper())
    if dtype is None or header.text(_COMMON, "DataFormat").upper() == "ASCII":
        raise UserError("its signal is text or an unknown kind of number. Export it as binary (IEEE 32 bit).")
    order = ">" if header.text("binary infos", "UseBigEndianOrder").upper() == "YES" else "<"

    entries = {key.lower(): _cells(value, 4) for key, value in header.pairs("channel infos")}
    if any(f"ch{i + 1}" not in entries for i in range(count)):
        raise UserError(f"it does not describe all of its {count} channels. Export it again.")
    channels = [entries[f"ch{i + 1}"] for i in range(count)]
    gains = tuple(header.parse(channel[2] or "1", "a channel's resolution") for channel in channels)
    data = header.data_file(header.text(_COMMON, "DataFile"), ".eeg", ".dat")
    samples = Samples(data, order + dtype, gains)
    claimed = int(header.number(_COMMON, "DataPoints", "0"))
    if header.text(_COMMON, "DataOrientation").upper() == "VECTORIZED":
        samples = replace(samples, stride=claimed or data.stat().st_size // (int(dtype[1]) * count))
    stream = samples.stream(sfreq, claimed, contents)
    # The format says that no unit means microvolts.
    contents.tracks = [
        Track(channel[0], channel[3] or "uV", stream, i, reference=channel[1])
        for i, channel in enumerate(channels)
    ]

    if header.text(_COMMON, "SegmentationType").upper() not in ("", "NOTSEGMENTED"):
        contents.layout = "epoched"
        if (length := int(header.number(_COMMON, "SegmentDataPoints", "0"))) > 1:
            contents.joins = [at / sfreq for at in range(length, stream.spans[0].stop, length)]
    named = header.text(_COMMON, "MarkerFile")
    if markers := header.companion(named, ".vmrk"):
        _add_markers(Header(markers, options, contents), sfreq, contents)
    elif named:
        contents.warnings.append("The marker file (.vmrk) is missing, so marks and pauses are not known.")
    return contents


def _cells(entry: str, least: int) -> list[str]:
    return [cell.replace(r"\1", ",").strip() for cell in entry.split(",")] + [""] * least


def _add_markers(markers: Header, sfreq: float, contents: Contents) -> None:
    for _, entry in markers.pairs("marker infos"):
        kind, text, position, size, _, date = _cells(entry, 6)[:6]
        sample = markers.parse(position, "a marker's position") - 1
        points = markers.parse(size or "1", "a marker's size")
        label = "/".join(filter(None, (kind, text)))
        contents.events.append(Event(max(sample, 0) / sfreq, label, points / sfreq if points > 1 else 0.0))
        if kind == "New Segment" and sample <= 0:
            contents.start_time = parse_time(date, "%Y%m%d%H%M%S%f")
