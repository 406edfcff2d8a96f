"""What a model finds in copies of a recording that hold no discharge.

A *decoy* is the signal upside down, or that played backwards. It keeps every blink, pop and burst of muscle, so
its peaks are as many as the false events. Part of a discharge shows through it, which makes it a little strict.
A *shuffled* copy has random phases. It keeps the spectrum and the covariance between electrodes, and loses every
transient, which makes it lenient. The truth lies between them.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.ndimage import maximum_filter1d

from eeg2eeg.data.timeline import Indices
from eeg2eeg.inference.peaks import find_peaks
from eeg2eeg.inference.pipeline import NOTHING, Pipeline
from eeg2eeg.inference.predictor import Predictor, vote
from eeg2eeg.inference.streaming import Block
from eeg2eeg.nn.applying import Preprocessed, densely
from eeg2eeg.nn.base import DetectingTranslator
from eeg2eeg.recording import Signal

DECOYS = 2
SHUFFLED_S = 4.0
"""The length of the pieces whose phases are shuffled, over which the background is taken to be steady."""
ECHO_S = 0.2
"""How far from a discharge its echo in a decoy can lie."""
LEAST_SAMPLE_S = 20.0


class Peaks(NamedTuple):
    at: Indices
    logits: np.ndarray

    def where(self, chosen: np.ndarray) -> Peaks:
        return Peaks(self.at[chosen], self.logits[chosen])


class Response(NamedTuple):
    """A model's answer to one block."""

    traces: list[np.ndarray]
    """Each pipeline's logits for the signal as it is."""
    real: Peaks
    decoys: Peaks
    """Of all :data:`DECOYS` together."""
    minutes: float


class Shuffled(NamedTuple):
    signal: Signal
    peaks: Peaks
    minutes: float


def respond(predictor: Predictor, block: Block) -> Response:
    """A decoy's peak beside a stronger real one may be the echo of a discharge, so it is dropped. Real peaks beside
    a stronger decoy take the place of those: where there is no discharge, the two kinds are equally many."""
    keep, usable = block.chunk.keep, block.preprocessed.usable
    traces = [
        _with_decoys(pipeline, block.preprocessed, predictor.stride) for pipeline in predictor.pipelines
    ]
    signal, *decoys = vote(traces)
    real, width = _peaks(predictor, signal, keep), 2 * round(ECHO_S * predictor.preprocessing.sfreq) + 1
    strongest, null = _highest_peak(real, len(signal), width), []
    for decoy in decoys:
        found = _peaks(predictor, decoy, keep)
        null.append(found.where(found.logits >= strongest[found.at]))
        null.append(real.where(real.logits < _highest_peak(found, len(signal), width)[real.at]))
    return Response(
        [trace[0] for trace in traces],
        real,
        Peaks(*map(np.concatenate, zip(*null, strict=True))),
        _minutes(predictor, usable[keep]),
    )


def shuffled_copies(predictor: Predictor, block: Block, copies: float) -> Iterator[Shuffled]:
    """So many copies of the block; less than one is a piece of it. The block's place seeds them."""
    (signal, usable, _), keep, sfreq = block.preprocessed, block.chunk.keep, predictor.preprocessing.sfreq
    rng, length = np.random.default_rng([block.span.start, block.chunk.start]), keep.stop - keep.start
    size = min(length, round(max(copies * length, LEAST_SAMPLE_S * sfreq)))
    margin = predictor.reach()[0]
    for _ in range(int(copies * length / size + (rng.random() if size > copies * length + 1 else 0.5))):
        start = keep.start + int(rng.integers(length - size + 1))
        low, high = max(0, start - margin), start + size + margin
        mask, own = usable[low:high], slice(start - low, start - low + size)
        copy = shuffle_phases(signal[:, low:high], round(SHUFFLED_S * sfreq / 2), rng) * mask
        trace = predictor.trace(Preprocessed(copy, mask, [(0, len(mask))]))
        yield Shuffled(copy, _peaks(predictor, trace, own), _minutes(predictor, mask[own]))


def shuffle_phases(signal: Signal, hop: int, rng: np.random.Generator) -> Signal:
    """Pieces of two ``hop`` overlap by half. In each, a frequency turns by one angle on all channels."""
    length = signal.shape[1]
    padded = np.pad(signal, ((0, 0), (hop, 2 * hop - length % hop)), mode="reflect")
    taper = np.sin(np.pi * (np.arange(2 * hop, dtype=np.float32) + 0.5) / (2 * hop))
    spectra = fft.rfft(sliding_window_view(padded, 2 * hop, axis=1)[:, ::hop] * taper)
    spectra *= np.exp(2j * np.pi * rng.random(spectra.shape[1:], np.float32))
    pieces = fft.irfft(spectra, overwrite_x=True) * taper
    return (pieces[:, 1:, :hop] + pieces[:, :-1, hop:]).reshape(len(signal), -1)[:, :length]


def _with_decoys(pipeline: Pipeline, preprocessed: Preprocessed, stride: int) -> np.ndarray:
    """``(1 + DECOYS, time)``."""
    (signal, usable, bounds), network = preprocessed, pipeline.classifier
    if isinstance(network, DetectingTranslator):
        return np.where(
            usable, densely(network, preprocessed, network.logits_and_decoys), np.float32(NOTHING)
        )
    backwards = Preprocessed(-signal[:, ::-1], usable[::-1], bounds)  # a block is one piece
    return np.stack(
        [
            pipeline.scan(preprocessed, stride),
            pipeline.scan(preprocessed._replace(signal=-signal), stride),
            pipeline.scan(backwards, stride)[::-1],
        ]
    )


def _peaks(predictor: Predictor, trace: np.ndarray, keep: slice) -> Peaks:
    at = find_peaks(trace, [(0, len(trace))], predictor.tolerance)
    return Peaks(at, trace[at]).where((at >= keep.start) & (at < keep.stop))


def _highest_peak(peaks: Peaks, length: int, width: int) -> np.ndarray:
    heights = np.full(length, NOTHING, peaks.logits.dtype)
    heights[peaks.at] = peaks.logits
    return maximum_filter1d(heights, width)


def _minutes(predictor: Predictor, usable: np.ndarray) -> float:
    return np.count_nonzero(usable) / predictor.preprocessing.sfreq / 60
