"""Whole runs on long recordings, and on marks that come from the iEEG."""

import json
from dataclasses import replace

import numpy as np
import pytest

import eeg2eeg
from eeg2eeg.cli.main import main
from eeg2eeg.recording import Channel
from tests.helpers import metrics, refusal, signal_of, train
from tests.pipeline.helpers import DEPTHNET, cohort, patient, rows, scalp_only, with_signal

pytestmark = pytest.mark.filterwarnings("ignore::eeg2eeg.DataWarning")
DETECTED = "detected (model-labelled)"


def test_a_long_unmarked_recording_trains_a_detector_and_every_output_says_on_what(tmp_path, capsys):
    recording, run = patient(3, 150), tmp_path / "run"
    root = cohort(tmp_path / "unmarked", replace(recording, events=()))
    long = ["data.sample_minutes=1", f"cache={tmp_path / 'cache'}", "protocol=within"]
    scores = train(run, root, "data.marks=detected", *long, *DEPTHNET)

    words = f"Trained and scored on {DETECTED} marks."
    assert scores["subjects"]["sub-03"]["n_ied"] >= 5
    assert scores["about"]["marks_in_words"] == words
    assert scores["about"]["sampled"] == {"subjects": ["sub-03"], "minutes": 1, "seed": 0}
    assert words in capsys.readouterr().out
    assert all(
        text in (run / "report.html").read_text() for text in (words, "data.seed=0", "scalp can predict")
    )
    assert {(row["marks"], row["trained_on_marks"]) for row in rows(run / "predictions.tsv")} == {
        (DETECTED,) * 2
    }
    assert json.loads((run / "models/sub-03/model.json").read_text())["about"]["marks"] == "detected"
    assert list((tmp_path / "cache" / "signal").glob("*/*.npy"))
    with pytest.warns(eeg2eeg.DataWarning, match="model-labelled"):
        eeg2eeg.load(run / "models/sub-03")

    truth, again = cohort(tmp_path / "marked", recording), tmp_path / "again"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("eeg2eeg.runs.run.write_run_report", lambda results, path: None)
        assert main(["evaluate", f"run={run}", truth, "data.marks=given", f"out={again}"]) == 0
    assert (
        metrics(again)["about"]["marks_in_words"]
        == f"Trained on {DETECTED} marks, and scored on given marks."
    )
    onsets = [float(row["onset"]) for row in rows(again / "predictions.tsv") if row["label"] == "1"]
    assert onsets == pytest.approx(
        [e.onset for e in recording.discharges if 120.2 < e.onset < 149.8], abs=0.005
    )
    assert "data.marks=" in refusal(capsys, "compare", run, again, "--out", tmp_path / "compared")


@pytest.mark.usefixtures("no_report")
def test_pairs_that_the_scalp_cannot_see_are_reported_apart(tmp_path, capsys):
    recording, names = replace(patient(3, 150), events=()), [f"H{n}" for n in range(1, 21)]
    noise = np.random.default_rng(0).normal(0, 50, (len(names), recording.n_samples))
    channels = (*recording.channels, *(Channel(name, "intracranial", name) for name in names))
    root = cohort(
        tmp_path / "seeg", with_signal(recording, np.vstack([signal_of(recording), noise]), channels=channels)
    )
    options = ("translator=linear", "translator.options.lags=2", "data.contact_reference=bipolar")
    scores = train(tmp_path / "run", root, "data.contacts=[L*,R*,H*]", *options)["subjects"]["sub-03"]

    chosen = [name for name, contact in scores["contacts"].items() if contact["predictable"]]
    assert len(scores["contacts"]) == 5 + 5 + 19
    assert chosen and all(name[0] in "LR" and "-" in name for name in chosen)
    assert scores["pearson_predictable"] > 2 * scores["pearson"] > 0
    assert "Predictable" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("data.marks=auto", "given, refined, detected"),
        ("data.marks=detected", "no intracranial contacts"),
        ("data.contact_reference=laplacian", "recorded, bipolar, local"),
        ("data.sample_minutes=0", "1 or more"),
    ],
)
def test_what_cannot_be_done_is_refused_before_training(tmp_path, capsys, setting, message):
    root = cohort(tmp_path / "scalp", scalp_only(patient(1, 20)))
    assert message in refusal(capsys, "train", root, setting, "translator=none", f"out={tmp_path / 'run'}")
    assert not (tmp_path / "run").exists()
