"""DepthNet, our own model: adaptive bands, a dilated detector, and a linear translator that it gates."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from scipy.ndimage import maximum_filter1d
from torch import Tensor, nn
from torch.nn import functional as F

from eeg2eeg.errors import UserError
from eeg2eeg.nn.base import DetectingTranslator
from eeg2eeg.nn.depthnet import scan
from eeg2eeg.nn.depthnet.bands import BLOCK, AdaptiveBands, full_rate, in_blocks, midway, moving_mean
from eeg2eeg.nn.layers import recording_graph

TEMPLATE_REACH = 24
"""The mean discharge spans this many inner samples to either side of a peak."""
GATE = 9


class DilatedConv(nn.Linear):
    """A convolution of kernel 3 over ``(batch, time, features)``."""

    def __init__(self, width: int, dilation: int) -> None:
        super().__init__(3 * width, width)
        self.dilation = dilation

    def forward(self, values: Tensor) -> Tensor:
        padded, span = F.pad(values, (0, 0, self.dilation, self.dilation)), 2 * self.dilation
        return super().forward(torch.cat([padded[:, :-span], values, padded[:, span:]], dim=2))


class Finder(nn.Module):
    """Gives the logit of a discharge's peak at every inner sample."""

    def __init__(
        self, n_scalp: int, width: int, dilations: Sequence[int], blocks: int, standardise: bool
    ) -> None:
        super().__init__()
        self.standardise, shrinkage = standardise, 0.025 if standardise else 0.05
        self.bands = AdaptiveBands(n_scalp, (8, 14), 49, blocks, shrinkage, emphasis=True)
        self.stem = nn.Sequential(
            nn.Linear((3 if standardise else 4) * n_scalp, width), DilatedConv(width, 1)
        )
        self.residuals = nn.ModuleList(
            nn.Sequential(DilatedConv(width, dilation), nn.ReLU(), nn.Linear(width, width))
            for dilation in dilations
        )
        self.head = nn.Linear(width, 1)
        nn.init.constant_(self.head.bias, -3.0)
        self.context = self.bands.context + 2 * (1 + sum(dilations))

    def filters(self, covariance: Tensor, precision: Tensor) -> Tensor:
        """``(..., bands, channels, width)``: the adaptation and the first layer, as one linear map."""
        linear: Any = self.stem[0]
        weights = linear.weight.T.unflatten(0, (-1, covariance.shape[-1]))
        if self.standardise:
            return self.bands.standardised(covariance, precision, weights)
        return self.bands.adaptation(covariance, precision) @ weights[:-1] + weights[-1]

    def features(self, bands: Tensor, covariance: Tensor) -> Tensor:
        """Of ``(..., time, bands, channels)``, under one covariance a band."""
        with torch.autocast(bands.device.type, enabled=False):
            filters = self.filters(covariance, self.bands.precision(covariance))
            return bands.flatten(-2) @ filters.flatten(-3, -2)

    def logits(self, features: Tensor) -> Tensor:
        linear: Any = self.stem[0]
        values = self.stem[1](features + linear.bias)
        for residual in self.residuals:
            values = values + residual(values)
        return self.head(values).float()

    def forward(self, scalp: Tensor) -> Tensor:
        with torch.autocast(scalp.device.type, enabled=False):
            bands = self.bands.split(scalp)
            covariance = self.bands.covariance(bands)
        return self.logits(self.features(in_blocks(bands), covariance).flatten(1, 2)[:, : bands.shape[1]])


class Evidence(NamedTuple):
    """What the estimate is linear in, at every inner sample."""

    features: Tensor
    """``(batch, time, bands, 2 * scalp)``: each band as it is, and adapted."""
    gate: Tensor
    """Near one around a likely discharge, near zero elsewhere."""
    echoes: Tensor
    """The discharge probability at a range of lags."""


