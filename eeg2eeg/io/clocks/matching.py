"""Measure, window by window, how much later one signal comes in the scalp file than in the intracranial file."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eeg2eeg.io.contents import Track

Values = NDArray[np.float64]

RATE = 250.0
BAND_HZ = (2.0, 40.0)
WINDOW_S, MOST_WINDOWS = 30.0, 120
_SHORTEST_WINDOW_S = 1.0
_RIVAL = 0.93
"""A lag that matches this nearly as well as the best is as likely to be the true one."""
_GIVE_UP = 8
"""If this many windows that hold signal match nothing at all, the channels are not one signal."""


class Match(NamedTuple):
    time: float
    """On the intracranial clock."""
    lags: Values
    """What to add to ``time`` to get the scalp file's time. A signal that repeats itself gives several."""
    strength: float
    """The best correlation."""
    width: float = 0.0
    """Seconds of signal behind it."""


def signal_lags(scalp: Track, depth: Track, guess: float, reach: float) -> list[Match]:
    """In windows spread over the time that both files hold, the lags within ``reach`` of ``guess`` that fit."""
    first, last = max(0.0, -guess - reach), min(_end(depth), _end(scalp) - guess + reach)
    width = min(WINDOW_S, min(last - first, _end(scalp)) / 5)
    if width < _SHORTEST_WINDOW_S:
        return []
    starts = np.linspace(first, last - width, min(MOST_WINDOWS, math.ceil((last - first) / width - 1e-6)))
    by_sign: tuple[list[Match], list[Match]] = [], []  # An electrode pair may be plugged in either way round.
    failures = 0
    # Every tenth window comes first, so that a lead that was off at the start does not end the search.
    for start in starts[np.argsort(np.arange(len(starts)) % 10, kind="stable")].tolist():
        if (found := _correlate(scalp, depth, start, width, guess, reach)) is None:
            continue
        for sign, matches in zip((1, -1), by_sign, strict=True):
            if match := _peaks(found.time, found.lags, sign * found.correlation, width):
                matches.append(match)
        failures += 1
        if failures >= _GIVE_UP + len(starts) / 10 and not any(by_sign):
            return []
    upright, inverted = (sum(match.strength for match in matches) for matches in by_sign)
    return sorted(by_sign[inverted > 1.05 * upright], key=lambda match: match.time)


def far_lag(scalp: Track, depth: Track, guess: float, reach: float) -> float | None:
    """The lag of the best single match of a few windows, sought far from ``guess``."""
    width = min(WINDOW_S, _end(depth) / 5, _end(scalp) / 5)
    starts = np.linspace(0, _end(depth) - width, 5).tolist() if width >= _SHORTEST_WINDOW_S else []
    matches = [
        match
        for start in starts
        if (found := _correlate(scalp, depth, start, width, guess, reach))
        and (match := _peaks(found.time, found.lags, np.abs(found.correlation), width))
        and len(match.lags) == 1
    ]
    return float(max(matches, key=lambda match: match.strength).lags[0]) if matches else None


