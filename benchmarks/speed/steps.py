"""The CPU time of a training step of each network, here and in another installation such as the last release.

    python benchmarks/speed/steps.py OTHER/.venv/bin/python

Each network trains with its default settings under ``eeg2eeg train``, on one thread and a simulated patient. The
classifiers get batches of 32 on both sides. A step lasts from one batch to the next, so making the batch, logging and
Lightning's own work are included.
"""

from __future__ import annotations

import argparse
import contextlib
import io
import os
import subprocess
import sys
import tempfile
import time
from statistics import median
from typing import Any
from unittest import mock

CLASSIFIER = "translator=none classifier.training.patience=null classifier.training.batch_size=32"
NETWORKS = {
    "AAE": "translator=aae",
    "ASAE": "translator=asae",
    "Unet-cGAN": "translator=unet_cgan",
    "VAE-cGAN": "translator=vae_cgan",
    "DepthNet": "translator=depthnet",
    "EEGNet": f"{CLASSIFIER} classifier=eegnet",
    "CNN": f"{CLASSIFIER} classifier=cnn",
}
RUN = "protocol=within data.simulation.subjects=1 scalp_control=false trainer.pictures=false jobs=1"
STEPS, WARM_UP = 60, 5


class Enough(Exception):
    pass


def serve() -> None:
    """Train the network that standard input names. Print each step's time, and wait for a line to go on."""
    from pytorch_lightning import Callback, Trainer

    from eeg2eeg.cli.main import main

    class Stopwatch(Callback):
        def __init__(self, name: str) -> None:
            self.name, self.began = name, 0.0

        def on_train_batch_start(self, trainer: Trainer, module: Any, batch: Any, index: int) -> None:
            if index and module.network.name == self.name:  # the first would include the validation
                print(time.process_time() - self.began, file=sys.__stdout__, flush=True)
                if sys.stdin.readline() != "step\n":
                    raise Enough
            self.began = time.process_time()

    def watched(self: Trainer, *arguments: Any, **options: Any) -> None:
        vars(self)["callbacks"].insert(0, Stopwatch(choice.strip().rpartition("=")[2]))
        fit(self, *arguments, **options)

    fit = Trainer.fit
    while choice := sys.stdin.readline():
        with (
            tempfile.TemporaryDirectory() as out,
            mock.patch.object(Trainer, "fit", watched),
            contextlib.redirect_stdout(io.StringIO()),
            contextlib.suppress(Enough),
        ):
            main(["train", *RUN.split(), *choice.split(), "trainer.accelerator=cpu", f"out={out}"])
            return  # it ended before its steps were counted


def compare(other: str, names: list[str]) -> None:
    """The two take turns step by step, so that a busy machine slows both alike."""
    pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    environment = os.environ | {"OMP_NUM_THREADS": "1"}
    with contextlib.ExitStack() as stack:
        both: list[Any] = [
            stack.enter_context(
                subprocess.Popen([python, "-P", __file__, "--serve"], env=environment, text=True, **pipes)
            )
            for python in (sys.executable, other)
        ]
        print("| Network | Here | There | Ratio |\n|---|--:|--:|--:|")
        for name in names:
            times = []
            for line in [NETWORKS[name], *["step"] * (WARM_UP + STEPS - 1)]:
                for process in both:
                    print(line, file=process.stdin, flush=True)
                    times.append(1e3 * float(process.stdout.readline()))
            for process in both:
                print("stop", file=process.stdin, flush=True)
            here, there = times[2 * WARM_UP :: 2], times[2 * WARM_UP + 1 :: 2]
            ratio = median(ours / theirs for ours, theirs in zip(here, there, strict=True))
            print(f"| {name} | {median(here):.1f} ms | {median(there):.1f} ms | {ratio:.2f} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("python", nargs="?", default=sys.executable, help="the other installation's Python")
    parser.add_argument("--only", nargs="+", choices=NETWORKS, default=list(NETWORKS))
    parser.add_argument("--serve", action="store_true", help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.serve:
        serve()
    else:
        compare(given.python, given.only)
