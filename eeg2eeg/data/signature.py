"""How well each donor suits a new scalp recording, judged with no labels and no iEEG of that recording."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

from eeg2eeg.data.segments import Windowing
from eeg2eeg.data.timeline import Timeline, cut
from eeg2eeg.errors import UserError
from eeg2eeg.recording import Signal

Signature = NDArray[np.float64]
SIMILARITIES = ("discharges", "covariance_spectra", "mean_segment")
SAME_PERSON = 0.6
"""Different people's backgrounds seldom correlate above this."""
COVARIANCE_WINDOWS = 32
"""So many windows in a row, about ten seconds, share one covariance."""


def signature(batches: Iterable[Signal], kind: str) -> Signature:
    """Sum up batches of ``(windows, electrodes, time)`` in one vector that ignores the amplifier's gain."""
    totals, count = [np.zeros(1)] * 3, 0
    for batch in batches:
        centred = batch - batch.mean(axis=-1, keepdims=True)
        unit = centred / np.maximum(centred.std(axis=(1, 2), keepdims=True), 1e-6)
        power = np.abs(fft.rfft(unit * np.hanning(unit.shape[-1]).astype(np.float32))) ** 2
        parts = (unit, unit @ unit.transpose(0, 2, 1), np.log(power[..., 1 : power.shape[-1] // 2] + 1e-6))
        totals = [total + part.sum(axis=0, dtype=float) for total, part in zip(totals, parts, strict=True)]
        count += len(batch)
    if not count:
        raise UserError("The recording has no stretch of sound scalp signal as long as one window.")
    segment, covariance, spectra = (total / count for total in totals)
    if kind == "mean_segment":
        return segment.ravel()
    values, vectors = np.linalg.eigh(covariance)
    logarithm = (vectors * np.log(values + 1e-3 * values.mean())) @ vectors.T
    shape = logarithm[np.triu_indices(len(values))]
    return np.concatenate([shape, spectra.ravel() / np.sqrt(spectra.shape[1])])


def similarity(new: Signature, known: Sequence[Signature]) -> NDArray[np.float64]:
    """The Pearson correlation with each known signature, once what three or more share is taken away."""
    common = np.mean(known, axis=0) if len(known) > 2 else 0.0
    return np.corrcoef(new - common, np.array(known) - common)[0, 1:]


def donor_signature(timeline: Timeline, windowing: Windowing, kind: str) -> Signature:
    """What a model keeps of a donor. For ``discharges`` it ends with the donor's mean discharge."""
    tiles, width = windowing.tiles(timeline), windowing.width
    own = signature(
        (cut(timeline.scalp, part, width) for part in np.array_split(tiles, len(tiles) // 256 + 1)), kind
    )
    if kind != "discharges":
        return own
    segments = windowing.segments(timeline)
    start = int(np.clip(windowing.peak - width // 6, 0, width // 2))
    scalp, ieeg = (
        _sharpened(cut(signal, segments.starts[segments.labels], width)).sum(axis=0, dtype=float)
        for signal in (timeline.scalp, timeline.ieeg)
    )
    # The scalp's mean is mostly background, so the iEEG gives the waveform, and the scalp only its topography.
    waveform = np.linalg.svd(ieeg[:, start : start + width // 2], full_matrices=False)[2][0]
    return np.concatenate([own, np.outer(scalp[:, start : start + width // 2] @ waveform, waveform).ravel()])


def likeness(batches: Iterable[Signal], known: Sequence[Signature], kind: str) -> NDArray[np.float64]:
    """How well each donor's signature suits a recording, given as batches of its windows in time order.

    For ``discharges`` it is the skewness of a matched filter for the donor's mean discharge. Background drives
    such a filter up as often as down, and discharges like the donor's drive it up alone. So they show in the
    third moment of a few minutes, even where no single one stands out. The backgrounds' correlation breaks
    ties, and counts in earnest only when it is as high as within one person.
    """
    if kind != "discharges":
        return similarity(signature(batches, kind), known)
    donors, moments, counts = np.array(known), np.zeros(len(known)), []

    def filtered() -> Iterator[Signal]:  # a recording is read once
        for batch in batches:
            _, electrodes, width = batch.shape
            templates = donors[:, -electrodes * (width // 2) :].reshape(len(donors), electrodes, -1)
            moments[:] += _third_moments(batch, templates)
            counts.append(len(batch))
            yield batch

    own = signature(filtered(), kind)
    background = similarity(own, list(donors[:, : len(own)]))
    same_person = np.maximum(background - SAME_PERSON, 0) / (1 - SAME_PERSON)
    return np.tanh(moments / sum(counts) + same_person + background / 100)


def _third_moments(batch: Signal, templates: NDArray[np.float64]) -> NDArray[np.float64]:
    """Each matched filter's mean cubed output, summed over windows. Its power is one in every ten seconds."""
    total = np.zeros(len(templates))
    for windows in np.array_split(_sharpened(batch), -(-len(batch) // COVARIANCE_WINDOWS)):
        covariance = np.mean(windows @ windows.transpose(0, 2, 1), axis=0, dtype=float)
        covariance += (0.03 * covariance.diagonal().mean() + 1e-20) * np.eye(len(covariance))
        filters = np.linalg.solve(covariance, templates).astype(np.float32)
        placed = sliding_window_view(windows, templates.shape[-1], axis=-1)[:, :, ::2]
        output = (
            np.tensordot(placed, filters, axes=([1, 3], [1, 2])).reshape(-1, len(templates)).astype(float)
        )
        total += ((output / (np.sqrt(np.mean(output**2, axis=0)) + 1e-30)) ** 3).mean(axis=0) * len(windows)
    return total


def _sharpened(windows: Signal) -> Signal:
    """Differences over two samples flatten the EEG's slope, and do not raise the noise at the highest rates."""
    padded = np.pad(windows, ((0, 0), (0, 0), (1, 1)), mode="edge")
    return padded[..., 2:] - 0.8 * padded[..., :-2]
