"""These have moved to :mod:`eeg2eeg.nn.applying`."""

from eeg2eeg.nn.applying import BATCH, OVERLAP, Preprocessed, batches, call, densely, overlap_add

__all__ = ["BATCH", "OVERLAP", "Preprocessed", "batches", "call", "densely", "overlap_add"]
