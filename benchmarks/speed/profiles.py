"""Where the time goes, on one thread: the explanation of the table's rows."""

from __future__ import annotations

import cProfile
import pstats
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import torch
from pytorch_lightning import Callback, Trainer

from benchmarks.speed import scanning, training
from benchmarks.speed.measuring import Row, one_thread

OPERATORS = {
    "products and convolutions": ("mm", "convolution"),
    "LSTM": ("rnn",),
    "normalisation": ("norm",),
    "Adam": ("adam",),
}
DETECT = {
    "reading": ("recording.py", "read"),
    "resampling": ("filters.py", "resample"),
    "filtering": ("filters.py", "zero_phase"),
    "checking the signal's quality": ("screening.py", "__call__"),
    "the detector with its decoys": ("null.py", "respond"),
    "the shuffled copies": ("null.py", "shuffled_copies"),
    "the estimate that names each event's channel": ("detection.py", "describe"),
}
EPOCH = {"making the remixed batches": ("remix.py", "gather")}


class Profiled(Callback):
    """The second epoch's steps."""

    def __init__(self, profiler: Any) -> None:
        self.profiler = profiler

    def on_train_epoch_start(self, trainer: Trainer, pl_module: Any) -> None:
        if trainer.current_epoch == 1:
            self.profiler.__enter__()

    def on_validation_start(self, trainer: Trainer, pl_module: Any) -> None:
        if trainer.current_epoch == 1:
            self.profiler.__exit__(None, None, None)


def rows(changes: Sequence[str], folder: Path) -> Iterator[Row]:
    with one_thread():
        found = list(_rows([*changes, "trainer.accelerator=cpu", "trainer.max_epochs=2"], folder))
    yield from found


def _rows(changes: Sequence[str], folder: Path) -> Iterator[Row]:
    data = training.patient(120)
    for name in ("eegnet", "unet_cgan", "vae_cgan"):
        profiler = torch.profiler.profile()
        training.fit(name, training.patient(600) if name == "eegnet" else data, changes, Profiled(profiler))
        times = Counter[str]()
        for event in profiler.key_averages():
            kinds = (kind for kind, words in OPERATORS.items() if any(word in event.key for word in words))
            times[next(kinds, "")] += event.self_cpu_time_total
        yield Row(f"Profile of a step: {training.TITLES[name]}", _shares(times, times.total()))

    training.fit("depthnet", data, changes, Profiled(functions := cProfile.Profile()))
    yield Row("Profile of an epoch: DepthNet", _function_shares(functions, EPOCH))
    scanning.detect_an_hour(folder, "cpu")
    with cProfile.Profile() as functions:
        scanning.detect_an_hour(folder, "cpu")
    yield Row("Profile of `detect`", _function_shares(functions, DETECT))


def _function_shares(profile: cProfile.Profile, parts: dict[str, tuple[str, str]]) -> str:
    stats: Any = pstats.Stats(profile)
    inclusive = {(Path(file).name, function): entry[3] for (file, _, function), entry in stats.stats.items()}
    return _shares({part: inclusive[place] for part, place in parts.items()}, stats.total_tt)


def _shares(times: dict[str, Any], total: float) -> str:
    named = {part: time for part, time in times.items() if part}
    parts = [*sorted(named.items(), key=lambda item: -item[1]), ("the rest", total - sum(named.values()))]
    return ", ".join(f"{part} {time / total:.0%}" for part, time in parts)
