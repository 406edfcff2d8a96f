"""A run's main scores as a table of plain text."""

from __future__ import annotations

import io

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from eeg2eeg.evaluation.results import Results
from eeg2eeg.reports.training_data import mostly_unpredictable

COLUMNS = {
    "accuracy": "Accuracy",
    "auc": "AUC",
    "auc_scalp": "Scalp\nAUC",
    "sensitivity_at_5_fp_per_min": "Found at\n5 FP/min",
    "pearson": "Pearson\nr",
    "pearson_predictable": "Predictable\nr",
    "pearson_linear": "Linear\nr",
    "pearson_shifted": "Shifted\nr",
    "pearson_p": "p",
}


def score_table(results: Results) -> str:
    about, summary = results.about, results.summary
    shown = [name for name in COLUMNS if summary[name] is not None]
    if not mostly_unpredictable(results):
        shown = [name for name in shown if name != "pearson_predictable"]
    names = " ".join(f"{key}={about[key]}" for key in ("translator", "classifier", "protocol"))
    title = f"Test results on {about['origin']} data: {names}\n{results.marks_in_words}"
    table = Table("Subject", box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, padding=(0, 1, 0, 0))
    for name in shown:
        table.add_column(COLUMNS[name], justify="right")
    last = {"mean": summary | {"pearson_p": None}} | (
        {"SD of seeds": results.spread} if results.spread else {}
    )
    for rows in (results.subjects, last):
        for label, scores in rows.items():
            table.add_row(
                Text(label), *("" if scores.get(name) is None else f"{scores[name]:.3f}" for name in shown)
            )
        table.add_section()
    width = (
        Console(width=1000, force_jupyter=False).measure(table).maximum
    )  # a narrow terminal must not cut a number short
    text = io.StringIO()
    Console(file=text, highlight=False, width=width, force_jupyter=False).print(table)
    return f"{title}\n{text.getvalue()}"
