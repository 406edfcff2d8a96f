"""A run's settings, checked. ``conf/`` holds the defaults and says what each one means."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any

from eeg2eeg.data.preprocessing import Preprocessing
from eeg2eeg.data.segments import Windowing
from eeg2eeg.data.signature import SIMILARITIES
from eeg2eeg.errors import UserError
from eeg2eeg.io.options import ReadOptions
from eeg2eeg.options import checked
from eeg2eeg.training.loop import TrainerSettings

READING = tuple(option.name for option in fields(ReadOptions))
DONOR_PROTOCOLS = ("closest", "vote")


@dataclass(frozen=True)
class Simulation:
    subjects: int = 4
    duration: float = 300.0
    seed: int = 0


@dataclass(frozen=True)
class DataSettings:
    reading: ReadOptions
    simulation: Simulation
    root: str | None = None
    scalp: Sequence[str] | None = None
    window: int = 64
    peak: int = 32
    seed: int = 0

    @property
    def windowing(self) -> Windowing:
        return Windowing(self.window, self.peak, self.seed)


@dataclass(frozen=True)
class ModelSettings:
    name: str
    kind: str = "network"
    recipe: str = ""
    options: dict[str, Any] = field(default_factory=dict)
    training: dict[str, Any] = field(default_factory=dict)
    tuning: dict[str, Any] = field(default_factory=dict)

    @property
    def label(self) -> str:
        """Its name on the command line."""
        return f"{self.name}_scalp" if self.kind == "detector" else self.name


@dataclass(frozen=True)
class ProtocolSettings:
    name: str
    folds: int | None = None
    validation: float = 0.1
    test: float = 0.2
    similarity: str = SIMILARITIES[0]
    min_auc: float = 0.7

    def __post_init__(self) -> None:
        if self.folds is not None and self.folds < 2:
            raise UserError(f"protocol.folds={self.folds} is too few. Use 2 or more, or null.")
        if min(self.validation, self.test) <= 0 or self.validation + self.test >= 1:
            raise UserError(
                "protocol.validation and protocol.test must be above 0, and leave time to train on."
            )
        if self.similarity not in SIMILARITIES:
            raise UserError(
                f"protocol.similarity={self.similarity} is unknown. Use {' or '.join(SIMILARITIES)}."
            )


@dataclass(frozen=True)
class DetectionSettings:
    stride: int = 4
    false_positives_per_min: float = 5.0

    def __post_init__(self) -> None:
        if not 1 <= self.stride <= 32 or self.false_positives_per_min < 0:
            raise UserError(
                "detection.stride must be from 1 to 32, and false_positives_per_min not negative."
            )


@dataclass(frozen=True)
class Settings:
    data: DataSettings
    preprocess: Preprocessing
    translator: ModelSettings
    classifier: ModelSettings
    protocol: ProtocolSettings
    detection: DetectionSettings
    trainer: TrainerSettings
    scalp_control: bool = True
    seed: int = 0
    out: str | None = None
    overwrite: bool = False
    cache: str | None = None
    jobs: int | None = None
    part: int | str | None = None

    def __post_init__(self) -> None:
        seeds = (self.seed, self.data.seed, self.data.simulation.seed)
        if not all(0 <= seed < 2**32 for seed in seeds):
            raise UserError("A seed must be from 0 to 4294967295.")
        if self.jobs is not None and self.jobs < 1:
            raise UserError("jobs must be 1 or more, or null for one on each core or GPU.")

    @classmethod
    def from_dict(cls, values: dict[str, Any]) -> Settings:
        data = dict(_section(values, "data"))
        reading = ReadOptions(**{name: data.pop(name) for name in READING if name in data})
        simulation = Simulation(**checked(Simulation, _section(data, "simulation"), "data.simulation."))
        data.pop("simulation", None)
        checked(DataSettings, data, "data.", given=("reading", "simulation"))
        groups: dict[str, Any] = {"data": DataSettings(reading, simulation, **data)}
        for name, kind in _GROUPS.items():
            section = dict(_section(values, name))
            if "precision" in section:
                section["precision"] = str(section["precision"])
            groups[name] = kind(**checked(kind, section, f"{name}."))
        return cls(**checked(cls, values | groups, ""))

    def to_dict(self) -> dict[str, Any]:
        """Plain values in the shape of the configuration; the inverse of :meth:`from_dict`."""
        values = json.loads(json.dumps(asdict(self)))
        values["data"] |= values["data"].pop("reading")
        return values

    def names(self) -> dict[str, str]:
        return {
            "translator": self.translator.label,
            "classifier": self.classifier.label,
            "protocol": self.protocol.name,
        }

    def scalp_only(self) -> Settings | None:
        """The control that shows what translation adds: the same classifier and split, and no iEEG."""
        if not self.scalp_control or self.translator.kind == "control":
            return None
        classifier = (
            replace(self.translator, kind="detector") if self.classifier.kind == "head" else self.classifier
        )
        protocol = (
            replace(self.protocol, name="pooled") if self.protocol.name in DONOR_PROTOCOLS else self.protocol
        )
        return replace(
            self, translator=ModelSettings("none", "control"), classifier=classifier, protocol=protocol
        )

    def identity(self) -> dict[str, Any]:
        """The settings that decide a run's result, flat: not where and how quickly it is made."""
        return {key: value for key, value in flatten(self.to_dict()).items() if key not in _INCIDENTAL}


_GROUPS: dict[str, Any] = {
    "preprocess": Preprocessing,
    "translator": ModelSettings,
    "classifier": ModelSettings,
    "protocol": ProtocolSettings,
    "detection": DetectionSettings,
    "trainer": TrainerSettings,
}
_INCIDENTAL = {
    "out",
    "overwrite",
    "cache",
    "jobs",
    "part",
    "data.root",
    "trainer.pictures",
    "trainer.checkpoint_seconds",
}


def _section(values: dict[str, Any], name: str) -> dict[str, Any]:
    if not isinstance(values.get(name, {}), dict):
        raise UserError(
            f"{name} is a group of settings, not a value. Set one of them, as in {name}.KEY=VALUE."
        )
    return values.get(name, {})


def flatten(values: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in values.items():
        flat |= flatten(value, f"{prefix}{key}.") if isinstance(value, dict) else {f"{prefix}{key}": value}
    return flat


def digest(*values: Any) -> str:
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:20]
