"""How far a model's answer for a scalp-only recording can be trusted, on people whom it has never seen.

    python -m benchmarks.screening MODEL --background FOLDER --people 'person-2[1-9]' person-30 --out DIR

Each person's real EEG is scanned as it is, as a control, and with simulated discharges added, as hybrid patients.
"""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from fnmatch import fnmatch
from pathlib import Path
from statistics import mean, median
from typing import NamedTuple

import numpy as np
from scipy import signal as dsp
from sklearn.metrics import roc_auc_score

from eeg2eeg.errors import DataWarning, UserError
from eeg2eeg.files import write_text
from eeg2eeg.inference.model import open_predictor
from eeg2eeg.inference.peaks import TOLERANCE_S
from eeg2eeg.inference.predictor import Predictor
from eeg2eeg.inference.scanning import Scan, scan
from eeg2eeg.inference.streaming import Session
from eeg2eeg.io.reader import read_recording
from eeg2eeg.recording import ArraySource, Recording
from eeg2eeg.simulation.foci import SIDES, Discharges
from eeg2eeg.simulation.hybrid import hybrid_patient, read_backgrounds
from eeg2eeg.simulation.shapes import Family, read_families

ASKED, COMPARED_AT = 2.0, 5.0
"""False events a minute: for the promise, and for the share of discharges that are found."""


class Condition(NamedTuple):
    name: str
    rate: float | None = 25.0
    size: float | None = 1.0
    seconds: float | None = None


CONDITIONS = (
    Condition("25 a minute"),
    Condition("10 a minute", 10.0),
    Condition("3 a minute", 3.0),
    Condition("25 a minute, in 2 minutes", seconds=120.0),
    Condition("3 a minute, twice the size", 3.0, 2.0),
    Condition("1 to 30 a minute, 0.7 to 2 times the size", None, None),
)


def low_passed(recording: Recording) -> Recording:
    signal = recording.read([channel.name for channel in recording.channels])
    filtered = dsp.sosfiltfilt(dsp.butter(4, 15, fs=recording.sfreq, output="sos"), signal)
    return replace(recording, source=ArraySource(filtered.astype(np.float32)))


def without_midline(recording: Recording) -> Recording:
    kept = tuple(channel for channel in recording.channels if not channel.name.endswith("z"))
    return replace(recording, channels=kept, source=ArraySource(recording.read([c.name for c in kept])))


def false_events(predictor: Predictor, people: Sequence[Recording], files: Sequence[Path]) -> Iterator[str]:
    yield f"| Real EEG with no known discharges, asked for {ASKED:g} a minute | Median | Range | Called |"
    yield "|---|---|---|---|"
    changes: dict[str, Callable[[Recording], Recording]] = {
        "As recorded": lambda recording: recording,
        "After a 15 Hz low-pass": low_passed,
        "With no midline electrodes": without_midline,
    }
    sets = {name: map(change, people) for name, change in changes.items()}
    for name, recordings in (sets | ({"Other files": map(read_recording, files)} if files else {})).items():
        scans = [scan(Session(predictor, recording), false_per_min=ASKED) for recording in recordings]
        rates = [len(found.events) / found.minutes for found in scans]
        yield f"| {name} | {median(rates):.1f} | {min(rates):.1f} to {max(rates):.1f} | {_called(scans)} |"


def patients(
    people: Sequence[Recording], condition: Condition, shapes: Sequence[Family], seed: int
) -> Iterator[tuple[str, Recording]]:
    """Three of each person: with a focus on the left, on the right, and on both sides."""
    for index, person in enumerate(people):
        for offset, side in enumerate(SIDES, 1):
            discharges = Discharges(condition.rate, condition.size, side, shapes)
            made = hybrid_patient(
                person,
                len(SIDES) * index + offset,
                seed,
                discharges,
                duration=condition.seconds,
                contacts=False,
            )
            yield side, made.recording