class GatedMaps(nn.Module):
    """One linear map for background and one for discharges, mixed by the detector; plus the mean discharge."""

    def __init__(self, n_scalp: int, n_contacts: int, blocks: int) -> None:
        super().__init__()
        self.bands = AdaptiveBands(
            n_scalp, (3, 6, 9, 13, 20), taps=129, blocks=blocks, shrinkage=0.1, emphasis=False
        )
        features = len(self.bands.kernels) * 2 * n_scalp
        self.maps = nn.Parameter(torch.randn(2, features, n_contacts) / features)
        self.template = nn.Parameter(torch.zeros(TEMPLATE_REACH + 1, n_contacts))
        self.spread = nn.Parameter(torch.ones(2, n_contacts))

    def gate(self, probability: Tensor) -> Tensor:
        return moving_mean(F.max_pool1d(probability.mT, GATE, 1, GATE // 2).mT, GATE)

    def expected_error(self, gate: Tensor) -> Tensor:
        return self.spread[0] + gate * self.spread[1]

    def evidence(self, scalp: Tensor, logits: Tensor) -> Evidence:
        probability = torch.sigmoid(logits)
        padded, length = F.pad(probability, (0, 0, TEMPLATE_REACH, TEMPLATE_REACH)), probability.shape[1]
        echoes = torch.cat(
            [padded[:, lag : lag + length] for lag in range(0, 2 * TEMPLATE_REACH + 1, 2)], dim=2
        )
        return Evidence(torch.cat(self.bands(scalp), dim=3), self.gate(probability), echoes)

    def mapped(self, evidence: Evidence) -> Tensor:
        background, discharge = (evidence.features.flatten(2) @ self.maps.transpose(0, 1).flatten(1)).chunk(
            2, dim=2
        )
        return background + evidence.gate * (discharge - background)

    def forward(self, evidence: Evidence) -> tuple[Tensor, Tensor]:
        """The estimate, and its expected absolute error."""
        return self.mapped(evidence) + evidence.echoes @ self.template, self.expected_error(evidence.gate)


class DepthNet(DetectingTranslator):
    """With no contacts it is a detector alone."""

    name = "depthnet"
    alignment = 2 * BLOCK

    def __init__(
        self,
        n_scalp: int,
        n_contacts: int,
        n_times: int,
        width: int = 32,
        dilations: Sequence[int] = (1, 2, 4, 8),
        detector_blocks: int = 7,
        translator_blocks: int = 7,
        standardise: bool = False,
    ) -> None:
        """The ``blocks`` are the seconds over which each part's covariance runs.

        ``standardise`` makes the detector independent of the signal's gain. Models that were saved without
        that argument were trained without it.
        """
        super().__init__()
        if any(blocks < 1 or blocks % 2 == 0 for blocks in (detector_blocks, translator_blocks)):
            raise UserError("detector_blocks and translator_blocks must be odd, and 1 or more.")
        self.finder = Finder(n_scalp, width, dilations, detector_blocks, standardise)
        self.context = self.finder.context + 2 * (TEMPLATE_REACH + 2)
        if n_contacts:
            self.estimator = GatedMaps(n_scalp, n_contacts, translator_blocks)
            self.context = max(self.context, self.estimator.bands.context + 4)

    def evidence(self, scalp: Tensor) -> Evidence:
        return self.estimator.evidence(scalp, self.finder(scalp))

    def translate(self, scalp: Tensor) -> Tensor:
        return full_rate(self._inner(scalp)[0], scalp.shape[-1])

    def discharge_logits(self, scalp: Tensor) -> Tensor:
        scalp = scalp / self.input_scale
        logits = scan.logits(self.finder, scalp[0])[None] if _scans(scalp) else self.finder(scalp)
        return full_rate(logits, scalp.shape[-1])[:, 0]

    def logits_and_decoys(self, scalp: Tensor, wanted: np.ndarray) -> Tensor:
        if not _scans(scalp):
            return super().logits_and_decoys(scalp, wanted)
        features = scan.features(self.finder, scalp[0] / self.input_scale)
        logits = scan.logits_of(self.finder, features).repeat(1, 3)
        # The features are linear in the signal, and their filters are symmetric in time.
        near = maximum_filter1d(wanted[::2], self.finder.context - self.finder.bands.context + 7)
        if (rows := torch.from_numpy(np.flatnonzero(near)).to(self.device)).numel():
            inverted = features.index_select(0, rows).neg_()
            logits[rows, 1:2] = scan.logits_of(self.finder, inverted)
            logits[rows, 2:3] = scan.logits_of(self.finder, inverted.flip(0)).flip(0)
        return full_rate(logits[None], scalp.shape[-1])

    def estimate_and_spread(self, scalp: Tensor) -> tuple[Tensor, Tensor]:
        estimate, spread = self._inner(scalp / self.input_scale)
        length = scalp.shape[-1]
        return full_rate(estimate, length) * self.output_scale, full_rate(spread, length) * self.output_scale

    @torch.inference_mode()
    def estimate_at(
        self, scalp: Tensor, samples: np.ndarray, logits: Tensor | None = None, rough: bool = False
    ) -> Tensor:
        """The estimate of ``(channels, time)`` microvolts at some samples alone, as ``(*samples, contacts)``.

        ``logits`` are that signal's ``discharge_logits``, if the caller has them.
        """
        scalp = scalp / self.input_scale
        inner = scan.logits(self.finder, scalp) if logits is None else logits[::2, None]
        knots = (samples[..., None] // 2 + np.arange(-1, 3)).clip(0, len(inner) - 1)
        blocks = np.unique(knots // BLOCK)
        rows = np.searchsorted(blocks, knots // BLOCK) * BLOCK + knots % BLOCK
        values = scan.estimate(self.estimator, scalp, inner, blocks, rough)[0][
            torch.from_numpy(rows).to(self.device)
        ]
        odd = torch.from_numpy(samples[..., None] % 2 == 1).to(self.device)
        return torch.where(odd, midway(*values.unbind(dim=-2)), values[..., 1, :]) * self.output_scale

    def _inner(self, scalp: Tensor) -> tuple[Tensor, Tensor]:
        if not _scans(scalp):
            return self.estimator(self.evidence(scalp))
        logits = scan.logits(self.finder, scalp[0])
        estimate, gate = scan.estimate(self.estimator, scalp[0], logits, scan.every_block(scalp))
        return estimate[None, : len(logits)], self.estimator.expected_error(gate[None, : len(logits)])


def _scans(scalp: Tensor) -> bool:
    """Whether this is the case that ``scan`` is for: one signal, under ``inference_mode``, in fp32."""
    if recording_graph() or not torch.is_inference_mode_enabled():
        return False
    return len(scalp) == 1 and not torch.is_autocast_enabled(scalp.device.type)
