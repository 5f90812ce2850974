# SPDX-License-Identifier: GPL-3.0-or-later
"""What `qfe live` shows: a panel on a terminal, and otherwise a plain line a second."""

import cmath
import math
import sys
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, TextIO

from .._console import tell, warn
from .._text import inert
from ..core.status import NAMES_WITH_ESTIMATE
from ..outputs import csv_format
from ..outputs.digits import Figure, deserved, padded
from .settings import AUTO, MonitorSettings

if TYPE_CHECKING:
    from .graph import Message
    from .sources.source import Source

_STATUS_STYLES = {"tracking": "green", "holding": "yellow", "no_signal": "red"}
_METER_FLOOR_DB, _METER_WIDTH = -60.0, 30
_REDRAW_S = 0.45
_FREQUENCY_DECIMALS, _ROCOF_DECIMALS = 4, 3
_EVENTS_SHOWN = 5
_REMEMBERED_EVENTS = 1000


class Display:
    def __init__(self, output: TextIO, settings: MonitorSettings, source: "Source") -> None:
        csv_to_output = settings.csv == "-"
        self._csv = output if csv_to_output else None
        self._screen = sys.stderr if csv_to_output else output
        self._source, self._is_live = source, not (settings.replay or settings.sv)
        self._time_matters, self._locked = bool(settings.pmu or settings.pps or settings.sv), False
        self.clock_setting = (
            settings.clock_ppm if settings.clock_ppm == AUTO else f"{settings.clock_ppm:g}"
        )
        self._events: dict[str, dict[str, Any]] = {}
        self._begun = False
        self._report: dict[str, Any] | None = None
        self._health: dict[str, Any] | None = None
        self._warnings: dict[str, str] = {}
        self._printed_s, self._drawn_s = 0, -math.inf
        self._live: Any = None

    def __enter__(self) -> "Display":
        return self

    def _begin(self) -> None:
        self._begun = True
        if self._csv:
            print(csv_format.LOG_HEADER, file=self._csv)
        if self._screen.isatty() and not (self._csv and self._csv.isatty()):
            from rich.console import Console
            from rich.live import Live

            self._live = Live(console=Console(file=self._screen), auto_refresh=False)
            self._live.start()

    def __exit__(self, *_: object) -> None:
        if self._live:
            self._live.update(self._panel())
            self._live.stop()
        elif self._begun and self._source.has_card_clock:
            print(f"card clock: {self._clock_text()}", file=sys.stderr)

    def show(self, messages: "list[Message]") -> None:
        if not self._begun:
            self._begin()
        for port, message in messages:
            if port == "health":
                self._take_health(message)
            elif port == "events":
                self._take_event(message)
            else:
                self._take_report(message)
        if self._live and time.monotonic() - self._drawn_s >= _REDRAW_S:
            self._drawn_s = time.monotonic()
            self._live.update(self._panel(), refresh=True)

    def _take_event(self, event: dict[str, Any]) -> None:
        before = self._events.get(event["id"])
        self._events[event["id"]] = event
        if len(self._events) > _REMEMBERED_EVENTS:
            del self._events[next(iter(self._events))]
        if event["kind"] == "input_gap" and event["active"]:  # the last readings no longer hold
            self._report = self._health = None
        if not self._live and (not before or before["active"] != event["active"]):
            print("  ".join(("event", *_event_cells(event))).rstrip(), file=self._screen)

    def _take_health(self, health: dict[str, Any]) -> None:
        warnings = health["warnings"] if self._is_live else {}  # their cures are for a card
        for key, text in warnings.items():
            if key not in self._warnings or key == "lost_samples":
                warn(f"at {health['time_s']:.1f} s, {text}")
        self._health, self._warnings = health, warnings

    def _take_report(self, report: dict[str, Any]) -> None:
        self._report = report
        self._tell_of_lock(report)
        if self._csv:
            print(csv_format.log_row(report), file=self._csv)
        if not self._live and int(report["time_s"]) != self._printed_s:
            self._printed_s = int(report["time_s"])
            parts = [csv_format.utc_text(report["utc_s"]), *_readings(report), report["status"]]
            parts += [f"ch{channel} {decibels:.1f} dBFS" for channel, decibels in self._levels()]
            parts += [f"{name} {level}" for name, level in self._file_levels()]
            if self._health and math.isfinite(self._health["clock_ppm"]):
                parts.append(f"clock {_ppm_text(self._health)}")
            if self._time_matters or self._locked:
                parts.append(f"time {_time_text(report)}")
            print("  ".join(parts), file=self._screen)

    def _tell_of_lock(self, report: dict[str, Any]) -> None:
        if report["time_locked"] != self._locked:
            self._locked = report["time_locked"]
            say = tell if self._locked else warn
            say(f"at {report['time_s']:.1f} s, time: {_time_text(report)}")

    def _levels(self) -> list[tuple[int, float]]:
        health = self._health
        if not health or self._source.full_scale:
            return []
        peaks_db = (20 * math.log10(peak) if peak else -math.inf for peak in health["peak"])
        return list(zip(health["channels"], peaks_db, strict=True))

    def _file_levels(self) -> list[tuple[str, str]]:
        source = self._source
        if not self._health or not source.full_scale:
            return []
        scales = [source.full_scale / gain for gain in source.gains or [1.0] * len(source.names)]
        return [
            (inert(name), inert(f"{share * scale:.5g} {source.true_unit}").rstrip())
            for name, share, scale in zip(source.names, self._health["rms"], scales, strict=True)
        ]

    def _clock_text(self) -> str:
        if self._report and self._report["time_source"] == "pps":
            return f"{self._report['clock_ppm']:+.2f} ppm against the pulse, and corrected"
        if not self._health or math.isnan(self._health["clock_ppm"]):
            return "not measured yet"
        return (
            f"{_ppm_text(self._health)} against the system's (--clock-ppm is {self.clock_setting})"
        )

    def _panel(self) -> Any:
        """As plain lines: a table takes more CPU than the measurement."""
        from rich.text import Text

        rows, events = list(self._panel_rows()), list(self._event_rows())
        width = max((len(label) for label, *_ in rows + events), default=0) + 2
        lines = [Text.assemble(label.ljust(width), *cells) for label, *cells in rows + events]
        for line in lines[len(rows) :]:
            line.truncate(self._live.console.width, overflow="ellipsis")
        return Text("\n").join(lines)

    def _panel_rows(self) -> Iterator[tuple[Any, ...]]:
        """A label, and then texts, each alone or with its style."""
        if self._report:
            frequency, rocof = _figures(self._report)
            status = self._report["status"]
            yield "Frequency", *_readout(frequency, _FREQUENCY_DECIMALS, "Hz")
            yield "ROCOF", *_readout(rocof, _ROCOF_DECIMALS, "Hz/s")
            yield "Status", (status, _STATUS_STYLES.get(status, ""))
            style = "green" if self._locked else "yellow" if self._time_matters else ""
            yield "Time", (_time_text(self._report), style)
            if self._time_matters and status in NAMES_WITH_ESTIMATE:
                for row, phasor in enumerate(self._report["phasors"]):
                    yield "" if row else "Phasors", _phasor_text(phasor, self._source.true_unit)
        for channel, decibels in self._levels():
            faults = [kind for kind in ("dead", "clipped") if f"{kind}_{channel}" in self._warnings]
            filled = round(_METER_WIDTH * min(max(1 - decibels / _METER_FLOOR_DB, 0), 1))
            meter = (("█" * filled).ljust(_METER_WIDTH), "red" if faults else "green")
            level = f"  {decibels:5.1f} dBFS peak  "
            yield f"Channel {channel}", meter, level, (" ".join(faults), "bold red")
        for name, level in self._file_levels():
            yield name, f"{level} RMS"
        if self._source.has_card_clock:
            yield "Card clock", self._clock_text()
        if self._health and self._health["lost_s"]:
            yield "Lost", (f"{self._health['lost_s']:.3f} s of samples", "yellow")
        if "wrong_rate" in self._warnings:
            yield "", (self._warnings["wrong_rate"], "bold red")

    def _event_rows(self) -> Iterator[tuple[Any, ...]]:
        for row, event in enumerate(list(self._events.values())[-_EVENTS_SHOWN:]):
            style = "bold yellow" if event["active"] else ""
            yield "" if row else "Events", ("  ".join(_event_cells(event)), style)


