"""Saying so when a trained network does no better than chance on validation data."""

from __future__ import annotations

import numpy as np

from eeg2eeg.errors import warn

LEAST_PEARSON = 0.05
AUC_LIMITS = (0.55, 0.65)


def chance_auc(labels: np.ndarray | None) -> float:
    """The AUC that random scores of these windows exceed one time in twenty, kept within ``AUC_LIMITS``."""
    if labels is None or labels.all() or not labels.any():
        return AUC_LIMITS[0]
    count, discharges = len(labels), np.count_nonzero(labels)
    deviation = np.sqrt((count + 1) / (12 * discharges * (count - discharges)))  # of Mann and Whitney's U
    return float(np.clip(0.5 + 1.645 * deviation, *AUC_LIMITS))


def warn_if_at_chance(name: str, scores: dict[str, float], labels: np.ndarray | None = None) -> None:
    """``scores`` are those of the weights that were kept, and ``labels`` those of the validation windows."""
    for score, level in {"auc": chance_auc(labels), "pearson": LEAST_PEARSON}.items():
        if (found := scores.get(score, 1.0)) <= level:
            warn(
                f"{name}: this network learnt nothing that can be told from chance on validation data "
                f"({score} {found:.2f}). It needs more signal, marks or epochs; or check the marks."
            )
