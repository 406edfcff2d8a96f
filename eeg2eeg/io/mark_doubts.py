"""What a table of marks holds besides its times and labels, and whether that could move a mark or strike it out.

No list of headings is complete, so a column under an unknown heading is judged by its values too.
"""

from __future__ import annotations

import re
from datetime import datetime
from itertools import groupby, pairwise

from eeg2eeg.io.contents import Contents, listing
from eeg2eeg.io.dates import parse_clock, readings_of_date
from eeg2eeg.io.electrodes import scalp_name
from eeg2eeg.io.tables import Table
from eeg2eeg.io.times import DURATION, Times, number, stated_unit

_PAGE = re.compile(
    r"epoch|[eé]po[qc]|^n?(page|trial|segment)|\b(page|pg|p[aá]gina|seite|ep|trial|essai|segment|seg|block|bloc|"
    r"window|win|fen[eê]tre|fenster|sweep|screen|clip|chunk|section|abschnitt|part|frame)(s|no|nr|num|id|idx)?(?![a-z])"
)
_SHIFT = r"time|onset|latenc|offset|delay|shift|\blag\b"
_TIME_WORD = re.compile(
    rf"{_SHIFT}|start|begin|peak|zeit|correcti|corrected|adjust|date|"
    r"\b(t ?0|days?|tag|jour|hours?|min|minutes?|secs?|seconds?|ms|samples?|am ?pm|zone|tz|units?|fs|sfreq|rate)\b"
)
_MEASURE = re.compile(
    r"\b(amp|ampl|amplitude|[uμm]v|volt\w*|height|width|slope|rise|decay|score|confidence|certainty|scalp visible|"
    r"snr|freq\w*|reaction|response|age|birth|dob|creat\w*|modif\w*|edited|export\w*)\b|peak to peak"
)
# What describes a mark, or the marking of it.
_DESCRIPTION = re.compile(
    r"\b(chan\w*|ch|electrodes?|contacts?|kanal|canal|voie|leads?|derivation|montage|side|laterality|hemisphere|lobe|"
    r"region|location|focus|zone of|stage|state|morphology|shape|polarity|cluster|review\w*|rater\d*|reader|annotator|"
    r"author|user|by|sex|comments?|notes?|remarks?|colou?r|origin|source)\b"
)
_COUNTER = re.compile(r"id|no?|nr|num|number|index|row")
_VERDICT = re.compile(
    r"\b(accept|reject|exclu|includ|delet|remov|keep|valid|confirm|verdict|decision|status|ignore|use$|artifact|"
    r"artefact|agree|approv|correct$|discard|false|true|real$|ok$|bad$|good$|is ?(spike|ied|discharge))"
)
_SIDES = frozenset({"l", "r", "left", "right", "both", "bilateral"})
_PAGE_LENGTHS_S = (10, 15, 20, 30, 60)
_NEAR_S, _ENOUGH_ROWS = 1.0, 5


def is_harmless(column: str) -> bool:
    return bool(_MEASURE.search(column) or _DESCRIPTION.search(column))


def account_for(columns: list[str], table: Table, name: str, times: Times, contents: Contents) -> list[str]:
    """Warn of the columns that could change the marks of the column ``name``. Return those not understood."""
    moving, dividing, judging, unknown = [], [], [], []
    for column in columns:
        cells = table.cells(column)
        values = set(cells) - {""}
        if _VERDICT.search(column):
            judging += [column] * (len(set(cells)) > 1)
        elif _MEASURE.search(column) or DURATION.fullmatch(column) or re.match("end|stop", column):
            continue
        elif _DESCRIPTION.search(column):  # 'reviewer time' is a time of the mark, if it holds numbers.
            moving += [column] * bool(re.search(_SHIFT, column) and _differs(cells, times.seconds))
        elif _PAGE.search(column) and not re.search("type|label|name", column):
            moving += [column] * (not times.absolute and not _pages_agree(cells, times.seconds))
        elif _TIME_WORD.search(column):
            moving += [column] * (not _changes_nothing(column, values, times, contents))
        elif not times.absolute and _restarts(cells, times.seconds):
            dividing.append(column)
        elif _COUNTER.fullmatch(column):
            continue
        elif _could_be_times(cells, name, times, contents):
            moving.append(column)
        else:
            unknown.append(column)
    # pandas writes the numbers of the rows first, under no heading.
    moving += [
        f"number {i + 1}" for i, c in enumerate(table.columns) if i and not c and _has_numbers(table, i)
    ]
    if moving:
        contents.warnings.append(
            f"The marks were placed by the column {name!r} alone, as time in the whole recording. The column "
            f"{listing(map(repr, moving))} could change that, and was not used. If it does, write the times as "
            "seconds from the start of the recording; if not, remove it."
        )
    if dividing:
        contents.warnings.append(
            f"The times of the marks start again where the column {listing(map(repr, dividing))} changes, so it may "
            "tell recordings or pages apart. Every row was taken for this recording's, and counted from its start. "
            "If that is right, sort the rows by time; if not, keep this recording's rows alone."
        )
    if judging:
        contents.warnings.append(
            f"Every row of the table of marks was read, whatever its {listing(map(repr, judging))}. "
            "Remove the rows that are no marks."
        )
    return unknown


