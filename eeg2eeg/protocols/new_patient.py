"""The protocols that test on patients whom the model has never seen."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from eeg2eeg.data.signature import signature
from eeg2eeg.data.splits import EVERYTHING, holdout
from eeg2eeg.errors import UserError, warn
from eeg2eeg.evaluation.metrics import classification_scores
from eeg2eeg.inference.pipeline import Pipeline
from eeg2eeg.inference.predictor import Predictor, tiled
from eeg2eeg.protocols.base import NEW_PATIENT, Fold, Protocol, Test, Trained
from eeg2eeg.runs.checks import shared_contacts
from eeg2eeg.runs.study import Material, Study


class HeldOut(Protocol):
    """Patients are held out whole, one at a time or in ``folds`` groups."""

    def folds(self) -> list[Fold]:
        count = self.settings.folds or len(self.subjects)
        if len(self.subjects) < max(count, 2):
            raise UserError(
                f"protocol={self.name} needs at least {max(count, 2)} patients, and there are "
                f"{len(self.subjects)}. Add patients, lower protocol.folds, or use protocol=within."
            )
        folds = []
        for number, group in enumerate(np.array_split(self.subjects, count), 1):
            tests = tuple(Test(subject, EVERYTHING, subject) for subject in group.tolist())
            folds.append(Fold(f"fold-{number}" if self.settings.folds else tests[0].subject, tests))
        return [*folds, Fold(NEW_PATIENT)]

    def check(self, study: Study) -> None:
        study.electrodes(self.subjects)

    def train(self, study: Study, fold: Fold) -> Trained:
        held_out = {test.subject for test in fold.tests}
        subjects = [subject for subject in self.subjects if subject not in held_out]
        name = f"without-{fold.name}" if held_out else fold.name
        material = self.material(study, subjects)
        return Trained(self.model(study, name, material), study.linear_control(name, material))

    def material(self, study: Study, subjects: list[str]) -> Material:
        split = holdout(self.settings.validation, 0.0)
        return study.material(subjects, split.train, split.validation, study.electrodes(self.subjects))

    def model(self, study: Study, name: str, material: Material) -> Predictor:
        raise NotImplementedError


class Pooled(HeldOut):
    """One model learns from all other patients."""

    name = "pooled"

    def model(self, study: Study, name: str, material: Material) -> Predictor:
        return study.predictor(
            study.classifying(name, [study.translating(name, material)], material), material
        )


class FromDonors(HeldOut):
    """Each training patient gives a translator: the one of ``within``, whoever is held out."""

    def shared(self) -> list[Fold]:
        return [Fold(subject) for subject in self.subjects]

    def prepare(self, study: Study, work: Fold) -> None:
        self.donor(study, work.name)

    def material(self, study: Study, subjects: list[str]) -> Material:
        split = holdout(self.settings.validation, self.settings.test)
        return study.material(
            subjects, split.train + split.test, split.validation, study.electrodes(self.subjects)
        )

    def own(self, study: Study, subject: str) -> Material:
        split = holdout(self.settings.validation, self.settings.test)
        return study.material([subject], split.train, split.validation, study.electrodes(self.subjects))

    def donor(self, study: Study, subject: str) -> Pipeline:
        return replace(study.translating(subject, self.own(study, subject)), donor=subject)


class Closest(FromDonors):
    """Antoniades et al., Algorithm 1: one classifier for all translators, and the closest donor's serves."""

    name = "closest"

    def check(self, study: Study) -> None:
        super().check(study)
        self._shared(study, {subject: study.patients[subject].contacts for subject in self.subjects})

    def model(self, study: Study, name: str, material: Material) -> Predictor:
        donors = [self.donor(study, timeline.subject) for timeline in material.train]
        shared = self._shared(study, {donor.donor: donor.contacts for donor in donors})
        pipelines = [
            replace(
                donor,
                classified=shared,
                signature=signature(tiled(own, donor.windowing), self.settings.similarity),
            )
            for donor, own in zip(donors, material.train, strict=True)
        ]
        return study.predictor(
            study.classifying(name, pipelines, material), material, self.settings.similarity
        )

    @staticmethod
    def _shared(study: Study, contacts: dict[str, tuple[str, ...]]) -> tuple[str, ...]:
        if study.settings.classifier.kind == "head":  # each donor brings a detector of its own
            return ()
        asker = "The one classifier of protocol=closest"
        return shared_contacts(contacts, asker, "Use protocol=vote or protocol=pooled.")


class Vote(FromDonors):
    """Thesis, section 8.3.4: the donors who do well on their own data each get a classifier, and vote."""

    name = "vote"

    def check(self, study: Study) -> None:
        super().check(study)
        marked = [s for s, patient in study.patients.items() if any(r.discharges for r in patient.recordings)]
        if len(marked) < 2:
            raise UserError(
                "protocol=vote chooses donors by how well they detect, which needs marked discharges in two "
                "patients or more. Name the marks with data.event_labels, or use protocol=pooled."
            )

    def prepare(self, study: Study, work: Fold) -> None:
        self._own_auc(study, work.name)

    def model(self, study: Study, name: str, material: Material) -> Predictor:
        scores = {timeline.subject: self._own_auc(study, timeline.subject) for timeline in material.train}
        kept = [subject for subject, auc in scores.items() if auc >= self.settings.min_auc]
        if not kept:
            kept = [max(scores, key=scores.__getitem__)]
            warn(
                f"{name}: no patient reaches protocol.min_auc on validation data; the best, {kept[0]}, is used."
            )
        chosen = self.material(study, kept)
        pipelines = [study.classifying(f"{name}/{s}", [self.donor(study, s)], chosen)[0] for s in kept]
        return study.predictor(pipelines, material)

    def _own_auc(self, study: Study, subject: str) -> float:
        own = self.own(study, subject)
        model = study.predictor(study.classifying(subject, [self.donor(study, subject)], own), own)
        if not model.classifies:
            return 0.0
        segments = model.windowing.segments(own.validation[0])
        logits = model.logits(model.preprocessed(own.validation[0]), segments.starts)
        return classification_scores(segments.labels, logits)["auc"] or 0.0
