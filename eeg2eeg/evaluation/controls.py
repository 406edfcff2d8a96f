"""What correlation an estimate reaches by chance."""

from __future__ import annotations

import numpy as np

from eeg2eeg.data.timeline import Indices, cut
from eeg2eeg.evaluation.metrics import Array, unit_rows
from eeg2eeg.recording import Signal

PERMUTATIONS = 199
MOST_WINDOWS, MOST_TRACES = 2000, 32_000
"""A trace is one contact's window, so with many contacts fewer windows are taken."""


def chance(estimate: Signal, ieeg: Signal, starts: Indices, possible: Indices, least_shift: int) -> Array:
    """The mean correlation as it is, then under two kinds of shift: ``(2, 1 + PERMUTATIONS)``.

    Row 0 moves the whole iEEG round the ``possible`` window starts, by ``least_shift`` or more. Row 1 pairs
    each estimate with the iEEG of a later segment; it keeps discharges centred, so a translator that draws
    an average discharge in every window gains nothing. Both keep the autocorrelation of both signals.
    """
    step = -(-len(starts) // min(MOST_WINDOWS, max(PERMUTATIONS + 1, MOST_TRACES // len(ieeg))))
    unit, starts, width = unit_rows(estimate[::step], centre=True), starts[::step], estimate.shape[-1]
    rng = np.random.default_rng(0)

    def truth(at: Indices) -> Array:
        return unit_rows(cut(ieeg, at, width), centre=True)

    def correlation(windows: Array) -> float:
        return float(np.einsum("nct,nct->nc", unit, windows).mean())

    least = min(least_shift, len(possible) // 4)
    places, aligned = np.searchsorted(possible, starts), truth(starts)
    shifts = rng.integers(least, len(possible) - least + 1, PERMUTATIONS)
    turns = np.resize(rng.permutation(np.arange(1, max(len(starts), 2))), PERMUTATIONS)
    return np.array(
        [
            [correlation(truth(possible[(places + shift) % len(possible)])) for shift in (0, *shifts)],
            [correlation(np.roll(aligned, turn, axis=0)) for turn in (0, *turns)],
        ]
    )


def p_value(table: Array, windows: int) -> float:
    """The larger of the two one-sided p-values of :func:`chance`. ``windows`` allow only so many turns."""
    return max(float((table >= table[:, :1]).mean(axis=1).max()), 1 / windows)
