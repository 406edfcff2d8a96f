"""Nothing that is tested on may inform a model, and nothing but the scalp may inform an estimate."""

import numpy as np
import pytest

import eeg2eeg
from eeg2eeg.io.raw import to_raw
from tests.helpers import signal_of, train
from tests.pipeline.helpers import (
    DEPTHNET,
    LINEAR,
    N_SCALP,
    VAE,
    cohort,
    patient,
    saved,
    scalp_only,
    with_signal,
)

pytestmark = [pytest.mark.filterwarnings("ignore::eeg2eeg.DataWarning"), pytest.mark.usefixtures("no_report")]


def swapped(recording, start):
    """From the share ``start`` of its time on, it is a stranger's: louder, and with other marks."""
    stranger, signal = patient(int(recording.subject[-2:]) + 10), signal_of(recording)
    first, second = round(start * recording.n_samples), start * recording.duration
    signal[:, first:] = 3 * signal_of(stranger)[:, first:]
    events = [e for e in recording.events if e.onset < second] + [
        e for e in stranger.events if e.onset >= second
    ]
    return with_signal(recording, signal, events=events)


@pytest.mark.parametrize("method", [DEPTHNET, VAE], ids=["depthnet-adapted", "vae_cgan-within"])
def test_the_test_part_informs_no_weight_scale_or_threshold(tmp_path, method):
    patients = [patient(1), patient(2)]
    results = {}
    for name, start in {"same": 1.0, "test": 0.8, "validation": 0.7}.items():
        root = cohort(tmp_path / name, *(swapped(p, start) for p in patients))
        results[name] = train(tmp_path / f"{name}-run", root, *method)["subjects"]["sub-01"]

    same, test, validation = (saved(tmp_path / f"{name}-run" / "models" / "sub-01") for name in results)
    assert test == same
    assert results["test"]["mse"] > 2 * results["same"]["mse"]
    assert validation != same


@pytest.mark.parametrize(
    "method",
    [
        [*LINEAR, "protocol=closest"],
        [*LINEAR, "protocol=vote", "protocol.min_auc=0"],
        [*DEPTHNET, "protocol=pooled"],
    ],
    ids=["closest", "vote", "pooled"],
)
def test_a_held_out_patient_informs_nothing(tmp_path, method):
    for name, third in {"same": patient(3), "other": swapped(patient(3), 0.0)}.items():
        root = cohort(tmp_path / name, patient(1), patient(2), third)
        train(tmp_path / f"{name}-run", root, *method)

    same, other = tmp_path / "same-run", tmp_path / "other-run"
    assert saved(same / "models" / "sub-03") == saved(other / "models" / "sub-03")
    assert saved(same / "model") != saved(other / "model")
    assert eeg2eeg.load(same / "model").translate(to_raw(scalp_only(patient(4)))).n_times == 18000


@pytest.mark.parametrize(
    "method", [DEPTHNET, VAE, [*LINEAR, "protocol=closest"]], ids=["depthnet", "vae_cgan", "closest"]
)
def test_the_estimate_ignores_the_ieeg_and_marks_of_its_input(tmp_path, method):
    train(tmp_path / "run", *method)
    model = eeg2eeg.load(tmp_path / "run" / "models" / "sub-01")
    whole = patient(3, 20)
    signal = signal_of(whole)
    signal[N_SCALP:] = signal_of(patient(4, 20))[N_SCALP:]
    inputs = [to_raw(r) for r in (whole, scalp_only(whole), with_signal(whole, signal, events=()))]

    estimates = [model.translate(raw).get_data() for raw in inputs]
    probabilities = [model.probability(raw) for raw in inputs]
    for estimate, probability in zip(estimates[1:], probabilities[1:], strict=True):
        np.testing.assert_array_equal(estimate, estimates[0])
        np.testing.assert_array_equal(probability, probabilities[0])
    assert not np.array_equal(model.translate(to_raw(patient(4, 20))).get_data(), estimates[0])


@pytest.mark.parametrize(
    "method",
    [LINEAR, ["translator.options.width=8", "translator.training.steps=30", "trainer.max_epochs=3"]],
    ids=["linear", "depthnet"],
)
def test_unrelated_signals_score_at_chance(tmp_path, method):
    own = patient(1, 400)
    signal = signal_of(own)
    signal[:N_SCALP] = signal_of(patient(2, 400))[:N_SCALP]
    related, unrelated = (
        train(tmp_path / f"{name}-run", cohort(tmp_path / name, recording), *method, "protocol.test=0.45")[
            "summary"
        ]
        for name, recording in {"related": own, "unrelated": with_signal(own, signal)}.items()
    )

    assert abs(unrelated["auc"] - 0.5) < 0.12  # 2.5 standard errors, for 75 segments a class
    assert abs(unrelated["pearson"]) < 0.04
    assert unrelated["pearson_p"] > 0.01  # a sound p-value is under 0.05 for one seed in twenty
    assert related["pearson"] > 0.15
    assert related["pearson_p"] < 0.01


@pytest.mark.parametrize("method", [DEPTHNET, VAE], ids=["depthnet", "vae_cgan"])
def test_one_seed_gives_one_result(tmp_path, method):
    first, again, other = (
        train(tmp_path / name, *method, "data.simulation.subjects=1", f"seed={seed}")["subjects"]
        for name, seed in {"first": 0, "again": 0, "other": 1}.items()
    )
    assert first == again
    assert first != other
    assert first["sub-01"]["n_ied"] == other["sub-01"]["n_ied"]
