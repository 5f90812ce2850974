# SPDX-License-Identifier: GPL-3.0-or-later
"""Numbers and times as tables spell them."""

import csv
import math
import re

_MISSING = {"", "-", "--", "---", "na", "n/a", "#n/a", "#nv", "nan", "null", "none"}
_MISSING |= {"-nan", "-nan(ind)", "1.#qnan", "-1.#ind"}  # as C libraries print it
_OVERRANGE = re.compile(
    r"[-+]?(\u221e|inf(inity)?|1[.,]#inf0*|o\.?l\.?|ovf|ovl|ovld|ovr|(over|under)(flow|load|range)?"
    r"|outofrange)",
    re.IGNORECASE,
)
_CLOCK = re.compile(r"(?:(\d{1,2}):)?(\d{1,2}):(\d{1,2}(?:[.,]\d+)?)\s*([ap]m)?", re.IGNORECASE)
_NUMBER_LIKE = re.compile(r"[-+]?[.,']*\d[\d.,']*(e[-+]?\d+)?", re.IGNORECASE)
_CLEANING = str.maketrans({"\u2212": "-", "\xa0": "", "\u202f": "", " ": "", "'": ""})


def split(line: str, delimiter: str) -> list[str]:
    """A space as the delimiter stands for any run of white space."""
    if delimiter == " ":
        return line.split()
    cells = (
        next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        if '"' in line
        else line.split(delimiter)
    )
    return [cell.strip() for cell in cells]


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def starts_a_comment(cell: str) -> bool:
    """A spreadsheet's #VALUE! does not."""
    return (
        cell.startswith("#") and not is_missing(cell) and not re.fullmatch(r"#[A-Z/0]+[!?]", cell)
    )


def is_number(cell: str) -> bool:
    date = re.fullmatch(r"\d{1,2}\.\d{1,2}\.\d{2,4}", cell)
    text = cell.translate(_CLEANING)
    return bool(_NUMBER_LIKE.fullmatch(text) or _OVERRANGE.fullmatch(text)) and not date


def is_clock(cell: str) -> bool:
    return bool(_CLOCK.search(cell)) and not re.search("[A-Za-z]{4}", cell)


def is_value(cell: str) -> bool:
    return is_number(cell) or is_clock(cell)


def decimal_mark(columns: list[list[str]]) -> str | None:
    """The mark that these numbers use, or None if they do not tell: 1,234 can be read two ways."""
    columns = [[c for c in each if not _OVERRANGE.fullmatch(c)] for each in columns]
    for cell in (c.translate(_CLEANING) for column in columns for c in column if is_number(c)):
        marks = re.findall("[.,]", cell)
        if len(set(marks)) == 2:
            return str(marks[-1])
        if len(marks) > 1:
            return "." if marks[0] == "," else ","
        if marks and not re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", cell):
            return str(marks[0])
    with_commas = [["," in c for c in column if is_number(c) and c != "0"] for column in columns]
    if not any(map(any, with_commas)):
        return "."
    # A wave passes through small values, which would have no thousands separator.
    return "," if all(all(commas) or not any(commas) for commas in with_commas) else None


def number(cell: str, mark: str) -> float:
    """Raises ValueError for text, and for a number with the other decimal mark."""
    if is_missing(cell):
        return math.nan
    text, grouping = cell.translate(_CLEANING), "," if mark == "." else "."
    if _OVERRANGE.fullmatch(text):
        return -math.inf if text.lower().startswith(("-", "under")) else math.inf
    grouped = re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}(\{grouping}\d{{3}})+(\{mark}\d*)?", text)
    if not is_number(cell) or (grouping in text and not grouped):
        raise ValueError(cell)
    return float(text.replace(grouping, "").replace(mark, "."))


def clock_s(cell: str) -> float:
    """The time of day. The date is left alone, so its many spellings do not matter."""
    if is_missing(cell):
        return math.nan
    found = _CLOCK.search(cell)
    if not found:
        raise ValueError(cell)
    hours = int(found[1] or 0)
    if found[4]:
        hours = hours % 12 + 12 * (found[4].lower() == "pm")
    return 3600 * hours + 60 * int(found[2]) + float(found[3].replace(",", "."))
