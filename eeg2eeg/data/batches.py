"""Batches for Lightning. The data is moved to the device once, and batches are gathered there."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any, NamedTuple

import numpy as np
import torch
from pytorch_lightning import Trainer
from torch import Tensor

from eeg2eeg.data.segments import Windowing
from eeg2eeg.data.timeline import Indices, Timeline, by_contacts, cut
from eeg2eeg.errors import UserError
from eeg2eeg.recording import Signal

VALIDATION_BATCH = 512
MOST_WINDOWS = 2**15


class Paired(NamedTuple):
    """Windows in microvolts, ``(batch, channels, time)``."""

    scalp: Tensor
    ieeg: Tensor
    recorded: Tensor
    """``(batch, contacts, 1)``: one where that window's patient has the contact, else zero."""


class Labelled(NamedTuple):
    signal: Tensor
    label: Tensor
    score: Tensor


@dataclass(frozen=True)
class Examples:
    """What a classifier learns from."""

    signal: Signal
    label: np.ndarray
    score: np.ndarray
    patient: np.ndarray
    ieeg: Signal | None = None


@dataclass(frozen=True)
class Batches:
    """A loader of known length that makes its batches only when they are asked for."""

    length: int
    make: Callable[[], Iterator[Any]]

    def __len__(self) -> int:
        return self.length

    def __iter__(self) -> Iterator[Any]:
        yield from self.make()


