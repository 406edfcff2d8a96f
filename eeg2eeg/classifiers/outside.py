"""A user's scikit-learn estimator, with the interface of our classical ones."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np
from scipy.special import expit
from sklearn.base import BaseEstimator, clone

from eeg2eeg.errors import UserError
from eeg2eeg.estimator_files import types_in
from eeg2eeg.registry import ENTRY_POINTS, dotted_name, find_outside, import_named


class OutsideEstimator(BaseEstimator):
    """The estimator gets ``(windows, channels, time)`` in microvolts, or a row a window if it refuses that."""

    def __init__(self, estimator: Any, random_state: int = 0) -> None:
        self.estimator, self.random_state = estimator, random_state

    def fit(self, X: np.ndarray, y: np.ndarray, **known: Any) -> Self:
        """The scores, subjects and true iEEG in ``known`` are not passed on."""
        if not hasattr(self.estimator, "predict_proba") and not hasattr(self.estimator, "decision_function"):
            raise UserError(
                f"{type(self.estimator).__name__} has neither predict_proba nor decision_function, so it "
                "cannot rank windows. End the pipeline with a classifier that has one."
            )
        try:
            self.flatten_, self.estimator_ = False, self._seeded().fit(X.astype(float), y)
        except ValueError:
            self.flatten_ = True
            self.estimator_ = self._seeded().fit(self._shaped(X), y)
        return self

    def predict_proba(self, X: np.ndarray) -> np.ndarray:
        if hasattr(self.estimator_, "predict_proba"):
            return self.estimator_.predict_proba(self._shaped(X))
        probability = expit(self.estimator_.decision_function(self._shaped(X)))
        return np.column_stack([1 - probability, probability])

    def _shaped(self, windows: np.ndarray) -> np.ndarray:
        return (windows.reshape(len(windows), -1) if self.flatten_ else windows).astype(float)

    def _seeded(self) -> Any:
        """A fresh copy, whose unset seeds are the run's."""
        estimator = clone(self.estimator)
        unset = [
            k for k, value in estimator.get_params().items() if k.endswith("random_state") and value is None
        ]
        return estimator.set_params(**dict.fromkeys(unset, self.random_state))


def vouched_types(path: Path, given: Sequence[Any]) -> list[str]:
    """The types in a saved estimator, if the user or an installed package vouches for all that skops does not."""
    names = {dotted_name(OutsideEstimator)}
    for source in given:
        names.add(dotted_name(source))
        source = import_named(source) if isinstance(source, str) else source
        names.update(types_in(source) if isinstance(source, BaseEstimator) else ())
    needed = types_in(path)
    if unknown := [n for n in needed if n not in names and n not in map(dotted_name, find_outside(n, ()))]:
        raise UserError(
            f"{path} holds an estimator with the types {', '.join(unknown)}, and a saved model never imports "
            f"what its files name. If you trust them, pass them, as in eeg2eeg.load(MODEL, networks={unknown}) "
            f"or --network {' --network '.join(unknown)}, or install a package that declares them under the "
            f"entry point '{ENTRY_POINTS}'."
        )
    return needed
