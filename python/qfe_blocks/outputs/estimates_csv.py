# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording's estimates as CSV rows, at a steady rate."""

from typing import TextIO

from ..analysis.estimation import Estimation
from ..analysis.pieces import Piece
from ..analysis.series import Sampler
from . import csv_format


class CsvWriter:
    def __init__(self, file: TextIO, estimation: Estimation) -> None:
        self._file, self._sampler = file, Sampler(estimation)
        file.write(csv_format.HEADER + "\n")

    def add(self, piece: Piece) -> None:
        due = self._sampler.take(piece)
        columns = (due.time_s, due.frequency_hz, due.rocof_hz_per_s, due.status)
        rows = zip(*(column.tolist() for column in columns), strict=True)
        self._file.write("".join(csv_format.row(*row) + "\n" for row in rows))
