"""The linear front end that guides the papers' generators, and the base class that joins the two.

A generator sees a third of a second of scalp EEG, and a patient gives it a hundred or so discharges that are
far smaller than the background. That is too little to find the best spatial filter by gradient steps. The guide
holds that filter, and a linear estimate, both fitted in closed form by :mod:`eeg2eeg.translators.guided`.
"""

from __future__ import annotations

import torch
from einops import rearrange
from torch import Tensor, nn
from torch.nn import functional as F

from eeg2eeg.nn.base import Translator
from eeg2eeg.nn.depthnet.bands import BLOCK, AdaptiveBands, full_rate
from eeg2eeg.nn.layers import recording_graph

CACHED_WINDOWS = 128
"""The generator takes this many windows at once, so that its maps stay in a CPU's cache."""
REACH = 24
"""The matched filter reads this many samples to either side of a peak."""
LAGS = 8
"""The linear estimate reads this many samples to either side, as ``translator=linear`` does."""


class MatchedFilter(nn.Module):
    """Adds a matched filter's output to the scalp, along the topographies that it looks for.

    The filter is aᵀΣ⁻¹x, where *a* is the scalp topography of discharges and Σ is the covariance of the
    surrounding 11 s. Until it is fitted, it leaves the scalp as it is.
    """

    topographies: Tensor
    """``(scalp, filters)``."""
    waveforms: Tensor
    """``(filters, 1, time)``: kernels that gather each filter's evidence at a discharge's peak."""
    onto_scalp: Tensor
    """``(scalp, filters)``: where each filter's output is added."""

    def __init__(self, n_scalp: int, n_filters: int) -> None:
        super().__init__()
        self.bands = AdaptiveBands(n_scalp, (8, 14), taps=49, blocks=11, shrinkage=0.03, emphasis=True)
        self.register_buffer("topographies", torch.zeros(n_scalp, n_filters))
        self.register_buffer("onto_scalp", torch.zeros(n_scalp, n_filters))
        self.register_buffer("waveforms", torch.zeros(n_filters, 1, 2 * REACH + 1))
        self.context = self.bands.context + REACH + 4

    def matched(self, adapted: Tensor, length: int) -> Tensor:
        """``(batch, filters, length)``, from Σ⁻¹x."""
        return full_rate(adapted.sum(dim=2) @ self.topographies, length)

    def evidence(self, matched: Tensor) -> Tensor:
        return F.conv1d(matched, self.waveforms, padding=REACH, groups=len(self.waveforms))

    def enhanced(self, scalp: Tensor, matched: Tensor) -> Tensor:
        return scalp + self.onto_scalp @ self.evidence(matched)


class Guide(MatchedFilter):
    """A matched filter for each contact, and a linear estimate that reads the scalp, those filters and Σ⁻¹x."""

    lagged: Tensor
    """The kernels that read the scalp and the matched filter's output."""
    instant: Tensor
    """The weights of Σ⁻¹x in each band."""
    gain: Tensor
    """How much of the generator's correction is added to the linear estimate; validation data chooses it."""

    def __init__(self, n_scalp: int, n_contacts: int) -> None:
        super().__init__(n_scalp, n_contacts)
        self.register_buffer("lagged", torch.zeros(n_contacts, n_scalp + n_contacts, 2 * LAGS + 1))
        self.register_buffer("instant", torch.zeros(len(self.bands.kernels) * n_scalp, n_contacts))
        self.register_buffer("gain", torch.ones(()))

    def forward(self, scalp: Tensor, adapted: Tensor | None = None) -> tuple[Tensor, Tensor]:
        """The enhanced scalp and the linear estimate. ``adapted`` is Σ⁻¹x, if the caller has it."""
        adapted, length = self.bands(scalp)[1] if adapted is None else adapted, scalp.shape[-1]
        matched = self.matched(adapted, length)
        linear = F.conv1d(torch.cat([scalp, matched], dim=1), self.lagged, padding=LAGS)
        return self.enhanced(scalp, matched), linear + full_rate(adapted.flatten(2) @ self.instant, length)


class EnhancedScalp(Translator):
    """The scalp control of a guided generator: the same matched filter, fitted with no iEEG. It estimates
    nothing, and gives one channel for each electrode."""

    name = "enhanced"

    def __init__(self, n_scalp: int, n_contacts: int, n_times: int) -> None:
        super().__init__()
        self.filter = MatchedFilter(n_scalp, n_scalp)
        self.context, self.alignment = self.filter.context, 2 * BLOCK

    def translate(self, scalp: Tensor) -> Tensor:
        return self.filter.enhanced(scalp, self.filter.matched(self.filter.bands(scalp)[1], scalp.shape[-1]))


class Generator(Translator):
    """A network that maps one window to one window, alone as in its paper or with a :class:`Guide`.

    With a guide, the network reads the enhanced scalp and corrects the linear estimate. The whole then takes
    signal of any length, and blends the corrections of overlapping windows.
    """

    def __init__(self, n_scalp: int, n_contacts: int, n_times: int, guided: bool) -> None:
        super().__init__()
        self.guide, self.n_times = Guide(n_scalp, n_contacts) if guided else None, n_times
        if self.guide is not None:
            self.context, self.alignment = self.guide.context + n_times, 2 * BLOCK
            # Windows overlap by a fifth or more, and their grid fits into that of the covariance.
            self.hop = max(hop for hop in range(1, 4 * n_times // 5 + 1) if self.alignment % hop == 0)

    def window(self, scalp: Tensor) -> Tensor:
        """The paper's network, from ``(batch, n_scalp, n_times)`` to ``(batch, n_contacts, n_times)``."""
        raise NotImplementedError

    def translate(self, scalp: Tensor) -> Tensor:
        if self.guide is None:
            return self.window(scalp)
        enhanced, linear = self.guide(scalp)
        if scalp.is_cpu and not recording_graph() and not self.guide.gain:  # elsewhere, asking would stall
            return linear
        return linear + self.guide.gain * self._blended(enhanced)

    def _blended(self, inputs: Tensor) -> Tensor:
        width, hop, length = self.n_times, self.hop, inputs.shape[-1]
        padded = F.pad(inputs, (0, width))
        starts = torch.arange(0, length, hop, device=inputs.device)
        windows = padded[:, :, starts[:, None] + torch.arange(width, device=inputs.device)].transpose(1, 2)
        parts = [windows.flatten(0, 1)] if recording_graph() else windows.flatten(0, 1).split(CACHED_WINDOWS)
        outputs = torch.cat([self.window(part) for part in parts])
        outputs = rearrange(outputs.unflatten(0, windows.shape[:2]), "b n c t -> (b c) t n")
        # A transposed convolution with a diagonal kernel tapers the windows and adds them where they overlap.
        taper = torch.sin(torch.pi * (torch.arange(width, device=inputs.device) + 0.5) / width) ** 2
        kernel = (torch.eye(width, device=inputs.device) * taper)[:, None].to(outputs.dtype)
        total, weight = (
            F.conv_transpose1d(values, kernel, stride=hop)[:, 0, :length]
            for values in (outputs, torch.ones_like(outputs[:1]))
        )
        return (total / weight).unflatten(0, (inputs.shape[0], -1))
