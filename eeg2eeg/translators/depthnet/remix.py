"""Fresh training examples without end: any patient's discharges on any patient's background."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from eeg2eeg.data.batches import VALIDATION_BATCH, Batches, OnDevice
from eeg2eeg.data.quality import runs
from eeg2eeg.data.timeline import window_starts
from eeg2eeg.io.electrodes import mirror
from eeg2eeg.nn.depthnet.bands import BLOCK
from eeg2eeg.translators.depthnet.separation import Track

CROP = 96
"""Inner samples in an example, unless the pieces are shorter."""
WITH_DISCHARGE = 0.75
QUIET_MARGIN = 8


class Crops(NamedTuple):
    bands: Tensor
    covariance: Tensor
    label: Tensor


class Pool:
    """Crop starts by patient, from which every patient is drawn equally often."""

    def __init__(self, starts: Sequence[np.ndarray]) -> None:
        counts = torch.tensor([len(own) for own in starts])
        self.starts, self.counts, self.firsts = (
            torch.from_numpy(np.concatenate(starts)),
            counts,
            counts.cumsum(0) - counts,
        )
        self.patients = counts.nonzero()[:, 0]

    def anyone(self, size: int, generator: torch.Generator) -> Tensor:
        return self.patients[torch.randint(len(self.patients), (size,), generator=generator)]

    def pick(self, patients: Tensor, generator: torch.Generator) -> Tensor:
        """One start of each given patient, or of another where that one has none."""
        patients = torch.where(self.counts[patients] > 0, patients, self.anyone(len(patients), generator))
        within = torch.rand(len(patients), generator=generator, dtype=torch.float64) * self.counts[patients]
        return self.starts[self.firsts[patients] + within.long()]


class RemixDataModule(OnDevice):
    """An example is g·discharge(t) + b·rest(t) ± √(1 − b²)·rest(u), with u unmarked; b = 1 is a real crop.

    A ``borrowed`` share of the backgrounds is any patient's. Learning from several patients, an example is
    also mirrored left to right, and its topography is perturbed by ``jitter``.
    Validation crops are real, and left as they are.
    """

    def __init__(
        self,
        train: Sequence[tuple[Track, Tensor]],
        validation: Sequence[Track],
        electrodes: Sequence[str],
        batch_size: int,
        steps: int,
        jitter: float,
        borrowed: float,
        own: int,
    ) -> None:
        """``train`` pairs each patient's track with its separated discharges. The first ``own`` are
        learnt from, and the others only lend their background."""
        super().__init__(batch_size, batch_size * steps)
        tracks = [*(track for track, _ in train), *validation]
        offsets = np.cumsum([0, *(len(track.label) for track in tracks)])
        self.crop = min(CROP, _usual_length([track for track, _ in train]))
        self.pooled, self.jitter, self.borrowed = own > 1, jitter, borrowed * (len(train) > 1)
        placed = list(zip(tracks, offsets, strict=False))
        self.marked = Pool([self._around_marks(track) + offset for track, offset in placed[:own]])
        self.quiet = Pool([self._unmarked(track) + offset for track, offset in placed[: len(train)]])
        tiles = [self._starts(track.labelled, self.crop) + offset for track, offset in placed[len(train) :]]
        mirrored = [mirror(name) for name in electrodes]
        order = [
            electrodes.index(name) for name in (mirrored if set(mirrored) == set(electrodes) else electrodes)
        ]
        self.tensors = {
            "discharges": torch.cat([separated for _, separated in train]),
            "rest": torch.cat(
                [*(track.bands - separated for track, separated in train), *(t.bands for t in validation)]
            ),
            "covariance": torch.cat([track.covariance for track in tracks]),
            "label": torch.cat([track.label for track in tracks]),
            "mirror": torch.eye(len(order))[order],
            "validation": torch.from_numpy(np.concatenate(tiles)),
        }

    @property
    def can_train(self) -> bool:
        return bool(len(self.marked.starts) and len(self.quiet.starts) and len(self.tensors["validation"]))

    def draw(self, generator: torch.Generator) -> Tensor:
        """Rows of t, u, and whether u was drawn from any patient."""
        size = self.epoch_size
        patient, (discharge, swap) = (
            self.marked.anyone(size, generator),
            torch.rand(2, size, generator=generator),
        )
        swapped = swap < self.borrowed
        with_mark, without = self.marked.pick(patient, generator), self.quiet.pick(patient, generator)
        own = torch.where(discharge < WITH_DISCHARGE, with_mark, without)
        host = torch.where(swapped, self.quiet.anyone(size, generator), patient)
        return torch.stack([own, self.quiet.pick(host, generator), swapped], dim=1)

    def gather(self, items: Tensor) -> Crops:
        at, other, swapped = items.unbind(dim=1)
        coins = torch.rand(5, len(items), 1, 1, device=items.device)
        identity = torch.eye(len(self.tensors["mirror"]), device=items.device)
        flipped = (coins[0] < 0.5) & self.pooled
        other_flipped = torch.where(swapped.bool()[:, None, None], coins[1] < 0.5, flipped)
        own, foreign = (
            torch.where(flag, self.tensors["mirror"], identity) for flag in (flipped, other_flipped)
        )
        gain = torch.exp(0.2 * torch.randn_like(coins[0]))
        discharge = gain * (own @ self._perturbation(identity, len(items)) if self.pooled else own)
        kept = coins[2] * (coins[3] < 0.5)
        own = own * kept
        foreign = (
            foreign
            @ self._perturbation(identity, len(items))
            * torch.sqrt(1 - kept**2)
            * torch.sign(coins[4] - 0.5)
        )
        parts = (("discharges", at, discharge), ("rest", at, own), ("rest", other, foreign))
        first, second, third = (self._crops(name, t).flatten(1, 2) @ matrix for name, t, matrix in parts)
        near, far = (m.mT[:, None] @ self._covariance(t) @ m[:, None] for _, t, m in parts[1:])
        return Crops(
            (first + second + third).unflatten(1, (self.crop, -1)), near + far, self._crops("label", at)
        )

    def val_dataloader(self) -> Batches:
        parts = self.tensors["validation"].split(VALIDATION_BATCH)
        return Batches(len(parts), lambda: map(self._real, parts))

    def _real(self, starts: Tensor) -> Crops:
        return Crops(self._crops("rest", starts), self._covariance(starts), self._crops("label", starts))

    def _crops(self, name: str, starts: Tensor) -> Tensor:
        rows = starts[:, None] + torch.arange(self.crop, device=starts.device)
        return self.tensors[name].index_select(0, rows.flatten()).unflatten(0, rows.shape)

    def _covariance(self, starts: Tensor) -> Tensor:
        return self.tensors["covariance"][(starts + self.crop // 2) // BLOCK]

    def _perturbation(self, identity: Tensor, count: int) -> Tensor:
        """A random mixing of electrodes near the identity, which keeps an average reference."""
        size = len(identity)
        noise = torch.randn(count, size, size, device=identity.device) * (self.jitter / size**0.5)
        return identity + noise - noise.mean(dim=2, keepdim=True)

    def _starts(self, sound: Tensor, stride: int = 1) -> np.ndarray:
        return window_starts(runs(sound.numpy()).tolist(), sound.numpy(), self.crop, stride)

    def _around_marks(self, track: Track) -> np.ndarray:
        starts, edge = self._starts(track.labelled), self.crop // 6
        inside = np.searchsorted(track.peaks.numpy(), [starts + edge, starts + self.crop - edge])
        return starts[inside[1] > inside[0]]

    def _unmarked(self, track: Track) -> np.ndarray:
        near = torch.max_pool1d(track.label[None], 2 * QUIET_MARGIN + 1, 1, QUIET_MARGIN)[0] > 0
        return self._starts(track.background & ~near)


def _usual_length(tracks: Sequence[Track]) -> int:
    """The longest crop that fits most of the marked and of the unmarked pieces."""
    lengths = [CROP]
    for name in ("labelled", "background"):
        found = np.concatenate([np.diff(runs(getattr(track, name).numpy()))[:, 0] for track in tracks])
        lengths += [int(np.median(found))] if len(found) else []
    return max(min(lengths), 8)
