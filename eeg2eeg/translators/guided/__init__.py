"""Training a generator with a guide: the guide in closed form, then the generator on remixed windows."""

from eeg2eeg.translators.guided.module import GeneratorModule, GeneratorTraining

__all__ = ["GeneratorModule", "GeneratorTraining"]