def screening(
    predictor: Predictor,
    people: Sequence[Recording],
    conditions: Sequence[Condition],
    shapes: Sequence[Family],
    seed: int,
) -> Iterator[str]:
    yield "| Hybrid patients' discharges | AUC | Patients called | Controls called | One-sided: side given | Wrong |"
    yield "|---|---|---|---|---|---|"
    controls: dict[float | None, list[Scan]] = {}
    for condition in conditions:
        if (seconds := condition.seconds) not in controls:
            made = (
                hybrid_patient(p, 1, seed, Discharges(0), duration=seconds, contacts=False) for p in people
            )
            controls[seconds] = [scan(Session(predictor, control.recording)) for control in made]
        answers = [
            (side, scan(Session(predictor, r))) for side, r in patients(people, condition, shapes, seed)
        ]
        scans, healthy = [found for _, found in answers], controls[seconds]
        area = roc_auc_score([1] * len(scans) + [0] * len(healthy), [s.evidence for s in scans + healthy])
        sided = [(side, found.side) for side, found in answers if side != "both"]
        given, wrong = (
            sum(said is not None for _, said in sided),
            sum(said not in (None, s) for s, said in sided),
        )
        yield (
            f"| {condition.name} | {area:.2f} | {_called(scans)} | {_called(healthy)} | {given} of {len(sided)} | "
            f"{wrong} |"
        )


def share_found(predictor: Predictor, recording: Recording) -> float:
    """At the threshold that gives exactly ``COMPARED_AT`` false events a minute, going by the true times."""
    found = scan(Session(predictor, recording), false_per_min=40)
    marks = np.array([mark.onset for mark in recording.discharges])
    ranked = np.array([event.onset for event in sorted(found.events, key=lambda event: -event.probability)])
    distance = np.abs(ranked[:, None] - marks)
    hits = distance.min(axis=1) <= TOLERANCE_S
    allowed = np.cumsum(~hits) <= COMPARED_AT * found.minutes
    return len(set(distance.argmin(axis=1)[hits & allowed])) / len(marks)


def sensitivity(
    models: dict[str, Predictor], people: Sequence[Recording], shapes: Sequence[Family], seed: int
) -> Iterator[str]:
    yield f"| Model | Hybrid discharges found at {COMPARED_AT:g} false a minute |"
    yield "|---|---|"
    cohort = patients(people, CONDITIONS[0], shapes, seed)
    shares = [[share_found(predictor, recording) for predictor in models.values()] for _, recording in cohort]
    for name, own in zip(models, zip(*shares, strict=True), strict=True):
        yield f"| {name} | {mean(own):.3f} |"


def _called(scans: Sequence[Scan]) -> str:
    return f"{sum(found.discharges for found in scans)} of {len(scans)}"


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("model", type=Path)
    parser.add_argument("--background", type=Path, required=True, help="a folder of real scalp EEG")
    parser.add_argument("--people", nargs="+", default=["*"], help="patterns of their names")
    parser.add_argument("--shapes", type=Path, help="a folder of real iEEG to take waveforms from")
    parser.add_argument(
        "--files", type=Path, nargs="+", default=[], help="more recordings with no discharges"
    )
    parser.add_argument("--baseline", type=Path, help="a model to compare the share of discharges found with")
    parser.add_argument("--quick", action="store_true", help="the first kind of patient alone")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--out", type=Path, required=True, help="a folder, which gets screening.md")
    arguments = parser.parse_args(argv)
    warnings.simplefilter("ignore", DataWarning)
    everyone = read_backgrounds(arguments.background)
    people = [p for p in everyone if any(fnmatch(p.subject, pattern) for pattern in arguments.people)]
    if not people:
        raise UserError(f"--people matches none of {', '.join(person.subject for person in everyone)}.")
    shapes = read_families(arguments.shapes) if arguments.shapes else ()
    folders = {"This model": arguments.model, "The baseline": arguments.baseline}
    models = {name: open_predictor(folder) for name, folder in folders.items() if folder}
    predictor, lines = models["This model"], []
    for table in (
        false_events(predictor, people, arguments.files),
        screening(predictor, people, CONDITIONS[: 1 if arguments.quick else None], shapes, arguments.seed),
        sensitivity(models, people, shapes, arguments.seed),
    ):
        for line in table:
            print(line, flush=True)
            lines.append(line)
        print()
        lines.append("")
    write_text(arguments.out / "screening.md", "\n".join(lines))


if __name__ == "__main__":
    main()
