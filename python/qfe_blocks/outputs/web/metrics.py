# SPDX-License-Identifier: GPL-3.0-or-later
"""The board in Prometheus's text format. What is not known has no sample."""

import math
from collections.abc import Mapping
from typing import Any

from ...analysis.events.event import GRID_KINDS, INPUT_KINDS
from .board import Snapshot

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
_STATES = ("waiting", "acquiring", "tracking", "holding", "no_signal", "stale")
_ESCAPES = str.maketrans({"\\": r"\\", '"': r"\"", "\n": r"\n"})


def metrics_text(now: Snapshot, nominal_hz: float) -> str:
    reading, health = now.reading, now.current_health
    active = {event["kind"] for event in now.events if event["active"]}
    # A counter that first appears at 1 would hide that event from increase().
    counts = dict.fromkeys((*GRID_KINDS, *INPUT_KINDS), 0) | now.event_counts

    def by_channel(key: str) -> dict[Any, float]:
        return dict(zip(health.get("channels", ()), health.get(key, ()), strict=False))

    families: list[tuple[Any, ...]] = [
        ("frequency_hertz", "Grid frequency.", reading.get("frequency_hz")),
        ("nominal_frequency_hertz", "The grid's nominal frequency.", nominal_hz),
        ("rocof_hertz_per_second", "Rate of change of frequency.", reading.get("rocof_hz_per_s")),
        ("frequency_uncertainty_hertz", "95 % bound.", reading.get("frequency_uncertainty_hz")),
        (
            "rocof_uncertainty_hertz_per_second",
            "95 % bound.",
            reading.get("rocof_uncertainty_hz_per_s"),
        ),
        (
            "voltage_rms",
            "RMS voltage, in the input's unit.",
            dict(enumerate(reading.get("rms", ()), 1)),
            "input",
        ),
        ("unbalance_ratio", "Voltage unbalance.", reading.get("unbalance")),
        ("harmonic_ratio", "Level over the fundamental's.", reading.get("harmonics"), "order"),
        ("status", "1 for the present status.", {s: s == now.state for s in _STATES}, "status"),
        ("report_age_seconds", "Time since the last report.", now.report_age_s),
        ("reports_total", "Reports since the start.", now.report_count),
        ("events_total", "Events since the start.", counts, "kind"),
        ("event_active", "1 while it lasts.", {k: k in active for k in counts}, "kind"),
        ("input_rms_ratio", "RMS level over full scale.", by_channel("rms"), "channel"),
        ("input_peak_ratio", "Peak level over full scale.", by_channel("peak"), "channel"),
        ("input_warnings", "Standing warnings.", len(health["warnings"]) if health else None),
        ("input_lost_seconds_total", "Samples lost.", now.health.get("lost_s")),
        (
            "clock_error_ratio",
            "How fast the converter's clock runs.",
            health.get("clock_ppm", math.nan) / 1e6,
        ),
        ("time_locked", "1 while time is locked to UTC.", now.time_base.get("time_locked")),
        ("time_uncertainty_seconds", "Of the time.", now.time_base.get("time_uncertainty_s")),
    ]
    return "".join(_family(*family) for family in families)


def _family(name: str, meaning: str, values: Any, label: str = "") -> str:
    kind = "counter" if name.endswith("_total") else "gauge"
    lines = [f"# HELP qfe_{name} {meaning}", f"# TYPE qfe_{name} {kind}"]
    for key, value in values.items() if isinstance(values, Mapping) else [("", values)]:
        if value is not None and math.isfinite(value):
            labels = f'{{{label}="{str(key).translate(_ESCAPES)}"}}' if label else ""
            lines.append(f"qfe_{name}{labels} {float(value)!r}")
    return "\n".join(lines) + "\n"
