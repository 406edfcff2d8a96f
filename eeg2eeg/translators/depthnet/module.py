"""Training DepthNet: its detector on remixed discharges, then its translator in closed form."""

from __future__ import annotations

from collections.abc import Sequence

import torch
from matplotlib.figure import Figure
from torch import Tensor
from torch.nn import functional as F

from eeg2eeg.data import scales
from eeg2eeg.data.timeline import Timeline
from eeg2eeg.errors import UserError
from eeg2eeg.nn.depthnet import DepthNet
from eeg2eeg.nn.depthnet.bands import AdaptiveBands
from eeg2eeg.training.loop import Loop
from eeg2eeg.training.recipe import Recipe, Schedule, Terms
from eeg2eeg.translators.base import PairedData, TranslatorRecipe
from eeg2eeg.translators.depthnet.gated_maps import fit_maps
from eeg2eeg.translators.depthnet.remix import Crops, RemixDataModule
from eeg2eeg.translators.depthnet.separation import discharges, make_track, split_pieces


class Remixed(Recipe):
    name = "depthnet"
    monitor = "auc"

    def __init__(
        self,
        network: DepthNet,
        schedule: Schedule,
        steps: int = 100,
        jitter: float = 0.3,
        borrowed: float = 0.5,
        penalty: float = 0.1,
    ) -> None:
        """An epoch is ``steps`` batches, since remixed examples never run out."""
        super().__init__(network, schedule)
        if steps < 1 or min(jitter, penalty) < 0:
            raise UserError("training.steps must be 1 or more, and jitter and penalty not negative.")
        self.steps, self.jitter, self.borrowed, self.penalty = steps, jitter, borrowed, penalty

    def fit(self, loop: Loop, data: PairedData, tuning: bool = False) -> None:
        network, finder = self.network.cpu(), self.network.finder
        if not tuning:
            network.input_scale.fill_(scales.typical(timeline.scalp for timeline in data.train))
        self._store_covariance(finder.bands, data.train)
        remix = self.datamodule(data)
        if remix.can_train:
            loop.run(self, remix, "detector")
        elif not tuning:  # nothing is marked: the gate stays shut
            torch.nn.init.zeros_(finder.head.weight)
            torch.nn.init.constant_(finder.head.bias, -20.0)
        if not data.contacts:
            return
        if not tuning:
            network.output_scale.fill_(scales.typical(timeline.ieeg for timeline in data.train))
        self._store_covariance(network.estimator.bands, data.train)
        fit_maps(network.cpu(), data, self.penalty)
        TranslatorRecipe(network, self.schedule, "segments").log_fitted(loop, data, "estimate")

    def datamodule(self, data: PairedData) -> RemixDataModule:
        bands, scale = self.network.finder.bands, float(self.network.input_scale)
        train = [
            make_track(timeline, bands, scale, bool(data.contacts))
            for timeline in (*data.train, *data.others)
        ]
        validation = [make_track(timeline, bands, scale, False) for timeline in data.validation]
        separated = [(track, discharges(track, bands)) for track in train]
        electrodes = data.train[0].electrodes
        return RemixDataModule(
            separated,
            validation,
            electrodes,
            self.schedule.batch_size,
            self.steps,
            self.jitter,
            self.borrowed,
            len(data.train),
        )

    def loss_terms(self, batch: Crops) -> Terms:
        return {
            "loss": F.binary_cross_entropy_with_logits(self._logits(batch), batch.label, 1 + 2 * batch.label)
        }

    def validation_scores(self, batch: Crops) -> Terms:
        """The AUC of the samples at marks against those far from any. The loss would mislead here, since
        remixed examples hold more discharges than real signal does."""
        logits = self._logits(batch)
        quiet, peaks = logits[batch.label == 0].sort().values, logits[batch.label > 0.9]
        return {"auc": (torch.searchsorted(quiet, peaks) / len(quiet)).mean().nan_to_num(0.5)}

    def picture(self, batch: Crops) -> Figure:
        """The marks and the detector's output, on the validation crops that hold the most marks."""
        chosen = batch.label.sum(dim=1).argsort(descending=True, stable=True)[:12]
        figure = Figure(figsize=(10, 2.6), dpi=90)
        axes = figure.subplots(gridspec_kw={"left": 0.05, "right": 0.99, "top": 0.88})
        axes.fill_between(
            range(len(chosen) * batch.label.shape[1]),
            batch.label[chosen].flatten().cpu(),
            color="0.8",
            label="mark",
        )
        axes.plot(torch.sigmoid(self._logits(batch))[chosen].flatten().cpu(), linewidth=0.9, label="detector")
        axes.legend(loc="upper right", fontsize=8)
        axes.set_xticks([])
        return figure

    def configure_optimizers(self) -> torch.optim.Optimizer:
        return self.adam(self.network.finder.parameters())

    def on_before_optimizer_step(self, optimizer: torch.optim.Optimizer) -> None:
        if self.trainer.precision != "16-mixed":  # there the fused step has yet to unscale the gradients
            torch.nn.utils.clip_grad_norm_(self.network.finder.parameters(), 1.0, foreach=True)

    def _logits(self, batch: Crops) -> Tensor:
        finder = self.network.finder
        return finder.logits(batch.bands, finder.bands.adapt(batch.bands, batch.covariance))[..., 0]

    def _store_covariance(self, bands: AdaptiveBands, timelines: Sequence[Timeline]) -> None:
        found = []
        for timeline in timelines:
            split = torch.cat(split_pieces(timeline, timeline.scalp / float(self.network.input_scale), bands))
            found.append(split.permute(1, 2, 0) @ split.transpose(0, 1) / (timeline.usable.sum() / 2))
        bands.stored = torch.stack(found).mean(dim=0)
