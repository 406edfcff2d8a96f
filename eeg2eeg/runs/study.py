"""The steps from which every protocol is made: train a translator, give it a classifier, calibrate."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from eeg2eeg.data.datamodule import Examples
from eeg2eeg.data.preprocessing import Preprocessing
from eeg2eeg.data.segments import Windowing
from eeg2eeg.data.splits import Shares
from eeg2eeg.data.timeline import Timeline, cut
from eeg2eeg.errors import warn
from eeg2eeg.inference.pipeline import Pipeline
from eeg2eeg.inference.predictor import Predictor
from eeg2eeg.inference.validation import calibrate
from eeg2eeg.runs.assembly import LINEAR_CONTROL
from eeg2eeg.runs.checks import shared_contacts
from eeg2eeg.runs.cohort import Patient, choose_electrodes
from eeg2eeg.runs.settings import ModelSettings, Settings
from eeg2eeg.runs.workshop import Workshop
from eeg2eeg.translators.base import PairedData

MIN_SEGMENTS = 2
"""Of each class, in training; validation needs one."""


class Material(NamedTuple):
    """The training and the validation timeline of each patient that a model may learn from."""

    train: list[Timeline]
    validation: list[Timeline]
    others: tuple[Timeline, ...] = ()
    """In tuning, the training timelines of some other patients."""

    def paired(self, contacts: tuple[str, ...], windowing: Windowing) -> PairedData:
        return PairedData(self.train, self.validation, contacts, windowing, self.others)

    @property
    def contacts(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for timeline in self.train for name in timeline.contacts))


@dataclass
class Study:
    settings: Settings
    patients: dict[str, Patient]
    preprocessing: Preprocessing
    workshop: Workshop
    _timelines: dict[Any, Timeline] = field(default_factory=dict)

    def electrodes(self, subjects: Sequence[str]) -> tuple[str, ...]:
        patients = [self.patients[subject] for subject in subjects]
        return choose_electrodes(patients, self.settings.data.scalp, self.preprocessing.max_interpolated)

    def timeline(self, subject: str, shares: Shares, electrodes: tuple[str, ...]) -> Timeline:
        if (key := (subject, shares, electrodes)) not in self._timelines:
            self._timelines[key] = self.patients[subject].timeline(shares, electrodes, self.preprocessing)
        return self._timelines[key]

    def scalp_only(self) -> Study | None:
        """The study of the scalp-only control, which shares this one's signal."""
        settings = self.settings.scalp_only()
        if settings is None or not any(r.discharges for p in self.patients.values() for r in p.recordings):
            return None
        workshop = replace(
            self.workshop, settings=settings, tensorboard=self.workshop.tensorboard / "scalp-control"
        )
        return replace(self, settings=settings, workshop=workshop)

    def forget(self) -> None:
        self._timelines.clear()

    def material(
        self, subjects: Sequence[str], train: Shares, validation: Shares, electrodes: tuple[str, ...]
    ) -> Material:
        first, second = (
            [self.timeline(s, shares, electrodes) for s in subjects] for shares in (train, validation)
        )
        return Material(first, second)

    def translating(self, name: str, material: Material, start: Pipeline | None = None) -> Pipeline:
        """A pipeline with a trained translator, if the study has one, and no classifier yet."""
        if self.settings.translator.kind == "control":
            return Pipeline(self.settings.data.windowing)
        return self._translating(f"{name}/translator", self.settings.translator, material, start)

    def linear_control(self, name: str, material: Material) -> Predictor | None:
        if self.settings.translator.kind == "control":
            return None
        pipeline = self._translating(f"{name}/linear-control", LINEAR_CONTROL, material, None)
        about = {"translator": "linear", "origin": self.workshop.origin}
        return Predictor(material.train[0].electrodes, self.preprocessing, (pipeline,), about=about)

    def _translating(
        self, name: str, model: ModelSettings, material: Material, start: Pipeline | None
    ) -> Pipeline:
        contacts, windowing = start.contacts if start else material.contacts, self.settings.data.windowing
        network = self.workshop.translator(
            name, model, material.paired(contacts, windowing), start.translator if start else None
        )
        return Pipeline(windowing, network, contacts, shown=material.contacts, classified=contacts)

    def classifying(
        self, name: str, pipelines: Sequence[Pipeline], material: Material, start: Any = None
    ) -> list[Pipeline]:
        """The pipelines with one classifier, which learns from what all their translators make of ``material``."""
        model = self.settings.classifier
        if not self._can_classify(material):
            return list(pipelines)
        if model.kind == "head":
            return [replace(pipeline, classifier=pipeline.translator) for pipeline in pipelines]
        if model.kind == "detector":
            data = material.paired((), self.settings.data.windowing)
            classifier = self.workshop.translator(f"{name}/classifier", model, data, start)
        else:
            train, validation = (self._examples(pipelines, material, part) for part in material[:2])
            classifier = self.workshop.classifier(f"{name}/classifier", train, validation, start)
        return [replace(pipeline, classifier=classifier) for pipeline in pipelines]

    def predictor(
        self, pipelines: Sequence[Pipeline], material: Material, similarity: str | None = None
    ) -> Predictor:
        """The pipelines as one model, calibrated on the validation data."""
        settings = self.settings
        about: dict[str, Any] = {**settings.names()}
        about |= {
            "origin": self.workshop.origin,
            "trained_on": [timeline.subject for timeline in material.train],
        }
        predictor = replace(self._bare(pipelines, material), similarity=similarity, about=about)
        return calibrate(predictor, material.validation, settings.detection.false_positives_per_min)

    def true_contacts(self, material: Material) -> tuple[str, ...]:
        """What the oracle reads: the contacts of all patients that one model serves."""
        subjects = [material.train[0].subject] if self.settings.protocol.name == "within" else self.patients
        contacts = {subject: self.patients[subject].contacts for subject in subjects}
        return shared_contacts(contacts, "translator=oracle", "Use protocol=within.")

    def _bare(self, pipelines: Sequence[Pipeline], material: Material) -> Predictor:
        oracle = self.settings.translator.name == "oracle"
        channels = self.true_contacts(material) if oracle else material.train[0].electrodes
        return Predictor(channels, self.preprocessing, tuple(pipelines), self.settings.detection.stride, oracle)

    def _can_classify(self, material: Material) -> bool:
        windowing = self.settings.data.windowing
        for part, timelines, least in zip(
            ("training", "validation"), material[:2], (MIN_SEGMENTS, 1), strict=True
        ):
            labels = np.concatenate([windowing.segments(timeline).labels for timeline in timelines])
            marks = sum(len(timeline.peaks) for timeline in timelines)
            if min(labels.sum(), (~labels).sum()) >= least:
                continue
            cause = f"holds {labels.sum()} IED and {(~labels).sum()} non-IED segments"
            if marks > 2 * labels.sum():
                cause += (
                    f" ({marks - labels.sum()} marks are too near an edge; if they mark the start of each "
                    "trial, set data.event_offset)"
                )
            subjects = ", ".join(timeline.subject for timeline in timelines)
            warn(f"{subjects}: the {part} part {cause}, too few for a classifier, so none is trained.")
            return False
        return True

    def _examples(self, pipelines: Sequence[Pipeline], material: Material, timelines: list[Timeline]) -> Examples:
        windowing, bare = self.settings.data.windowing, self._bare(pipelines, material)
        shared = [name for name in timelines[0].contacts if all(name in t.contacts for t in timelines)]
        with_truth = bool(shared) and self.settings.classifier.kind == "estimator"
        signal: list[np.ndarray] = []
        truth, columns = [], []
        for index, timeline in enumerate(timelines):
            segments = windowing.segments(timeline)
            for pipeline in pipelines:
                signal += pipeline.windows(bare.preprocessed(timeline), segments.starts, pipeline.classified)
                columns.append((segments.labels, segments.scores, np.full(len(segments.starts), index)))
                if with_truth:
                    truth.append(cut(timeline.contact_signal(shared), segments.starts, windowing.width))
        label, score, patient = (np.concatenate(column) for column in zip(*columns, strict=True))
        return Examples(
            np.concatenate(signal), label, score, patient, np.concatenate(truth) if truth else None
        )
