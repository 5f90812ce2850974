# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording's estimates as CSV rows, at a steady rate."""

import math
from typing import Any, TextIO

from ..analysis.estimation import Estimation
from ..analysis.pieces import Piece
from ..analysis.series import Sampler
from . import csv_format


class CsvWriter:
    def __init__(self, file: TextIO, estimation: Estimation) -> None:
        self._file, self._sampler = file, Sampler(estimation)
        file.write(csv_format.HEADER + ",frequency_uncertainty_hz,rocof_uncertainty_hz_per_s\n")

    def add(self, piece: Piece) -> None:
        due = self._sampler.take(piece)
        columns: tuple[Any, ...] = (due.time_s, due.frequency_hz, due.rocof_hz_per_s, due.status)
        columns += (due.frequency_uncertainty_hz, due.rocof_uncertainty_hz_per_s)
        rows = zip(*(column.tolist() for column in columns), strict=True)
        lines = (f"{csv_format.row(*row)},{_cell(f)},{_cell(r)}\n" for *row, f, r in rows)
        self._file.write("".join(lines))


def _cell(bound: float) -> str:
    return "" if math.isnan(bound) else f"{bound:.6f}"