class OnDevice:
    """A source of training and validation batches.

    Subclasses put their ``tensors`` here, say which items an epoch has, and gather them.
    """

    def __init__(self, batch_size: int, epoch_size: int) -> None:
        self.batch_size, self.epoch_size = batch_size, epoch_size
        self.tensors: dict[str, Tensor] = {}

    @property
    def can_train(self) -> bool:
        return self.epoch_size > 0

    def draw(self, generator: torch.Generator) -> Tensor:
        """The ``epoch_size`` items of one epoch, on the CPU."""
        raise NotImplementedError

    def gather(self, items: Tensor) -> Any:
        raise NotImplementedError

    def to(self, device: torch.device) -> None:
        ahead = device.type == "cuda"  # from pinned memory, the copy need not be waited for
        self.tensors = {name: tensor.to(device, non_blocking=ahead) for name, tensor in self.tensors.items()}

    def epoch(self, number: int, rank: int = 0, world: int = 1, seed: int = 0) -> Iterator[Any]:
        """The batches of one process. They depend on the seed and the epoch alone, so a run can resume."""
        items = self.draw(torch.Generator().manual_seed(seed * 100_003 + number))
        items = items[: len(items) // world * world][rank::world].to(self.tensors["validation"].device)
        return map(self.gather, items.tensor_split(self._steps(world)))

    def _steps(self, world: int) -> int:
        return -(-(self.epoch_size // world) // self.batch_size)

    def train_dataloader(self, trainer: Trainer | None, seed: int) -> Batches:
        """With no trainer to count the epochs, each pass over the loader is the next one."""
        if trainer is None:
            epochs = count()
            return Batches(self._steps(1), lambda: self.epoch(next(epochs), seed=seed))
        rank, world = trainer.global_rank, trainer.world_size
        return Batches(self._steps(world), lambda: self.epoch(trainer.current_epoch, rank, world, seed))

    def val_dataloader(self) -> Batches:
        parts = self.tensors["validation"].split(VALIDATION_BATCH)
        return Batches(len(parts), lambda: map(self.gather, parts))


class PairedWindows(OnDevice):
    """Scalp and iEEG windows of one or more patients, with the contacts laid out as ``contacts``.

    ``windows="segments"`` trains on the balanced segments alone. ``"all"`` adds, afresh each epoch, as
    many windows from anywhere in the training period as would tile it, and moves the segments at random,
    so that the translator cannot learn to draw a discharge in the middle of every window. An epoch has at
    most ``MOST_WINDOWS``.
    """

    def __init__(
        self,
        train: Sequence[Timeline],
        validation: Sequence[Timeline],
        contacts: Sequence[str],
        windowing: Windowing,
        batch_size: int,
        windows: str,
    ) -> None:
        self.width, self.contacts, self.electrodes = windowing.width, tuple(contacts), train[0].electrodes
        subjects = ", ".join(timeline.subject for timeline in train)
        train = by_contacts(train)
        timelines = [*train, *by_contacts(validation)]
        offsets = np.cumsum([0, *(len(timeline.usable) for timeline in timelines)])

        def collect(choose: Callable[[Timeline], Indices], indices: range) -> Tensor:
            found = [(i, choose(timelines[i])) for i in indices]
            parts = [starts[windowing.paired(timelines[i], starts)] + offsets[i] for i, starts in found]
            return torch.from_numpy(np.concatenate(parts))

        training, validating = range(len(train)), range(len(train), len(timelines))
        self._anywhere = collect(lambda timeline: timeline.starts(windowing.width), training)
        self._fixed = torch.searchsorted(self._anywhere, collect(windowing.scored, training))
        self._jitter = windowing.width // 2 if windows == "all" else 0
        extra = len(collect(windowing.tiles, training)) if windows == "all" else 0
        kept = min(1.0, MOST_WINDOWS / max(len(self._fixed) + extra, 1))
        self._n_fixed = round(kept * len(self._fixed))
        super().__init__(batch_size, self._n_fixed + round(kept * extra))
        self._alike = all(timeline.contacts == self.contacts for timeline in timelines)
        self.tensors = {
            **stack_patients(timelines, self.contacts),
            "stops": torch.from_numpy(offsets[1:]),
            "validation": collect(windowing.scored, validating),
        }
        if not self.epoch_size or not len(self.tensors["validation"]):
            raise UserError(
                f"{subjects}: the training or validation split has no window of {self.width} samples with "
                "sound scalp and intracranial signal. Give more signal, or raise protocol.validation."
            )

    def draw(self, generator: torch.Generator) -> Tensor:
        fixed = self._fixed
        if len(fixed) > self._n_fixed:
            fixed = fixed[torch.randperm(len(fixed), generator=generator)[: self._n_fixed]]
        picks = torch.randint(len(self._anywhere), (self.epoch_size - len(fixed),), generator=generator)
        moved = fixed + torch.randint(-self._jitter, self._jitter + 1, fixed.shape, generator=generator)
        starts = self._anywhere[torch.cat([moved.clamp(0, len(self._anywhere) - 1), picks])]
        return starts[torch.randperm(len(starts), generator=generator)]

    def gather(self, items: Tensor) -> Paired:
        scalp, ieeg = (windows_at(self.tensors[name], items, self.width) for name in ("scalp", "ieeg"))
        if self._alike:
            return Paired(scalp, ieeg, ieeg.new_ones(len(items), ieeg.shape[1], 1))
        rows = self.tensors["rows"][torch.searchsorted(self.tensors["stops"], items.contiguous(), right=True)]
        recorded = (rows >= 0).unsqueeze(-1).to(ieeg.dtype)
        return Paired(scalp, ieeg.take_along_dim(rows.clamp(min=0).unsqueeze(-1), 1) * recorded, recorded)


def windows_at(signal: Tensor, starts: Tensor, width: int) -> Tensor:
    """Gather ``(batch, channels, width)`` from a ``(channels, time)`` signal."""
    return signal.unfold(1, width, 1).transpose(0, 1)[starts]


def paired_windows(timeline: Timeline, starts: Indices, width: int, contacts: Sequence[str]) -> Paired:
    """Some windows of one timeline, on the CPU. A contact that it lacks is zero."""
    ieeg = np.zeros((len(starts), len(contacts), width), dtype=np.float32)
    recorded = np.zeros((len(starts), len(contacts), 1), dtype=np.float32)
    own = cut(timeline.ieeg, starts, width)
    for row, name in enumerate(contacts):
        if name in timeline.contacts:
            ieeg[:, row], recorded[:, row] = own[:, timeline.contacts.index(name)], 1
    return Paired._make(map(torch.from_numpy, (cut(timeline.scalp, starts, width), ieeg, recorded)))


def stack_patients(timelines: Sequence[Timeline], contacts: Sequence[str]) -> dict[str, Tensor]:
    """Lay timelines end to end. ``rows[patient, contact]`` is that contact's row of ``ieeg``, or -1."""
    height = max(1, *(len(timeline.contacts) for timeline in timelines))
    ieeg = [
        np.pad(t.ieeg, ((0, height - len(t.contacts)), (0, 0))) if len(t.contacts) < height else t.ieeg
        for t in timelines
    ]
    rows = [[t.contacts.index(name) if name in t.contacts else -1 for name in contacts] for t in timelines]
    return {
        "scalp": torch.from_numpy(np.concatenate([timeline.scalp for timeline in timelines], axis=1)),
        "ieeg": torch.from_numpy(np.concatenate(ieeg, axis=1)),
        "rows": torch.tensor(rows, dtype=torch.long),
    }


class LabelledWindows(OnDevice):
    """Ready windows with their labels. An epoch draws at most ``most`` of them."""

    def __init__(self, train: Examples, validation: Examples, batch_size: int, most: int) -> None:
        super().__init__(batch_size, min(len(train.label), most))
        self.n_train = len(train.label)
        for name in Labelled._fields:
            both = np.concatenate([getattr(train, name), getattr(validation, name)], dtype=np.float32)
            self.tensors[name] = torch.from_numpy(both)
        self.tensors["validation"] = torch.arange(self.n_train, len(self.tensors["label"]))

    def draw(self, generator: torch.Generator) -> Tensor:
        return torch.randperm(self.n_train, generator=generator)[: self.epoch_size]

    def gather(self, items: Tensor) -> Labelled:
        return Labelled(*(self.tensors[name][items] for name in Labelled._fields))
