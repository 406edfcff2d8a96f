"""What a protocol is: a list of folds, and a way to train each fold's model."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from eeg2eeg.data.splits import Shares
from eeg2eeg.inference.predictor import Predictor
from eeg2eeg.registry import named_classes
from eeg2eeg.runs.settings import ProtocolSettings
from eeg2eeg.runs.study import Study

NEW_PATIENT = "new-patient"
"""The fold that tests nobody, and whose model is kept for a new patient."""


class Test(NamedTuple):
    subject: str
    shares: Shares
    model: str
    """The folder of the model in ``RUN/models``."""


class Fold(NamedTuple):
    name: str
    tests: tuple[Test, ...] = ()
    number: int | None = None
    """Which block of time is tested, where there are several."""
    control: bool = False
    """Whether this is shared work of the scalp-only control."""


class Trained(NamedTuple):
    model: Predictor
    linear: Predictor | None


@dataclass(frozen=True)
class Protocol:
    name: ClassVar[str]
    settings: ProtocolSettings
    subjects: tuple[str, ...]

    def folds(self) -> list[Fold]:
        raise NotImplementedError

    def check(self, study: Study) -> None:
        """Refuse patients that the protocol cannot serve."""

    def shared(self) -> list[Fold]:
        """Work that several folds need. It is done first, so that they do not wait for one another."""
        return []

    def prepare(self, study: Study, work: Fold) -> None:
        raise NotImplementedError

    def train(self, study: Study, fold: Fold) -> Trained:
        raise NotImplementedError


def protocols() -> dict[str, type[Protocol]]:
    return named_classes("eeg2eeg.protocols", Protocol)
