"""The linear translator: ridge regression over lagged electrodes, in closed form."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import torch
from einops import rearrange
from torch import Tensor

from eeg2eeg.data import scales
from eeg2eeg.data.batches import windows_at
from eeg2eeg.data.datamodule import PairedDataModule
from eeg2eeg.data.timeline import Timeline
from eeg2eeg.errors import UserError
from eeg2eeg.recording import Signal
from eeg2eeg.translators.base import TranslatorModule, TranslatorTraining
from eeg2eeg.translators.least_squares import Moments, by_contacts, held_out_errors, solve, summed


def moments(timeline: Timeline, lags: int) -> Moments:
    """XᵀX and XᵀY over the sound samples, where a row of X holds every electrode at every lag."""
    scalp, ieeg = torch.from_numpy(timeline.scalp), torch.from_numpy(timeline.ieeg)
    width = 2 * lags + 1
    gram = torch.zeros(len(scalp) * width, len(scalp) * width, dtype=torch.float64)
    cross = torch.zeros(len(gram), len(ieeg), dtype=torch.float64)
    for starts in torch.from_numpy(timeline.starts(width, timeline.paired)).split(4096):
        if len(starts):
            rows = rearrange(windows_at(scalp, starts, width), "n c l -> n (c l)")
            gram += rows.T @ rows
            cross += rows.T @ ieeg[:, starts + lags].T
    return Moments(timeline.contacts, gram, cross)


class Linear(TranslatorModule):
    """Ridge regression, the control for every other translator. With no lags and no penalty it is the
    least-squares baseline of Antoniades et al. (2018).

    Each contact is fitted on the patients who have it. ``Trainer.fit`` solves it, validates it once, and stops.
    Shapes and units are those of :class:`TranslatorModule`, for a signal of any length.

    Args:
        lags: The samples that it looks to either side.
        penalties: Shares of the mean eigenvalue, of which the validation error picks one.

    Example:
        >>> Linear(19, 12, lags=2)(torch.randn(1, 19, 1000)).shape
        torch.Size([1, 12, 1000])
    """

    name = "linear"
    recipe = "ridge"
    closed_form = True

    @dataclass(frozen=True, kw_only=True)
    class Training(TranslatorTraining):
        penalties: Sequence[float]

        def __post_init__(self) -> None:
            if not self.penalties or min(self.penalties) < 0:
                raise UserError(
                    "training.penalties needs one or more numbers, none negative; [0] is least squares."
                )

    def fit_scales(self, inputs: Iterable[Signal], targets: Iterable[Signal]) -> None:
        """One scale serves both sides, so that the weights are in microvolts per microvolt."""
        self.network.output_scale.copy_(self.network.input_scale.fill_(scales.typical(inputs)))

    @torch.no_grad()
    def solve(self) -> None:
        data = self.continuous_data()
        self.network.filters.weight.copy_(rearrange(self.weights(data), "(c l) k -> k c l", c=data.n_scalp))

    def weights(self, data: PairedDataModule) -> Tensor:
        penalties = self.settings.penalties
        train, validation = (
            [moments(own, self.network.context) for t in split for own in t.by_contacts()]
            for split in (data.train, data.validation)
        )
        candidates = torch.zeros(len(penalties), len(train[0].gram), len(data.contacts), dtype=torch.float64)
        errors = torch.zeros(len(penalties), dtype=torch.float64)
        for names in by_contacts(data.contacts, [*train, *validation]):
            if sums := summed(train, names):
                found, columns = solve(*sums, penalties), [data.contacts.index(name) for name in names]
                candidates[..., columns] = found
                if held := summed(validation, names):
                    errors += held_out_errors(found, *held) @ self.importance[columns].double()
        return candidates[errors.argmin()]
