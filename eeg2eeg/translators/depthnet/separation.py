"""Separating a patient's scalp signal into the marked discharges and everything else.

The thesis models the scalp as X = HY + noise (equation 8.6). The iEEG shows each discharge's clean waveform,
so only its topography H has to be estimated, and that takes far fewer discharges than averaging would.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import torch
from scipy import linalg
from scipy.signal.windows import tukey
from torch import Tensor
from torch.nn import functional as F

from eeg2eeg.data.timeline import Timeline
from eeg2eeg.nn.depthnet.bands import BLOCK, AdaptiveBands
from eeg2eeg.recording import Signal

# In inner samples, about a peak.
WHOLE = torch.arange(-19, 29)
"""A discharge with its slow wave."""
CORE = torch.arange(-8, 16)
LABEL_WIDTH = 1.5
MOST_SOURCES, LEAST_RISE = 6, 1.7
"""A source is a mixture of contacts whose power rises by this factor at the marks."""


class Track(NamedTuple):
    """A timeline at the inner rate. Pieces begin on blocks, with zeros between them."""

    bands: Tensor
    covariance: Tensor
    """One for each block."""
    label: Tensor
    """A bump at each mark."""
    labelled: Tensor
    """Where the scalp is sound and discharges, if any, are marked."""
    background: Tensor
    """Where, in addition, unmarked time is known to be free of them."""
    peaks: Tensor
    """The marks from which discharges can be learnt."""
    ieeg: Tensor | None


def _laid_out(parts: list[Tensor]) -> Tensor:
    """Time is first. Each part is followed by enough zeros that no discharge reaches into the next."""
    padded = (F.pad(part.movedim(0, -1), (0, _room(len(part)) - len(part))).movedim(-1, 0) for part in parts)
    return torch.cat(list(padded))


def _room(length: int) -> int:
    return -(-(length + len(WHOLE)) // BLOCK) * BLOCK


def split_pieces(timeline: Timeline, signal: Signal, bands: AdaptiveBands) -> list[Tensor]:
    return [bands.split(torch.from_numpy(signal[None, :, start:stop]))[0] for start, stop in timeline.bounds]


def make_track(timeline: Timeline, bands: AdaptiveBands, scale: float, with_ieeg: bool) -> Track:
    pieces = split_pieces(timeline, timeline.scalp / scale, bands)
    covariance = torch.cat([bands.covariance(_laid_out([piece])[None])[0] for piece in pieces])
    begins = np.cumsum([0, *(_room(len(piece)) for piece in pieces)])
    owner = np.searchsorted([stop for _, stop in timeline.bounds], timeline.peaks, side="right")
    exact = torch.from_numpy(begins[owner] + (timeline.peaks - np.array(timeline.bounds)[owner, 0]) / 2)
    near = exact.long()[:, None] + torch.arange(-6, 7)
    bumps = torch.exp(-0.5 * ((near - exact[:, None]) / LABEL_WIDTH) ** 2).float()

    def inner(mask: np.ndarray) -> Tensor:
        return _laid_out([torch.from_numpy(mask[start:stop:2].copy()) for start, stop in timeline.bounds])

    background = timeline.where(lambda piece: piece.background)
    labelled = background | timeline.where(lambda p: bool(np.diff(np.searchsorted(timeline.peaks, p[:2]))[0]))
    with_ieeg = with_ieeg and bool(timeline.contacts)
    sound = (timeline.paired if with_ieeg else timeline.usable)[timeline.peaks]
    return Track(
        _laid_out(pieces),
        covariance,
        _highest(near, bumps, int(begins[-1])),
        inner(labelled),
        inner(background),
        exact.long()[torch.from_numpy(sound)],
        _laid_out(split_pieces(timeline, timeline.ieeg, bands)) if with_ieeg else None,
    )


def _highest(places: Tensor, values: Tensor, length: int) -> Tensor:
    return torch.zeros(length).scatter_reduce(0, places.flatten() % length, values.flatten(), "amax")


def discharges(track: Track, bands: AdaptiveBands) -> Tensor:
    """The marked discharges as the scalp would show them with no background; zero away from the marks."""
    if not len(track.peaks):
        return torch.zeros_like(track.bands)
    taper, around = torch.tensor(tukey(len(WHOLE), 1 / 3), dtype=torch.float32), track.peaks[:, None] + WHOLE
    if track.ieeg is None:
        return _from_average(track, around, taper)
    window = _highest(around, taper.expand_as(around), len(track.label))
    return track.ieeg @ _forward_map(track, track.ieeg, bands) * window[:, None, None]


def _forward_map(track: Track, ieeg: Tensor, bands: AdaptiveBands) -> Tensor:
    """``(contacts, scalp)``, by generalised least squares under the noise of each discharge's own time."""
    near, whole = track.peaks[:, None] + CORE, ieeg.sum(dim=1).double()
    marked = whole[near].flatten(0, 1)
    usual = whole.T @ whole / whole.any(dim=1).sum()
    usual += 1e-3 * usual.diagonal().mean() * torch.eye(len(usual))
    rise, mixtures = linalg.eigh((marked.T @ marked / len(marked)).numpy(), usual.numpy())
    unmix = torch.from_numpy(mixtures[:, -np.clip((rise > LEAST_RISE).sum(), 1, MOST_SOURCES) :].copy())
    sources, scalp = (ieeg[near].double() @ unmix).transpose(1, 2), track.bands[near].double().transpose(1, 2)
    precision = bands.precision(track.covariance[track.peaks // BLOCK]).double()
    gram = torch.einsum("nbij,nbcd->icjd", sources.mT @ sources, precision).flatten(2).flatten(0, 1)
    gram += 1e-9 * gram.diagonal().mean() * torch.eye(len(gram))
    topographies = torch.linalg.solve(gram, (sources.mT @ scalp @ precision).sum(dim=(0, 1)).flatten())
    return (unmix @ topographies.view(unmix.shape[1], -1)).float()


def _from_average(track: Track, around: Tensor, taper: Tensor) -> Tensor:
    """With no iEEG: the scalp's own average discharge, cut to two topographies, at every mark."""
    core = track.bands[track.peaks[:, None] + CORE].mean(dim=0).sum(dim=1)
    topographies = torch.linalg.svd(core, full_matrices=False).Vh[:2]
    mean = track.bands[around].mean(dim=0) @ topographies.T @ topographies * taper[:, None, None]
    places = around.flatten() % len(track.label)
    return torch.zeros_like(track.bands).index_add_(0, places, mean.repeat(len(around), 1, 1))
