"""DepthNet as a plain torch network."""

from eeg2eeg.nn.depthnet.network import DepthNet

__all__ = ["DepthNet"]
