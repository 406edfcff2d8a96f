"""The thesis's EEGNet."""

from eeg2eeg.classifiers.base import ClassifierModule


class EEGNet(ClassifierModule):
    """EEGNet as in table 8.2 of Abdi-Sargezeh (2022): temporal, spatial and separable convolutions.

    Shapes, units and shared settings are those of :class:`ClassifierModule`.

    Args:
        filters: The number of temporal filters.
        depth: The spatial filters for each temporal one.
        kernel: The length of the temporal kernels, in samples.
        dense: The units of the dense layer.
        dropout: The share that dropout removes.

    Example:
        >>> import torch
        >>> from eeg2eeg.translators import UnetCGAN
        >>> classifier = EEGNet(12, translator=UnetCGAN(19, 12), filters=8)
        >>> classifier(torch.randn(2, 19, 64)).shape
        torch.Size([2])
    """

    name = "eegnet"