def doubt_title(title: str, times: Times, contents: Contents) -> None:
    """Warn if what stands above the header counts the times from another start, or the samples at another rate."""
    rate = re.search(r"(?i)\b(?:sampl\w+|rate|fs|sfreq)\b[a-z :=()]{0,20}(\d{2,5}(?:[.,]\d+)?)", title)
    if rate and times.unit == "samples" and abs((number(rate[1]) or 0) - contents.sfreq) > 0.01:
        contents.warnings.append(
            f"The title of the table of marks gives {rate[1]} Hz, but its samples were counted at the recording's "
            f"{contents.sfreq:g} Hz. If they count at {rate[1]} Hz, give the times in seconds."
        )
    if not times.absolute and contents.start_time and (lag := _lag_of_start(title, contents.start_time)):
        contents.warnings.append(
            f"The start that the table of marks gives above its header lies {lag:+g} s from that of the recording, "
            "from which the marks were counted. If they count from the table's start, add that to each."
        )


def _lag_of_start(title: str, start: datetime) -> float:
    start = start.replace(tzinfo=None)
    if zero := re.search(r"orig_time ?: ?(\d[\d :.T-]+)", title):  # MNE's annotations count from it.
        try:
            return round(
                (datetime.fromisoformat(zero[1].strip()).replace(tzinfo=None) - start).total_seconds(), 3
            )
        except ValueError:
            return 0.0
    said = re.search(
        r"(?i)\b(?:start|begin|relative to|zero|t0)[^\n]{0,40}?(\d\d?:\d\d:\d\d(?: ?[ap]m)?)", title
    )
    if not (clock := said and parse_clock(said[1])) or not clock.seconds:
        return 0.0
    return clock.seconds - (start.hour * 3600 + start.minute * 60 + start.second)


def _has_numbers(table: Table, index: int) -> bool:
    return any(row[index][:1].isdigit() for _, row in table.rows)


def _differs(cells: list[str], seconds: list[float]) -> bool:
    """Whether a column holds numbers that are neither zero nor the times themselves."""
    return any(number(cell) not in (None, 0, second) for cell, second in zip(cells, seconds, strict=True))


def _restarts(cells: list[str], seconds: list[float]) -> bool:
    """Whether the rows come in blocks, one for each value, and the times go back only where a block begins."""
    back = [row + 1 for row, (before, after) in enumerate(pairwise(seconds)) if after < before]
    if not back or not all(cells[row] and cells[row] != cells[row - 1] for row in back):
        return False
    blocks = [value for value, _ in groupby(filter(None, cells))]
    places = all(value.casefold() in _SIDES or scalp_name(value) for value in blocks)
    if len(blocks) < 2 or len(blocks) > len(set(blocks)) or places:
        return False
    if len(blocks) < len(cells):
        return True
    # With one row to a block, only numbers that rise as pages do mean anything. Numbers of rows rise by one.
    steps = [(number(after) or 0) - (number(before) or 0) for before, after in pairwise(blocks)]
    return len(steps) > 1 and all(step >= 1 and not step % 1 for step in steps) and max(steps) > 1


def _pages_agree(cells: list[str], seconds: list[float]) -> bool:
    """Whether each time lies on the page that its row gives, so that it does not count from that page."""
    pages = [number(cell) for cell in cells]
    return any(
        all(
            page is not None and page - first == second // length
            for page, second in zip(pages, seconds, strict=True)
        )
        for length in _PAGE_LENGTHS_S
        for first in (0, 1)
    )


def _changes_nothing(column: str, values: set[str], times: Times, contents: Contents) -> bool:
    if re.search(r"\b(fs|sfreq|rate)\b", column):
        return times.unit != "samples" or all(number(value) == contents.sfreq for value in values)
    if re.search("unit", column):
        return all(
            stated_unit(value.casefold()) == (times.unit or "s") or "v" in value.lower() for value in values
        )
    if re.search(r"\b(days?|tag|jour)\b", column):
        return values == {"1"}
    return all(number(value) == 0 for value in values)


def _could_be_times(cells: list[str], name: str, times: Times, contents: Contents) -> bool:
    """Whether a column holds clock times or dates, stays close to the times, or runs through the recording."""
    some = [cell for cell in cells if cell][:20]
    if all((":" in cell and parse_clock(cell)) or readings_of_date(cell) for cell in some):
        return True
    values = [value for cell in cells if (value := number(cell)) is not None]
    if len(values) < len(cells) or not any(value % 1 for value in values):
        return False
    if 0 < max(abs(value - second) for value, second in zip(values, times.seconds, strict=True)) < _NEAR_S:
        return len(values) > 1
    rising = all(before < after for before, after in pairwise(values)) and values != times.seconds
    # A few values rise by chance, which matters only beside a heading that is doubtful itself.
    telling = len(values) >= _ENOUGH_ROWS or name in ("peak", "position", "latency", "t")
    return rising and telling and values[0] >= 0 and values[-1] <= contents.end
