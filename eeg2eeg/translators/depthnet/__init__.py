"""Training DepthNet: remixed examples for its detector, and closed-form maps for its translator."""

from eeg2eeg.translators.depthnet.module import DepthNet

__all__ = ["DepthNet"]
