"""What every network shares: its name, its recipe for being rebuilt, and its scales.

Networks take and give microvolts, ``(batch, channels, time)``. Subclasses work in scaled units.
"""

from __future__ import annotations

import inspect
from typing import Any, ClassVar

import torch
from torch import Tensor, nn

from eeg2eeg.errors import UserError
from eeg2eeg.registry import named_classes


class Network(nn.Module):
    name: ClassVar[str]
    arguments: dict[str, Any]
    """Set by :func:`build`: every argument, defaults included, so that a saved model outlives them."""
    input_scale: Tensor

    def __init__(self) -> None:
        super().__init__()
        self.register_buffer("input_scale", torch.ones(()))

    @property
    def device(self) -> torch.device:
        return self.input_scale.device


class Translator(Network):
    """Built as ``Class(n_scalp, n_contacts, n_times, **options)``."""

    context: int | None = None
    """``None`` if it takes windows of ``n_times`` only; else how many samples it looks to either side."""
    alignment: int = 1
    """Moving the input by a multiple of this moves the output and changes nothing else."""
    output_scale: Tensor

    def __init__(self) -> None:
        super().__init__()
        self.register_buffer("output_scale", torch.ones(()))

    def translate(self, scalp: Tensor) -> Tensor:
        raise NotImplementedError

    def forward(self, scalp: Tensor) -> Tensor:
        return self.translate(scalp / self.input_scale) * self.output_scale


class DetectingTranslator(Translator):
    """A translator of continuous signal that also finds discharges, and says how sure its estimate is."""

    tolerance: int = 2
    """A window's logit is the highest within this many samples of its peak, since marks are not exact."""

    def discharge_logits(self, scalp: Tensor) -> Tensor:
        """``(batch, time)``: the evidence that a discharge peaks at each sample of microvolt input."""
        raise NotImplementedError

    def estimate_and_spread(self, scalp: Tensor) -> tuple[Tensor, Tensor]:
        """The estimate, and the size of its likely error at each sample; both in microvolts."""
        raise NotImplementedError


class Classifier(Network):
    """Built as ``Class(n_channels, n_times, **options)``. Gives one logit a window."""

    def classify(self, signal: Tensor) -> Tensor:
        raise NotImplementedError

    def forward(self, signal: Tensor) -> Tensor:
        return self.classify(signal / self.input_scale)


def networks() -> dict[str, type[Network]]:
    return named_classes("eeg2eeg.nn", Network)


def build(name: str, **arguments: Any) -> Any:
    if name not in networks():
        raise UserError(f"There is no network called {name!r}. Known: {', '.join(sorted(networks()))}.")
    kind = networks()[name]
    bound = inspect.signature(kind).bind(**arguments)
    bound.apply_defaults()
    network = kind(**bound.arguments)
    network.arguments = dict(bound.arguments)
    return network
