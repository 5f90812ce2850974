# SPDX-License-Identifier: GPL-3.0-or-later
"""From reports to the values that the store keeps of them."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from ...core.status import NAMES_WITH_ESTIMATE
from .schema import RMS_STEPS, Details, Row

_NO_PHASES = (math.nan,) * 3
_FLAGS = ("simulated", "test", "questionable")  # the worst first


class Kept(NamedTuple):
    """A report, as `schema.REPORT_KEYS` and its quality. SQLite stores a NaN as NULL."""

    utc_s: float
    time_s: float
    frequency_hz: float
    rocof_hz_per_s: float
    status: str
    hold_cause: str
    rms_1: float
    rms_2: float
    rms_3: float
    unbalance: float
    input_quality: str


def kept_of(report: Mapping[str, Any]) -> Kept:
    status = str(report["status"])
    # Without an estimate a report repeats the last frequency, which is no measurement.
    known = status in NAMES_WITH_ESTIMATE
    rms = (*report.get("rms", ()), *_NO_PHASES)
    if math.isnan(rms[0]):  # a dip leaves only the phasors, and must not drop out of the mean
        rms = (*map(abs, report.get("phasors", ())), *_NO_PHASES)
    return Kept(
        checked_utc_s(report["utc_s"]),
        float(report["time_s"]),
        float(report["frequency_hz"]) if known else math.nan,
        float(report["rocof_hz_per_s"]) if known else math.nan,
        status,
        str(report.get("hold_cause", "")),
        float(rms[0]),
        float(rms[1]),
        float(rms[2]),
        float(report.get("unbalance", math.nan)),
        str(report.get("input_quality", "good")),
    )


def checked_utc_s(value: float) -> float:
    if not -62_135_596_800 <= value < 253_402_300_800:  # the years 1 to 9999
        raise ValueError(f"{value} is no POSIX time")
    return float(value)


def row_of(utc_s: int, reports: Sequence[Kept]) -> Row:
    _, _, frequency, rocof, _, _, rms_1, rms_2, rms_3, unbalance, _ = zip(*reports, strict=True)
    known_hz = _finite(frequency)
    return Row(
        utc_s,
        _mean(known_hz),
        min(known_hz, default=None),
        max(known_hz, default=None),
        max(_finite(rocof), key=abs, default=None),
        _mean(rms_1),
        _mean(rms_2),
        _mean(rms_3),
        _mean(unbalance),
        len(known_hz) / len(reports),
    )


def details_of(row: Row, reports: Sequence[Kept]) -> Details:
    levels = _finite(rms for each in reports for rms in (each.rms_1, each.rms_2, each.rms_3))
    qualities = {each.input_quality for each in reports}
    worst = next((flag for flag in _FLAGS if flag in qualities), None)
    means = [mean for mean in (row.rms_1, row.rms_2, row.rms_3) if mean is not None]
    if not means or min(levels) < 0 or not (step := max(means) / RMS_STEPS):
        return Details(None, None, worst)
    below, above = min(means) - min(levels), max(levels) - max(means)
    return Details(round(below / step), round(above / step), worst)


def _finite(values: Iterable[float]) -> list[float]:
    return list(filter(math.isfinite, values))


def _mean(values: Iterable[float]) -> float | None:
    known = _finite(values)
    return math.fsum(known) / len(known) if known else None
