# SPDX-License-Identifier: GPL-3.0-or-later
"""The topics under the prefix, and the JSON on them."""

import json
import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from ...analysis.events.event import figures_in
from ...core.status import NAMES_WITH_ESTIMATE
from ..csv_format import utc_text

READING, EVENT, STATUS = "reading", "event", "status"
ONLINE, OFFLINE = "online", "offline"
NO_INPUT = "no_input"  # a reading's status once the reports have stopped


class Message(NamedTuple):
    topic: str
    payload: str
    qos: int = 1
    retain: bool = False


def reading(report: Mapping[str, Any], warnings: Iterable[str]) -> str:
    # Without an estimate a report repeats its last frequency, which must not be passed on.
    known = report if report["status"] in NAMES_WITH_ESTIMATE else {}
    rms = [_number(level) for level in report.get("rms", ())]
    levels = [level for level in rms if level is not None]
    return json.dumps(
        {
            "utc": utc_text(report["utc_s"]),
            "status": report["status"],
            "frequency_hz": _number(known.get("frequency_hz")),
            "rocof_hz_per_s": _number(known.get("rocof_hz_per_s")),
            "frequency_uncertainty_hz": _number(known.get("frequency_uncertainty_hz")),
            "rocof_uncertainty_hz_per_s": _number(known.get("rocof_uncertainty_hz_per_s")),
            "voltage": _number(sum(levels) / len(levels)) if levels else None,
            "rms": rms,
            "unbalance": _number(known.get("unbalance")),
            "warnings": list(warnings),
        }
    )


def event(message: Mapping[str, Any], new: bool) -> str:
    return json.dumps(
        {
            "id": message["id"],
            "kind": message["kind"],
            "new": new,
            "active": bool(message["active"]),
            "start_utc": utc_text(message["start_utc_s"]),
            "time_s": _time(message.get("time_s")),
            "duration_s": _number(message.get("duration_s")),
            "value": _number(message.get("value")),
            "unit": message.get("unit", ""),
            "detail": message.get("detail", ""),
            "capture": message.get("capture") or None,
            **{
                key: _time(value) if key in ("onset_s", "extreme_time_s") else _number(value)
                for key, value in figures_in(message).items()
            },
        }
    )


def _time(time_s: float | None) -> float | None:
    """After months of running, seven digits would not even give the second."""
    return round(time_s, 4) if time_s is not None and math.isfinite(time_s) else None


def _number(value: float | None) -> float | None:
    """JSON has no NaN."""
    return float(f"{value:.7g}") if value is not None and math.isfinite(value) else None
