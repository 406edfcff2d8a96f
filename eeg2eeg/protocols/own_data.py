"""The protocols that test a patient on later or other time of their own recordings."""

from __future__ import annotations

from eeg2eeg.data.splits import Split, contiguous_fold, holdout
from eeg2eeg.inference.pipeline import Pipeline
from eeg2eeg.protocols.base import NEW_PATIENT, Fold, Protocol, Test, Trained
from eeg2eeg.runs.study import Material, Study

MOST_OTHERS = 11
"""Tuning is offered this many other patients, so that its cost does not grow with the cohort."""


class Within(Protocol):
    """Each patient's model learns from that patient alone."""

    name = "within"

    def split(self, number: int | None) -> Split:
        if number is None or self.settings.folds is None:
            return holdout(self.settings.validation, self.settings.test)
        return contiguous_fold(number, self.settings.folds, self.settings.validation)

    @property
    def numbers(self) -> list[int | None]:
        return list(range(self.settings.folds)) if self.settings.folds else [None]

    def folds(self) -> list[Fold]:
        folds = []
        for subject in self.subjects:
            for number in self.numbers:
                name = _numbered(subject, number)
                folder = subject if number == self.numbers[-1] else name
                folds.append(Fold(name, (Test(subject, self.split(number).test, folder),), number))
        return folds

    def check(self, study: Study) -> None:
        for subject in self.subjects:
            study.electrodes([subject])

    def train(self, study: Study, fold: Fold) -> Trained:
        subjects, split = [fold.tests[0].subject], self.split(fold.number)
        material = study.material(subjects, split.train, split.validation, study.electrodes(subjects))
        pipelines = study.classifying(fold.name, [study.translating(fold.name, material)], material)
        return Trained(study.predictor(pipelines, material), study.linear_control(fold.name, material))


class Adapted(Within):
    """One model learns from every patient's training part, and is then tuned on each patient's own."""

    name = "adapted"

    def folds(self) -> list[Fold]:
        return [*super().folds(), Fold(NEW_PATIENT, number=self.numbers[-1])]

    def check(self, study: Study) -> None:
        study.electrodes(self.subjects)

    def shared(self) -> list[Fold]:
        return [Fold(_numbered("all-patients", number), number=number) for number in self.numbers]

    def prepare(self, study: Study, work: Fold) -> None:
        self._common(study, work.number)

    def train(self, study: Study, fold: Fold) -> Trained:
        common, everyone = self._common(study, fold.number)
        if not fold.tests:
            return Trained(study.predictor([common], everyone), study.linear_control(fold.name, everyone))
        index = self.subjects.index(fold.tests[0].subject)
        others = (*everyone.train[index + 1 :], *everyone.train[:index])[:MOST_OTHERS]
        own = Material([everyone.train[index]], [everyone.validation[index]], others)
        pipelines = study.classifying(
            fold.name, [study.translating(fold.name, own, common)], own, common.classifier
        )
        model = study.predictor(pipelines, own)
        model.about["trained_on"] = list(self.subjects)
        return Trained(model, study.linear_control(fold.name, own))

    def _common(self, study: Study, number: int | None) -> tuple[Pipeline, Material]:
        name, split = _numbered("all-patients", number), self.split(number)
        material = study.material(
            self.subjects, split.train, split.validation, study.electrodes(self.subjects)
        )
        return study.classifying(name, [study.translating(name, material)], material)[0], material


def _numbered(name: str, number: int | None) -> str:
    return name if number is None else f"{name}.fold-{number + 1}"
