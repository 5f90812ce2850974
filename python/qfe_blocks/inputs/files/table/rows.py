# SPDX-License-Identifier: GPL-3.0-or-later
"""A table's text as rows of numbers, a piece at a time."""

import csv
import math
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..decoding import encoding_of
from ..source import RecordingError
from . import cells, labview, overrange, serial_log
from .layout import find_layout

Floats = NDArray[np.float64]

LONGEST_LINE = 1 << 20

_HEAD_CHARACTERS = 1 << 17
_PIECE_CHARACTERS = 1 << 21
_MOST_UNTIMED_ROWS = 8  # at the start


class RowReader:
    def __init__(self, path: Path, encoding: str | None, warn: Callable[[str], None]) -> None:
        self.path, self.warn = path, warn
        with path.open("rb") as file:
            head = file.read(_HEAD_CHARACTERS)
        if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            raise RecordingError(path, "this is a workbook or an archive; save the sheet as CSV")
        self._encoding = encoding_of(head, encoding)
        self._is_labview = labview.SIGNATURE in head[:100].decode(self._encoding, "replace")
        self._log = log = serial_log.recognised(next(self._lines(_HEAD_CHARACTERS), []))
        try:
            lines = next(self._pieces(_HEAD_CHARACTERS), [])
            self.layout = find_layout(path, lines, log.headings if log else None)
        except csv.Error as error:
            raise RecordingError(path, f"not readable as a table ({error})") from None

    def _pieces(self, characters: int) -> Iterator[list[str]]:
        pieces = self._lines(characters)
        if self._is_labview:
            return labview.as_one_table(pieces)
        return self._log.as_table(pieces, self.warn) if self._log else pieces

    def _lines(self, characters: int) -> Iterator[list[str]]:
        with self.path.open(encoding=self._encoding, errors="replace") as file:
            while text := file.read(characters):
                rest = file.readline(LONGEST_LINE)
                if len(rest) == LONGEST_LINE:
                    cause = f"a line is over the limit of {LONGEST_LINE:,} characters"
                    raise RecordingError(self.path, cause)
                yield (
                    (text + rest)
                    .replace("\x1a", "")
                    .replace("\0", "")
                    .removesuffix("\n")
                    .split("\n")
                )

    def rows(
        self, numbers: list[int], texts: list[bool], time_count: int
    ) -> Iterator[tuple[Sequence[int], Floats]]:
        """The wanted columns, times first, with the line that each row came from."""
        next_line, fault, timed = 1, None, time_count > 0
        for lines in self._pieces(_PIECE_CHARACTERS):
            skipped = max(self.layout.first_data_line - next_line, 0)
            line_numbers: Sequence[int] = range(next_line + skipped, next_line + len(lines))
            next_line, lines = next_line + len(lines), lines[skipped:]
            rows = None if any(texts) or fault else self._parse_quickly(lines, numbers)
            if rows is None or (timed and not np.isfinite(rows[:, 0]).all()):
                kept: list[int] = []
                parsed: list[list[float]] = []
                for line_number, line in zip(line_numbers, lines, strict=True):
                    try:
                        early = line_number < self.layout.first_data_line + _MOST_UNTIMED_ROWS
                        leading = early and all(math.isnan(each[0]) for each in parsed)
                        row = self._parse(line, numbers, texts, timed and not leading)
                    except (ValueError, csv.Error) as error:
                        fault = fault or (str(error), f"line {line_number}")
                        continue
                    if row and fault:
                        raise RecordingError(self.path, *fault)
                    if row:
                        kept.append(line_number)
                        parsed.append(row)
                line_numbers, rows = kept, np.array(parsed)
            if len(rows):
                if sum(map(overrange.clip_in_place, rows.T[time_count:])):
                    self.warn("samples marked as over range are taken as clipped at its end")
                yield line_numbers, rows
        if fault:  # a footer, or a last row that is cut off
            self.warn(f"ignored everything from {fault[1]} on: {fault[0]}")

    def _parse_quickly(self, lines: list[str], numbers: list[int]) -> Floats | None:
        """NumPy's parser, for a piece in which every line is plain and whole."""
        layout, text = self.layout, "\n".join(lines)
        if layout.delimiter != " " and text.count(layout.delimiter) != len(lines) * (
            layout.width - 1
        ):
            return None
        if not text.strip() or '"' in text or (layout.decimal_mark == "," and "." in text):
            return None
        try:
            rows = np.loadtxt(
                text.replace(",", ".").split("\n") if layout.decimal_mark == "," else lines,
                delimiter=layout.delimiter.strip(" ") or None,
                usecols=[number - 1 for number in numbers],
                comments=None,
                ndmin=2,
            )
        except (ValueError, IndexError):
            return None
        return rows if len(rows) == len(lines) else None

    def _parse(self, line: str, numbers: list[int], texts: list[bool], timed: bool) -> list[float]:
        """The row's numbers, or none for an empty row or a comment."""
        layout = self.layout
        row = cells.split(line, layout.delimiter)
        if not any(row) or cells.starts_a_comment(row[0]):
            return []
        if len(row) < max(numbers) or any(row[layout.width :]):
            raise ValueError(f"it has {len(row)} cells, and the other rows {layout.width}")
        values = []
        for number, is_text in zip(numbers, texts, strict=True):
            cell = row[number - 1]
            try:
                values.append(
                    cells.clock_s(cell) if is_text else cells.number(cell, layout.decimal_mark)
                )
            except ValueError:
                raise ValueError(f"column {number} should be a number, not {cell[:40]!r}") from None
        if timed and not math.isfinite(values[0]):
            if all(map(math.isnan, values)):
                return []  # these channels end before others do
            raise ValueError("the time is missing")
        return values
