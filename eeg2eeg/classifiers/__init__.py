"""Lightning modules that tell discharges from other windows; ``classical`` holds scikit-learn estimators."""

from typing import TYPE_CHECKING

from eeg2eeg.registry import lazy_exports

if TYPE_CHECKING:
    from eeg2eeg.classifiers.base import ClassifierModule
    from eeg2eeg.classifiers.cnn import CNN, ScoreCNN
    from eeg2eeg.classifiers.eegnet import EEGNet
    from eeg2eeg.classifiers.layerwise import StackedAutoencoder

__all__ = ["CNN", "ClassifierModule", "EEGNet", "ScoreCNN", "StackedAutoencoder"]
__getattr__ = lazy_exports(  # a saved classical detector loads without Lightning
    __name__,
    {
        "CNN": "cnn",
        "ClassifierModule": "base",
        "EEGNet": "eegnet",
        "ScoreCNN": "cnn",
        "StackedAutoencoder": "layerwise",
    },
)
