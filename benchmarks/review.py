"""The review page of a day of EEG: ``python -m benchmarks.review [--model FOLDER] [--hours 24]``.

The recording is five simulated minutes, over and over. Each second of signal is packed on its own, so the
repeats make the page no smaller.
"""

from __future__ import annotations

import argparse
import tempfile
import time
import warnings
from pathlib import Path
from statistics import median

from playwright.sync_api import Browser

from benchmarks.browser import NOT_FOUND, drawn, find_chromium, launched
from benchmarks.speed.scanning import model, recording
from eeg2eeg.errors import DataWarning
from eeg2eeg.inference.model import open_predictor
from eeg2eeg.inference.scanning import scan
from eeg2eeg.inference.streaming import Session
from eeg2eeg.io.reader import read_recording
from eeg2eeg.reports.review import write_review

OPENINGS, DECISIONS = 5, 20


def write(trained: Path, source: Path, page: Path, threshold: float | None) -> None:
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        session = Session(open_predictor(trained, "cpu"), read_recording(source))
        start = time.process_time()
        found = scan(session, threshold)
        scanned = time.process_time()
        write_review(found, session, page)
    print(
        f"Scanning: {scanned - start:.0f} CPU s; writing the page: {time.process_time() - scanned:.0f} CPU s"
    )
    print(f"Size: {page.stat().st_size / 1e6:.1f} MB (target: under 25), for {len(found.events):,} events")


def use(browser: Browser, path: Path) -> None:
    """Wall-clock times, each opening in a new profile. They include Playwright's own messages."""
    openings = []
    for _ in range(OPENINGS):
        page = browser.new_page(viewport={"width": 1440, "height": 800})
        start = time.perf_counter()
        page.goto(path.as_uri())
        drawn(page)
        openings.append(time.perf_counter() - start)
        if len(openings) < OPENINGS:
            page.close()
    print(
        f"Opening, until the first event is drawn: {median(openings):.2f} s (target: within 3); "
        f"{min(openings):.2f} to {max(openings):.2f} s in {OPENINGS} tries"
    )
    start = time.perf_counter()
    for _ in range(DECISIONS):
        page.keyboard.press("a")
        drawn(page)
    print(f"A decision, until the next event is drawn: {(time.perf_counter() - start) / DECISIONS:.2f} s")
    print(page.inner_text("#notes") or "The page holds traces for every event.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--model", type=Path, help="default: DepthNet, briefly trained on a simulated patient"
    )
    parser.add_argument("--hours", type=int, default=24)
    parser.add_argument("--threshold", type=float, help="a lower one gives more events")
    parser.add_argument("--out", type=Path, help="keep the page here")
    arguments = parser.parse_args()
    if not (program := find_chromium()):
        raise SystemExit(NOT_FOUND)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        page = (arguments.out or folder / "review.html").absolute()
        write(arguments.model or model(folder), recording(folder, arguments.hours), page, arguments.threshold)
        with launched(program) as browser:
            print(f"Chromium {browser.version}")
            use(browser, page)


if __name__ == "__main__":
    main()
