"""The ways into the datamodule, none of which lets a sample fall into two splits."""

import numpy as np
import pytest

import eeg2eeg
from eeg2eeg.data import PairedDataModule
from eeg2eeg.io.raw import to_raw
from tests.helpers import signal_of
from tests.pipeline.helpers import N_SCALP, patient


def from_arrays(signal):
    recording = patient(1)
    marks = [event.onset for event in recording.discharges]
    electrodes, contacts = recording.names("scalp"), recording.names("intracranial")
    return PairedDataModule.from_arrays(
        signal[:N_SCALP], signal[N_SCALP:], 200, electrodes=electrodes, contacts=contacts, marks=marks
    )


def crops(*limits):
    return [to_raw(patient(1)).crop(start, stop, include_tmax=False) for start, stop in limits]


def test_a_folder_a_raw_and_arrays_give_the_same_splits(data):
    for other in (PairedDataModule.from_raws(to_raw(patient(1))), from_arrays(signal_of(patient(1)))):
        for split in ("train", "validation", "test"):
            (ours,), (theirs,) = getattr(data, split), getattr(other, split)
            np.testing.assert_allclose(theirs.scalp, ours.scalp, atol=1e-2)
            np.testing.assert_array_equal(theirs.peaks, ours.peaks)


def test_the_test_time_does_not_reach_the_other_splits():
    signal = signal_of(patient(1))
    changed = signal.copy()
    changed[:, round(0.8 * signal.shape[1]) :] *= -2
    first, second = from_arrays(signal), from_arrays(changed)
    for split, equal in (("train", True), ("validation", True), ("test", False)):
        assert np.array_equal(getattr(first, split)[0].scalp, getattr(second, split)[0].scalp) == equal


@pytest.mark.parametrize("limits", [[(0, 70), (30, 89)], [(20, 50), (0, 89)], [(0, 46), (45, 89)]])
@pytest.mark.parametrize("as_subjects", [False, True])
def test_overlapping_raws_are_refused(limits, as_subjects):
    raws = crops(*limits)
    seconds = min(stop for _, stop in limits) - max(start for start, _ in limits)
    with pytest.raises(eeg2eeg.UserError, match=f"the same {seconds}.0 s"):
        PairedDataModule.from_raws(dict(zip("ab", raws, strict=True)) if as_subjects else raws)


def test_files_that_only_begin_with_the_same_calibration_are_not_refused():
    raws = [raw.load_data(verbose=False) for raw in crops((0, 45), (45, 89))]
    for raw in raws:
        raw[:, :400] = 50e-6 * np.sin(np.arange(400) / 3) * np.ones((len(raw.ch_names), 1))
    assert PairedDataModule.from_raws(raws).subjects == ["sub-01"]


def test_a_clip_beside_its_export_is_refused_and_a_seam_draws_a_warning(tmp_path):
    def saved(name, *limits):
        (folder := tmp_path / name / "sub-01").mkdir(parents=True)
        for number, raw in enumerate(crops(*limits)):
            raw.save(folder / f"run{number}_raw.fif", verbose="error")
        return folder.parent

    clipped = saved("clipped", (0, 89), (20, 50))
    for opening in (PairedDataModule.from_folder, eeg2eeg.train):
        with pytest.raises(eeg2eeg.UserError, match=r"run0_raw.fif .* the same 30.0 s"):
            opening(clipped)
    with pytest.warns(eeg2eeg.DataWarning, match=r"the same 2.0 s"):
        PairedDataModule.from_folder(saved("seam", (0, 47), (45, 89)))
