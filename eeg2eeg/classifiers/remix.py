"""More examples for a classifier than a patient has discharges. It works alike on the scalp and on estimates."""

from __future__ import annotations

import torch
from torch import Tensor

from eeg2eeg.data.batches import Examples, Labelled, LabelledWindows

PASSES = 4
"""An epoch shows each discharge this often, as far as its size allows."""


class RemixedWindows(LabelledWindows):
    """Draws both classes equally often, and with ``remix`` gives each window a partly new background.

    A window is its class's mean for that patient, plus a rest. The rest is turned by a random angle towards a
    non-IED window of either sign. That keeps the class's mean and the background's covariance, and leaves
    nothing of one window's background to be learnt by heart. Validation windows are left as they are.
    """

    def __init__(
        self, train: Examples, validation: Examples, batch_size: int, most: int, remix: bool
    ) -> None:
        super().__init__(train, validation, batch_size, most)
        label, patient = torch.from_numpy(train.label).bool(), torch.from_numpy(train.patient).long()
        self._discharges, self._others = label.nonzero()[:, 0], (~label).nonzero()[:, 0]
        self.epoch_size, self.remix = min(2 * PASSES * len(self._discharges), most), remix
        signal, groups = self.tensors["signal"], (patient + 1) * label
        means = signal.new_zeros(int(groups.max()) + 1, *signal.shape[1:])
        means.index_add_(0, groups[label], signal[self._discharges])
        self.tensors |= {"means": means / groups.bincount().clamp(min=1)[:, None, None], "groups": groups}

    def draw(self, generator: torch.Generator) -> Tensor:
        """Rows of a window, and the non-IED window that it is mixed with."""

        def some(rows: Tensor, count: int) -> Tensor:
            return rows[torch.randperm(max(count, len(rows)), generator=generator)[:count] % len(rows)]

        size = self.epoch_size
        windows = torch.cat([some(self._discharges, size - size // 2), some(self._others, size // 2)])
        return torch.stack([some(windows, size), some(self._others, size)], dim=1)

    def gather(self, items: Tensor) -> Labelled:
        if items.dim() == 1:  # validation
            return super().gather(items)
        batch = super().gather(items[:, 0])
        if not self.remix:
            return batch
        mean, other = (
            self.tensors["means"][self.tensors["groups"][items[:, 0]]],
            self.tensors["signal"][items[:, 1]],
        )
        angle = (torch.rand(len(items), 1, 1, device=items.device) - 0.5) * torch.pi
        return batch._replace(signal=mean + angle.cos() * (batch.signal - mean) + angle.sin() * other)
