# SPDX-License-Identifier: GPL-3.0-or-later
"""Works out from a table's first lines where its data are and how they are written."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

import numpy as np

from ..sampling import wrapping
from ..source import Channel, RecordingError
from . import cells, headings, preamble
from .headings import TimeColumn
from .preamble import Rows
from .start_time import start_time
from .stated_rate import StatedRate, stated_rate

MOST_COLUMNS = 10_000

_SAMPLE_ROWS = 200
_LEAST_VALUES = 40
_LONGEST_SETTING = 1000


@dataclass(frozen=True)
class Layout:
    delimiter: str
    decimal_mark: str
    width: int
    first_data_line: int  # from 1
    channels: list[Channel]
    times: list[TimeColumn]
    stated: StatedRate | None
    start_time: datetime | None


def find_layout(path: Path, lines: list[str], labels: list[str] | None = None) -> Layout:
    """The later lines show what a row of data looks like; the header is what comes before.

    `labels` name the columns of a table that has no row for that.
    """
    line_numbers = [n for n, line in enumerate(lines, 1) if line.strip(' \t,;"')]
    delimiter = _delimiter([lines[n - 1] for n in line_numbers])
    rows = [cells.split(lines[n - 1], delimiter) for n in line_numbers]
    sample = [row for row in _later(rows) if any(map(cells.is_value, row))]
    if not sample:
        raise RecordingError(path, "no rows of numbers; it is no table, audio or COMTRADE file")
    width = Counter(map(len, sample)).most_common(1)[0][0]
    if width > MOST_COLUMNS:
        raise RecordingError(path, f"it has {width:,} columns; the limit is {MOST_COLUMNS:,}")

    start = preamble.first_data_row(rows, _numeric_columns(sample, width))
    data, place = rows[start:], f"line {line_numbers[start]}"
    numeric = _numeric_columns(data, width)
    names, units = (labels, []) if labels else preamble.names_and_units(rows[:start], numeric)
    if not start and preamble.starts_torn(data):
        start, data = 1, data[1:]
    if delimiter == " " and len(names) < len(numeric):
        names, units = [], []  # the words of a message
    if names and len(names) <= max(numeric, default=0):
        cause = "the rows have more cells than the header; are there decimal commas between commas?"
        raise RecordingError(path, cause, place)
    mark = cells.decimal_mark([_column(data, k) for k in numeric])
    if mark is None:
        cause = "1,234 could have a decimal comma or a thousands separator; save it without one"
        raise RecordingError(path, cause, place)

    columns = [headings.channel_of(k + 1, _cell(names, k), _cell(units, k)) for k in numeric]
    heading = [lines[n - 1][:_LONGEST_SETTING] for n in line_numbers[:start]]
    beside = [
        "\t".join(cell for k, cell in enumerate(row[:20]) if k not in numeric)[:_LONGEST_SETTING]
        for row in data[:_LEAST_VALUES]
    ]
    stated = stated_rate(heading + beside, rows[:start], mark)
    channels, times = _signals_and_times(columns, data, mark, stated)
    if not channels:
        raise RecordingError(path, "it has no column of samples besides the time")
    began = start_time(heading, data[0], _first_time_s(data[0], times, mark))
    return Layout(delimiter, mark, width, line_numbers[start], channels, times, stated, began)


def _later(rows: Rows) -> Rows:
    return rows[len(rows) // 2 :][:_SAMPLE_ROWS]


def _cell(row: list[str], index: int) -> str:
    return row[index] if index < len(row) else ""


def _column(rows: Rows, index: int) -> list[str]:
    return [row[index] for row in rows if not cells.is_missing(_cell(row, index))]


def _numeric_columns(rows: Rows, width: int) -> list[int]:
    """Some scopes put a few rows of settings beside the samples, so a column must be long too."""
    columns = (_column(rows, k)[:_SAMPLE_ROWS] for k in range(width))
    least = min(_LEAST_VALUES, len(rows) // 2)
    return [
        k
        for k, column in enumerate(columns)
        if 2 * sum(map(cells.is_value, column)) > len(column) >= least
    ]


def _delimiter(lines: list[str]) -> str:
    sample = lines[len(lines) // 2 :][:_SAMPLE_ROWS]

    def usual(pattern: str) -> bool:
        return sum(bool(re.search(pattern, line)) for line in sample) > len(sample) / 2

    # A comma comes last, since beside any other delimiter it is a decimal mark.
    for delimiter in "\t;|":
        if usual(re.escape(delimiter)):
            return delimiter
    if usual(r"^\s*([-+]?(\d*[.,])?\d+([eE][-+]?\d+)?(\s+|$)){2,}$"):
        return " "
    if usual(r"^\s*[-+]?\d+,\d+([eE]\S+)?\s*$"):
        heading = [line for line in lines[: len(lines) // 2] if not re.match(r"\s*[-+\d.]", line)]
        firsts = [int(found[0]) for line in sample if (found := re.match(r"\d{1,15}(?=,)", line))]
        rising = len(firsts) == len(sample) and bool(np.all(np.diff(firsts) > 0))
        if heading and not rising and not re.search(r"(?<!\d),|,(?!\d)", heading[-1]):
            return ";"  # one heading, so one column with decimal commas
    return ","


def _signals_and_times(
    columns: list[Channel], data: Rows, mark: str, stated: StatedRate | None
) -> tuple[list[Channel], list[TimeColumn]]:
    signals: list[Channel] = []
    times: list[TimeColumn] = []
    counters, unnamed = [], []
    for column in columns:
        texts, values = _column(data, column.number - 1), []
        for text in texts:
            with suppress(ValueError):  # reading the rows reports it, with its line
                values.append(cells.number(text, mark))
        with np.errstate(invalid="ignore", over="ignore"):
            steps = np.diff(values)
        steps = steps[np.isfinite(steps)]
        steps += wrapping.overflows(steps, wrapping.usual_step(steps))
        if cells.is_clock(texts[0]):
            times.append(TimeColumn(column.number, None))
        elif headings.counts_rows(column, steps, not signals, bool(stated)):
            if stated and np.median(steps) == 1:
                counters.append(TimeColumn(column.number, 1 / stated.samp_rate, counts_rows=True))
        elif time := headings.as_time(column, steps, leading=not signals and not times):
            times.append(
                _with_stated_unit(time, float(np.median(steps)) if len(steps) else 0, stated)
            )
        else:
            signals.append(column)
            if time := headings.as_unnamed_time(column, steps):
                unnamed.append(_with_stated_unit(time, time.usual_step, stated))
    if len(unnamed) == 1 < len(signals) and _fits_the_others(unnamed[0], times, data, stated):
        signals = [each for each in signals if each.number != unnamed[0].number]
        times += unnamed
    return signals, times or counters[:1]


def _fits_the_others(
    time: TimeColumn, times: list[TimeColumn], data: Rows, stated: StatedRate | None
) -> bool:
    """Whether an evenly rising column keeps pace with what else tells the time."""
    if any(each.unit_s for each in times):
        return False
    step_s = time.usual_step * (time.unit_s or 1)
    if times:
        stamps = [cell for cell in _column(data, times[0].number - 1) if cells.is_clock(cell)]
        span_s = (cells.clock_s(stamps[-1]) - cells.clock_s(stamps[0])) % 86_400
        return abs(step_s * len(stamps) - span_s) < 0.2 * span_s
    return not stated or 0.5 < step_s * stated.samp_rate < 2


def _with_stated_unit(time: TimeColumn, step: float, stated: StatedRate | None) -> TimeColumn:
    """The stated step settles a unit that the column does not name."""
    for unit_s in (1e-3, 1e-6, 1e-9):
        if time.guessed and stated and 0.5 < step * unit_s * stated.samp_rate < 2:
            return replace(time, unit_s=unit_s, guessed=False)
    return time


def _first_time_s(row: list[str], times: list[TimeColumn], mark: str) -> float | None:
    with suppress(ValueError):
        if times and times[0].unit_s and not times[0].counts_rows:
            return cells.number(_cell(row, times[0].number - 1), mark) * times[0].unit_s
    return None