def _event_cells(event: dict[str, Any]) -> list[str]:
    start_s, value = event["start_utc_s"], event["value"]
    cells = [
        csv_format.utc_text(start_s) if math.isfinite(start_s) else "",
        event["kind"],
        "began" if event["active"] else f"{event['duration_s']:.3f} s",
        f"{value:.5g} {event['unit']}".rstrip() if math.isfinite(value) else "",
        event["detail"],
    ]
    return [inert(cell) for cell in cells if cell]


def _figures(report: dict[str, Any]) -> tuple[Figure, Figure]:
    if report["status"] not in NAMES_WITH_ESTIMATE:
        return Figure("-", ""), Figure("-", "")
    bound_hz, rocof_bound = report["frequency_uncertainty_hz"], report["rocof_uncertainty_hz_per_s"]
    return (
        deserved(report["frequency_hz"], bound_hz, _FREQUENCY_DECIMALS),
        deserved(report["rocof_hz_per_s"], rocof_bound, _ROCOF_DECIMALS, signed=True),
    )


def _readings(report: dict[str, Any]) -> tuple[str, str]:
    frequency, rocof = _figures(report)
    return f"{frequency.value} Hz", f"{rocof.value} Hz/s"


def _readout(figure: Figure, decimals: int, unit: str) -> tuple[tuple[str, str], str]:
    """The unit and the bound stay in place as digits come and go."""
    value = f"{padded(figure.value, decimals):<8} {unit:<4}"
    return (value, "bold"), f"  +/- {figure.bound}" if figure.bound else ""


def _time_text(report: dict[str, Any]) -> str:
    parts = [report["time_source"], "locked" if report["time_locked"] else "not locked"]
    if math.isfinite(doubt_s := report["time_uncertainty_s"]):
        scale, unit = (1e6, "us") if doubt_s < 1e-3 else (1e3, "ms")
        parts.append(f"+/- {scale * doubt_s:.1f} {unit}")
    return inert(", ".join(parts))


def _phasor_text(phasor: complex, unit: str) -> str:
    size, angle = cmath.polar(phasor)
    return inert(f"{size:#.5g} {unit}  {math.degrees(angle):+7.2f} deg")


def _ppm_text(health: dict[str, Any]) -> str:
    return f"{health['clock_ppm']:+.1f} +/- {health['clock_uncertainty_ppm']:.1f} ppm"
