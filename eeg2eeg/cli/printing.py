"""The table of results, and where to look next."""

from __future__ import annotations

import shlex
import sys
from pathlib import Path

from eeg2eeg.evaluation.results import Results
from eeg2eeg.reports.score_table import score_table


def print_results(results: Results) -> None:
    text, encoding = score_table(results), sys.stdout.encoding or "utf-8"
    if not encoding.lower().startswith("utf"):
        text = text.replace("─", "-")
    print(f"\n{text}")


def print_run(folder: Path, results: Results | None) -> None:
    if results is None:
        print(f"This part is done. {folder} will be complete when the other parts are.")
        return
    print_results(results)
    models = [*folder.glob("model"), *sorted(folder.glob("models/*")), *sorted(folder.glob("seed-*/model*"))]
    print(f"Report:       {folder / 'report.html'}")
    print(f"TensorBoard:  tensorboard --logdir {shlex.quote(str(folder))}")
    if models and results.about["translator"] != "oracle":
        model = models[0] / next(iter(results.subjects)) if models[0].name == "models" else models[0]
        verb, out = (
            ("translate", "estimate.edf") if results.summary["auc"] is None else ("detect", "events.tsv")
        )
        print(f"Apply it:     eeg2eeg {verb} {shlex.quote(str(model))} RECORDING.edf --out {out}")
