"""Preprocessing, splits, windows and the datamodule."""

from typing import TYPE_CHECKING

from eeg2eeg.registry import lazy_exports

if TYPE_CHECKING:
    from eeg2eeg.data.datamodule import PairedDataModule

__all__ = ["PairedDataModule"]
__getattr__ = lazy_exports(__name__, {"PairedDataModule": "datamodule"})  # scanning needs no Lightning
