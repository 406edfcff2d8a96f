"""What the papers' translators share: fitting the guide, feeding the generator, and choosing its gain."""

from __future__ import annotations

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import torch
from torch import Tensor

from eeg2eeg.data.datamodule import PairedDataModule
from eeg2eeg.data.resampled import resampled
from eeg2eeg.data.timeline import Timeline
from eeg2eeg.errors import UserError
from eeg2eeg.nn.guide import Generator
from eeg2eeg.training.module import Terms
from eeg2eeg.translators import losses
from eeg2eeg.translators.base import Estimated, TranslatorModule, TranslatorTraining, correlation
from eeg2eeg.translators.guided.fitting import ENOUGH_MARKS, fit_guide, seen
from eeg2eeg.translators.guided.remix import Guided, GuidedWindows

GAINS = (0.0, 0.25, 0.5, 0.75, 1.0)
LEEWAY = 0.04
"""The share of the linear estimate's correlation that may be given up for better detection."""


@dataclass(frozen=True, kw_only=True)
class GeneratorTraining(TranslatorTraining):
    """These settings apply to a guided network only."""

    discharge_share: float = 0.0
    """The share of training windows that get a remixed discharge. With zero, all windows are real."""
    background_weight: float = 1.0
    """In remixed windows, the share that the target keeps of the background which the linear estimate misses."""
    detection_weight: float = 0.0
    """In remixed windows, the weight of :func:`~eeg2eeg.translators.losses.detection` in the loss."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 <= self.discharge_share < 1:
            raise UserError(
                f"training.discharge_share is {self.discharge_share}, but must be from 0 to below 1."
            )
        if not 0 <= self.background_weight <= 1:
            raise UserError(
                f"training.background_weight is {self.background_weight}, but must be from 0 to 1."
            )
        if self.detection_weight < 0:
            raise UserError(
                f"training.detection_weight is {self.detection_weight}, but must not be negative."
            )


class Task(NamedTuple):
    """One batch as a generator sees it, in the units of ``network.translate``."""

    scalp: Tensor
    linear: Tensor
    """The estimate that the generator's output is added to, which is zero with no guide."""
    real: Tensor
    target: Tensor
    """The real iEEG, less some of the background that the scalp does not carry."""


class GeneratorModule(TranslatorModule):
    """A translator whose network may have a :class:`~eeg2eeg.nn.guide.Guide` (``guided=True``).

    The guide is fitted before the first step, from a :class:`PairedDataModule`'s continuous signal. A plain
    ``DataLoader`` has no marks and no signal around its windows, so the generator then learns alone.
    """

    favours_detection = False
    """Whether the present fit may give up a little correlation for clearer discharges."""

    @property
    def guide(self) -> Any:
        return getattr(self.network, "guide", None)

    def training_batches(self, data: PairedDataModule) -> Any:
        if self.guide is None:
            return super().training_batches(data)
        own, batch_size = self.settings, data.batch_size or self.settings.batch_size
        train, validation = fit_guide(
            self.network, data.train, data.validation, data.contacts, own.discharge_share, self.importance
        )
        fitted = copy.deepcopy(self.network)  # it stays on the CPU, for further samples of a long recording
        windows = partial(
            GuidedWindows,
            fitted,
            validation=validation,
            windowing=data.windowing,
            batch_size=batch_size,
            windows=own.windows,
            discharge_share=own.discharge_share,
        )
        first = windows(train)
        marks = sum(len(patient.timeline.peaks) for patient in train)
        self.favours_detection = bool(own.detection_weight) and first.remixes and marks >= ENOUGH_MARKS
        return resampled(first, data.train, partial(_of_sample, windows, fitted, data.contacts))

    def task(self, batch: Any) -> Task:
        scalp, real = self.scaled(batch)
        if not isinstance(batch, Guided):
            scalp, linear = (scalp, torch.zeros_like(real)) if self.guide is None else self.guide(scalp)
            return Task(scalp, linear, real, real)
        if batch.unexplained is None:
            return Task(scalp, batch.linear, real, real)
        return Task(
            scalp, batch.linear, real, real - (1 - self.settings.background_weight) * batch.unexplained
        )

    def correction(self, scalp: Tensor) -> Tensor:
        """The generator's own output. A user's network that a GAN's recipe trains has no guide."""
        return getattr(self.network, "window", self.network.translate)(scalp)

    def with_detection(self, terms: Terms, estimate: Tensor, batch: Any) -> Terms:
        """Let a detector's loss reach the generator, where a batch is remixed."""
        if getattr(batch, "planted", None) is None or not self.settings.detection_weight:
            return terms
        loss = losses.detection(estimate.float(), batch.discharge, batch.planted)
        return {**terms, "detection": loss, "loss": terms["loss"] + self.settings.detection_weight * loss}

    def estimate(self, batch: Any) -> Tensor:
        if isinstance(batch, Estimated):
            return batch.estimate
        task, gain = self.task(batch), 1.0 if self.guide is None else self.guide.gain
        return (task.linear + gain * self.correction(task.scalp).float()) * self.network.output_scale

    def on_validation_start(self) -> None:
        """Keep as much of the correction as helps, so that a generator with little to learn from does no harm."""
        if self.guide is None or self.batches is None or self.trainer.sanity_checking:
            return
        gains = torch.tensor(GAINS, device=self.device)
        pearson = torch.zeros_like(gains)
        for batch in self.batches.val_dataloader():
            task = self.task(batch)
            estimates = task.linear + gains[:, None, None, None] * self.correction(task.scalp)
            pearson += (correlation(estimates, batch.ieeg) * self.weighted(batch.recorded)[..., 0]).sum(
                dim=(1, 2)
            )
        if self.favours_detection:
            self.guide.gain.copy_((gains * (pearson >= pearson[0] - LEEWAY * pearson[0].abs())).max())
        else:
            self.guide.gain.copy_(gains[pearson.argmax()])

    def on_validation_epoch_end(self) -> None:
        if self.guide is not None:
            self.log_terms("validation", {"generator_gain": self.guide.gain.clone()})


def _of_sample(
    windows: Callable[..., GuidedWindows],
    network: Generator,
    contacts: Sequence[str],
    train: Sequence[Timeline],
) -> GuidedWindows:
    return windows(seen(network, train, contacts))
