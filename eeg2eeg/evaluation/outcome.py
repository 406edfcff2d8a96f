"""Applying a model to test data. The outcome is a set of arrays, from which all scores and figures come.

========================  =============================================================================
``segment_*``             a row a test segment: ``recording``, ``onset``, ``label``, ``probability``,
                          ``score``, ``predicted_score``, ``visible`` (NaN if unknown), ``fold``,
                          ``scalp_probability`` (of the scalp-only control)
``window_*``              a row a window with sound iEEG: ``pearson``, ``cosine``, ``mse``, ``linear``
``contact_*``             a row a contact and fold: ``name``, ``pearson``, ``windows``, and whether the
                          training data showed it ``predictable``
``chance``                ``(folds, 2, 200)``; see :func:`eeg2eeg.evaluation.controls.chance`
``covered``               ``(folds, 2)``: true samples inside the interval, and all of them
``peak_*``                a row a peak of the scan: ``probability``, ``hit``, ``detected``
``mark_*``                a row a mark in the scan: best ``probability``, ``detected``, ``visible``
``minutes``               of scanned signal, for each fold
``donor_*``               the ranking under ``closest``: ``name``, ``similarity``, and each donor's own
                          ``auc`` and ``pearson``
``realism``               ``(folds, 4)``; see :func:`eeg2eeg.evaluation.realism.realism`
``figure_*``              from the last fold: ``sfreq``, ``peak``, ``electrodes``, ``contacts``; windows
                          ``scalp``, ``estimate``, ``truth`` with ``label`` and ``probability``;
                          ``frequencies`` and ``{scalp,estimate,truth}_spectrum``; ``signature``
========================  =============================================================================

A group is absent where it does not apply.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.signal import welch

from eeg2eeg.data.loading import Period
from eeg2eeg.data.signature import signature
from eeg2eeg.data.timeline import Indices, Timeline, cut
from eeg2eeg.errors import warn
from eeg2eeg.evaluation import controls, metrics
from eeg2eeg.evaluation.realism import realism
from eeg2eeg.files import atomic
from eeg2eeg.inference.pipeline import Pipeline
from eeg2eeg.inference.predictor import Predictor, tiled
from eeg2eeg.inference.validation import scaled_errors
from eeg2eeg.nn.applying import Preprocessed, batches
from eeg2eeg.nn.guide import Generator
from eeg2eeg.recording import Signal

Outcome = dict[str, np.ndarray]
KEPT_WINDOWS = 160
SPECTRUM_S = 120.0


class Controls(NamedTuple):
    """Models that are scored on the same windows as the one under test."""

    linear: Predictor | None = None
    scalp: Predictor | None = None


@dataclass(frozen=True, eq=False)
class _Remembering(Pipeline):
    """Translates one test signal once, for the several measures that read its estimate."""

    known: list[tuple[Signal, Signal]] = field(default_factory=list)

    @classmethod
    def of(cls, pipeline: Pipeline) -> Pipeline:
        dense = isinstance(pipeline.translator, Generator) and pipeline.translator.context is not None
        return cls(**{f.name: getattr(pipeline, f.name) for f in fields(Pipeline)}) if dense else pipeline

    def windows(
        self, preprocessed: Preprocessed, starts: Indices, names: tuple[str, ...]
    ) -> Iterator[Signal]:
        if not self.known or not np.array_equal(self.known[0][0], preprocessed.signal):
            self.known[:] = [(preprocessed.signal, self.estimate(preprocessed))]
        return batches(self.known[0][1][self.rows(names)], starts, self.windowing.width)


def observe(predictor: Predictor, beside: Controls, test: Period, fold: str) -> Outcome:
    """A long test is read in parts, and its figures are of the part with the most discharges."""
    donors: Outcome = {}
    predictor = everyone = replace(predictor, pipelines=tuple(map(_Remembering.of, predictor.pipelines)))
    if predictor.similarity:
        sample = replace(test, marks="given").test_sample()
        predictor, ranking = everyone.choose_for(sample)
        names, likeness = zip(*ranking, strict=True)
        donors = {"donor_name": np.array(names), "donor_similarity": np.array(likeness)}
        donors |= _each_donor(everyone, names, sample if test.marks == "given" else test.test_sample())
    figures: dict[str, np.ndarray] = {}
    outcomes, most = [], -1
    for part in test.for_testing():
        outcomes.append(_observe(predictor, beside, part, fold))
        if len(part.peaks) > most or not figures:
            shared = [name for name in predictor.contacts if name in part.contacts]
            figures, most = _figures(predictor, part, shared, outcomes[-1]), len(part.peaks)
    return donors | join(outcomes) | figures


def _observe(predictor: Predictor, beside: Controls, test: Timeline, fold: str) -> Outcome:
    outcome: Outcome = {}
    if predictor.classifies:
        outcome |= _segments(predictor, test, fold) | _scan(predictor, test)
        if beside.scalp:
            outcome["segment_scalp_probability"] = _segments(beside.scalp, test, fold)["segment_probability"]
    if wanted := set(predictor.contacts) & set(test.contacts):
        whole = not any(wanted.intersection(piece.lacking) for piece in test.pieces)
        outcome |= join(
            [_likeness(predictor, beside.linear, own) for own in ([test] if whole else test.by_contacts())]
        )
    elif predictor.contacts and test.contacts:
        warn(
            f"{test.subject} has none of the contacts that the model estimates, so its estimate is not scored."
        )
    return outcome


def _each_donor(predictor: Predictor, names: Sequence[str], test: Timeline) -> Outcome:
    """What each donor alone would have scored, against which the choice is judged."""
    pipelines, windowing = {pipeline.donor: pipeline for pipeline in predictor.pipelines}, predictor.windowing
    segments, starts, preprocessed = (
        windowing.segments(test),
        windowing.scored(test),
        predictor.preprocessed(test),
    )
    starts, found = starts[windowing.paired(test, starts)], np.full((2, len(names)), np.nan)
    for column, name in zip(found.T, names, strict=True):
        pipeline = pipelines[name] if name in names[: predictor.donors] else _Remembering.of(pipelines[name])
        alone = replace(predictor, pipelines=(pipeline,))  # only the chosen donors' estimates are kept
        if alone.classifies and segments.has_both_classes:
            column[0] = metrics.classification_scores(
                segments.labels, alone.logits(preprocessed, segments.starts)
            )["auc"]
        if len(starts) and (shared := [contact for contact in alone.contacts if contact in test.contacts]):
            truth = cut(test.contact_signal(shared), starts, windowing.width)
            column[1] = metrics.pearson(_estimate(alone, test, starts, shared), truth).mean()
    return {"donor_auc": found[0], "donor_pearson": found[1]}


def _segments(predictor: Predictor, test: Timeline, fold: str) -> Outcome:
    segments, preprocessed = predictor.windowing.segments(test), predictor.preprocessed(test)
    recordings, onsets = test.locate(segments.starts + predictor.windowing.peak)
    columns = {
        "recording": np.array(recordings, dtype=str),
        "onset": np.array(onsets),
        "label": segments.labels,
        "probability": predictor.calibration.segments(predictor.logits(preprocessed, segments.starts)),
        "score": segments.scores,
        "predicted_score": predictor.grades(preprocessed, segments.starts),
        "visible": segments.visible,
        "fold": np.full(len(onsets), fold),
    }
    return {f"segment_{name}": values for name, values in columns.items()}


def _scan(predictor: Predictor, test: Timeline) -> Outcome:
    scan, calibration = predictor.match(test), predictor.calibration
    probabilities, hit = calibration.events(scan.logits), scan.mark >= 0
    best = np.zeros(len(test.peaks))
    np.maximum.at(best, scan.mark[hit], probabilities[hit])
    return {
        "peak_probability": probabilities,
        "peak_hit": hit,
        "peak_detected": probabilities >= calibration.threshold,
        "mark_probability": best[scan.counted],
        "mark_detected": best[scan.counted] >= calibration.threshold,
        "mark_visible": test.visible[scan.counted],
        "minutes": np.array([scan.minutes]),
    }


def _estimate(predictor: Predictor, test: Timeline, starts: np.ndarray, names: Sequence[str]) -> np.ndarray:
    rows = [predictor.contacts.index(name) for name in names]
    return predictor.estimate_windows(predictor.preprocessed(test), starts)[:, rows]


def _likeness(predictor: Predictor, linear: Predictor | None, test: Timeline) -> Outcome:
    if not (shared := [name for name in predictor.contacts if name in test.contacts]):
        return {}
    windowing, ieeg = predictor.windowing, test.contact_signal(shared)
    starts = windowing.scored(test)
    starts = starts[windowing.paired(test, starts)]
    if not len(starts):
        return {}
    estimate, truth = _estimate(predictor, test, starts, shared), cut(ieeg, starts, windowing.width)
    possible, two_seconds = (
        test.starts(windowing.width, test.paired),
        round(2 * predictor.preprocessing.sfreq),
    )
    marked = np.isin(starts + windowing.peak, test.peaks)
    outcome: Outcome = {
        "window_pearson": metrics.pearson(estimate, truth),
        "window_cosine": metrics.cosine(estimate, truth),
        "window_mse": metrics.mse(estimate, truth),
        "chance": controls.chance(estimate, ieeg, starts, possible, two_seconds)[None],
        "realism": realism(estimate, truth, marked, predictor.preprocessing.sfreq)[None],
    }
    if "predictable" in predictor.about:
        outcome |= {
            "contact_name": np.array(shared),
            "contact_pearson": (
                metrics.unit_rows(estimate, centre=True) * metrics.unit_rows(truth, centre=True)
            )
            .sum(axis=-1)
            .mean(axis=0),
            "contact_windows": np.full(len(shared), len(starts)),
            "contact_predictable": np.isin(shared, predictor.about["predictable"]),
        }
    if linear:
        outcome["window_linear"] = metrics.pearson(_estimate(linear, test, starts, shared), truth)
    if predictor.calibration.interval is not None:
        errors = scaled_errors(predictor, test)
        outcome["covered"] = np.array([[(errors <= predictor.calibration.interval).sum(), errors.size]])
    return outcome


def _figures(predictor: Predictor, test: Timeline, shared: list[str], outcome: Outcome) -> Outcome:
    windowing, sfreq = predictor.windowing, predictor.preprocessing.sfreq
    starts = windowing.scored(test)
    if not len(starts):
        return {}
    kept = np.unique(np.linspace(0, len(starts) - 1, KEPT_WINDOWS).astype(int))
    contacts = shared or list(predictor.contacts or test.contacts)
    low, high = max(test.bounds, key=lambda bound: bound[1] - bound[0])
    part = slice(low, min(high, low + round(SPECTRUM_S * sfreq)))
    windows, continuous = (
        {"scalp": cut(test.scalp, starts[kept], windowing.width)},
        {"scalp": test.scalp[:, part]},
    )
    if contacts and set(contacts) <= set(test.contacts):
        truth = test.contact_signal(contacts)
        windows["truth"], continuous["truth"] = cut(truth, starts[kept], windowing.width), truth[:, part]
    if predictor.contacts:
        windows["estimate"] = _estimate(predictor, test, starts[kept], contacts)
        preprocessed = Preprocessed(test.scalp[:, part], test.usable[part], [(0, part.stop - low)])
        continuous["estimate"] = predictor.estimate(preprocessed)[
            [predictor.contacts.index(n) for n in contacts]
        ]
    figures = {
        "sfreq": sfreq,
        "peak": windowing.peak,
        "electrodes": test.electrodes,
        "contacts": contacts,
        **windows,
    }
    for name, signal in continuous.items():
        figures["frequencies"], power = welch(signal, sfreq, nperseg=min(round(sfreq), signal.shape[1]))
        figures[f"{name}_spectrum"] = power.mean(axis=0)
    labels, probabilities = windowing.segments(test).labels, outcome.get("segment_probability", np.empty(0))
    figures["label"] = labels[kept] if len(labels) else np.zeros(len(kept), dtype=bool)
    figures["probability"] = probabilities[kept] if len(probabilities) else np.full(len(kept), np.nan)
    figures["signature"] = signature(tiled(test, windowing), "covariance_spectra")
    return {f"figure_{name}": np.asarray(value) for name, value in figures.items()}


def join(outcomes: Sequence[Outcome]) -> Outcome:
    """One patient's outcomes from several folds as one."""
    joined = {}
    for name in dict.fromkeys(name for outcome in outcomes for name in outcome):
        if not name.startswith("figure_"):
            joined[name] = np.concatenate([outcome[name] for outcome in outcomes if name in outcome])
    return joined | {name: value for name, value in outcomes[-1].items() if name.startswith("figure_")}


def save_outcome(outcome: Outcome, path: Path) -> None:
    with atomic(path) as scratch:
        np.savez_compressed(scratch, allow_pickle=False, **outcome)


def load_outcome(path: Path) -> Outcome:
    with np.load(path, allow_pickle=False) as arrays:
        return dict(arrays)
