"""A browser for the review page's benchmark and tests: one that is installed, driven by Playwright."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager

from playwright.sync_api import Browser, Page, sync_playwright

SETTING = "EEG2EEG_BROWSER"
FLAGS = ("--disable-gpu",)
"""Without a screen, Chromium would otherwise emulate a GPU, which is slower than none."""
NOT_FOUND = (
    f"No Chromium was found. Install it (Debian: apt install chromium), or name its program in {SETTING}."
)


def find_chromium() -> str | None:
    """The program that the environment names, which must exist, or else the first on the PATH."""
    if named := os.environ.get(SETTING):
        if not shutil.which(named):
            raise FileNotFoundError(f"{SETTING} names {named}, which is not installed.")
        return shutil.which(named)
    return next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


@contextmanager
def launched(program: str) -> Iterator[Browser]:
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=program, args=FLAGS) as browser,
    ):
        yield browser


def drawn(page: Page) -> None:
    """Wait until the traces of the current event are on the page."""
    page.wait_for_selector("#paper[aria-busy=false]")
