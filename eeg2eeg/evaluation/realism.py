"""Whether an estimate looks like the iEEG, and whether it draws discharges that did not happen."""

from __future__ import annotations

import numpy as np
from scipy.signal import periodogram

from eeg2eeg.evaluation import metrics
from eeg2eeg.evaluation.metrics import Array

MEASURES = ("spectrum_error", "discharge_size", "discharge_shape", "invented_discharges")
BAND_HZ = (1.0, 45.0)


def realism(estimate: Array, truth: Array, labels: np.ndarray, sfreq: float) -> Array:
    """The values of ``MEASURES`` for ``(windows, contacts, time)``; NaN where one needs marks that are missing.

    A window's *size* is its projection on the true mean discharge. A discharge counts as invented where the
    estimate of a non-IED window is at least half as large as the estimate of the mean discharge.
    """
    (frequencies, estimated), (_, true) = (periodogram(x, sfreq, "hann") for x in (estimate, truth))
    band = (frequencies >= BAND_HZ[0]) & (frequencies <= BAND_HZ[1])
    ratio = (estimated.mean(axis=(0, 1))[band] + 1e-12) / (true.mean(axis=(0, 1))[band] + 1e-12)
    spectrum = np.abs(10 * np.log10(ratio)).mean() if band.any() else np.nan
    if labels.all() or not labels.any():
        return np.array([spectrum, np.nan, np.nan, np.nan])
    drawn, discharge = (x[labels].mean(axis=0, dtype=float).ravel() for x in (estimate, truth))
    sizes = estimate.reshape(len(estimate), -1) @ discharge / max(discharge @ discharge, 1e-12)
    size, shape = (
        sizes[labels].mean(),
        metrics.unit_rows(np.stack([drawn, discharge]), centre=True).prod(axis=0).sum(),
    )
    return np.array([spectrum, size, shape, (sizes[~labels] >= size / 2).mean() if size > 0 else np.nan])
