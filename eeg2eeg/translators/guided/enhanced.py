"""The scalp control of the guided generators: their matched filter, fitted from the scalp and the marks alone."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import torch
from torch import Tensor

from eeg2eeg.data import scales
from eeg2eeg.data.timeline import Timeline
from eeg2eeg.nn.guide import EnhancedScalp
from eeg2eeg.translators.guided.fitting import set_topographies, store_covariance
from eeg2eeg.translators.guided.sources import CORE_S, LEAST_MARKS, Stretch, stretches, topographies

WAVEFORMS = 2
"""The mean discharge is cut to this many sources, since the rest of it is mostly background."""


@torch.no_grad()
def fit_enhanced(train: Sequence[Timeline], n_times: int) -> EnhancedScalp:
    """The filters span the topographies of every patient's mean discharge."""
    n_scalp, scale = len(train[0].electrodes), scales.typical(timeline.scalp for timeline in train)
    network = EnhancedScalp(n_scalp, n_scalp, n_times)
    network.output_scale.copy_(network.input_scale.fill_(scale))
    store_covariance(network.filter, train, scale)
    spread, signal = torch.zeros(n_scalp, n_scalp), []
    for timeline in train:
        own = stretches(replace(timeline, paired=timeline.usable), network.filter.bands, (scale, 1.0))
        signal += [(stretch, None) for stretch in own]
        if sum(len(stretch.peaks) for stretch in own) >= LEAST_MARKS:
            found = _topographies([stretch for stretch in own if len(stretch.peaks)], network)
            spread += found @ found.T
    values, vectors = torch.linalg.eigh(spread)
    set_topographies(network.filter, (vectors * values.clamp(min=0).sqrt()) @ vectors.T, signal)
    return network.eval()


def _topographies(marked: Sequence[Stretch], network: EnhancedScalp) -> Tensor:
    """The waveforms of the mean discharge, found where the background is white, stand in for the iEEG's."""
    bands = network.filter.bands
    windows = torch.cat([s.about_peaks(s.bands[0], CORE_S, 2) for s in marked])
    mean = windows.mean(dim=0).transpose(0, 1)
    values, vectors = torch.linalg.eigh(bands.regularised(bands.stored))
    white = mean @ (vectors * values.rsqrt()[:, None]) @ vectors.mT
    waveforms = torch.linalg.svd(white.transpose(0, 1).flatten(0, 1), full_matrices=False).U[:, :WAVEFORMS]
    sources = waveforms.unflatten(0, windows.shape[1:3]).expand(len(windows), -1, -1, -1)
    return topographies(marked, sources, bands)
