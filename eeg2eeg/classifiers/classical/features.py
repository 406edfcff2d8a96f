"""What is measured on a batch of ``(n, rows, time)`` segments."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import get_window

from eeg2eeg.errors import UserError

FRAME_S = 0.08


def detrend(x: np.ndarray) -> np.ndarray:
    """Remove each row's least-squares line. Several times as fast as SciPy's, which counts in a scan."""
    line = np.linalg.qr(np.vander(np.linspace(-1, 1, x.shape[-1]), 2))[0].astype(x.dtype)
    rows = x.reshape(-1, x.shape[-1])
    return (rows - (rows @ line) @ line.T).reshape(x.shape)


def khatri_rao(x: np.ndarray, temporal: np.ndarray) -> np.ndarray:
    """Every channel times every column of ``temporal``, sample by sample: ``(n, rank × channels, time)``."""
    return (temporal.T[:, None] * x[:, None]).reshape(len(x), -1, x.shape[-1])


def spectrogram(x: np.ndarray, sfreq: float, squared: bool = False, *, phase: bool = False) -> np.ndarray:
    """Magnitudes in half-overlapping Hann frames of 80 ms: ``(n, rows, frames, frequencies)``.

    With ``phase``, the real parts instead. A faint discharge at a known time shifts these in proportion to its
    size, and a magnitude only in proportion to the square of it.
    """
    hop = round(FRAME_S * sfreq / 2)
    size = 2 * hop
    if x.shape[-1] < size:
        raise UserError(
            f"Windows of {x.shape[-1]} samples are shorter than a spectrogram frame of {size}. "
            "Raise data.window."
        )
    frames = sliding_window_view(x, size, axis=-1)[..., ::hop, :]
    fourier = np.fft.rfft(np.diag(get_window("hann", size))).astype(np.complex64)
    pairs = frames.reshape(-1, size).astype(np.float32, copy=False) @ fourier.view(np.float32)
    spectra = pairs.view(np.complex64).reshape(*frames.shape[:-1], hop + 1)
    if phase:
        return spectra.real
    return np.abs(spectra) ** 2 if squared else np.abs(spectra)


def kurtosis(x: np.ndarray) -> np.ndarray:
    """Each row's fourth moment over its squared variance; 0 for a flat row, such as the reference."""
    squares = np.square(x - x.mean(axis=-1, keepdims=True))
    total = squares.sum(axis=-1, keepdims=True)
    squares /= np.maximum(total, np.finfo(x.dtype).tiny)
    return x.shape[-1] * np.einsum("...t,...t->...", squares, squares)
