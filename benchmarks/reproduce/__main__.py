"""Build a hybrid benchmark from public recordings, compare the methods on it, screen other people, and write tables.

  python -m benchmarks.reproduce OUT --download FOLDER
  python -m benchmarks.reproduce OUT --background FOLDER --shapes FOLDER

Given again, the command goes on where it stopped. docs/reproduce.md says more.
"""

from __future__ import annotations

import argparse
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path

from benchmarks.reproduce.steps import SIZES, Request, reproduce
from eeg2eeg.errors import DataWarning, UserError


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.reproduce",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("out", metavar="OUT", type=Path, help="a new folder, or one that this command has begun")
    add("overrides", metavar="KEY=VALUE", nargs="*", help="for every training run, such as jobs=1")
    add("--size", choices=SIZES, default="quick", help="quick takes minutes and full hours (default: quick)")
    add("--seed", metavar="K", type=int, default=0, help="of the heads, sources and discharges (default: 0)")
    add("--background", default="mumtaz", help="a folder of scalp EEG, mumtaz (the default) or eegmat")
    add("--screen", help="likewise, the people to screen (default: the last people of the background)")
    add("--shapes", default="bonn", help="a folder of iEEG traces at 173.61 Hz, or bonn (the default)")
    add(
        "--download",
        metavar="FOLDER",
        type=Path,
        help="fetch the data sets that are given by name, into here",
    )
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    request = Request(**vars(_parser().parse_intermixed_args(argv)))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", DataWarning)
            warnings.showwarning = lambda message, *_, **__: print(f"warning: {message}", file=sys.stderr)
            tables = reproduce(request)
    except UserError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("Stopped. Give the same command again to go on.", file=sys.stderr)
        return 130
    print(f"\n{tables.read_text(encoding='utf-8')}\nWrote {tables}.")
    return 0


if __name__ == "__main__":
    sys.exit(main())
