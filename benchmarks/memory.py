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
from itertools import repeat
from pathlib import Path

import numpy as np
from edfio import Edf, EdfSignal

from benchmarks.speed.measuring import command
from eeg2eeg.files import check_free_space, write_tsv
from eeg2eeg.simulation.cohort import simulate_patient

SECONDS = 300
BRIEF = ("trainer.max_epochs=2", "trainer.limit_train_batches=10", "jobs=1", "scalp_control=false")
MODELS = {
    "depthnet": (),
    "unet_cgan": ("translator=unet_cgan", "detection.stride=32"),
    "vae_cgan": ("translator=vae_cgan", "detection.stride=32"),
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
    short = simulate_patient(1, SECONDS).recording
    names, extra = [channel.name for channel in short.channels], range(n_channels - 31)
    signal = short.read(names)
    rows = [*signal, *(np.roll(signal[19 + n % 12], 5000 * (1 + n // 12)) for n in extra)]
    names += [f"D{'ABCDEFGHIJ'[n // 12]}{n % 12 + 1}" for n in extra]
    kinds = ["EEG"] * 19 + ["SEEG"] * (n_channels - 19)
    signals = [
        EdfSignal(row.astype(float), short.sfreq, label=f"{kind} {name}", physical_dimension="uV")
        for row, kind, name in zip(rows, kinds, names, strict=True)
    ]
    content, header, repeats = Edf(signals).to_bytes(), 256 * (n_channels + 1), hours * 3600 // SECONDS
    with path.open("wb") as file:  # bytes 236 to 244 count the records, which last a second each
        file.write(content[:236] + f"{hours * 3600:<8}".encode() + content[244:header])
        file.writelines(repeat(content[header:], repeats))
    marks = [(mark.onset + SECONDS * n, 0, "IED") for n in range(repeats) for mark in short.discharges]
    write_tsv(path.with_name(f"{path.stem}_events.tsv"), ("onset", "duration", "trial_type"), marks)
    return path


def measure(folder: Path, case: str, overrides: Sequence[str]) -> None:
    model, n_channels, lengths = CASES[case]
    peaks = []
    for hours in lengths:
        root, out = recording(folder, hours, n_channels), folder / "run"
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        data = (f"data.root={root}", "data.origin=simulated")
        usage = command("train", *data, f"out={out}", *BRIEF, *MODELS[model], *overrides)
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
        check_free_space(Path(folder), 13e9 if "day" in (cases or CASES) else 2e9, "Choose another --scratch")
        for case in cases or CASES:
            measure(Path(folder), case, [word for word in arguments.words if "=" in word])


if __name__ == "__main__":
    main()
