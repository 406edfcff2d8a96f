import numpy as np
import pytest
from scipy import signal, stats

from eeg2eeg.data.timeline import cut
from eeg2eeg.evaluation import controls, metrics
from eeg2eeg.inference.calibration import Platt, threshold_for
from eeg2eeg.inference.peaks import find_peaks, nearest
from eeg2eeg.inference.pipeline import NOTHING


def test_classification_scores_by_hand():
    scores = metrics.classification_scores([1, 1, 1, 0, 0], [0.9, 0.6, 0.2, 0.7, 0.1])
    expected = {"sensitivity": 2 / 3, "specificity": 1 / 2, "accuracy": 7 / 12, "f1": 2 / 3, "auc": 4 / 6}
    assert scores == pytest.approx(expected)
    assert metrics.classification_scores([1, 1], [0.9, 0.1])["auc"] is None


def test_likeness_is_taken_per_window_and_contact():
    estimate, truth = np.random.default_rng(0).normal(1, 1, size=(2, 3, 4, 64))
    np.testing.assert_allclose(
        metrics.pearson(estimate, truth), stats.pearsonr(estimate, truth, axis=-1)[0].mean(1)
    )
    cosines = (estimate * truth).sum(-1) / np.sqrt((estimate**2).sum(-1) * (truth**2).sum(-1))
    np.testing.assert_allclose(metrics.cosine(estimate, truth), cosines.mean(1))


def test_sensitivity_against_false_positives_by_hand():
    found, false = np.array([0.95, 0.7, 0.5, 0.0]), np.array([0.9, 0.6, 0.5])
    assert metrics.sensitivity_curve(found, false, 2.0, [0, 0.5, 1, 1.5, 100]).tolist() == [
        0.25,
        0.5,
        0.5,
        0.75,
        0.75,
    ]


@pytest.mark.parametrize(("rate", "allowed"), [(0, 0), (1, 2), (1.4, 2), (50, 4)])
def test_the_threshold_allows_the_stated_false_positives(rate, allowed):
    false = np.array([0.2, 0.9, 0.4, 0.6])
    assert (false >= threshold_for(false, 2.0, rate)).sum() == allowed


def test_calibration_recovers_the_true_probability_at_a_low_event_rate():
    rng = np.random.default_rng(0)
    logits = rng.normal(size=50_000)
    labels = rng.random(len(logits)) < 1 / (1 + np.exp(-(2 * logits - 4)))
    line = Platt.fit(logits, labels, balanced=False)
    assert (line.slope, line.offset) == pytest.approx((2, -4), abs=0.1)
    assert Platt.fit(-logits, labels, balanced=True).slope > 0


@pytest.mark.parametrize("reach", [5, 32])
def test_peaks_follow_their_definition(reach):
    trace = np.random.default_rng(reach).integers(0, 40, 600).astype(float)
    trace[200:300] = NOTHING
    expected = [
        i
        for i in range(600)
        if trace[i] > trace[max(0, i - reach) : i].max(initial=NOTHING)
        and trace[i] >= trace[i : i + reach + 1].max()
    ]
    assert find_peaks(trace, [(0, 600)], reach).tolist() == expected


def test_a_hit_is_within_reach_and_in_the_same_piece():
    found = nearest(np.array([17, 18, 82, 105, 170]), np.array([50, 95, 150]), [(0, 100), (100, 200)], 32)
    assert found.tolist() == [-1, 0, 1, -1, 2]


def p_value(estimate, ieeg, starts):
    table = controls.chance(estimate, ieeg, starts, np.arange(ieeg.shape[1] - 63), 400)
    return controls.p_value(table, len(starts))


def test_the_permutation_test_holds_its_level_on_slow_unrelated_signals():
    rng, starts, values = np.random.default_rng(0), np.arange(0, 3900, 64), []
    for _ in range(40):
        first, second = signal.lfilter([1], [1, -0.99], rng.normal(size=(2, 1, 4000)))
        values.append(p_value(cut(first, starts, 64), second, starts))
    assert np.mean(np.array(values) <= 0.05) <= 0.1
    assert p_value(cut(first + second, starts, 64), second, starts) < 0.02


def test_drawing_an_average_discharge_in_every_window_is_not_significant():
    starts, spike = np.arange(0, 7900, 200), np.exp(-0.5 * ((np.arange(64) - 32) / 3) ** 2)
    ieeg = 0.1 * np.random.default_rng(0).normal(size=(1, 8000))
    ieeg[0, starts[:, None] + np.arange(64)] += spike
    estimate = np.tile(spike, (len(starts), 1, 1))
    assert metrics.pearson(estimate, cut(ieeg, starts, 64)).mean() > 0.8
    assert p_value(estimate, ieeg, starts) > 0.05
