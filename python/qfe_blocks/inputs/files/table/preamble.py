# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells an instrument's settings from the column headings and from the samples."""

import re
from itertools import pairwise

from . import cells, headings
from .stated_rate import is_stated_in

Rows = list[list[str]]

_NAMES_LABEL = re.compile(r"trace ?name", re.IGNORECASE)
_UNITS_LABEL = re.compile(r"vunit|y_unit_label", re.IGNORECASE)
_SPOILT_NUMBER = re.compile(r"#\S+[!?]|[^:=]*\d\W\d+")
_LONGEST_PREAMBLE = 100


def first_data_row(rows: Rows, numeric: list[int]) -> int:
    verdicts = [
        [cells.is_value(row[k]) for k in numeric if k < len(row) and not cells.is_missing(row[k])]
        for row in rows
    ]
    later = rows[len(rows) // 2 :]
    blank_margin = numeric[:1] == [1] and 2 * sum(not row[0] for row in later) > len(later)
    labelled = [
        bool(row[0]) and not cells.is_value(row[0]) if blank_margin else found[:1] == [False]
        for row, found in zip(rows, verdicts, strict=True)
    ]
    for n, found in enumerate(verdicts):
        headed = n > 0 and len(verdicts[n - 1]) == len(numeric) and not any(verdicts[n - 1])
        flawed = headed and _is_flawed_data(rows[n], numeric)
        if 2 * sum(found) <= len(numeric) and not flawed:
            continue
        # A title line may be all numbers, but then a line of text follows it at once.
        titled = any(each and not any(each) for each in verdicts[n + 1 : n + 3])
        # A bad cell must not make a row of data pass for the header, nor "t,1,2,3" the reverse.
        setting = labelled[n] and (
            blank_margin
            or any(labelled[n + 1 : n + 2])
            or (n > 0 and labelled[n - 1] and any(verdicts[n - 1]))
            or is_stated_in("\t".join(rows[n]))
        )
        numbered = not flawed and _numbers_the_channels(rows[n], labelled[n])
        if not titled and not setting and not numbered:
            return n
    return 0


def names_and_units(above: Rows, numeric: list[int]) -> tuple[list[str], list[str]]:
    """From the rows above the data; either may be absent."""

    def row_of(label: re.Pattern[str]) -> list[str]:
        return next((["", *row[1:]] for row in above if label.fullmatch(row[0])), [])

    if names := row_of(_NAMES_LABEL):
        return names, row_of(_UNITS_LABEL)
    rest = above[-_LONGEST_PREAMBLE:]
    while rest and _is_setting(rest[-1], numeric):
        rest = rest[:-1]
    if rest and rest[-1] is not above[-1] and len(rest[-1]) <= max(numeric, default=0):
        return [], []
    names, units = headings.names_and_units(rest, numeric)
    return names, units or row_of(_UNITS_LABEL)


def starts_torn(rows: Rows) -> bool:
    """Whether a capture began within the first cell, and left only a counter's last digits."""
    firsts = [row[0] for row in rows[:8]]
    if len(firsts) < 8 or not all(re.fullmatch(r"\d{1,18}", cell) for cell in firsts):
        return False
    jump, *steps = (int(later) - int(earlier) for earlier, later in pairwise(firsts))
    return len(firsts[0]) < len(firsts[1]) and min(steps) > 0 and jump > 10 * max(steps)


def _is_flawed_data(row: list[str], numeric: list[int]) -> bool:
    """Good cells are no majority here, but the others are missing or spoilt numbers, not labels."""
    own = [row[k] for k in numeric if k < len(row)]
    others = [cell for cell in own if not cells.is_value(cell)]
    return 0 < len(others) < len(own) == len(numeric) and all(
        cells.is_missing(cell) or _SPOILT_NUMBER.fullmatch(cell) for cell in others
    )


def _numbers_the_channels(row: list[str], labelled: bool) -> bool:
    numbers = [cell for cell in row[1:] if cell]
    if labelled:
        return all(map(str.isdecimal, numbers))
    counts = ([str(k + first) for k in range(len(numbers))] for first in (0, 1))
    return not row[0] and len(numbers) > 1 and numbers in counts


def _is_setting(row: list[str], numeric: list[int]) -> bool:
    own = row[: max([*numeric, 1]) + 1]
    if is_stated_in("\t".join(own)) or re.fullmatch(r"#?[\w ]+[:=] ?\S+", "\t".join(own)):
        return True
    values = [cell for cell in own[1:] if cell]
    return bool(values) and all(map(cells.is_value, values)) and max(map(len, values)) > 2
