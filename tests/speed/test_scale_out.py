"""More processes give the same run: DDP, ``jobs``, and sweeps through Hydra's launchers."""

import numpy as np
import pytest
import torch
from joblib.externals.loky import get_reusable_executor

from eeg2eeg.cli.main import main
from eeg2eeg.data.batches import LabelledWindows
from eeg2eeg.runs.parallel import _worker_number
from tests.helpers import QUICK, SIMULATED, metrics, refusal, train
from tests.pipeline.helpers import LINEAR, saved
from tests.speed.helpers import GANS, SaveEachProcess, examples, fitted, flat, module_of

SUBJECTS = ["sub-01", "sub-02"]
FOLDED = [*LINEAR, "protocol.folds=2", "trainer.max_epochs=1", "detection.stride=16"]


def test_ddp_keeps_both_networks_of_a_gan_in_step(tmp_path):
    start = module_of(GANS[0])
    trained = fitted(GANS[0], tmp_path, [SaveEachProcess(tmp_path)], devices=2, checkpoint_seconds=0.0)
    first, second = (torch.load(tmp_path / f"process-{rank}.pt") for rank in (0, 1))
    assert not torch.equal(first[0][:4], second[0][:4])
    for ours, theirs, untrained in zip(first[1:], second[1:], start.children(), strict=True):
        assert ours.equal(theirs) and not ours.equal(flat(untrained))
    assert not flat(trained.network).equal(flat(start.network))
    assert (tmp_path / "last.ckpt").exists()


def test_processes_share_an_epoch_without_overlap():
    data = LabelledWindows(*examples(), 8, 4096)
    data.gather = lambda items: items.tolist()
    shares = [list(data.epoch(3, rank, 3)) for rank in range(3)]
    items = [item for share in shares for batch in share for item in batch]
    assert len({len(share) for share in shares}) == 1
    assert len(set(items)) == len(items) > data.epoch_size - 3


@pytest.fixture(scope="module")
def no_reports():
    """Drawing them would take most of the time."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("eeg2eeg.runs.run.write_run_report", lambda *_: None)
        yield


@pytest.fixture(scope="module")
def serial(tmp_path_factory, no_reports):
    out = tmp_path_factory.mktemp("serial") / "run"
    train(out, *FOLDED)
    return out


def assert_same_run(run, serial):
    assert metrics(run)["subjects"] == metrics(serial)["subjects"]
    assert all(saved(run / "models" / name) == saved(serial / "models" / name) for name in SUBJECTS)


@pytest.mark.skipif(torch.get_num_threads() > 1, reason="sums differ with the number of threads")
def test_two_jobs_equal_one(serial, tmp_path):
    try:
        train(tmp_path / "run", *FOLDED, "jobs=2")
        assert get_reusable_executor(reuse=True).submit(_worker_number).result() >= 1  # which picks its GPU
    finally:
        get_reusable_executor(reuse=True).shutdown()
    assert_same_run(tmp_path / "run", serial)


def test_subjects_folds_and_seeds_from_separate_launches_merge_into_one_run(serial, tmp_path, capsys):
    out = tmp_path / "sweep"
    sweep = ["train", "-m", *QUICK, *SIMULATED, *FOLDED, f"out={out}"]
    assert main([*sweep, "seed=choice(0)", "part=3", "hydra/launcher=submitit_local"]) == 0
    assert len(list(out.rglob("*_log.out"))) == 1
    assert main([*sweep, "seed=0,1", "part=range(3)"]) == 0
    assert (out / "seed-0" / "metrics.json").exists() and not (out / "metrics.json").exists()
    assert main([*sweep, "seed=0,1", "part=3"]) == 0
    assert_same_run(out / "seed-0", serial)
    for name in SUBJECTS:
        scores = [metrics(out / f"seed-{seed}")["subjects"][name]["auc"] for seed in (0, 1)]
        assert scores[0] != scores[1]
        assert metrics(out)["subjects"][name]["auc"] == pytest.approx(np.mean(scores))
    assert "from 0 to 3" in refusal(capsys, *sweep, "seed=0,1", "part=4")
