"""From outcomes to the numbers of ``metrics.json``."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from eeg2eeg.evaluation import controls, metrics, realism
from eeg2eeg.evaluation.outcome import Outcome

Scores = dict[str, Any]
REFERENCE_RATE = 5.0
MEASURES = (
    *metrics.CLASSIFICATION,
    "auc_scalp",
    "pearson",
    "pearson_predictable",
    "cosine",
    "mse",
    "pearson_linear",
    "pearson_shifted",
    "pearson_mismatched",
    "pearson_p",
    "interval_coverage",
    "sensitivity_at_5_fp_per_min",
    "sensitivity_at_5_fp_per_min_visible",
    "sensitivity_at_5_fp_per_min_hidden",
    "sensitivity_at_threshold",
    "false_positives_per_min",
    "calibration_error",
    "score_error",
    *realism.MEASURES,
    *(f"{measure}_{donor}_donor" for measure in ("auc", "pearson") for donor in ("first", "random", "best")),
)


def score(outcome: Outcome) -> Scores:
    """One patient's scores; ``None`` where one is undefined."""
    scores: Scores = dict.fromkeys(MEASURES)
    if "segment_label" in outcome:
        labels = outcome["segment_label"]
        scores |= metrics.classification_scores(labels, outcome["segment_probability"])
        scores["score_error"] = metrics.mean(
            np.abs(outcome["segment_predicted_score"] - outcome["segment_score"])
        )
        scores |= {"n_ied": int(labels.sum()), "n_non_ied": int((~labels).sum())}
    if "segment_scalp_probability" in outcome:
        scores["auc_scalp"] = metrics.classification_scores(labels, outcome["segment_scalp_probability"])[
            "auc"
        ]
    if "chance" in outcome:
        scores |= _likeness(outcome)
    if "contact_name" in outcome:
        scores |= _contacts(outcome)
    if len(outcome.get("mark_probability", ())):
        scores |= _detection(outcome)
    if "donor_name" in outcome:
        ranking = zip(outcome["donor_name"].tolist(), outcome["donor_similarity"].tolist(), strict=True)
        scores["donors"] = [{"subject": name, "similarity": value} for name, value in ranking]
    if "realism" in outcome:
        scores |= dict(zip(realism.MEASURES, map(metrics.mean, outcome["realism"].T), strict=True))
    for measure in ("auc", "pearson"):
        if np.isfinite(values := outcome.get(f"donor_{measure}", np.empty(0))).any():
            scores |= {
                f"{measure}_first_donor": metrics.mean(values[:1]),
                f"{measure}_random_donor": metrics.mean(values),
                f"{measure}_best_donor": float(np.nanmax(values)),
            }
    return scores


def _likeness(outcome: Outcome) -> Scores:
    chance = outcome["chance"].mean(axis=0)
    scores = {name: metrics.mean(outcome[f"window_{name}"]) for name in ("pearson", "cosine", "mse")}
    inside, total = outcome.get("covered", np.zeros((1, 2))).sum(axis=0)
    return scores | {
        "pearson_linear": metrics.mean(outcome.get("window_linear", [])),
        "pearson_shifted": metrics.mean(chance[0, 1:]),
        "pearson_mismatched": metrics.mean(chance[1, 1:]),
        "pearson_p": controls.p_value(chance, len(outcome["window_pearson"])),
        "interval_coverage": float(inside / total) if total else None,
    }


def _contacts(outcome: Outcome) -> Scores:
    """Which contacts count as predictable was settled on training data, so their mean is not flattered."""
    names, values, windows, chosen = (
        outcome[f"contact_{name}"] for name in ("name", "pearson", "windows", "predictable")
    )

    def mean(rows: np.ndarray) -> float | None:
        return float(np.average(values[rows], weights=windows[rows])) if rows.any() else None

    contacts = {
        name: {"pearson": mean(names == name), "predictable": bool(chosen[names == name].mean() >= 0.5)}
        for name in dict.fromkeys(names.tolist())
    }
    return {"pearson_predictable": mean(chosen), "contacts": contacts}


def sensitivities(outcome: Outcome, rates: Iterable[float], visible: bool | None = None) -> np.ndarray | None:
    """Sensitivity at each rate of false positives: of all marks, or of the visible or hidden ones."""
    found = outcome.get("mark_probability", np.empty(0))
    if visible is not None and len(found):
        found = found[outcome["mark_visible"] == visible]
    if not len(found):
        return None
    false = outcome["peak_probability"][~outcome["peak_hit"]]
    return metrics.sensitivity_curve(found, false, outcome["minutes"].sum(), list(rates))


def _detection(outcome: Outcome) -> Scores:
    scores: Scores = {}
    for ending, visible in (("", None), ("_visible", True), ("_hidden", False)):
        curve = sensitivities(outcome, [REFERENCE_RATE], visible)
        scores[f"sensitivity_at_5_fp_per_min{ending}"] = None if curve is None else float(curve[0])
    false = outcome["peak_detected"] & ~outcome["peak_hit"]
    return scores | {
        "sensitivity_at_threshold": metrics.mean(outcome["mark_detected"]),
        "false_positives_per_min": float(false.sum() / outcome["minutes"].sum()),
        "calibration_error": metrics.calibration_error(outcome["peak_probability"], outcome["peak_hit"]),
    }


def summarise(rows: Iterable[Scores]) -> Scores:
    """The mean of each measure over the rows that have it. Of the p-values, the largest."""
    rows = list(rows)
    known = {name: [row[name] for row in rows if row.get(name) is not None] for name in MEASURES}
    return {name: metrics.mean(values) for name, values in known.items()} | {
        "pearson_p": max(known["pearson_p"], default=None)
    }
