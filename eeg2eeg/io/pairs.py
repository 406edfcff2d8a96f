"""Join the scalp file and the intracranial file of one session."""

from __future__ import annotations

from dataclasses import replace
from datetime import datetime

from eeg2eeg.errors import UserError
from eeg2eeg.io.contents import Contents
from eeg2eeg.io.timeline import overlap


def join(scalp: Contents, depth: Contents, stated: tuple[datetime | None, datetime | None]) -> Contents:
    """One set of contents, whose time begins at the first shared sample. ``stated`` is from ``scans.tsv``."""
    if not scalp.tracks or not depth.tracks:
        raise UserError("one of the two files holds no signal. Remove it.")
    sample = 1 / min(scalp.sfreq, depth.sfreq)
    lag = _lag(scalp, depth, stated, sample)
    _shift(scalp, -max(lag, 0))
    _shift(depth, min(lag, 0))
    shared = overlap(scalp.streams[0].intervals, depth.streams[0].intervals)
    if not shared:
        raise UserError(
            f"the scalp and intracranial files start {abs(lag):g} s apart and share no time. "
            "If they are simultaneous, mend their start times or give acq_time in scans.tsv."
        )
    if lag or abs(scalp.end - depth.end) > sample:
        scalp.warnings.append(
            f"The intracranial file starts {lag:+g} s and ends {depth.end - scalp.end:+g} s from the scalp "
            f"file; the {sum(stop - start for start, stop in shared):g} s that they share were kept."
        )
    # Both files often list the same events, each to the nearest of its own samples.
    listed = {(e.label, round(e.onset / sample) + near) for e in depth.events for near in (-1, 0, 1)}
    return Contents(
        tracks=scalp.tracks + [replace(track, part=1) for track in depth.tracks],
        files=scalp.files + depth.files,
        events=depth.events + [e for e in scalp.events if (e.label, round(e.onset / sample)) not in listed],
        joins=scalp.joins + depth.joins,
        start_time=(depth if lag > 0 else scalp).start_time,
        layout=scalp.layout if depth.layout == "continuous" else depth.layout,
        origin=scalp.origin if depth.origin == "recorded" else depth.origin,
        patient=f"{scalp.patient} {depth.patient}",
        notes=[*scalp.notes, *depth.notes, "Scalp and intracranial signals come from two files."],
        warnings=scalp.warnings + depth.warnings,
    )


def _lag(
    scalp: Contents, depth: Contents, stated: tuple[datetime | None, datetime | None], sample: float
) -> float:
    """Seconds by which the intracranial file starts after the scalp file."""
    same_length = abs(scalp.end - depth.end) <= sample
    if "epoched" in (scalp.layout, depth.layout):
        if not same_length:
            raise UserError(
                f"the scalp file holds {scalp.end:g} s of trials and the intracranial file {depth.end:g} s, "
                "so they cannot be matched. Export the same trials in both."
            )
        return 0.0
    if stated[0] and stated[1]:
        return (stated[1] - stated[0]).total_seconds()
    if not (scalp.start_time and depth.start_time):
        scalp.notes.append("The two files do not both give a start time, and were taken to start together.")
        return 0.0
    lag = (depth.start_time - scalp.start_time).total_seconds()
    if lag and same_length:
        # Converters often write the time of the conversion into the header.
        scalp.warnings.append(
            f"The headers of the two files start {abs(lag):g} s apart, but the files are equally long and "
            "were taken to start together. If they do not, give acq_time in scans.tsv."
        )
        return 0.0
    return lag


def _shift(contents: Contents, seconds: float) -> None:
    for stream in contents.streams:
        stream.spans = tuple(replace(span, onset=span.onset + seconds) for span in stream.spans)
    contents.events = [replace(event, onset=event.onset + seconds) for event in contents.events]
    contents.joins = [time + seconds for time in contents.joins]
