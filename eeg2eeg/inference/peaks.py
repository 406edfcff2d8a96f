"""From evidence at every sample to events, and from events to hits and false positives."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import maximum_filter1d

from eeg2eeg.data.timeline import Indices
from eeg2eeg.inference.pipeline import NOTHING

TOLERANCE_S = 0.16
"""A detection this near a mark is a hit (32 samples at 200 Hz), and two detections are further apart."""


def find_peaks(trace: np.ndarray, bounds: Sequence[tuple[int, int]], reach: int) -> Indices:
    """The samples that are the highest within ``reach``, the first winning a tie.

    The rule is local, so chunks with margins give the peaks of the whole.
    """
    found = [np.arange(0)]
    for start, stop in bounds:
        padded = np.pad(trace[start:stop], reach, constant_values=NOTHING)
        ahead = maximum_filter1d(padded, reach, origin=-(reach // 2))  # the greatest of padded[i : i + reach]
        own, length = trace[start:stop], stop - start
        found.append(start + np.flatnonzero((own > ahead[:length]) & (own >= ahead[reach + 1 :][:length])))
    return np.concatenate(found)


def nearest(samples: Indices, marks: Indices, bounds: Sequence[tuple[int, int]], reach: int) -> Indices:
    """For each sample, the index of the nearest mark within ``reach`` in the same piece, or -1."""
    if not len(marks):
        return np.full(len(samples), -1)
    stops = [stop for _, stop in bounds]
    ours, theirs = (x + (reach + 1) * np.searchsorted(stops, x, side="right") for x in (samples, marks))
    index = np.searchsorted((theirs[1:] + theirs[:-1]) / 2, ours)
    return np.where(np.abs(theirs[index] - ours) <= reach, index, -1)
