"""Batches of long recordings: each epoch has its own sample of the store, and only that is on the device."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import torch
from torch import Tensor

from eeg2eeg.data.batches import Batches, OnDevice
from eeg2eeg.data.timeline import Timeline
from eeg2eeg.errors import UserError

Build = Callable[[Sequence[Timeline]], OnDevice]
"""Makes a source of batches, on the CPU, from training timelines. It fits nothing, and may run in a thread."""


def resampled(first: OnDevice, train: Sequence[Timeline], build: Build) -> OnDevice:
    """``first``, which is ``build(train)``; or if some timelines are samples, a source that renews them."""
    return Resampled(first, train, build) if any(timeline.redraw for timeline in train) else first


class Resampled(OnDevice):
    """Epochs keep the size of the first, and their samples depend on their numbers alone, so a run can resume.

    On CUDA the next epoch's sample is read during this one, into pinned memory.
    """

    def __init__(self, first: OnDevice, train: Sequence[Timeline], build: Build) -> None:
        super().__init__(first.batch_size, first.epoch_size)
        self._source, self._train, self._build, self._number = first, train, build, 0
        self._ahead: tuple[int, Future[OnDevice]] | None = None
        self.tensors = first.tensors

    def to(self, device: torch.device) -> None:
        self._source.to(device)
        self.tensors = self._source.tensors

    def epoch(self, number: int, rank: int = 0, world: int = 1, seed: int = 0) -> Iterator[Any]:
        device = self.tensors["validation"].device
        if number != self._number:
            self.tensors = self._source.tensors = {}  # so that the device never holds two samples
            ready = self._ahead[1] if self._ahead and self._ahead[0] == number else None
            self._source, self._number = ready.result() if ready else self._sample(number), number
            self.to(device)
        if device.type != "cpu":
            pool = ThreadPoolExecutor(1)
            self._ahead = number + 1, pool.submit(self._sample_for, device, number + 1)
            pool.shutdown(wait=False)
        return super().epoch(number, rank, world, seed)

    def _sample_for(self, device: torch.device, number: int) -> OnDevice:
        source = self._sample(number)
        if device.type == "cuda":
            with torch.cuda.device(device):  # a new thread would otherwise open a context on the first GPU
                source.tensors = {name: tensor.pin_memory() for name, tensor in source.tensors.items()}
        return source

    def _sample(self, number: int) -> OnDevice:
        """A sample with nothing sound in it gives way to the first."""
        source: OnDevice | None
        try:
            source = self._build([t.redraw(number) if t.redraw and number else t for t in self._train])
        except UserError:
            source = None
        if source is None or not source.can_train:
            source = self._build(self._train)
        return source

    def draw(self, generator: torch.Generator) -> Tensor:
        items = self._source.draw(generator)
        return items[torch.arange(self.epoch_size) % len(items)]

    def gather(self, items: Tensor) -> Any:
        return self._source.gather(items)

    def val_dataloader(self) -> Batches:
        """The same windows throughout, from wherever the current source holds them."""
        return Batches(len(self._source.val_dataloader()), lambda: iter(self._source.val_dataloader()))

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_ahead": None}
