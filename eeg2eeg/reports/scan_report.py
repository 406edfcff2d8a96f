"""The report of a scanned recording.

A file's name, header and annotations can name its patient, so none of their text comes here, nor any date.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, MultipleLocator

from eeg2eeg.inference.detection import Detection
from eeg2eeg.inference.streaming import Session
from eeg2eeg.reports import scan_traces
from eeg2eeg.reports.page import (
    FAINT,
    INK,
    ORIGINS,
    WIDTH,
    Answer,
    Page,
    Picture,
    Table,
    drawing,
    picture,
    write_page,
)
from eeg2eeg.reports.scan_traces import PAGE_S, SIDES, clock
from eeg2eeg.reports.wording import MISSING, count

PAGES = 6
MOST_BINS = 60
_ROUND_SECONDS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200, 86400)
_MASKED = "#f3cf7a"


def write_scan_report(found: Sequence[Detection], session: Session, threshold: float, path: Path) -> None:
    """For a ``session`` that has been scanned, and so knows what it masked."""
    recording, about = session.recording, session.predictor.about
    shown = strongest(found)
    with drawing():
        timeline, pages = _timeline(found, session, threshold, shown), _pages(found, session, shown)
    banner = ORIGINS[recording.origin]
    origin = recording.origin
    if (learnt := about.get("origin", "recorded")) != "recorded":
        origin = learnt
        banner += f" The model was trained on {learnt} data: what it finds says nothing about a patient."
    model = ", ".join(
        f"{key} {about[key]}" for key in ("translator", "classifier", "protocol") if key in about
    )
    donor = f" · closest donor {session.ranking[0][0]}" if session.ranking else ""
    page = Page(
        "Scan for interictal discharges",
        f"{clock(recording.duration)} of signal at {recording.sfreq:g} Hz · {model}{donor}",
        origin,
        _answers(found, session, threshold),
        {"Events over time": [timeline, _counts(found)], "The strongest events": pages},
        banner=banner,
    )
    write_page(page, path)


def strongest(found: Sequence[Detection]) -> list[Detection]:
    """The most probable events, less those that lie on the page of a more probable one."""
    shown: list[Detection] = []
    for event in sorted(found, key=lambda event: -event.probability):
        if len(shown) < PAGES and all(abs(event.onset - other.onset) > PAGE_S / 2 - 0.5 for other in shown):
            shown.append(event)
    return shown


def _answers(found: Sequence[Detection], session: Session, threshold: float) -> list[Answer]:
    recording, masked = session.recording, sum(event.duration for event in session.masked)
    minutes = max(recording.duration - masked, 0) / 60
    text = f"At a probability of {threshold:.3f} or more, in {minutes:,.1f} minutes of usable signal" + (
        f": {len(found) / minutes:.1f} a minute." if found else ". That does not show that there is none."
    )
    if recording.gaps:
        length = clock(sum(length for _, length in recording.gaps))
        text += f" Not recorded: {count(len(recording.gaps), 'gap')}, {length} in all."
    if masked:
        text += f" Masked, because too many electrodes failed at once: {clock(masked)}."
    answers = [
        Answer("What was found?", count(len(found), "event") if found else "No event", "plain", text),
        _false_positives(len(found), minutes, session, threshold),
    ]
    sides = Counter(event.side for event in found)
    if sides["left"] or sides["right"]:
        text = (
            "The side is that of the channel on which an event is largest, going by the channel's name. False "
            "positives have sides too, and an estimate can lean to the side of the training discharges, so this "
            "does not locate a focus."
        ) + f" Events with no side: {sides[None]:,}." * bool(sides[None])
        answers.append(
            Answer("On which side?", f"{sides['left']:,} left, {sides['right']:,} right", "plain", text)
        )
    return answers


def _false_positives(n: int, minutes: float, session: Session, threshold: float) -> Answer:
    question, calibration = "How many false positives are expected?", session.predictor.calibration
    rate = calibration.false_positives_per_min
    if rate is None:
        text = "The model's threshold was not set on continuous signal, so its rate of errors is not known."
        return Answer(question, "Unknown", "open", text)
    expected = rate * minutes
    text = (
        f"The model's own threshold, {calibration.threshold:.3f}, was set to give {rate:g} false positives a "
        f"minute on its validation data: {expected:,.0f} in this time."
    )
    bound = "About"
    if threshold != calibration.threshold:
        bound = "At most about" if threshold > calibration.threshold else "At least about"
        text += f" The threshold used here gives {'fewer' if threshold > calibration.threshold else 'more'}."
    if 0 < n <= expected and threshold <= calibration.threshold:
        text += " No more events were found than that, so all of them may be false."
    text += " Another patient, amplifier or state of sleep can change the rate greatly."
    return Answer(question, f"{bound} {expected:,.0f}", "open", text)


def _counts(found: Sequence[Detection]) -> Table | None:
    rows = []
    for (channel, side), n in Counter((event.channel, event.side) for event in found).most_common():
        best = max(event.probability for event in found if event.channel == channel)
        rows.append([channel or MISSING, side or MISSING, f"{n:,}", f"{n / len(found):.0%}", f"{best:.3f}"])
    head = ["Largest on", "Side", "Events", "Share", "Highest probability"]
    return Table("Events by channel", head, rows, text_columns=2, folded=len(rows) > 24) if rows else None


def _timeline(
    found: Sequence[Detection], session: Session, threshold: float, shown: Sequence[Detection]
) -> Picture:
    recording = session.recording
    end = recording.end_of(recording.spans[-1])
    width = _round_time(end / MOST_BINS)
    edges = width * np.arange(np.ceil(end / width) + 1)
    figure = Figure(figsize=(WIDTH, 4.4), layout="constrained")
    counts, dots = figure.subplots(2, sharex=True)
    key, below = [], np.zeros(len(edges) - 1)
    for side, colour in SIDES.items():
        if events := [(event.onset, event.probability) for event in found if event.side == side]:
            onsets, probabilities = np.transpose(events)
            above = below + np.histogram(onsets, edges)[0]
            counts.stairs(above, edges, baseline=below, fill=True, color=colour, linewidth=0)
            dots.plot(onsets, probabilities, ".", color=colour, markersize=5 if len(found) < 1000 else 1.5)
            below = above
            key.append(Patch(color=colour, label=(side or "no side").capitalize()))
    masked = [(event.onset, event.duration) for event in session.masked]
    for label, stretches, colour in (("Not recorded", recording.gaps, FAINT), ("Masked", masked, _MASKED)):
        if stretches:
            key.append(Patch(color=colour, label=label))
            for axes in (counts, dots):
                place = axes.get_xaxis_transform()
                axes.broken_barh(stretches, (0, 1), transform=place, color=colour, linewidth=0.5, zorder=0)
    for rank, event in enumerate(shown, 1):
        at = (event.onset, event.probability)
        dots.annotate(str(rank), at, (0, 4), textcoords="offset points", ha="center", fontweight="bold")
    dots.axhline(threshold, color=INK, linewidth=0.7, linestyle="--")
    counts.set(ylabel=f"Events in {_span(width)}", ylim=(0, 1.1 * max(below.max(), 1)))
    counts.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    dots.set(
        ylabel="Probability", xlabel="Time since the first sample (h:mm:ss)", xlim=(0, end), ylim=(0, 1.1)
    )
    dots.xaxis.set_major_locator(MultipleLocator(_round_time(end / 10)))
    dots.xaxis.set_major_formatter(lambda seconds, _: clock(seconds))
    if key:
        figure.legend(handles=key, loc="outside upper left", ncols=len(key))
    caption = (
        "The dashed line is the threshold."
        + " A dot is an event, and the numbers are those of the pages below." * bool(found)
    )
    return picture(figure, "Counts and probabilities", caption, dense=len(found) + len(masked) > 1000)


def _round_time(least: float) -> float:
    return next((seconds for seconds in _ROUND_SECONDS if seconds >= least), 86400 * np.ceil(least / 86400))


def _span(seconds: float) -> str:
    return f"{seconds:g} s" if seconds < 60 else f"{seconds / 60:g} min"


def _pages(found: Sequence[Detection], session: Session, shown: Sequence[Detection]) -> list[Picture]:
    stretches = scan_traces.read_stretches(session, shown)
    gains = (
        scan_traces.sensitivity([group for s in stretches for group in s.scalp], scan_traces.USUAL, 99.5),
        scan_traces.sensitivity([group for s in stretches for group in s.contacts], 0, 99.95),
    )
    filters, predictor = scan_traces.display_filters(session), session.predictor
    montage = "Longitudinal bipolar" if scan_traces.chains(session) else "Average reference"
    band = f"{filters.highpass:g}–{filters.lowpass or filters.sfreq / 2:g} Hz"
    notch = f", notch {' and '.join(f'{hz:g}' for hz in filters.notch)} Hz" * bool(filters.notch)
    caption = (
        "Negative is up, in the proportions of 30 mm/s. Lines mark seconds and fifths, and open triangles other "
        "events. Faulty signal is left blank."
    )
    if any(stretch.scalp for stretch in stretches):
        caption += f" {montage}, left blue and right red; {band}{notch}; {gains[0]} µV/mm."
    if predictor.contacts:
        caption += (
            f" The green rows, at {gains[1]} µV/mm, are estimated from the scalp, not recorded. They do not "
            "confirm an event: a false one can look like a discharge there too."
        )
    elif predictor.intracranial:
        caption += f" The last rows, at {gains[1]} µV/mm, are the recorded contacts that the model reads."
    onsets = np.array([event.onset for event in found])
    return [
        picture(
            scan_traces.draw_page(stretch, event.onset, onsets, gains),
            f"{rank}. At {clock(event.onset, 2)}, probability {event.probability:.3f}"
            + f", largest on {event.channel}" * bool(event.channel),
            caption,
            dense=True,
        )
        for rank, (event, stretch) in enumerate(zip(shown, stretches, strict=True), 1)
    ]
