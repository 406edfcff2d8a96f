"""A predictor from Lightning modules that a user has trained."""

from __future__ import annotations

import copy
from typing import Any

import torch

from eeg2eeg.classifiers.base import ClassifierModule
from eeg2eeg.data.datamodule import PairedDataModule
from eeg2eeg.errors import UserError, warn
from eeg2eeg.inference.pipeline import Pipeline
from eeg2eeg.inference.predictor import Predictor
from eeg2eeg.inference.validation import calibrate
from eeg2eeg.nn.base import DetectingTranslator
from eeg2eeg.translators.base import TranslatorModule


def assemble(translator: Any, classifier: Any, data: Any, false_positives_per_min: float) -> Predictor:
    """It holds copies of the networks, so that further training does not change it."""
    classifier = None if classifier is translator else classifier
    _check(translator, classifier, data)
    estimating = translator.network if translator else classifier.translator
    estimating, classifying = copy.deepcopy((estimating, classifier and classifier.network))
    if classifying is None and isinstance(estimating, DetectingTranslator) and _marked(data):
        classifying = estimating
    contacts = data.contacts if estimating and estimating.arguments["n_contacts"] else ()
    pipeline = Pipeline(
        data.windowing, estimating if contacts else None, contacts, contacts, contacts, classifying
    )
    about = {
        "translator": estimating.name if contacts else "none",
        "classifier": classifying.name if classifying else "none",
        "origin": data.origin,
        "trained_on": data.subjects,
        **data.about(with_contacts=bool(contacts)),
    }
    predictor = Predictor(data.electrodes, data.preprocessing, (pipeline,), about=about)
    return calibrate(predictor.to(torch.device("cpu")), data.validation, false_positives_per_min)


def _marked(data: PairedDataModule) -> bool:
    return any(data.windowing.segments(timeline).has_both_classes for timeline in data.validation)


def _check(translator: Any, classifier: Any, data: Any) -> None:
    kinds = (
        (translator, TranslatorModule | None),
        (classifier, ClassifierModule | None),
        (data, PairedDataModule),
    )
    if not all(isinstance(value, kind) for value, kind in kinds) or not (translator or classifier):
        raise UserError(
            "from_modules takes one of eeg2eeg.translators, one of eeg2eeg.classifiers and a PairedDataModule, "
            "in that order. Either module may be None. Train a network of your own as "
            "TranslatorModule(..., network=...) or ClassifierModule(..., network=...)."
        )
    for module in filter(None, (translator, classifier)):
        if not module.trained:
            raise UserError(
                f"This {type(module).__name__} has not been trained. Give it to Trainer.fit first."
            )
        module.check_sizes(data)
        if module.trained_on not in (None, data.layout):
            differing = next(key for key, value in data.layout.items() if module.trained_on.get(key) != value)
            raise UserError(
                f"This {type(module).__name__} was trained on data with other {differing} "
                f"({module.trained_on.get(differing)}). Give the datamodule that it was trained on."
            )
    if classifier and not _marked(data):
        raise UserError("The validation split has no marked discharge to set a threshold on. Make it longer.")
    if translator and classifier:
        if classifier.translator is None:
            raise UserError(
                "This classifier reads the scalp, not an estimate. Pass None as the translator, or build the "
                "classifier with translator=translator."
            )
        read, given = classifier.translator.state_dict(), translator.network.state_dict()
        if read.keys() != given.keys() or not all(read[k].cpu().equal(given[k].cpu()) for k in read):
            warn(
                "The classifier learnt from other weights than this translator has. To keep the pair that was "
                "trained together, pass None as the translator."
            )
