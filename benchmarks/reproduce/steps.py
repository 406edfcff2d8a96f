"""The steps of the benchmark. Each leaves its result in the output folder, and is not done twice."""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks import comparison
from benchmarks.reproduce import inputs
from benchmarks.reproduce.downloads import BACKGROUNDS, SHAPES, DataSet, fetch
from eeg2eeg import __version__
from eeg2eeg.checksums import digest
from eeg2eeg.errors import UserError
from eeg2eeg.files import PARTIAL_PREFIX, atomic, write_json, write_text

RATE_PER_MIN, DISCHARGE_SIZE = 25, 1
SCREENER = "depthnet"
"""The run whose model for a new patient screens the other people."""
_SET_HERE = ("data.root", "out", "cache", "seed", "overwrite")


@dataclass(frozen=True)
class Size:
    subjects: int
    screened: int
    suites: Mapping[str, Mapping[str, str]]
    """Each table's runs, by name, with their overrides. The last table holds the screener."""
    screening: Sequence[str] = ()
    """Further arguments of the screening."""


_DEPTHNET = "translator=depthnet protocol=adapted scalp_control=false"
SIZES = {
    "quick": Size(
        subjects=4,
        screened=6,
        suites={
            "own-data": {
                "scalp": "translator=none protocol=within",
                "sca": "translator=none classifier=sca protocol=within",
                "linear": "translator=linear protocol=within",
                "unet_cgan": "translator=unet_cgan protocol=within scalp_control=false",
                SCREENER: f"{_DEPTHNET} translator.training.max_epochs=10 translator.tuning.max_epochs=1",
            }
        },
        screening=["--quick"],
    ),
    "full": Size(
        subjects=12,
        screened=10,
        suites={
            **{name: comparison.SUITES[name] for name in ("papers", "depthnet", "classical")},
            "screener": {SCREENER: _DEPTHNET},
        },
    ),
}


@dataclass(frozen=True)
class Request:
    """The command's arguments. A source is a folder, or the name of a public data set."""

    out: Path
    size: str
    seed: int
    background: str
    screen: str | None
    shapes: str
    download: Path | None
    overrides: Sequence[str]

    def settings(self) -> dict[str, Any]:
        """What the figures depend on. Paths may name people, so only their digest is kept."""
        sources = [
            text if text is None or text in BACKGROUNDS | SHAPES else str(Path(text).expanduser().resolve())
            for text in (self.background, self.screen, self.shapes)
        ]
        return {
            "version": __version__,
            "size": self.size,
            "seed": self.seed,
            "sources": digest(sources),
            "overrides": sorted(word for word in self.overrides if not word.startswith("jobs=")),
        }


def reproduce(request: Request) -> Path:
    """Do what is left to do, and return the file of tables."""
    out, size = request.out, SIZES[request.size]
    _check(request)
    if not (out / "inputs").exists():
        _gather(request, size)
    _once(out, "cohort", lambda: _simulate(out, size, request.seed))
    for suite, runs in size.suites.items():
        for name, overrides in runs.items():
            words = [
                *overrides.split(),
                f"data.root={out / 'cohort'}",
                f"cache={out / 'cache'}",
                *request.overrides,
            ]
            _once(out, f"{suite}/{name}", partial(comparison.train, out / suite / name, words))
        if len(runs) > 1:
            report = ("--out", out / f"{suite}-report", "--overwrite")
            _once(
                out,
                f"{suite}-report",
                partial(_run, "eeg2eeg", "compare", *(out / suite / n for n in runs), *report),
            )
    _once(out, "screening", lambda: _screen(out, size, request.seed))
    write_text(out / "tables.md", _tables(request))
    return out / "tables.md"


def _check(request: Request) -> None:
    out = request.out
    if request.seed < 0:
        raise UserError("The seed cannot be negative. Give 0 or more.")
    for word in request.overrides:
        key, equals, _ = word.partition("=")
        if not equals:
            raise UserError(
                f"{word!r} is no KEY=VALUE setting. Give one output folder, and sources by their flags."
            )
        if key.lstrip("+") in _SET_HERE:
            raise UserError(f"The benchmark sets {key} itself. Leave it out; --seed gives another cohort.")
    if (saved := out / "inputs" / "settings.json").exists():
        before = json.loads(saved.read_text(encoding="utf-8"))
        if changed := [key for key, value in request.settings().items() if before.get(key) != value]:
            raise UserError(
                f"{out} was begun with other settings ({', '.join(changed)}). Give the same ones to go on, or "
                "choose a new folder."
            )
    elif out.exists():
        spared = request.download and request.download.resolve()
        if not out.is_dir() or any(
            not path.name.startswith(PARTIAL_PREFIX) and path.resolve() != spared for path in out.iterdir()
        ):
            raise UserError(f"{out} holds something else. Choose a new folder.")


