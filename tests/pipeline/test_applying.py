"""A saved model on recordings as they come: other exports, faults, gaps."""

from dataclasses import replace
from itertools import pairwise

import mne
import numpy as np
import pytest
from scipy.signal import resample_poly

import eeg2eeg
from eeg2eeg.cli.main import main
from eeg2eeg.io.raw import to_raw
from tests.helpers import refusal, signal_of, train
from tests.io.helpers import edf
from tests.pipeline.helpers import LINEAR, N_SCALP, VAE, patient, rows, scalp_only, with_signal

pytestmark = [pytest.mark.filterwarnings("ignore::eeg2eeg.DataWarning"), pytest.mark.usefixtures("no_report")]
SECONDS = 120
METHODS = {
    "depthnet": ["translator.options.width=8", "translator.training.steps=25", "trainer.max_epochs=3"],
    "linear": [*LINEAR, "trainer.max_epochs=8"],
    "vae_cgan": [*VAE, "trainer.max_epochs=4"],
}
OLD_NAMES = {"T7": "T3", "T8": "T4", "P7": "T5", "P8": "T6"}


@pytest.fixture(scope="module")
def models(tmp_path_factory):
    folder = tmp_path_factory.mktemp("applying")
    for name, method in METHODS.items():
        train(folder / name, *method, "data.simulation.subjects=1", "data.simulation.duration=200")
    return {name: folder / name / "models" / "sub-01" for name in METHODS}


@pytest.fixture(scope="module")
def scalp():
    """Later signal of the patient whom the models learnt from."""
    recording = scalp_only(patient(1, SECONDS))
    return recording.names("scalp"), signal_of(recording).astype(float)


def export(path, labels, data, seconds=SECONDS, **options):
    return edf(path, labels, data, seconds=seconds, **{"step": 0.05} | options)


def strongest(model, path, count=40):
    found = model.detect(path, threshold=0)
    return found.onset[np.argsort([-extra["probability"] for extra in found.extras])[:count]]


def share_found(onsets, others):
    return np.mean(np.abs(onsets[:, None] - others).min(axis=1) < 0.02)


EXPORTS = {
    "labels": lambda names, x: ([f"EEG {OLD_NAMES.get(n, n).upper()}-REF" for n in names], x, {}),
    "order": lambda names, x: (names[::-1], x[::-1], {}),
    "unit": lambda names, x: (names, x / 1000, {"units": "mV", "step": 5e-5}),
    "reference": lambda names, x: (names, x - x[names.index("Cz")], {}),
    "rate": lambda names, x: (names, resample_poly(x, 64, 25, axis=1), {}),
    "extra channels": lambda names, x: (["ECG", *names, "Photic"], np.vstack([9 * x[0], x, x[3, ::-1]]), {}),
}


@pytest.mark.parametrize("change", EXPORTS)
@pytest.mark.parametrize("name", ["depthnet", "linear"])
def test_another_export_gives_the_same_detections(models, scalp, tmp_path, name, change):
    model = eeg2eeg.load(models[name])
    labels, data, options = EXPORTS[change](*scalp)
    plain = strongest(model, export(tmp_path / "plain.edf", *scalp))
    other = strongest(model, export(tmp_path / "other.edf", labels, data, **options))

    assert len(plain) == 40
    assert share_found(plain, other) >= 0.95


def test_a_missing_or_dead_electrode_is_interpolated(models, scalp, tmp_path):
    model, (names, signal) = eeg2eeg.load(models["depthnet"]), scalp
    row = names.index("C3")
    whole = model.translate(export(tmp_path / "whole.edf", *scalp)).get_data()
    missing = export(tmp_path / "missing.edf", np.delete(names, row), np.delete(signal, row, axis=0))
    dead = export(tmp_path / "dead.edf", names, signal * (np.arange(N_SCALP) != row)[:, None])

    for path in (missing, dead):
        with pytest.warns(eeg2eeg.DataWarning, match="C3"):
            estimate = model.translate(path).get_data()
        assert np.corrcoef(estimate.ravel(), whole.ravel())[0, 1] > 0.9


def test_too_few_electrodes_or_a_bipolar_montage_is_refused_by_name(models, scalp, tmp_path, capsys):
    names, signal = scalp
    few = export(tmp_path / "few.edf", names[:10], signal[:10])
    pairs = [f"{a}-{b}" for a, b in pairwise(names)][::2]  # Every other pair, so that none links two.
    bipolar = export(tmp_path / "bipolar.edf", pairs, np.diff(signal, axis=0)[::2])

    for path, words in ((few, names[-1]), (bipolar, pairs[0])):
        assert words in refusal(capsys, "translate", models["depthnet"], path, "--out", tmp_path / "est.edf")
    assert not (tmp_path / "est.edf").exists()


