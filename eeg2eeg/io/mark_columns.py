"""Which column of a table of marks holds the times, and what the other columns could change about them."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

from eeg2eeg.errors import UserError
from eeg2eeg.io.contents import Contents, listing
from eeg2eeg.io.dates import parse_clock, readings_of_date
from eeg2eeg.io.options import ReadOptions
from eeg2eeg.io.tables import Table
from eeg2eeg.io.times import (
    BARE_UNIT,
    DURATION,
    END,
    PEAK,
    Times,
    number,
    rank,
    read_durations,
    read_times,
    stated_unit,
)

_DATE = re.compile(
    r"((event|spike|start|onset|recording|eeg|study) ?)?(date|day|datum|tag|jour|fecha|data)\b.*"
)
_PAGE = re.compile(
    r"\b(epoch|epoche|page|seite|trial|segment|seg|block|window|sweep|screen|clip|part|frame)s?(?![a-z])"
)
_TIME_WORD = re.compile(
    r"time|onset|start|begin|peak|latenc|zeit|offset|delay|shift|correct|adjust|date|"
    r"\b(lag|days?|tag|jour|hours?|min|minutes?|secs?|seconds?|ms|samples?|am ?pm|zone|tz|units?|fs|sfreq|rate)\b"
)
# What describes a mark, or the marking of it, and cannot move it.
_HARMLESS = re.compile(
    r"\b(amp|ampl|amplitude|[uμm]v|volt\w*|height|width|slope|rise|decay|chan\w*|ch|electrodes?|contacts?|kanal|"
    r"side|hemisphere|lobe|region|location|zone of|stage|state|score|confidence|certainty|scalp visible|snr|freq\w*|"
    r"review\w*|rater|reader|annotator|author|user|by|creat\w*|modif\w*|edited|export\w*|birth|dob|age|sex|"
    r"reaction|response|comments?|notes?|remarks?|colou?r|origin|source)\b|"
    r"peak to peak|^(id|no?|nr|num|number|index|row)$"
)
_VERDICT = re.compile(
    r"\b(accept|reject|exclu|includ|delet|remov|keep|valid|confirm|verdict|decision|status|ignore|use$|artifact|artefact)"
)
_PAGE_LENGTHS_S = (10, 15, 20, 30, 60)
_ONSET_TO_PEAK_S = 1.0


@dataclass(frozen=True)
class Timed:
    table: Table
    """Without the rows that have no time."""
    onsets: list[float]
    durations: list[float]
    unknown: list[str]
    """The columns that have values, say nothing of time, and are not known to be harmless."""


def timed(table: Table, contents: Contents, options: ReadOptions, used: set[str], *, bids: bool) -> Timed:
    """The times of the rows. Every column that is not in ``used`` is read, known to be harmless, or warned of."""
    table = _with_parts_joined(table)
    name, rivals = _candidates(table, bids)
    table = _rows_with_times(table, name, contents)
    dates = None if bids else _date_column(table)
    times = read_times(table, name, contents, options, unit="s" if bids else "", dates=dates)
    doubted = []
    for rival in rivals:
        other = _try_times(table, rival, contents, options, dates, "s" if bids else times.unit)
        lags = [b - a for a, b in zip(times.seconds, other.seconds, strict=True)] if other else []
        if other and _agree(other, lags, contents):
            if other.unit != times.unit and not times.unit:  # The other column bears the seconds out.
                times.warnings.clear()
        elif other and rank(rival) == PEAK and not bids and all(0 <= lag <= _ONSET_TO_PEAK_S for lag in lags):
            contents.notes.append(
                f"The marks were placed by the column {rival!r}, which closely follows {name!r}."
            )
            name, times = rival, other
        else:
            doubted.append(rival)
    if doubted:
        contents.warnings.append(
            f"The times of the marks were taken from the column {name!r}, though {listing(map(repr, doubted))} "
            "could hold them too and does not agree. Remove or rename the column that is not the time."
        )
    contents.warnings += times.warnings
    contents.notes += times.notes
    lengths, durations = _durations(table, name, times, contents, options, dates, bids)
    settled = {name, lengths, *used, *(column for column in table.columns if rank(column) is not None)}
    if dates and (times.absolute or _on_the_first_day(table.cells(dates), contents)):
        settled.add(dates)
    rest = [column for column in dict.fromkeys(table.columns) if column and column not in settled]
    unknown = (
        [] if bids else _account_for([c for c in rest if any(table.cells(c))], table, name, times, contents)
    )
    return Timed(table, times.seconds, durations, unknown)


def _candidates(table: Table, bids: bool) -> tuple[str, list[str]]:
    """The column to take the times from, and the others that could hold them."""
    named = [column for column in dict.fromkeys(table.columns) if rank(column) is not None]
    filled = [column for column in named if any(re.search(r"\d", cell) for cell in table.cells(column))]
    # 'peak' may be an amplitude, or count from the onset, so it must show that it follows another column.
    ranked = sorted(filled or named, key=lambda c: (not (bids and c == "onset"), rank(c) == PEAK, rank(c)))
    name, rivals = ranked[0], ranked[1:] if filled else []
    for column in (name, *rivals):
        if table.columns.count(column) > 1:
            raise UserError(f"{table.name} has two columns called {column!r}. Keep one.")
    if bids:  # The standard says what 'onset' is, and lets other columns count from anything.
        rivals = [column for column in rivals if rank(column) == PEAK or column == "sample"]
    return name, rivals


def _with_parts_joined(table: Table) -> Table:
    """Make one column of ``min`` and ``sec``, or of ``hour``, ``minute``, ``second`` and ``ms``."""
    if any(rank(column) not in (None, BARE_UNIT) for column in table.columns):
        return table
    parts = {stated_unit(column): column for column in table.columns if rank(column) == BARE_UNIT}
    parts = ({"min": "m"} if {"h", "s"} <= parts.keys() and "m" in table.columns else {}) | parts
    if not {"min", "s"} <= parts.keys():
        return table
    rows = []
    columns = [table.cells(parts.get(unit, "no such column")) for unit in ("h", "min", "s", "ms")]
    for (line, row), cells in zip(table.rows, zip(*columns, strict=True), strict=True):
        hours, minutes, seconds, ms = values = [number(cell or "0") for cell in cells]
        if hours is None or minutes is None or seconds is None or ms is None or not all(cells[1:3]):
            return table
        if (
            hours % 1
            or minutes % 1
            or not 0 <= seconds < 60
            or not 0 <= ms < 1000
            or max(map(abs, values)) > 1e4
        ):
            return table  # Each is the whole time, in its own unit.
        whole = f"{hours:.0f}:{minutes:02.0f}" if "h" in parts else f"{minutes:.0f}"
        rows.append((line, [*row, f"{whole}:{seconds + ms / 1000:09.6f}"]))
    joined = {parts[unit] for unit in ("h", "min", "s", "ms") if unit in parts}
    kept = [i for i, column in enumerate(table.columns) if column not in joined] + [len(table.columns)]
    names = [*table.columns, "time"]
    return replace(
        table, columns=[names[i] for i in kept], rows=[(n, [row[i] for i in kept]) for n, row in rows]
    )


def _rows_with_times(table: Table, name: str, contents: Contents) -> Table:
    cells = table.cells(name)
    last = len(cells)
    # Totals and remarks below the table are no marks.
    while last and _is_footer(table.rows[last - 1][1], cells[last - 1]):
        last -= 1
    rows = [row for row, cell in zip(table.rows[:last], cells, strict=False) if cell]
    if untimed := len(table.rows) - len(rows):
        kept = {line for line, _ in rows}
        lines = listing((line for line, _ in table.rows if line not in kept), 5)
        contents.warnings.append(
            f"{untimed} rows of the table of marks have no time, and were left out (line {lines})."
        )
    return replace(table, rows=rows)


def _is_footer(row: list[str], cell: str) -> bool:
    filled = [text for text in row if text]
    remark = len(filled) == 1 and len(row) > 1 and cell[:1].isalpha() and not parse_clock(cell)
    return remark or bool(re.match(r"(?i)(grand )?(total|sum|mean|average|count|gesamt|summe)\b", filled[0]))


def _date_column(table: Table) -> str | None:
    for column in table.columns:
        if _DATE.fullmatch(column) and rank(column) is None and not _HARMLESS.search(column):
            first = next(filter(None, table.cells(column)), "")
            if readings_of_date(first):
                return column
    return None


def _on_the_first_day(cells: list[str], contents: Contents) -> bool:
    start = contents.start_time
    texts = set(cells) - {""}
    return (
        all(start.date() in readings_of_date(text, start.year) for text in texts)
        if start
        else len(texts) == 1
    )


def _try_times(
    table: Table, name: str, contents: Contents, options: ReadOptions, dates: str | None, unit: str
) -> Times | None:
    try:
        return read_times(table, name, contents, options, unit=unit, dates=dates)
    except UserError:
        return None


def _agree(other: Times, lags: list[float], contents: Contents) -> bool:
    """Whether ``other`` gives the same times, or gives them to the whole second."""
    coarse = len({round(second % 1, 5) for second in other.seconds}) == 1 and other.unit != "samples"
    coarse = coarse and (other.absolute or other.seconds[0] % 1 == 0)
    tolerance = 1.0 if coarse else max(1.5 / (contents.sfreq or 1000), 0.0051)
    return all(abs(lag) < tolerance for lag in lags)


def _durations(
    table: Table,
    name: str,
    times: Times,
    contents: Contents,
    options: ReadOptions,
    dates: str | None,
    bids: bool,
) -> tuple[str, list[float]]:
    """The column that gives the durations, if one does, and those."""
    if column := next((c for c in table.columns if DURATION.fullmatch(c)), ""):
        return column, read_durations(table, column, times.unit, contents)
    for column in [] if bids else filter(END.fullmatch, table.columns):
        ended = [i for i, cell in enumerate(table.cells(column)) if cell]
        ends = _try_times(
            replace(table, rows=[table.rows[i] for i in ended]), column, contents, options, dates, times.unit
        )
        lengths = (
            {i: end - times.seconds[i] for i, end in zip(ended, ends.seconds, strict=True)} if ends else {}
        )
        # An 'offset' that is the same in every row, or beyond the recording, is something to add instead.
        constant = ends and len(ended) > 1 and len(set(ends.seconds)) == 1
        if (
            ends
            and lengths
            and min(lengths.values()) >= 0
            and not constant
            and max(ends.seconds) <= contents.end + 1
        ):
            from_start = rank(name) != PEAK
            return column, [round(lengths.get(i, 0.0), 9) * from_start for i in range(len(table.rows))]
    return "", [0.0] * len(table.rows)


def _account_for(columns: list[str], table: Table, name: str, times: Times, contents: Contents) -> list[str]:
    """Warn of the columns that could move a mark or strike it out, and return those that are not understood."""
    moving, judging, unknown = [], [], []
    for column in columns:
        cells = table.cells(column)
        values = set(cells) - {""}
        if _VERDICT.search(column):
            judging += [column] * (len(set(cells)) > 1)
        elif _HARMLESS.search(column) or DURATION.fullmatch(column) or re.match("end|stop", column):
            continue
        elif _PAGE.search(column) and not re.search("type|label|name", column):
            moving += [column] * (not times.absolute and not _pages_agree(cells, times.seconds))
        elif _TIME_WORD.search(column):
            moving += [column] * (not _changes_nothing(column, values, times, contents))
        elif _could_be_times(cells, name, contents):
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
    if judging:
        contents.warnings.append(
            f"Every row of the table of marks was read, whatever its {listing(map(repr, judging))}. "
            "Remove the rows that are no marks."
        )
    return unknown


def _has_numbers(table: Table, index: int) -> bool:
    return any(row[index][:1].isdigit() for _, row in table.rows)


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


def _could_be_times(cells: list[str], name: str, contents: Contents) -> bool:
    """Whether a column with an unknown heading holds clock times or dates, or rivals a doubtful heading."""
    some = [cell for cell in cells if cell][:20]
    if all((":" in cell and parse_clock(cell)) or readings_of_date(cell) for cell in some):
        return True
    values = [value for cell in cells if (value := number(cell)) is not None]
    rising = len(values) == len(cells) and values == sorted(values) and any(value % 1 for value in values)
    return (
        name in ("peak", "position", "latency", "t")
        and rising
        and 0 <= values[0] <= values[-1] <= contents.end
    )
