"""Taking a recording through the model and its null, a few minutes at a time.

Each stretch has a null and a threshold of its own, so both follow sleep and waking. Only that stretch's signal is
held; of the rest, the events and a few sums remain.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from eeg2eeg.defaults import default
from eeg2eeg.errors import UserError
from eeg2eeg.inference import detection
from eeg2eeg.inference.predictor import Predictor
from eeg2eeg.inference.scanning import evidence, null, sources
from eeg2eeg.inference.scanning.result import AVERAGE_S, Group, Scan
from eeg2eeg.inference.scanning.tail import Tail
from eeg2eeg.inference.streaming import Block, Session

STRETCH_MINUTES = 4.0
"""The least that shares a null, where the recording has that much."""
DECOY_MINUTES, LEAST_SHARE = 12.0, 0.2
"""The decoys cover the whole of a recording up to this length, and a share of a longer one."""
SHUFFLED_MINUTES, MOST_COPIES, LEAST_COPIES = 24.0, 4.0, 0.07
"""A short recording is shuffled several times over. Of a long one, a piece of every stretch is."""
LEAST_PER_MIN, MOST_PER_MIN = 0.01, 60.0


class Scanned(NamedTuple):
    block: Block
    response: null.Response
    shuffled: list[null.Shuffled]


def check_request(predictor: Predictor, threshold: float | None, false_per_min: float | None) -> None:
    detection.require_classifier(predictor)
    if threshold is not None and false_per_min is not None:
        raise UserError(
            "A threshold and a rate of false events were both given, and each sets the other. Give one."
        )
    if threshold is not None and not 0 <= threshold <= 1:
        raise UserError(
            f"The threshold is a probability, but {threshold} was given. Use a number from 0 to 1."
        )
    if false_per_min is not None and not LEAST_PER_MIN <= false_per_min <= MOST_PER_MIN:
        raise UserError(
            f"Cannot allow {false_per_min:g} false events a minute. Give {LEAST_PER_MIN:g} to {MOST_PER_MIN:g}."
        )


def scan(session: Session, threshold: float | None = None, false_per_min: float | None = None) -> Scan:
    """Events are the peaks with a probability of ``threshold``, or else those above the level that the null passes
    ``false_per_min`` times a minute. With neither, the rate is the one that the model was trained for."""
    predictor = session.predictor
    check_request(predictor, threshold, false_per_min)
    if threshold is None and false_per_min is None:
        trained = predictor.calibration.false_positives_per_min
        trained = default("detection.false_positives_per_min") if trained is None else trained
        false_per_min = min(max(trained, LEAST_PER_MIN), MOST_PER_MIN)
    minutes = session.recording.duration / 60
    share, copies = min(max(DECOY_MINUTES / minutes, LEAST_SHARE), 1.0), SHUFFLED_MINUTES / minutes
    copies = min(round(copies), MOST_COPIES) if copies >= 1 else max(copies**3, LEAST_COPIES)

    def work(block: Block) -> Scanned:
        response = null.respond(predictor, block, share)
        return Scanned(block, response, list(null.shuffled_copies(predictor, block, copies)))

    scanner = _Scanner(session, threshold, false_per_min)
    with closing(session.map(work, "Scanning")) as blocks:
        for count in _stretches(session):
            scanner.add([item for item in islice(blocks, count) if item.response.minutes])
    return scanner.result()


def _stretches(session: Session) -> Iterator[int]:
    """How many blocks each stretch takes. What is left over joins the last."""
    minutes = [(chunk.stop - chunk.start) / session.stream.sfreq / 60 for _, chunk in session.places]
    count, held, left = 0, 0.0, sum(minutes)
    for length in minutes:
        count, held, left = count + 1, held + length, left - length
        if min(held, left) >= STRETCH_MINUTES:
            yield count
            count, held = 0, 0.0
    yield count


class _Scanner:
    def __init__(self, session: Session, threshold: float | None, false_per_min: float | None) -> None:
        self.session, self.threshold, self.false_per_min = session, threshold, false_per_min
        self.predictor, self.sfreq = session.predictor, session.predictor.preprocessing.sfreq
        self.dipoles = None if self.predictor.intracranial else sources.dipoles(self.predictor.channels)
        self.events: list[detection.Detection] = []
        self.thresholds: list[float] = []
        self.expected = 0.0
        self.rough = threshold is None and session.recording.duration > 60 * DECOY_MINUTES
        self.real, self.decoys, self.shuffled = evidence.Sums(), evidence.Sums(), evidence.Sums()
        self.totals: dict[int, Any] = defaultdict(float)

    def add(self, stretch: Sequence[Scanned]) -> None:
        if not stretch:
            return
        minutes = sum(item.response.minutes for item in stretch)
        decoys = np.concatenate([item.response.decoys.logits for item in stretch])
        decoy_minutes = sum(item.response.decoy_minutes for item in stretch)
        tail, background = Tail(decoys, decoy_minutes), self._background(stretch)
        probability = self.predictor.calibration.events
        if self.false_per_min is None:
            assert self.threshold is not None
            self.thresholds.append(self.threshold)
            self.expected += np.count_nonzero(probability(decoys) >= self.threshold) * minutes / decoy_minutes
        else:
            level = tail.level(self.false_per_min)
            self.thresholds.append(float(probability(np.array(level))))
            self.expected += self.false_per_min * minutes
        scale = tail.level(evidence.WEIGHED_PER_MIN), tail.spread(evidence.WEIGHED_PER_MIN)

        for block, response, shuffled in stretch:
            signal, logits = block.preprocessed.signal, response.real.logits
            chosen = logits >= level if self.threshold is None else probability(logits) >= self.threshold
            self._list(block, response, response.real.where(chosen), background)
            self._weigh(self.real, signal, response.real, response.minutes, scale, background)
            self._weigh(self.decoys, signal, response.decoys, response.decoy_minutes, scale, background)
            for copy in shuffled:
                self._weigh(self.shuffled, *copy, scale, background)

    def result(self) -> Scan:
        session, counts = self.session, Counter(event.group for event in self.events)
        groups = [
            Group(
                number,
                counts[number],
                *sources.KINDS[number - 1],
                (total / counts[number]).astype(np.float32),
            )
            for number, total in sorted(self.totals.items())
        ]
        return Scan(
            self.events,
            groups,
            evidence.judge(self.real, self.decoys, self.shuffled, self.dipoles),
            minutes=self.real.minutes,
            expected_false=self.expected,
            false_per_min=self.false_per_min,
            thresholds=self.thresholds,
            left_out=session.left_out,
            interpolated=session.interpolated,
            recorded_minutes=session.recording.duration / 60,
            origin=session.recording.origin,
            electrodes=self.predictor.channels,
            sfreq=self.sfreq,
            model=self.predictor.about,
            graded=hasattr(self.predictor.pipelines[0].classifier, "grade"),
        )

    def _background(self, stretch: Sequence[Scanned]) -> sources.Background | None:
        if self.dipoles is None:
            return None
        usable = [np.flatnonzero(item.block.preprocessed.usable) for item in stretch]
        step = max(sum(map(len, usable)) // sources.MOST_TILES, round(sources.WINDOW_S * self.sfreq / 4))
        tiles = [
            sources.spectra(item.block.preprocessed.signal, samples[::step], self.sfreq)
            for item, samples in zip(stretch, usable, strict=True)
        ]
        return sources.Background(tiles, self.dipoles)

    def _list(
        self, block: Block, response: null.Response, peaks: null.Peaks, background: sources.Background | None
    ) -> None:
        """Describe the events of a block, and add each to its group's average."""
        if not len(peaks.at):
            return
        signal = block.preprocessed.signal
        channels, scores = detection.describe(
            self.predictor, block.preprocessed, peaks.at, response.traces, self.rough
        )
        groups: list[int | None] = [None] * len(channels)
        if background is None:
            sides = [detection.side_of_channel(self.predictor, name) for name in channels]
        else:
            kinds = background.kinds(background.filtered(sources.spectra(signal, peaks.at, self.sfreq)))
            sides, groups = [sources.KINDS[kind][0] for kind in kinds], (kinds + 1).tolist()
            for kind in np.unique(kinds).tolist():
                cut = sources.windows(signal, peaks.at[kinds == kind], round(AVERAGE_S * self.sfreq))
                self.totals[kind + 1] += cut.sum(axis=1, dtype=float)
        onsets = [float(self.session.seconds(block, peak)) for peak in peaks.at]
        probabilities = self.predictor.calibration.events(peaks.logits).tolist()
        self.events += map(detection.Detection, onsets, probabilities, channels, sides, scores, groups)

    def _weigh(
        self,
        sums: evidence.Sums,
        signal: np.ndarray,
        peaks: null.Peaks,
        minutes: float,
        scale: tuple[float, float],
        background: sources.Background | None,
    ) -> None:
        sums.minutes += minutes
        weights = evidence.weigh(peaks.logits, *scale)
        at, weights = peaks.at[weights > 0], weights[weights > 0]
        if not len(at):
            return
        if background is None:
            sums.add(weights, np.full(len(at), evidence.SIDES.index(None)))
            return
        filtered = background.filtered(sources.spectra(signal, at, self.sfreq))
        sums.add(weights, background.kinds(filtered) // 2)
        sums.add_spectra(weights, filtered, background.noise)
