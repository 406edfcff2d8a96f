"""The review page of a day of EEG: ``python -m benchmarks.review [--model FOLDER] [--hours 24]``.

The recording is five simulated minutes, over and over. Each second of signal is packed on its own, so the
repeats make the page no smaller.
"""

from __future__ import annotations

import argparse
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median

from playwright.sync_api import Browser, Page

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
    """Each opening is in a new profile. CPU time is that of all the browser's processes together."""
    session = browser.new_browser_cdp_session()

    def processes() -> dict[int, float]:
        return {
            each["id"]: each["cpuTime"] for each in session.send("SystemInfo.getProcessInfo")["processInfo"]
        }

    def until_drawn(page: Page, action: Callable[[], object]) -> tuple[float, float]:
        before, start = processes(), time.perf_counter()
        action()
        drawn(page)
        return time.perf_counter() - start, sum(cpu - before.get(pid, 0) for pid, cpu in processes().items())

    def settle() -> None:
        """A new window keeps the browser busy for a while, whatever it is to show."""
        for _ in range(30):
            before = sum(processes().values())
            time.sleep(1)
            if abs(sum(processes().values()) - before) < 0.03:
                return

    openings = []
    for _ in range(OPENINGS):
        page = browser.new_page(viewport={"width": 1440, "height": 800})
        settle()
        openings.append(until_drawn(page, partial(page.goto, path.as_uri())))
        if len(openings) < OPENINGS:
            page.close()
    decisions = [until_drawn(page, partial(page.keyboard.press, "a")) for _ in range(DECISIONS)]
    for what, times in ("Opening (target: within 3 s)", openings), ("A decision", decisions):
        waited, cpu = map(median, zip(*times, strict=True))
        print(f"{what}, until an event is drawn: {waited:.2f} s, {cpu:.2f} CPU s (median of {len(times)})")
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
