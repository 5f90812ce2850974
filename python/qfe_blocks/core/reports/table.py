# SPDX-License-Identifier: GPL-3.0-or-later
"""Reports as the kernel gives them: rows of numbers, which become objects only when asked for."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..design import Design
from ..status import HOLD_CAUSES, Status
from .report import Report

UTC, TIME, STATUS, CAUSE = 0, 1, 4, 5  # columns; UTC is NaN without a time base
FREQUENCY_BOUND, ROCOF_BOUND = 21, 22

_STATUSES = tuple(Status)


def fields_of(row: list[float], design: Design) -> dict[str, Any]:
    """The fields of `Report`, from a row as lib/reports/reporter.h writes it."""
    count = 1 if design.bank.input_count == 1 else 3
    phasors = complex(row[13], row[14]), complex(row[15], row[16]), complex(row[17], row[18])
    return {
        "time_s": row[TIME],
        "frequency_hz": row[2],
        "rocof_hz_per_s": row[3],
        "status": _STATUSES[int(row[STATUS])],
        "rms": tuple(row[6 : 6 + count]),
        "positive_sequence": row[9],
        "negative_sequence": row[10],
        "zero_sequence": row[11],
        "unbalance": row[12],
        "harmonics": dict(zip(design.bank.orders[1:], row[23:], strict=True)),
        "hold_cause": HOLD_CAUSES[int(row[CAUSE])],
        "phasors": phasors[:count],
        "positive_phasor": complex(row[19], row[20]),
        "frequency_uncertainty_hz": row[FREQUENCY_BOUND],
        "rocof_uncertainty_hz_per_s": row[ROCOF_BOUND],
    }


class ReportTable:
    def __init__(self, rows: NDArray[np.float64], design: Design) -> None:
        self.rows, self._design = rows, design

    def reports(self) -> tuple[Report, ...]:
        reports = tuple(object.__new__(Report) for _ in range(len(self.rows)))
        # A frozen class's own constructor takes as long as the estimate of a whole cycle.
        rows: Any = self.rows.tolist()
        for report, row in zip(reports, rows, strict=True):
            vars(report).update(fields_of(row, self._design))
        return reports


def rows_of(estimates: object) -> NDArray[np.float64]:
    """The reports of an `Estimates` that has not been asked for them, without their cost."""
    held = vars(estimates)["reports"]
    return held.rows if isinstance(held, ReportTable) else np.empty((0, ROCOF_BOUND + 1))


class LazyReports:
    """A dataclass field that takes a table, and reads as a tuple of reports."""

    def __get__(self, owner: object, _: type | None = None) -> tuple[Report, ...]:
        if owner is None:
            return ()
        if isinstance(held := vars(owner)["reports"], ReportTable):
            held = vars(owner)["reports"] = held.reports()
        return held

    def __set__(self, owner: object, reports: ReportTable | tuple[Report, ...]) -> None:
        vars(owner)["reports"] = reports
