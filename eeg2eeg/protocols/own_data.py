"""The protocols that test a patient on later or other time of their own recordings."""

from __future__ import annotations

from dataclasses import replace

from eeg2eeg.data.datamodule import PairedDataModule
from eeg2eeg.data.splits import Split, contiguous_fold, holdout
from eeg2eeg.inference.pipeline import Pipeline
from eeg2eeg.protocols.base import NEW_PATIENT, Fitter, Fold, Protocol, Test, Trained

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

    def check(self, fitter: Fitter) -> None:
        for subject in self.subjects:
            fitter.electrodes([subject])

    def train(self, fitter: Fitter, fold: Fold) -> Trained:
        subjects, split = [fold.tests[0].subject], self.split(fold.number)
        data = fitter.data(subjects, split.train, split.validation, fitter.electrodes(subjects))
        pipelines = [fitter.fit_pipeline(fold.name, data)]
        return Trained(fitter.calibrate(pipelines, data), fitter.fit_linear_control(fold.name, data))


class Adapted(Within):
    """One model learns from every patient's training split, and is then tuned on each patient's own."""

    name = "adapted"

    def folds(self) -> list[Fold]:
        return [*super().folds(), Fold(NEW_PATIENT, number=self.numbers[-1])]

    def check(self, fitter: Fitter) -> None:
        fitter.electrodes(self.subjects)

    def shared(self) -> list[Fold]:
        return [Fold(_numbered("all-patients", number), number=number) for number in self.numbers]

    def prepare(self, fitter: Fitter, work: Fold) -> None:
        self._common(fitter, work.number)

    def train(self, fitter: Fitter, fold: Fold) -> Trained:
        common, everyone = self._common(fitter, fold.number)
        if not fold.tests:
            return Trained(
                fitter.calibrate([common], everyone), fitter.fit_linear_control(fold.name, everyone)
            )
        index = self.subjects.index(fold.tests[0].subject)
        others = (*everyone.train[index + 1 :], *everyone.train[:index])[:MOST_OTHERS] + tuple(
            everyone.others
        )
        own = replace(
            everyone, train=[everyone.train[index]], validation=[everyone.validation[index]], others=others
        )
        model = fitter.calibrate([fitter.fit_pipeline(fold.name, own, common)], own)
        model.about["trained_on"] = list(self.subjects)
        return Trained(model, fitter.fit_linear_control(fold.name, own))

    def _common(self, fitter: Fitter, number: int | None) -> tuple[Pipeline, PairedDataModule]:
        name, split = _numbered("all-patients", number), self.split(number)
        data = fitter.data(self.subjects, split.train, split.validation, fitter.electrodes(self.subjects))
        return fitter.fit_pipeline(name, data), data


def _numbered(name: str, number: int | None) -> str:
    return name if number is None else f"{name}.fold-{number + 1}"
