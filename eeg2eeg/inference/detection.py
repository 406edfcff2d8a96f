"""Finding discharges in a recording."""

from __future__ import annotations

import math
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from eeg2eeg.data.timeline import Indices
from eeg2eeg.errors import UserError
from eeg2eeg.inference.applying import Preprocessed
from eeg2eeg.inference.peaks import find_peaks
from eeg2eeg.inference.predictor import Predictor, vote
from eeg2eeg.inference.streaming import Block, Session
from eeg2eeg.io.writers import write_events
from eeg2eeg.recording import ESTIMATE_PREFIX, Event

LABEL = "IED"
SPIKE_S = 0.04
"""A discharge's size is its range within this time of its peak."""


class Detection(NamedTuple):
    onset: float
    probability: float
    channel: str
    """Where it is largest: an estimated contact or, with no translator, one of the model's inputs."""
    side: str | None
    score: float
    """NaN unless the classifier was taught scores."""


def require_classifier(predictor: Predictor) -> None:
    if not predictor.classifies:
        raise UserError(
            "This model translates but cannot detect: its training data had no marked discharges with "
            "unmarked time between them. Use 'translate', or train on marked recordings."
        )


def resolve_threshold(predictor: Predictor, threshold: float | None) -> float:
    if threshold is not None and not 0 <= threshold <= 1:
        raise UserError(
            f"The threshold is a probability, but {threshold} was given. Use a number from 0 to 1."
        )
    return predictor.calibration.threshold if threshold is None else threshold


def detect(session: Session, threshold: float | None = None) -> list[Detection]:
    predictor = session.predictor
    require_classifier(predictor)
    threshold = resolve_threshold(predictor, threshold)

    def search(block: Block) -> list[Detection]:
        traces, keep = predictor.traces(block.preprocessed), block.chunk.keep
        trace = vote(traces)
        peaks = find_peaks(trace, block.preprocessed.bounds, predictor.tolerance)
        probabilities = predictor.calibration.events(trace[peaks])
        chosen = (probabilities >= threshold) & (peaks >= keep.start) & (peaks < keep.stop)
        if not chosen.any():
            return []
        described = _describe(predictor, block.preprocessed, peaks[chosen], traces)
        return [
            Detection(float(session.seconds(block, peak)), float(probability), *where)
            for peak, probability, where in zip(peaks[chosen], probabilities[chosen], described, strict=True)
        ]

    return [found for part in session.map(search, "Scanning") for found in part]


def _describe(
    predictor: Predictor, preprocessed: Preprocessed, peaks: Indices, traces: list[np.ndarray]
) -> list[tuple[str, str | None, float]]:
    windowing, near = predictor.windowing, round(SPIKE_S * predictor.preprocessing.sfreq)
    starts = np.clip(peaks - windowing.peak, 0, None).clip(None, len(preprocessed.usable) - windowing.width)
    if starts[0] < 0:  # a trial shorter than one window
        return [("", None, np.nan)] * len(peaks)
    around = np.clip((peaks - starts)[:, None] + np.arange(-near, near + 1), 0, windowing.width - 1)
    sizes = np.ptp(predictor.estimate_within(preprocessed, starts, around, traces), axis=2)
    names, prefix = (predictor.contacts, ESTIMATE_PREFIX) if predictor.contacts else (predictor.channels, "")
    scalp = not (predictor.contacts or predictor.intracranial)
    return [
        (prefix + names[index], side_of(names[index], scalp=scalp), float(grade))
        for index, grade in zip(sizes.argmax(axis=1), predictor.grades(preprocessed, starts), strict=True)
    ]


def side_of(name: str, *, scalp: bool) -> str | None:
    """The side that a name states: an electrode's odd or even number, or a contact's leading L or R."""
    if scalp:
        digits = re.search(r"\d+", name)
        return ("right", "left")[int(digits.group()) % 2] if digits else None
    return {"L": "left", "R": "right"}.get(name[0].upper())


def write_detections(path: Path, found: list[Detection], session: Session) -> None:
    """A BIDS events table. ``model_origin`` says whether the model learnt from recorded patients."""
    columns: dict[str, list[Any]] = {
        "probability": [math.ceil(d.probability * 1e6) / 1e6 for d in found],  # never below the threshold
        "channel": [d.channel or None for d in found],
        "side": [d.side for d in found],
    }
    if hasattr(session.predictor.pipelines[0].classifier, "grade"):
        columns["predicted_score"] = [d.score for d in found]
    columns["model_origin"] = [session.predictor.about.get("origin")] * len(found)
    write_events(path, [Event(d.onset, LABEL) for d in found], **columns)
