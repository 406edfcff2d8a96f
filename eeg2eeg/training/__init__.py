"""What all training shares: the base of the Lightning modules, the command line's trainer and its callbacks."""

from eeg2eeg.training.pictures import TracePictures

__all__ = ["TracePictures"]
