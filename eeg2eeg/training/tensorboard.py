"""A run's TensorBoard logger."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from pytorch_lightning.loggers import TensorBoardLogger
from torch.utils.tensorboard.summary import hparams


class EpochLogger(TensorBoardLogger):
    """Its steps are epochs, counted from one, so that step zero is before training."""

    def log_metrics(self, metrics: Mapping[str, float], step: int | None = None) -> None:
        values = dict(metrics)
        step = int(values.pop("epoch")) + 1 if "epoch" in values else step
        super().log_metrics(values, step)

    def log_selected(self, settings: dict[str, Any], scores: dict[str, float]) -> None:
        """Write the network's row of the HParams table.

        Lightning's own method also declares the table's columns. TensorBoard reads one such declaration for
        all networks, and so hides the settings of every other kind; with none, it shows them all.
        """
        plain = {k: value if isinstance(value, int | float) else str(value) for k, value in settings.items()}
        self.log_metrics(scores, 0)
        for summary in hparams(plain, scores)[1:]:
            self.experiment.file_writer.add_summary(summary)
        self.finalize("success")
