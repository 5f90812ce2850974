# SPDX-License-Identifier: GPL-3.0-or-later
"""Excel workbooks. The largest sheet is read as a table, so headings and times work alike."""

import csv
import warnings
import weakref
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from datetime import datetime, time, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ..._extras import import_extra
from .source import Channel, Chunk, RecordingError
from .table.reader import TableFile

MOST_UNPACKED_BYTES = 1 << 29
_MOST_CELLS = 50_000_000  # empty ones too, which cost a file nothing
_MOST_COLUMNS = 10_000


class WorkbookFile(TableFile):
    def __init__(self, path: Path) -> None:
        folder = TemporaryDirectory(prefix="qfe-")
        weakref.finalize(self, folder.cleanup)
        sheets = _write_sheets(path, Path(folder.name))
        if not sheets:
            raise RecordingError(path, "no sheet holds numbers")
        self._workbook, self._text = path, max(sheets, key=lambda each: sheets[each][1])
        title, most = sheets.pop(self._text)
        self._title = title
        with self._as_the_workbook():
            super().__init__(self._text, "utf-8")
        self.path, self.files, self.format_name = path, (path,), f"workbook, sheet {title}"
        if rivals := [other for other, count in sheets.values() if count > most / 10]:
            self.warn(f"the sheet {title!r} is read, and not {', '.join(map(repr, rivals))}")

    def read(self, channels: Sequence[Channel]) -> Iterator[Chunk]:
        with self._as_the_workbook():
            yield from super().read(channels)

    @contextmanager
    def _as_the_workbook(self) -> Iterator[None]:
        """A line of the text is a row of the sheet."""
        try:
            yield
        except RecordingError as error:
            cause = str(error).removeprefix(f"{self._text}: ").removeprefix(f"{self._workbook}: ")
            cause = "row" + cause.removeprefix("line") if cause.startswith("line ") else cause
            raise type(error)(self._workbook, cause, f"sheet {self._title!r}") from None


def _write_sheets(path: Path, folder: Path) -> dict[Path, tuple[str, int]]:
    """For each sheet with numbers: its text, its title and their count. No formula is run."""
    openpyxl = import_extra("openpyxl", "excel", "An Excel workbook")
    sheets, cells = {}, 0
    try:
        with zipfile.ZipFile(path) as archive:  # which never unpacks more than it states
            if sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED_BYTES:
                cause = f"it unpacks to over the limit of {MOST_UNPACKED_BYTES >> 20} MiB"
                raise RecordingError(path, f"{cause}; save the sheet as CSV")
        with warnings.catch_warnings(), path.open("rb") as file:
            warnings.simplefilter("ignore")  # of styles and extensions
            with closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book:
                for index, sheet in enumerate(book.worksheets):
                    text, numbers = folder / f"{index}.csv", 0
                    with text.open("w", encoding="utf-8", newline="") as out:
                        writer = csv.writer(out)
                        for row in _rows(sheet):
                            if (cells := cells + len(row) + 1) > _MOST_CELLS:
                                raise RecordingError(
                                    path, f"over the limit of {_MOST_CELLS:,} cells"
                                )
                            writer.writerow(map(_spelt, row))
                            numbers += sum(map(_is_number, row))
                    if numbers:
                        sheets[text] = sheet.title, numbers
    except RecordingError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise RecordingError(path, f"not readable as a workbook ({error!r:.100})") from None
    return sheets


def _rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    """Each as wide as the widest so far, because a sheet leaves out the empty cells at the end."""
    sheet.reset_dimensions()  # many programs state them wrongly
    width = 0
    for row in sheet.iter_rows(values_only=True):
        row = tuple(row[:_MOST_COLUMNS])
        width = max(width, len(row))
        yield row + (None,) * (width - len(row))


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) or (isinstance(value, str) and value[-1:].isdigit())


def _spelt(value: Any) -> str:
    if isinstance(value, timedelta):
        return repr(value.total_seconds())
    if isinstance(value, datetime):
        return value.isoformat(" ", "milliseconds")  # all that openpyxl keeps
    if isinstance(value, time):
        return value.isoformat("milliseconds")
    return "" if value is None else " ".join(str(value).split())