def _locate(flag: str, source: str, known: Mapping[str, DataSet], request: Request) -> Callable[[], Path]:
    """Check a source now, so that a mistake in one is found before another is downloaded."""
    if source in known:
        if request.download is None:
            raise UserError(
                f"{flag} is the public data set {source}. Add --download FOLDER to fetch it, or give {flag} the "
                f"folder of your copy (./{source}, if it has that name)."
            )
        return partial(fetch, known[source], request.download.expanduser() / source)
    folder = Path(source).expanduser()
    if not folder.is_dir():
        raise UserError(f"{flag} is {source}. Give a folder, or one of: {', '.join(known)}.")
    if request.out.resolve().is_relative_to(folder.resolve()):
        raise UserError(f"{request.out} would become part of {flag}. Choose a folder outside it.")
    return lambda: folder


def _gather(request: Request, size: Size) -> None:
    background = _locate("--background", request.background, BACKGROUNDS, request)
    screen = None if request.screen is None else _locate("--screen", request.screen, BACKGROUNDS, request)
    shapes, credit = inputs.shape_files(_locate("--shapes", request.shapes, SHAPES, request)())
    people = inputs.read_people(background())
    others = None if screen is None else inputs.read_people(screen())
    cohort, screened = inputs.divide(people, others, size.subjects, size.screened)
    credits = {credit, *(person.credit for person in (*cohort, *screened))}
    with atomic(request.out / "inputs") as folder:
        inputs.write_inputs(folder, cohort, screened, shapes)
        write_json(folder / "settings.json", request.settings())
        lines = sorted(
            text or "Recordings from a folder whose source the command cannot tell." for text in credits
        )
        write_text(folder / "credits.md", "".join(f"- {line}\n" for line in lines))


def _done(out: Path) -> dict[str, dict[str, float]]:
    """The finished steps, and what each took in the sitting that finished it."""
    return json.loads((out / "steps.json").read_text()) if (out / "steps.json").exists() else {}


def _once(out: Path, step: str, work: Callable[[], object]) -> None:
    if step in _done(out) and (out / step).exists():
        return
    print(f"== {step}", flush=True)
    start, before = time.monotonic(), sum(os.times()[:4])
    work()
    took = {"wall_s": time.monotonic() - start, "cpu_s": sum(os.times()[:4]) - before}
    write_json(out / "steps.json", _done(out) | {step: took})


def _run(module: str, *arguments: object) -> None:
    """A step that fails has said why, so its status is passed on."""
    if status := subprocess.run([sys.executable, "-m", module, *map(str, arguments)]).returncode:
        sys.exit(status)


def _simulate(out: Path, size: Size, seed: int) -> None:
    shutil.rmtree(out / "cohort", ignore_errors=True)
    _run(
        *("eeg2eeg", "simulate", out / "cohort", "--subjects", size.subjects, "--seed", seed),
        *("--background", out / "inputs" / "cohort", "--shapes", out / "inputs" / "shapes"),
        *("--rate", RATE_PER_MIN, "--size", DISCHARGE_SIZE),
    )


def _screen(out: Path, size: Size, seed: int) -> None:
    model = out / list(size.suites)[-1] / SCREENER / "model"
    _run(
        *("benchmarks.screening", model, "--background", out / "inputs" / "screened", "--people", "person-*"),
        *("--shapes", out / "inputs" / "shapes", "--out", out / "screening"),
        *("--seed", seed, *size.screening),
    )


def _tables(request: Request) -> str:
    out, size = request.out, SIZES[request.size]
    overrides = "".join(f", `{word}`" for word in request.settings()["overrides"])
    parts = [
        "# Figures from a hybrid benchmark",
        "These are not patients. The discharges, the heads and the intracranial signal are simulated, and were "
        "added to recorded scalp EEG.",
        f"Made by `python -m benchmarks.reproduce` of eeg2eeg {__version__}: size {request.size}, seed "
        f"{request.seed}{overrides}. The methods are compared on {size.subjects} subjects, and {size.screened} "
        "other people are screened; `inputs/people.tsv` lists them.",
    ]
    for suite, runs in size.suites.items():
        parts += [
            f"## Comparison: {suite}",
            comparison.table([comparison.row(out / suite / run) for run in runs]),
        ]
    cpu, wall = (sum(step[key] for step in _done(out).values()) / 60 for key in ("cpu_s", "wall_s"))
    parts += [
        "## Screening",
        (out / "screening" / "screening.md").read_text(encoding="utf-8").strip(),
        "## Time",
        f"The steps took {cpu:.1f} minutes of CPU time, and {wall:.1f} by the clock. Work that was interrupted "
        "is not counted.",
        "## Data",
        (out / "inputs" / "credits.md").read_text(encoding="utf-8"),
    ]
    return "\n\n".join(parts)
