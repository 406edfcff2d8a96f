"""Finding a patient's discharges in the iEEG, and how they reach the scalp.

The iEEG shows each discharge's clean waveform. So only its topography has to be estimated from the scalp: one
number an electrode, where an average or a network has to learn one for every sample too.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from scipy import linalg
from scipy.signal.windows import tukey
from torch import Tensor

from eeg2eeg.data.timeline import Timeline
from eeg2eeg.nn.depthnet.bands import BLOCK, AdaptiveBands, in_blocks

CORE_S, WHOLE_S = (-0.08, 0.16), (-0.19, 0.29)
"""About a peak: where topographies are fitted, and a discharge with its slow wave."""
MOST_SOURCES, LEAST_RISE = 6, 1.7
"""A source is a mixture of contacts whose power rises by this factor at the marks."""
LEAST_MARKS = 4


class Stretch(NamedTuple):
    """One unbroken piece of a timeline, in the network's units."""

    scalp: Tensor
    ieeg: Tensor
    sound: Tensor
    peaks: Tensor
    """The marks at which both signals are sound."""
    bands: Tensor
    covariance: Tensor
    sfreq: float

    def about_peaks(self, signal: Tensor, seconds: tuple[float, float], step: int = 1) -> Tensor:
        """``(peaks, time, ...)`` of a time-first signal that has every ``step``-th sample; zero past its ends."""
        offsets = torch.arange(*(round(edge * self.sfreq / step) for edge in seconds))
        rows = self.peaks[:, None] // step + offsets
        inside = ((rows >= 0) & (rows < len(signal))).reshape(*rows.shape, *[1] * (signal.ndim - 1))
        return signal[rows.clamp(0, len(signal) - 1)] * inside

    def adapted(self, bands: AdaptiveBands, scalp: Tensor | None = None) -> Tensor:
        """Σ⁻¹x of this stretch, or of a part of its signal under the covariance of the whole."""
        split = self.bands if scalp is None else bands.split(scalp[None])
        return bands.adapt(in_blocks(split), self.covariance).flatten(1, 2)[:, : split.shape[1]]


class Sources(NamedTuple):
    """The few mixtures of contacts in which a patient's discharges happen."""

    unmixing: Tensor
    """``(contacts, sources)``: what gives their waveforms."""
    on_contacts: Tensor
    """``(contacts, sources)``."""
    on_scalp: Tensor
    """``(scalp, sources)``."""

    def discharges(self, stretch: Stretch) -> tuple[Tensor, Tensor]:
        """The scalp and the iEEG as they would be with no background; zero away from the marks."""
        before, after = (round(edge * stretch.sfreq) for edge in WHOLE_S)
        taper = torch.tensor(tukey(after - before, 1 / 3), dtype=torch.float32)
        places = stretch.peaks[:, None] + torch.arange(len(taper))
        window = torch.zeros(len(stretch.sound) + len(taper))
        window.scatter_reduce_(0, places.flatten(), taper.repeat(len(places)), "amax")
        waveforms = self.unmixing.T @ stretch.ieeg * window[-before:][: len(stretch.sound)]
        return self.on_scalp @ waveforms, self.on_contacts @ waveforms


def stretches(timeline: Timeline, bands: AdaptiveBands, scales: tuple[float, float]) -> list[Stretch]:
    found = []
    for piece in timeline.pieces:
        part = slice(piece.start, piece.stop)
        scalp = torch.from_numpy(timeline.scalp[:, part]) / scales[0]
        ieeg = torch.from_numpy(timeline.ieeg[:, part]) / scales[1]
        sound = torch.from_numpy(timeline.paired[part])
        peaks = torch.from_numpy(timeline.peaks[slice(*np.searchsorted(timeline.peaks, piece[:2]))])
        peaks, split = peaks - piece.start, bands.split(scalp[None])
        found.append(
            Stretch(scalp, ieeg, sound, peaks[sound[peaks]], split, bands.covariance(split), piece.sfreq)
        )
    return found


def find_sources(patient: Sequence[Stretch], bands: AdaptiveBands) -> Sources | None:
    """``None`` if too few discharges are marked."""
    marked = [stretch for stretch in patient if len(stretch.peaks)]
    if sum(len(stretch.peaks) for stretch in marked) < LEAST_MARKS:
        return None
    during = torch.cat([s.about_peaks(s.ieeg.T, CORE_S) for s in marked]).flatten(0, 1).double()
    always = torch.cat([s.ieeg.T[s.sound] for s in patient]).double()
    usual = always.T @ always / len(always)
    usual += (1e-3 * usual.diagonal().mean() + 1e-20) * torch.eye(len(usual))
    rise, mixtures = linalg.eigh((during.T @ during / len(during)).numpy(), usual.numpy())
    unmixing = torch.from_numpy(mixtures[:, -np.clip((rise > LEAST_RISE).sum(), 1, MOST_SOURCES) :].copy())
    waveforms = [
        s.about_peaks(bands.split((unmixing.float().T @ s.ieeg)[None])[0], CORE_S, 2) for s in marked
    ]
    return Sources(
        unmixing.float(), (usual @ unmixing).float(), topographies(marked, torch.cat(waveforms), bands)
    )


def topographies(marked: Sequence[Stretch], sources: Tensor, bands: AdaptiveBands) -> Tensor:
    """By generalised least squares, under the background of each discharge's own time.

    ``sources`` is ``(marks, time, bands, sources)``, and the result is ``(scalp, sources)``.

    A topography fits the noise of the marks that it was fitted to, so it would promise a clearer discharge than
    new signal holds. Each is therefore shrunk by how well the odd and the even marks agree on it.
    """
    scalp = torch.cat([s.about_peaks(s.bands[0], CORE_S, 2) for s in marked])
    sources, scalp = (values.transpose(1, 2).double() for values in (sources, scalp))
    precision = bands.precision(torch.cat([s.covariance[0, s.peaks // (2 * BLOCK)] for s in marked])).double()

    def solved(marks: slice) -> tuple[Tensor, Tensor]:
        own, weight = sources[marks], precision[marks]
        gram = torch.einsum("nbij,nbcd->icjd", own.mT @ own, weight)
        square = gram.flatten(2).flatten(0, 1)
        square = square + (1e-9 * square.diagonal().mean() + 1e-20) * torch.eye(len(square))
        cross = (own.mT @ scalp[marks] @ weight).sum(dim=(0, 1))
        return torch.linalg.solve(square, cross.flatten()).view_as(cross), gram

    (whole, gram), (even, _), (odd, _) = map(solved, (slice(None), slice(0, None, 2), slice(1, None, 2)))
    shared, total = (torch.einsum("ic,icid,id->i", a, gram, b) for a, b in ((even, odd), (whole, whole)))
    return (whole.T * (shared / total).nan_to_num().clamp(0, 1)).float()
