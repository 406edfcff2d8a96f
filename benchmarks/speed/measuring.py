"""Clocks, child processes, and the rows that they fill."""

from __future__ import annotations

import json
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import torch

CHILD = Path(__file__).with_name("child.py")


class Row(NamedTuple):
    what: str
    measured: str


def figure(what: str, value: float, unit: str, detail: str = "") -> Row:
    return Row(what, f"{value:.3g}{unit}" + (f" ({detail})" if detail else ""))


def now() -> float:
    """Wall-clock seconds, once the GPU has caught up."""
    if torch.cuda.is_initialized():
        torch.cuda.synchronize()
    return time.perf_counter()


def seconds(work: Callable[[], Any]) -> float:
    start = now()
    work()
    return now() - start


@contextmanager
def one_thread() -> Iterator[None]:
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)


def in_turn(rounds: int, *measures: Callable[[], float]) -> list[list[float]]:
    """Take each measure once a round, so that a busy machine slows them all alike."""
    taken = [[measure() for measure in measures] for _ in range(rounds)]
    return [list(column) for column in zip(*taken, strict=True)]


def median_ratio(above: list[float], below: list[float]) -> float:
    return median(first / second for first, second in zip(above, below, strict=True))


class Usage(NamedTuple):
    """What a command cost in a process of its own. The ``net`` figures leave out Python and the imports."""

    seconds: float
    gigabytes: float
    net_seconds: float
    net_cpu_seconds: float
    net_gigabytes: float
    imported_torch: bool


def command(*arguments: object, preload: str = "", python: str = sys.executable) -> Usage:
    """Run ``eeg2eeg ARGUMENTS``, having imported the modules in ``preload``."""
    start = time.perf_counter()
    report = json.loads(output_of(python, "-P", CHILD, preload, *arguments).splitlines()[-1])
    return Usage(time.perf_counter() - start, **report)


def output_of(*words: object) -> str:
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, check=False)
    if done.returncode:
        raise SystemExit(f"{' '.join(map(str, words))} failed:\n{done.stderr}")
    return done.stdout
