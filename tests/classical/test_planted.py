"""Each detector recovers a planted discharge, and ``denoise`` and ``phase`` reach fainter ones."""

import numpy as np
import pytest

from eeg2eeg.classifiers.classical.registry import trusted_types
from eeg2eeg.classifiers.classical.wavelet_tensors import scalogram
from eeg2eeg.estimator_files import load_estimator, save_estimator
from tests.classical.helpers import SPIKE, congruence, planted, quick

TOPOGRAPHY = np.linspace(1, -0.5, 4)


def fitted(name, x, y, known, **options):
    return quick(name, rank=1, back_end="diagonal_lda", **options).fit(x, y, **known)


def under_a_rhythm(seed):
    """Faint discharges, beneath a rhythm that shares half their topography and has no fixed phase."""
    x, y, known = planted(300, seed=seed, size=1.0)
    phases = np.random.default_rng(seed + 10).uniform(0, 2 * np.pi, (len(x), 1, 1))
    return x + 6 * np.sin(0.3 * np.arange(96) + phases) * np.array([[1], [1], [0], [1]]), y, known


@pytest.mark.parametrize(
    ("name", "truth"),
    [("tca", SPIKE), ("sca", TOPOGRAPHY), ("smca", TOPOGRAPHY), ("sca_iedp", TOPOGRAPHY), ("cfa", SPIKE)],
)
def test_the_thesiss_factors_are_the_planted_ones(name, truth):
    known = quick(name).get_params()
    literal = {key: value for key, value in {"denoise": False, "jitter": 0}.items() if key in known}
    assert congruence(fitted(name, *planted(), **literal).factors_, truth[:, None]) > 0.98


@pytest.mark.parametrize("phase", [False, True])
@pytest.mark.parametrize("name", ["msti_cpd", "msti_td"])
def test_msti_finds_the_time_course_of_the_planted_scalogram(name, phase):
    detector = fitted(name, *planted(), phase=phase, detrend=False)
    truth = np.linalg.svd(scalogram(SPIKE.astype(np.float32), detector._kernels(), phase))[2][0]
    assert congruence(detector.factors_, truth[:, None]) > 0.98


@pytest.mark.parametrize("name", ["sca", "smca", "sca_iedp"])
def test_denoising_finds_a_discharge_beneath_a_stronger_rhythm(name):
    train, (x, y, _) = under_a_rhythm(0), under_a_rhythm(1)
    assert fitted(name, *train, denoise=False).score(x, y) < 0.65
    assert fitted(name, *train).score(x, y) > 0.75


@pytest.mark.parametrize("name", ["tca", "sca", "smca", "msti_td"])
def test_real_parts_tell_a_discharge_from_its_inverse_and_magnitudes_do_not(name):
    def with_inverted_others(seed):
        x, y, known = planted(seed=seed)
        x[y == 0] = -planted(seed=seed + 10)[0][y == 1]
        return x, y, known

    train, (x, y, _) = with_inverted_others(0), with_inverted_others(1)
    assert fitted(name, *train, phase=False).score(x, y) < 0.7
    assert fitted(name, *train).score(x, y) > 0.95


@pytest.mark.parametrize("name", ["sca", "msti_td"])
def test_a_detector_saved_before_the_options_existed_keeps_its_output(name, tmp_path):
    x, y, known = planted(size=1.0)
    off = dict.fromkeys({"denoise", "phase"} & set(quick(name).get_params()), False)
    detector = fitted(name, x, y, known, **off)
    wanted = detector.predict_proba(x)
    for option in off:
        delattr(detector, option)
    save_estimator(detector, tmp_path / "old.skops")
    loaded = load_estimator(tmp_path / "old.skops", trusted_types())
    np.testing.assert_array_equal(loaded.predict_proba(x), wanted)
    assert off.items() <= loaded.get_params().items()
