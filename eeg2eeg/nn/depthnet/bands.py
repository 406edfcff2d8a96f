"""Frequency bands that adapt to the background of the moment.

The best linear detector of a source with topography *a* in noise of covariance Σ is aᵀΣ⁻¹x. Multiplying by
the inverse of the running covariance leaves the network to learn *a* alone, which patients share far more
than they share Σ. Whitening by Σ^(-1/2) would not do: it makes the topography depend on the noise.

Inside, signal runs at half the rate, as ``(batch, time, bands, channels)``.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import torch
from einops import rearrange
from scipy.signal import firwin2
from torch import Tensor, nn
from torch.nn import functional as F

BLOCK = 100
"""Inner samples that share one covariance."""
FEATURE_SD = 0.6
NOMINAL_SFREQ = 200.0
"""Band edges are in Hz at this rate; at another rate they move with it."""


class AdaptiveBands(nn.Module):
    kernels: Tensor
    stored: Tensor
    """The training data's covariance, which stands in beyond the signal's ends and where it is masked."""

    def __init__(
        self,
        n_channels: int,
        edges: Sequence[float],
        taps: int,
        blocks: int,
        shrinkage: float,
        emphasis: bool,
    ) -> None:
        """The covariance runs over an odd number of ``blocks``. ``emphasis`` flattens the EEG's 1/f slope."""
        super().__init__()
        hz = np.linspace(0, NOMINAL_SFREQ / 2, 201)
        below = [np.clip((edge - hz) / (4 if emphasis else 2) + 0.5, 0, 1) for edge in edges]
        below = [np.zeros_like(hz), *below, np.clip((45 - hz) / 10, 0, 1)]
        tilt = np.hypot(hz, 4) / 12 if emphasis else 1.0
        gains = [(upper - lower) * tilt for lower, upper in pairwise(below)]
        kernels = [firwin2(taps, hz, gain, fs=NOMINAL_SFREQ, window=("kaiser", 3)) for gain in gains]
        self.register_buffer("kernels", torch.tensor(np.array(kernels), dtype=torch.float32))
        self.register_buffer("stored", torch.eye(n_channels).repeat(len(kernels), 1, 1))
        self.blocks, self.shrinkage = blocks, shrinkage
        self.context = taps // 2 + (blocks // 2 + 1) * 2 * BLOCK

    def split(self, signal: Tensor) -> Tensor:
        """From ``(batch, channels, time)`` to the bands."""
        traces = rearrange(signal, "b c t -> (b c) 1 t")
        bands = F.conv1d(traces, self.kernels[:, None], stride=2, padding=self.kernels.shape[-1] // 2)
        return rearrange(bands, "(b c) f t -> b t f c", c=signal.shape[1]).contiguous()

    def covariance(self, bands: Tensor) -> Tensor:
        """``(batch, blocks, bands, channels, channels)``: the mean over the blocks around each."""
        blocks = in_blocks(bands).transpose(2, 3)
        filled = (blocks[:, :, :1, :, :1] != 0).to(bands.dtype).mean(dim=3, keepdim=True)
        excess = blocks.mT @ blocks / BLOCK - filled * self.stored
        return self.stored + moving_mean(excess.flatten(2), self.blocks).reshape(excess.shape)

    def regularised(self, covariance: Tensor) -> Tensor:
        identity = torch.eye(covariance.shape[-1], device=covariance.device)
        power = (covariance * identity).sum(dim=(-2, -1), keepdim=True) / len(identity)
        return covariance + (self.shrinkage * power + 1e-6) * identity

    def precision(self, covariance: Tensor) -> Tensor:
        return invert(self.regularised(covariance), self.shrinkage)

    def adaptation(self, covariance: Tensor, precision: Tensor) -> Tensor:
        """The precision, scaled so that its output has unit power."""
        power = ((precision @ covariance) * precision).sum(dim=(-2, -1), keepdim=True) / precision.shape[-1]
        return precision * torch.rsqrt(power + 1e-6)

    def standardised(self, covariance: Tensor, precision: Tensor, weights: Tensor) -> Tensor:
        """From the bands to features of Σ⁻¹x that the background gives one variance, whatever its size.

        ``weights`` are ``(bands, channels, features)``, and so are the result's last axes. A quiet band counts
        for more than a loud one, but by less than Σ⁻¹ alone would have it.
        """
        power = ((precision @ covariance) * precision).sum(dim=(-2, -1), keepdim=True)
        filters = (precision * (power + 1e-6) ** -0.25) @ weights
        variance = ((covariance @ filters) * filters).sum(dim=(-3, -2), keepdim=True)
        return filters * (FEATURE_SD * torch.rsqrt(variance.clamp(min=1e-8)))

    def adapt(self, bands: Tensor, covariance: Tensor) -> Tensor:
        """Σ⁻¹x at unit power, for ``(..., time, bands, channels)`` and one covariance a band."""
        with torch.autocast(bands.device.type, enabled=False):
            matrix = self.adaptation(covariance, self.precision(covariance))
            return (bands.transpose(-3, -2) @ matrix).transpose(-3, -2)

    def forward(self, signal: Tensor) -> tuple[Tensor, Tensor]:
        """The bands as they are, and adapted."""
        with torch.autocast(signal.device.type, enabled=False):
            bands = self.split(signal)
            adapted = self.adapt(in_blocks(bands), self.covariance(bands))
        return bands, adapted.flatten(1, 2)[:, : bands.shape[1]]


def in_blocks(bands: Tensor) -> Tensor:
    count = (bands.shape[1] + BLOCK - 1) // BLOCK
    return F.pad(bands, (0, 0, 0, 0, 0, count * BLOCK - bands.shape[1])).unflatten(1, (count, BLOCK))


def moving_mean(values: Tensor, width: int) -> Tensor:
    """Along the time of ``(batch, time, channels)``, with zeros beyond the ends."""
    return F.avg_pool1d(values.mT, width, 1, width // 2).mT


def invert(matrices: Tensor, shrinkage: float) -> Tensor:
    """Of shrunk covariances. ONNX has no inverse, so an export gets the Newton-Schulz iteration.

    Each round squares the error, which starts at one minus the smallest eigenvalue's share of the trace.
    """
    if not torch.jit.is_tracing():
        return torch.linalg.inv_ex(matrices).inverse
    size = int(matrices.shape[-1])
    identity = torch.eye(size)
    inverse, twice = identity / (matrices * identity).sum(dim=(-2, -1), keepdim=True), 2 * identity
    for _ in range(math.ceil(math.log2(16 * size * (1 + 1 / shrinkage)))):
        inverse = inverse @ (twice - matrices @ inverse)
    return inverse


def midway(first: Tensor, second: Tensor, third: Tensor, fourth: Tensor) -> Tensor:
    """The cubic through four samples, between the middle two."""
    return (9 * (second + third) - first - fourth) / 16


def full_rate(values: Tensor, length: int) -> Tensor:
    """From inner ``(batch, time, channels)`` to ``(batch, channels, length)``, by cubic interpolation."""
    padded = F.pad(values.mT, (1, 2), mode="replicate")
    between = midway(padded[..., :-3], padded[..., 1:-2], padded[..., 2:-1], padded[..., 3:])
    return torch.stack([values.mT, between], dim=-1).flatten(-2)[..., :length]
