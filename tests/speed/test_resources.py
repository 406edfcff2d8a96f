"""The number of jobs, on machines that are stand-ins."""

import pytest
from eeg2eeg.runs.resources import Machine, free_memory

GB = 1e9


@pytest.mark.parametrize(
    ("machine", "signal", "jobs"),
    [
        (Machine(8, 64 * GB), 0.01 * GB, 8),
        (Machine(64, 512 * GB), 0.01 * GB, 16),
        (Machine(8, 8 * GB), 0.3 * GB, 2),
        (Machine(8, 1 * GB), 3 * GB, 1),
        (Machine(16, 64 * GB, [24 * GB]), 0.01 * GB, 4),
        (Machine(2, 64 * GB, [24 * GB]), 0.01 * GB, 2),
        (Machine(16, 64 * GB, [24 * GB, 8 * GB]), 0.3 * GB, 4),
        (Machine(1, 64 * GB, [1 * GB, 1 * GB]), 0.3 * GB, 2),
        (Machine(16, 4 * GB, [24 * GB, 24 * GB]), 0.3 * GB, 1),
    ],
)
def test_jobs_fit_the_cores_the_memory_and_the_gpus(machine, signal, jobs):
    assert machine.jobs(signal) == jobs


def test_a_schedulers_limit_counts_and_cached_files_do_not(tmp_path):
    (tmp_path / "own").write_text("0::/job/step\n")
    for name, limit in (("job", "3000"), ("job/step", "max")):
        (tmp_path / name).mkdir()
        (tmp_path / name / "memory.max").write_text(f"{limit}\n")
        (tmp_path / name / "memory.stat").write_text("anon 1000\nfile 1500\n")
    assert free_memory(tmp_path, tmp_path / "own") == 2000
    assert free_memory(tmp_path, tmp_path / "absent") > 1e6
