"""The peak memory of training on long recordings: ``python -m benchmarks.memory [CASE ...] [KEY=VALUE ...]``.

Each case is a whole ``eeg2eeg train`` of one simulated patient in a process of its own: preprocessing,
training, calibration, the linear control, the test and the report. Training is cut to a few steps, since
further steps take time and no more memory. The largest case needs 13 GB of scratch space.
"""

from __future__ import annotations

import argparse
import resource
import shutil
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.speed.measuring import command
from eeg2eeg.io.formats.edf_writer import write_edf
from eeg2eeg.recording import Channel, Signal, Span
from eeg2eeg.simulation.cohort import simulate_patient

BRIEF = ("trainer.max_epochs=2", "jobs=1", "scalp_control=false")
GAN = ("translator.training.windows=segments", "detection.stride=32")
MODELS = {
    "depthnet": ("translator.training.steps=10",),
    "unet_cgan": ("translator=unet_cgan", *GAN),
    "vae_cgan": ("translator=vae_cgan", *GAN),
}
CASES = {name: (name, 31, (1, 10)) for name in MODELS} | {"day": ("depthnet", 120, (24,))}
"""The model, the number of channels, and the hours."""


def recording(folder: Path, hours: int, n_channels: int) -> Path:
    """An EDF at 200 Hz of five simulated minutes, over and over, with their marks.

    Contacts beyond the patient's twelve are copies of those from other times, which the scalp cannot predict.
    """
    path = folder / f"p{hours}x{n_channels}.edf"
    if path.exists():
        return path
    short = simulate_patient(1).recording
    signal, extra = short.read([channel.name for channel in short.channels]), range(n_channels - 31)
    signal = np.array([*signal, *(np.roll(signal[19 + n % 12], 5000 * (1 + n // 12)) for n in extra)])
    names = [f"D{'ABCDEFGHIJ'[n // 12]}{n % 12 + 1}" for n in extra]

    def source(picks: Sequence[int], start: int, stop: int) -> Signal:
        return signal.take(np.arange(start, stop) % signal.shape[1], axis=1)[list(picks)]

    long = replace(
        short,
        channels=(*short.channels, *(Channel(name, "intracranial", name) for name in names)),
        spans=(Span(0, round(hours * 3600 * short.sfreq), 0.0),),
        source=source,
        events=[replace(e, onset=e.onset + 300 * n) for n in range(12 * hours) for e in short.events],
    )
    write_edf(path, long, np.abs(signal).max(axis=1))
    return path


def measure(folder: Path, case: str, overrides: Sequence[str]) -> None:
    model, n_channels, lengths = CASES[case]
    peaks = []
    for hours in lengths:
        root, out = recording(folder, hours, n_channels), folder / "run"
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        usage = command("train", f"data.root={root}", f"out={out}", *BRIEF, *MODELS[model], *overrides)
        seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
        shutil.rmtree(out)
        peaks.append(usage.gigabytes)
        ratio = f"{peaks[-1] / peaks[0]:.2f}" if len(peaks) > 1 else ""
        print(f"| {model} | {n_channels} | {hours} | {peaks[-1]:.2f} | {ratio} | {seconds:.0f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.memory", description=__doc__)
    parser.add_argument("words", nargs="*", metavar="CASE|KEY=VALUE", help=f"cases: {', '.join(CASES)}")
    parser.add_argument("--scratch", type=Path, help="a folder for the recordings and the store")
    arguments = parser.parse_args()
    cases = [word for word in arguments.words if "=" not in word]
    if unknown := set(cases) - set(CASES):
        parser.error(f"{min(unknown)} is not one of {', '.join(CASES)}")
    print(
        "| Translator | Channels | Hours | Peak memory, GB | Against one hour | CPU seconds |\n"
        + "|---" * 6
        + "|"
    )
    with tempfile.TemporaryDirectory(dir=arguments.scratch) as folder:
        for case in cases or CASES:
            measure(Path(folder), case, [word for word in arguments.words if "=" in word])


if __name__ == "__main__":
    main()
