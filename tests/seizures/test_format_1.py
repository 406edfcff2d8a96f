"""Seizure and onset-zone models of format 1 give what they gave. The fixtures are never made again.

Release 0.1.0 trained them on simulated patients, and wrote each one's table for the signal below.
"""

from pathlib import Path

import mne
import numpy as np
import pytest

from tests.seizures.helpers import rows_of, run

FIXTURES = Path(__file__).parents[1] / "fixtures" / "format-1-seizures"
CONTACTS = [f"{side}{number}" for side in "LR" for number in range(1, 7)]
SCALP = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"


def apply(model, folder):
    """Run a model on noise that holds a rhythm and a train of spikes and waves; return its table."""
    command = "onset-zone" if model.name.startswith("zone") else "seizures"
    sfreq, seconds = (2000, 20) if command == "onset-zone" else (200, 90)
    time = np.arange(sfreq * seconds) / sfreq
    signal = np.random.RandomState(0).normal(0, 20, (31, len(time))).cumsum(axis=1) / np.sqrt(sfreq / 4)
    signal[19:23] += 300 * (5 * time % 1 - 0.5) * ((time > 50) & (time < 75))
    wave = 100 * np.sin(6 * np.pi * time) - 250 * np.exp(-(((3 * time % 1 - 0.7) / 0.04) ** 2))
    signal[:19] += np.linspace(2, 0, 19)[:, None] * wave * ((time > 20) & (time < 28))
    info = mne.create_info([*SCALP.split(), *CONTACTS], sfreq, ["eeg"] * 19 + ["seeg"] * 12)
    mne.io.RawArray(signal * 1e-6, info, verbose=False).save(
        folder / "raw.fif", overwrite=True, verbose=False
    )
    low = ["--threshold", 0.2] * (command == "seizures")
    assert run(command, folder / "raw.fif", "--model", model, "--out", folder / "found.tsv", *low) == 0
    return folder / "found.tsv"


def value(text):
    try:
        return pytest.approx(float(text), abs=2e-3, rel=1e-3)
    except ValueError:
        return text


@pytest.mark.parametrize("model", sorted(FIXTURES.glob("*/")), ids=lambda model: model.name)
def test_a_model_gives_what_it_gave_when_it_was_saved(model, tmp_path):
    expected, found = rows_of(model.with_suffix(".tsv")), rows_of(apply(model, tmp_path))
    assert len(found) == len(expected) > 0
    for before, now in zip(expected, found, strict=True):
        for column, text in before.items():
            assert (now[column] if isinstance(value(text), str) else float(now[column])) == value(text), (
                column
            )