def event_lags(times: list[tuple[list[float], list[float]]], guess: float, reach: float) -> list[Match]:
    """Each event of the intracranial file against those with its label in the scalp file."""
    matches = []
    for in_scalp, in_depth in times:
        others = np.array(in_scalp)
        for time in in_depth[:: -(-len(in_depth) // MOST_WINDOWS)]:
            if len(lags := others[np.abs(others - time - guess) <= reach] - time):
                matches.append(Match(time, lags, 0.5))
    return sorted(matches, key=lambda match: match.time)[:: 1 + len(matches) // (2 * MOST_WINDOWS)]


class _Correlation(NamedTuple):
    time: float
    lags: Values
    correlation: Values


def _correlate(
    scalp: Track, depth: Track, start: float, width: float, guess: float, reach: float
) -> _Correlation | None:
    """A window of the intracranial file against the scalp file. ``None`` if either is flat there."""
    from scipy.signal import fftconvolve

    begin = max(start + guess - reach, -width / 2)
    stop = min(start + guess + width + reach, _end(scalp) + width / 2)
    if stop - begin <= width or not (probe := _trace(depth, start - 1, width + 2)).any():
        return None
    if not (other := _trace(scalp, begin, stop - begin)).any():
        return None
    kernel, margin = _whitening(probe), round(RATE)
    probe, other = fftconvolve(probe, kernel, "same")[margin:-margin], fftconvolve(other, kernel, "same")
    power, sums = np.square(probe), np.concatenate([[0], np.cumsum(np.square(other))])
    energy = sums[len(probe) :] - sums[: -len(probe)]
    if len(energy) < 3 or power.sum() < 1e-3 * np.square(probe).max() + 1e-200:
        return None
    sizes = np.sqrt(power.sum() * np.maximum(energy, 1e-3 * energy.max()))
    # The lag belongs to the moment at which the window holds its signal, which for one pulse is not its middle.
    time = start + float(power @ np.arange(len(power)) / power.sum()) / RATE
    lags = begin - start + np.arange(len(energy)) / RATE
    return _Correlation(time, lags, fftconvolve(other, probe[::-1], "valid") / sizes)


def _peaks(time: float, lags: Values, correlation: Values, width: float) -> Match | None:
    from scipy.signal import find_peaks

    chance = 1 / math.sqrt(2 * (BAND_HZ[1] - BAND_HZ[0]) * width)
    places, _ = find_peaks(correlation, height=max(min(7 * chance, 0.8), 0.8 * correlation.max()))
    if not len(places):
        return None
    # A parabola through three samples finds each peak between them.
    before, middle, after = (correlation[places + step] for step in (-1, 0, 1))
    shifts = 0.5 * (before - after) / np.minimum(before - 2 * middle + after, -1e-12)
    heights = middle - 0.25 * (before - after) * shifts
    rivals = heights >= _RIVAL * heights.max()
    return Match(time, (lags[places] + shifts / RATE)[rivals], float(heights.max()), width)


def _whitening(probe: Values) -> Values:
    """A symmetric filter that evens out the band, so that no rhythm matches one cycle off."""
    length = round(RATE)
    hz = np.fft.rfftfreq(length, 1 / RATE)
    pieces = np.lib.stride_tricks.sliding_window_view(probe, length)[:: length // 2] * np.hanning(length)
    power = np.square(np.abs(np.fft.rfft(pieces))).mean(axis=0)
    band = (hz >= BAND_HZ[0]) & (hz <= BAND_HZ[1])
    gains = band / np.sqrt(power / (power[band].mean() + 1e-200) + 0.05)
    kernel: Values = np.roll(np.fft.irfft(gains, length), length // 2)[1:] * np.hanning(length - 1)
    return kernel


def _trace(track: Track, start: float, seconds: float) -> Values:
    """The channel in the band, at ``RATE`` from time ``start``, and zero where nothing was recorded."""
    from scipy.signal import butter, sosfiltfilt

    stream = track.stream
    times = start + np.arange(round(seconds * RATE)) / RATE
    trace = np.zeros(len(times))
    sos = butter(4, (BAND_HZ[0], min(BAND_HZ[1], 0.45 * stream.sfreq)), "band", fs=stream.sfreq, output="sos")
    for span in stream.spans:
        first = max(0, math.floor((start - span.onset) * stream.sfreq))
        last = min(span.stop - span.start, math.ceil((start + seconds - span.onset) * stream.sfreq) + 1)
        if last - first < 32:
            continue
        signal = stream.source([track.index], span.start + first, span.start + last)[0].astype(float)
        finite = np.isfinite(signal)
        if finite.any() and np.ptp(signal[finite]):
            signal = np.where(finite, signal - np.median(signal[finite]), 0)
            filtered = sosfiltfilt(sos, signal, padtype="even")
            trace += np.interp(times, span.onset + np.arange(first, last) / stream.sfreq, filtered, 0, 0)
    return trace


def _end(track: Track) -> float:
    return track.stream.intervals[-1][1]
