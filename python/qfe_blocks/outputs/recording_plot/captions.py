# SPDX-License-Identifier: GPL-3.0-or-later
"""The words and figures on a plot."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from ...inputs.files.recording import Recording
from ..digits import Figure, deserved
from ..summary_text import summary_figure
from .lettering import plain
from .trace import FREQUENCY, Trace

_SEPARATOR = "   ·   "


def title(recording: Recording) -> str:
    station = plain(recording.station, 44)
    name = plain(recording.path.name, 44 if station else 88)
    return f"{station}: {name}" if station else name


def subtitle(recording: Recording, profile: str, span_s: tuple[float, float] | None) -> str:
    parts = []
    if start := recording.start_time:
        parts.append(f"Start {_date_and_time(start)}")
    if (trigger_s := recording.trigger_s) is not None:
        parts.append(f"trigger at {_seconds(trigger_s)} s")
    if span_s:
        shown = " to ".join(map(_seconds, span_s))
        parts.append(f"{shown} s of {_seconds(recording.duration)} s")
    parts += [f"{recording.samp_rate:.8g} S/s", f"{profile} profile"]
    return _SEPARATOR.join(parts)


def _date_and_time(time: datetime) -> str:
    digits = "microseconds" if time.microsecond % 1000 else "milliseconds"
    text = time.replace(tzinfo=None).isoformat(" ", digits if time.microsecond else "seconds")
    offset = time.utcoffset()
    if offset is None:
        return text
    return f"{text} UTC" + ("" if offset == timedelta(0) else time.strftime("%z"))


def _seconds(time_s: float) -> str:
    return f"{time_s:.4f}".rstrip("0").rstrip(".")


def remark(trace: Trace) -> str:
    """What a reader must know of one set's voltages."""
    if not trace.estimated:
        return "no estimate" + (f": {plain(why, 110)}" if (why := trace.why_no_estimate) else "")
    if (harmonic := trace.recording.harmonic) > 1:
        carrier_hz = harmonic * trace.recording.nominal_freq
        return (
            f"hum: the grid's frequency is taken from harmonic {harmonic}, near {carrier_hz:g} Hz"
        )
    return ""


def channel_names(recording: Recording) -> list[str]:
    return [f"channel {name}" if name.isdigit() else plain(name, 32) for name in recording.channels]


def first_channel(recording: Recording) -> str:
    first, *others = channel_names(recording)
    return f"{first}, …" if others else first


def frequency_figures(trace: Trace) -> str:
    if trace.uncertainty_hz is not None:
        value_hz = float(np.nanmean(trace.estimate(FREQUENCY).low))
        return _text(deserved(value_hz, trace.uncertainty_hz, 4), "Hz")
    parts, values = [], set()
    for name in ("min", "mean", "max"):
        if trace.outcome.get(f"{name}_hz") is not None:
            time_s = trace.outcome.get(f"{name}_time_s")
            figure = summary_figure(trace.outcome, name, 3)
            values.add(figure.value)
            parts.append(
                f"{name} {figure.value} Hz" + ("" if time_s is None else f" at {time_s:.2f} s")
            )
    if len(values) == 1:
        parts = [f"steady at {values.pop()} Hz"]
    if (lost_s := trace.outcome.get("supply_lost_s")) is not None:
        parts.append(f"supply lost at {lost_s:.2f} s")
    return ",  ".join(parts)


def rocof_figures(trace: Trace) -> str:
    names = {window: f"peak_rocof_{window.replace(' ', '')}" for window in ("500 ms", "1 s", "2 s")}
    parts = [
        f"{_text(summary_figure(trace.outcome, name), 'Hz/s')} over {window}"
        for window, name in names.items()
        if trace.outcome.get(f"{name}_hz_per_s") is not None
    ]
    return "peak " + ",  ".join(parts) if parts else ""


def event_figures(event: Mapping[str, Any]) -> str:
    """The initial ROCOF and the extreme, with the digits that their bounds allow."""
    parts = [f"to {deserved(event['extreme_hz'], event.get('extreme_uncertainty_hz'), 3).value} Hz"]
    if (rocof := event["initial_rocof_hz_per_s"]) is not None:
        bound = event.get("initial_rocof_uncertainty_hz_per_s")
        parts.insert(0, _text(deserved(rocof, bound, 3, signed=True), "Hz/s"))
    return ", ".join(parts)


def _text(figure: Figure, unit: str) -> str:
    bound = f" ± {figure.bound}" if figure.bound else ""
    return f"{figure.value}{bound} {unit}".replace("-", "\N{MINUS SIGN}")
