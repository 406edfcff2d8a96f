"""Build the manual into site/: ``python -m manual.build``. It fails on a broken link."""

from __future__ import annotations

import shutil
import subprocess
import sys

from manual import ROOT, links, sources

PAGES, SITE = ROOT / "build/manual", ROOT / "site"  # as in mkdocs.yml


def main() -> None:
    shutil.rmtree(PAGES, ignore_errors=True)
    sources.stage(ROOT, PAGES)
    shutil.copy(ROOT / "manual/style.css", PAGES)
    command = [sys.executable, "-m", "zensical", "build", "--clean", "--strict"]
    built = subprocess.run(command, cwd=ROOT, check=False, stderr=subprocess.PIPE, encoding="utf-8")
    refused = (
        "--strict flag" in built.stderr
    )  # the warnings have named the cause, and a traceback follows them
    sys.stderr.write(built.stderr.partition("Traceback (most")[0] if refused else built.stderr)
    if built.returncode:
        sys.exit(
            "The manual was not built. The pages named above are copies of README.md and of those in docs/."
        )
    if faults := list(links.faults(SITE)):
        sys.exit("\n".join(faults))
    print("Open site/index.html. Its search needs a server: python -m http.server -b localhost -d site")


if __name__ == "__main__":
    main()
