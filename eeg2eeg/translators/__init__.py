"""Lightning modules that estimate the iEEG from the scalp: one a method."""

from eeg2eeg.translators.autoencoder import AAE, ASAE
from eeg2eeg.translators.base import TranslatorModule
from eeg2eeg.translators.depthnet import DepthNet
from eeg2eeg.translators.linear import Linear
from eeg2eeg.translators.unet_cgan import UnetCGAN
from eeg2eeg.translators.vae_cgan import VaeCGAN

__all__ = ["AAE", "ASAE", "DepthNet", "Linear", "TranslatorModule", "UnetCGAN", "VaeCGAN"]
