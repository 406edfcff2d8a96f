"""From settings to untrained networks, recipes and estimators."""

from __future__ import annotations

from dataclasses import fields
from typing import Any

from eeg2eeg.classifiers.classical.registry import build_estimator
from eeg2eeg.errors import UserError
from eeg2eeg.nn.base import build, networks
from eeg2eeg.options import checked
from eeg2eeg.runs.settings import ModelSettings, Settings
from eeg2eeg.registry import named_classes
from eeg2eeg.training.recipe import Recipe, Schedule

LINEAR_CONTROL = ModelSettings("linear", recipe="ridge")


def make_network(model: ModelSettings, role: str, **sizes: int) -> Any:
    if model.name in networks():
        checked(networks()[model.name], model.options, f"{role}.options.", given=sizes)
    return build(model.name, **sizes, **model.options)


def recipe_class(model: ModelSettings) -> Any:
    known = named_classes("eeg2eeg.translators", Recipe) | named_classes("eeg2eeg.classifiers", Recipe)
    if model.recipe not in known:
        raise UserError(f"There is no recipe called {model.recipe!r}. Known: {', '.join(sorted(known))}.")
    return known[model.recipe]


def make_recipe(model: ModelSettings, role: str, network: Any, tuning: bool = False) -> Any:
    """With ``tuning``, the ``tuning`` settings replace those of ``training``."""
    where, own = (
        f"{role}.{'tuning' if tuning else 'training'}.",
        model.training | (model.tuning if tuning else {}),
    )
    timing = {field.name: own.pop(field.name) for field in fields(Schedule) if field.name in own}
    kind = recipe_class(model)
    own = checked(kind, own, where, given=("network", "schedule"))
    return kind(network, Schedule(**checked(Schedule, timing, where)), **own)


def make_estimator(settings: Settings) -> Any:
    model = settings.classifier
    return build_estimator(
        model.name, sfreq=settings.preprocess.sfreq, random_state=settings.seed, **model.options
    )
