"""The AAE and the ASAE of Antoniades et al. (2018)."""

from __future__ import annotations

from dataclasses import dataclass

import torch
from torch import Tensor

from eeg2eeg.data.batches import Paired
from eeg2eeg.errors import UserError
from eeg2eeg.training.module import Terms
from eeg2eeg.translators import losses
from eeg2eeg.translators.guided import GeneratorModule, GeneratorTraining


class AAE(GeneratorModule):
    """The asymmetric autoencoder of Antoniades et al. (2018): one hidden layer between scalp and iEEG.

    Shapes, units and shared settings are those of :class:`TranslatorModule`.

    Args:
        hidden: The units of the hidden layer.
        loss: ``cross_entropy`` (the paper's equation 7) or ``mse``.
        guided: Whether it corrects a linear estimate that adapts to the background; see :class:`GeneratorModule`.

    Example:
        >>> AAE(19, 12, hidden=32)(torch.randn(2, 19, 64)).shape
        torch.Size([2, 12, 64])
    """

    name = "aae"
    recipe = "autoencoder"

    @dataclass(frozen=True, kw_only=True)
    class Training(GeneratorTraining):
        loss: str

        def __post_init__(self) -> None:
            super().__post_init__()
            if self.loss not in ("cross_entropy", "mse"):
                raise UserError(f"training.loss={self.loss} is unknown. Use cross_entropy or mse.")

    def loss_terms(self, batch: Paired) -> Terms:
        """Each stage's error against the iEEG. No gradient passes from a stage to the one before it."""
        task = self.task(batch)
        ieeg, values, errors = task.target - task.linear, task.scalp.flatten(1), []
        for number, stage in enumerate(self.network.stages[: self.depth], 1):
            output = stage(values)
            if self.phase is None or number == self.depth:
                error = self.weighted(self.errors(output.view_as(ieeg), ieeg) * batch.recorded).mean()
                estimate = task.linear + torch.tanh(output.view_as(ieeg))
                errors.append(self.with_detection({"loss": error}, estimate, batch)["loss"])
            if number < self.depth:
                values = torch.tanh(output.detach())
        return {"loss": sum(errors[1:], errors[0])}

    def errors(self, before_tanh: Tensor, ieeg: Tensor) -> Tensor:
        if self.settings.loss == "mse":
            return torch.square(torch.tanh(before_tanh) - ieeg)
        return losses.reconstruction_cross_entropy(before_tanh, ieeg)

    def correction(self, scalp: Tensor) -> Tensor:
        return torch.tanh(self.network.before_tanh(scalp, self.depth).float())

    def phases(self) -> list[str]:
        return [f"stage-{number + 1}" for number in range(len(self.network.stages))]

    def begin_phase(self, phase: str | None) -> None:
        super().begin_phase(phase)
        for name, stage in zip(self.phases(), self.network.stages, strict=True):
            stage.requires_grad_(phase in (None, name))

    @property
    def depth(self) -> int:
        """How many stages the present phase runs through."""
        return len(self.network.stages) if self.phase is None else self.phases().index(self.phase) + 1


class ASAE(AAE):
    """The AAE followed by a symmetric autoencoder that refines its estimate (Antoniades et al., 2018).

    One ``Trainer.fit`` trains both stages side by side, each on its own loss, so that every checkpoint is a
    whole model. :func:`eeg2eeg.train` trains one after the other, as the paper does.

    Args:
        second_hidden: The hidden units of the second stage. The other arguments are those of :class:`AAE`.

    Example:
        >>> ASAE(19, 12, hidden=32, second_hidden=16)(torch.randn(2, 19, 64)).shape
        torch.Size([2, 12, 64])
    """

    name = "asae"