@pytest.mark.parametrize("name", METHODS)
def test_a_larger_signal_gives_a_larger_estimate(models, name):
    model, recording = eeg2eeg.load(models[name]), scalp_only(patient(1, 10))
    sizes = []
    for gain in (1, 3):
        signal = signal_of(recording)
        signal[:, 1000:1064] *= gain
        sizes.append(model.translate(to_raw(with_signal(recording, signal))).get_data()[:, 1000:1064].std())

    assert sizes[1] > 1.1 * sizes[0]


def test_events_and_estimate_keep_their_time_across_a_gap(models, scalp, tmp_path):
    model, (names, signal) = eeg2eeg.load(models["depthnet"]), scalp
    stamps = [*range(20), *range(120, 140)]
    gapped = export(tmp_path / "gapped.edf", names, signal[:, :8000], 40, stamps=stamps)
    second = export(tmp_path / "second.edf", names, signal[:, 4000:8000], 20)

    onsets = model.detect(gapped, threshold=0).onset
    np.testing.assert_allclose(onsets[onsets > 20], model.detect(second, threshold=0).onset + 120)
    estimate = model.translate(gapped).get_data()
    np.testing.assert_allclose(estimate[:, 24000:], model.translate(second).get_data(), atol=1e-9)
    assert not estimate[:, 4000:24000].any()


def test_a_stretch_of_nan_is_masked(models):
    model, recording = eeg2eeg.load(models["depthnet"]), scalp_only(patient(1, 30))
    signal = signal_of(recording)
    signal[:, 2000:3000] = np.nan
    raw = to_raw(with_signal(recording, signal))

    with pytest.warns(eeg2eeg.DataWarning, match="masked"):
        estimate = model.translate(raw)
    assert np.isfinite(estimate.get_data()).all()
    (masked,) = estimate.annotations
    assert masked["onset"] <= 10
    assert masked["onset"] + masked["duration"] >= 15
    assert not [onset for onset in model.detect(raw, threshold=0).onset if 10 <= onset < 15]


def test_the_commands_agree_with_the_python_api(models, scalp, tmp_path):
    names, signal = scalp
    path = export(tmp_path / "in.edf", names, resample_poly(signal[:, :6000], 32, 25, axis=1), 30)
    folder = models["depthnet"]
    model, raw = eeg2eeg.load(folder), eeg2eeg.read(path)
    assert main(["translate", str(folder), str(path), "--out", str(tmp_path / "est.edf"), "--interval"]) == 0
    assert main(["detect", str(folder), str(path), "--out", str(tmp_path / "found.tsv")]) == 0

    written, estimate = mne.io.read_raw_edf(tmp_path / "est.edf"), model.translate(raw, interval=True)
    assert (written.info["sfreq"], written.n_times, written.ch_names) == (256, 7680, estimate.ch_names)
    np.testing.assert_allclose(written.get_data(), estimate.get_data(), atol=1e-7)

    events, found, probability = rows(tmp_path / "found.tsv"), model.detect(raw), model.probability(raw)
    np.testing.assert_allclose([float(event["onset"]) for event in events], found.onset, atol=1e-6)
    assert {event["model_origin"] for event in events} == {"simulated"}
    assert [event["side"] for event in events] == [extra["side"] for extra in found.extras]
    assert probability.shape == (7680,)
    assert probability[np.round(found.onset * 256).astype(int)].min() > 0.8 * model.scan(raw).threshold


def test_the_estimate_lines_up_with_the_truth_at_any_rate(models):
    model, recording = eeg2eeg.load(models["depthnet"]), patient(1, 30)
    fast = resample_poly(signal_of(recording), 5, 2, axis=1)
    spans = (replace(recording.spans[0], stop=fast.shape[1]),)
    estimate = model.translate(to_raw(with_signal(recording, fast, sfreq=500.0, spans=spans))).get_data()

    slow = model.translate(to_raw(recording)).get_data()
    for found, expected in (
        (estimate, resample_poly(slow, 5, 2, axis=1)),
        (slow, signal_of(recording)[N_SCALP:]),
    ):
        lags = np.arange(-4, 5)
        assert lags[np.argmax([np.sum(np.roll(found, lag, axis=1) * expected) for lag in lags])] == 0


@pytest.mark.parametrize("file", ["edf+2.edf", "edf+3.edf"])
def test_clinical_files_are_translated_and_scanned(models, shared_data, tmp_path, file):
    path, model = shared_data / "formats" / "import_edf" / file, str(models["vae_cgan"])
    assert main(["translate", model, str(path), "--out", str(tmp_path / "est.edf")]) == 0
    assert main(["detect", model, str(path), "--out", str(tmp_path / "found.tsv")]) == 0

    written, source = mne.io.read_raw_edf(tmp_path / "est.edf"), eeg2eeg.read(path)
    assert (written.info["sfreq"], written.n_times) == (source.info["sfreq"], source.n_times)
    assert 0.1 < written.get_data(units="uV").std() < 1000
