"""DepthNet's arithmetic, rearranged for one long signal and no gradient. The weights and results are the same.

The filters become one matrix, applied to overlapping views of the signal. Within a block the adaptation and
the layer after it are both linear, so they merge into one matrix a block. Work goes in pieces that fit a
CPU's cache, and the estimate is made for the blocks that are asked for alone.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional as F

from eeg2eeg.nn.depthnet.bands import BLOCK, AdaptiveBands

if TYPE_CHECKING:
    from eeg2eeg.nn.depthnet.network import DilatedConv, Finder, GatedMaps

TILE = 10
"""Inner samples that one product with the filters' matrix gives. It divides ``BLOCK``."""
ROUGH_STEP = 5
"""A rough estimate takes its covariances from one inner sample in so many. It divides ``TILE``."""
CACHED_BLOCKS = 48
"""The size of a piece on a CPU."""


def inner_length(scalp: Tensor) -> int:
    return (scalp.shape[-1] + 1) // 2


def every_block(scalp: Tensor) -> np.ndarray:
    return np.arange(-(-inner_length(scalp) // BLOCK))


def logits(finder: Finder, scalp: Tensor) -> Tensor:
    """From scaled ``(channels, time)`` to ``(inner time, 1)``."""
    return logits_of(finder, features(finder, scalp))


def features(finder: Finder, scalp: Tensor) -> Tensor:
    return _mapped(finder.bands, scalp, finder.filters, every_block(scalp)).flatten(0, 1)[
        : inner_length(scalp)
    ]


def logits_of(finder: Finder, values: Tensor) -> Tensor:
    halo = (finder.context - finder.bands.context) // 2
    size = CACHED_BLOCKS * BLOCK if values.is_cpu else len(values)
    return torch.cat(
        [
            _residual_stack(finder, values[max(0, start - halo) : start + size + halo])[min(start, halo) :][
                :size
            ]
            for start in range(0, len(values), size)
        ]
    )


def _residual_stack(finder: Any, values: Tensor) -> Tensor:
    values = _dilated(finder.stem[1], values + finder.stem[0].bias)
    head, last = finder.head, len(finder.residuals) - 1
    for index, (convolution, _, linear) in enumerate(finder.residuals):
        hidden = _dilated(convolution, values).relu_()
        if index == last:  # the head is linear too
            return (
                head(values).addmm_(hidden, (head.weight @ linear.weight).T).add_(head.weight @ linear.bias)
            )
        values.addmm_(hidden, linear.weight.T).add_(linear.bias)
    return head(values)


def _dilated(layer: DilatedConv, values: Tensor) -> Tensor:
    (earlier, present, later), lag = layer.weight.T.chunk(3), layer.dilation
    output = torch.addmm(layer.bias, values, present)
    output[lag:].addmm_(values[:-lag], earlier)
    output[:-lag].addmm_(values[lag:], later)
    return output


def estimate(
    estimator: GatedMaps, scalp: Tensor, logits: Tensor, blocks: np.ndarray, rough: bool = False
) -> tuple[Tensor, Tensor]:
    """The estimate in some blocks, given in rising order, and the gate: ``(blocks * BLOCK, contacts or 1)``."""
    maps = estimator.maps.transpose(0, 1).flatten(1).unflatten(0, (-1, 2, len(scalp)))

    def filters(covariance: Tensor, precision: Tensor) -> Tensor:
        adaptation = estimator.bands.adaptation(covariance, precision).transpose(0, 1).flatten(1, 2)
        return (adaptation @ maps[:, 1]).unflatten(1, (len(blocks), -1)).transpose(0, 1) + maps[:, 0]

    background, discharge = (
        _mapped(estimator.bands, scalp, filters, blocks, ROUGH_STEP if rough else 1).flatten(0, 1).chunk(2, 1)
    )
    rows = torch.from_numpy((blocks[:, None] * BLOCK + np.arange(BLOCK)).ravel().clip(max=len(logits) - 1))
    probability, reach, rows = torch.sigmoid(logits), len(estimator.template) - 1, rows.to(scalp.device)
    gate = estimator.gate(probability[None])[0, rows]
    echoes = (
        F.pad(probability[:, 0], (reach, reach)).unfold(0, 2 * reach + 1, 1)[:, ::2].index_select(0, rows)
    )
    return torch.lerp(background, discharge, gate).addmm_(echoes, estimator.template), gate


def _mapped(
    bands: AdaptiveBands,
    scalp: Tensor,
    filters: Callable[[Tensor, Tensor], Tensor],
    blocks: np.ndarray,
    step: int = 1,
) -> Tensor:
    """``(blocks, BLOCK, outputs)``: the bands, through each block's own linear map.

    ``filters`` makes the maps, ``(blocks, bands, channels, outputs)``, of the covariances and their inverses.
    The covariances are taken from one sample in ``step``.
    """
    total, reach = len(every_block(scalp)), bands.blocks // 2
    needed = np.unique((blocks[:, None] + np.arange(-reach, reach + 1)).clip(0, total - 1))
    tiles = _tiles(scalp, bands.kernels.shape[1], total)
    split = scalp.new_empty(len(needed), BLOCK // step, *bands.stored.shape[:2])
    excess = scalp.new_zeros(total + 2 * reach, *bands.stored.shape)
    for first, piece in _split(bands, scalp, tiles, needed, split):
        products = torch.stack([band.mT @ band for band in piece.unbind(2)], dim=1)
        filled = (piece[:, :, 0, 0] != 0).sum(dim=1)[:, None, None, None]
        torch.addcmul(products, filled, bands.stored, value=-1, out=excess[reach + first :][: len(piece)])

    around = torch.from_numpy(blocks[:, None] + np.arange(bands.blocks)).to(scalp.device)
    covariance = F.embedding_bag(around, excess.flatten(1), mode="sum").view(-1, *bands.stored.shape)
    covariance.mul_(step / (BLOCK * bands.blocks)).add_(bands.stored)
    merged = filters(covariance, _positive_inverse(bands.regularised(covariance))).flatten(1, 2)
    if step > 1:
        split = scalp.new_empty(len(blocks), BLOCK, *bands.stored.shape[:2])
        list(_split(bands, scalp, tiles, blocks, split))
    elif len(needed) > len(blocks):
        split = split.index_select(0, torch.from_numpy(np.searchsorted(needed, blocks)).to(scalp.device))
    return split.flatten(2) @ merged


def _split(
    bands: AdaptiveBands, scalp: Tensor, tiles: Tensor, blocks: np.ndarray, out: Tensor
) -> Iterator[tuple[int, Tensor]]:
    """Fill ``out`` with the bands of some blocks. Yield each piece and its first block while it is in the cache."""
    step = BLOCK // out.shape[1]
    matrix = _filter_matrix(bands.kernels, step)
    for place, first, count in _pieces(blocks, scalp):
        piece, own = out[place : place + count], tiles[first * BLOCK // TILE :][: count * BLOCK // TILE]
        torch.bmm(matrix.expand(len(own), -1, -1), own, out=piece.view(len(own), len(matrix), -1))
        piece.flatten(0, 1)[-((first * BLOCK - inner_length(scalp)) // step) :] = 0
        yield first, piece


def _filter_matrix(kernels: Tensor, step: int) -> Tensor:
    """``(TILE / step * bands, samples)``: every kernel at the shifts that give one inner sample in ``step``."""
    return torch.cat([F.pad(kernels, (2 * shift, 2 * (TILE - 1 - shift))) for shift in range(0, TILE, step)])


def _tiles(scalp: Tensor, taps: int, blocks: int) -> Tensor:
    """``(tiles, samples, channels)``: overlapping views of one padded copy."""
    padded = F.pad(scalp, (taps // 2, 2 * BLOCK * blocks + taps // 2 - scalp.shape[1]))
    return padded.unfold(1, taps + 2 * (TILE - 1), 2 * TILE).permute(1, 2, 0)


def _pieces(blocks: np.ndarray, like: Tensor) -> Iterator[tuple[int, int, int]]:
    """Runs of consecutive blocks: where each begins in ``blocks``, its first block, and its length."""
    size = CACHED_BLOCKS if like.is_cpu else len(blocks)
    for run in np.split(np.arange(len(blocks)), np.flatnonzero(np.diff(blocks) > 1) + 1):
        for place in run[::size].tolist():
            yield place, int(blocks[place]), min(size, int(run[-1]) + 1 - place)


def _positive_inverse(matrices: Tensor) -> Tensor:
    """Cholesky's is twice as fast on a CPU, but fails where rounding has left a matrix not quite positive."""
    if matrices.is_cpu:
        factor, failed = torch.linalg.cholesky_ex(matrices)
        if not failed.any():
            return torch.cholesky_inverse(factor)
    return torch.linalg.inv_ex(matrices).inverse
