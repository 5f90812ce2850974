# SPDX-License-Identifier: GPL-3.0-or-later
"""One row a file, written one at a time: as CSV, as JSON, or as a table for a terminal."""

import csv
import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from textwrap import indent
from typing import Any, TextIO

from .._text import inert
from ..analysis.findings import Outcome
from ..outputs.digits import padded
from ..outputs.summary_text import summary_figure

_CSV_COLUMNS = (
    "file",
    "channels",
    "samp_rate",
    "duration_s",
    "nominal_hz",
    "profile",
    "min_hz",
    "mean_hz",
    "max_hz",
    "peak_rocof_hz_per_s",
    "peak_rocof_500ms_hz_per_s",
    "holds",
    "signal_losses",
    "error",  # new columns go last, since a script may count them
    "peak_rocof_1s_hz_per_s",
    "peak_rocof_2s_hz_per_s",
    "supply_lost_s",
    "uncertainty_hz",
    "no_estimate_reason",
    "station",
    "start_time",
    "trigger_s",
    "harmonic",
    "set_count",
)
_TABLE_FIGURES = {  # each one's title, unit and most decimals
    "min": ("Min Hz", "hz", 4),
    "mean": ("Mean Hz", "hz", 4),
    "max": ("Max Hz", "hz", 4),
    "peak_rocof": ("Peak Hz/s", "hz_per_s", 3),
    "peak_rocof_500ms": ("500 ms", "hz_per_s", 3),
}
_TABLE_TITLES = ("Length s", *(title for title, *_ in _TABLE_FIGURES.values()), "Holds", "Losses")


class Rows:
    def __init__(self, file: TextIO) -> None:
        self.file = file

    def add(self, outcome: Outcome) -> None:
        raise NotImplementedError

    def finish(self) -> None:
        """After the last row."""


class CsvRows(Rows):
    def __init__(self, file: TextIO, has_header: bool = False) -> None:
        super().__init__(file)
        self._writer = csv.writer(file, lineterminator="\n")
        if not has_header:
            self._writer.writerow(_CSV_COLUMNS)

    def add(self, outcome: Outcome) -> None:
        cells = outcome | {"set_count": len(outcome.get("sets", ())) or None}
        self._writer.writerow([_cell(cells.get(key)) for key in _CSV_COLUMNS])


class JsonRows(Rows):
    _opening = "["

    def add(self, outcome: Outcome) -> None:
        self.file.write(f"{self._opening}\n{indent(json.dumps(outcome, indent=2), '  ')}")
        self._opening = ","

    def finish(self) -> None:
        self.file.write("\n]\n")


class TableRows(Rows):
    def __init__(self, file: TextIO, names: Iterable[str]) -> None:
        super().__init__(file)
        self._width = max(len(inert(name)) for name in names)
        titles = "".join(f"{title:>10}" for title in _TABLE_TITLES)
        print(f"{'File':<{self._width}}{titles}  Profile, channels", file=file)

    def add(self, outcome: Outcome) -> None:
        if outcome["error"]:
            text = f"  error: {outcome['error'].removeprefix(inert(outcome['file']) + ': ')}"
        else:
            text = "".join(f"{cell:>10}" for cell in _table_cells(outcome))
            text += f"  {outcome['profile']}, {outcome['channels']}"
            text += "".join(f"; {remark}" for remark in _remarks(outcome))
        print(f"{inert(outcome['file']):<{self._width}}{inert(text)}", file=self.file)


def _table_cells(outcome: Outcome) -> Iterator[str]:
    yield f"{outcome['duration_s']:.2f}"
    for name, (_, unit, decimals) in _TABLE_FIGURES.items():
        known = outcome[f"{name}_{unit}"] is not None
        yield padded(summary_figure(outcome, name).value, decimals) if known else "-"
    yield from (str(outcome[key]) for key in ("holds", "signal_losses"))


def _remarks(outcome: Outcome) -> Iterator[str]:
    if len(outcome["sets"]) > 1:
        yield f"the first of {len(outcome['sets'])} sets"
    if outcome["supply_lost_s"] is not None:
        yield f"supply lost at {outcome['supply_lost_s']:.3f} s"
    elif outcome["no_estimate_reason"]:
        yield outcome["no_estimate_reason"]
    if outcome["uncertainty_hz"] is not None:
        yield f"+/- {summary_figure(outcome, 'min').bound} Hz"


def holds_rows(path: Path) -> bool:
    """Whether this is a CSV of summaries, and so no recording."""
    start = ",".join(_CSV_COLUMNS[: _CSV_COLUMNS.index("error")]).encode()
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(start)) == start


def _cell(value: Any) -> Any:
    if not isinstance(value, str):
        return round(value, 6) if isinstance(value, float) else value
    # A spreadsheet would run text that starts like a formula.
    return ("'" if value.lstrip().startswith(("=", "+", "-", "@")) else "") + inert(value)
