# SPDX-License-Identifier: GPL-3.0-or-later
"""The dashboard's widget."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PyQt5 import QtCore, QtWidgets

from ..core.status import NAMES_WITH_ESTIMATE
from ..outputs.digits import deserved, padded
from ._dashboard_trend import Trend

# isort: split
import pyqtgraph  # after PyQt5, so that it takes the same binding as GNU Radio

_REFRESH_MS = 200
_STALE_S = 3.0
_LEAST_SIZE_PX, _USUAL_SIZE_PX = (560, 400), (940, 620)
_BACKGROUND, _TEXT, _DIM = "#14181d", "#e8ecf1", "#94a0ad"
_PHASE_COLOURS = ("#ff8a5c", "#ffd45c", "#5cb8ff")
_NAMES = {"three_phase": ("a", "b", "c"), "line_to_line": ("ab", "bc", "ca"), "single_phase": ("",)}
_STATUS_COLOURS = {"tracking": "#4cd07d", "holding": "#ffc247", "acquiring": _DIM}
_ALARM_COLOUR = "#ff5c5c"
_DECIMALS = 3
_BLANKS = {"digit": "\N{FIGURE SPACE}", "point": "\N{PUNCTUATION SPACE}"}
_QUANTITIES = (  # a report's keys for the value and its bound, the name and the unit
    ("frequency_hz", "frequency_uncertainty_hz", "Frequency", "Hz"),
    ("rocof_hz_per_s", "rocof_uncertainty_hz_per_s", "ROCOF", "Hz/s"),
)


@dataclass(frozen=True)
class Snapshot:
    waves: NDArray[np.float64]
    samp_rate: float
    reports: list[dict[str, Any]]
    alarms: list[str]
    warnings: list[str]


class DashboardView(QtWidgets.QFrame):
    def __init__(
        self, snapshot: Callable[[], Snapshot], wiring: str, nominal_hz: float, trend_s: float
    ) -> None:
        if QtWidgets.QApplication.instance() is None:
            raise RuntimeError("qt_dashboard needs a QApplication; in GRC, generate a QT GUI")
        super().__init__()
        self._snapshot, self._names, self._nominal_hz = snapshot, _NAMES[wiring], nominal_hz
        self._newest: dict[str, Any] | None = None
        self._newest_s = time.monotonic()
        self.setStyleSheet(f"background: {_BACKGROUND}; color: {_TEXT}")
        self.setMinimumSize(*_LEAST_SIZE_PX)
        self._fitted = False
        self._sizes_px: dict[Any, int] = {}  # of each label's font, at the usual width
        self._grid = QtWidgets.QGridLayout(self)
        self._grid.setContentsMargins(16, 12, 16, 12)
        self._add_readouts()
        self._add_plots(trend_s)
        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(self.refresh)
        self._timer.start(_REFRESH_MS)

    def sizeHint(self) -> QtCore.QSize:
        return QtCore.QSize(*_USUAL_SIZE_PX)

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        for label, size_px in self._sizes_px.items():
            font = label.font()
            font.setPixelSize(int(size_px * min(self.width() / _USUAL_SIZE_PX[0], 1)))
            label.setFont(font)

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        if not self._fitted:
            self._fitted = True
            QtCore.QTimer.singleShot(0, self._fit_window)  # once the layouts have settled

    def _fit_window(self) -> None:
        """GRC puts its widgets in a scroll area, which does not ask for the room that they need."""
        window = self.window()
        for area in window.findChildren(QtWidgets.QScrollArea):
            if area.isAncestorOf(self):
                missing = area.widget().sizeHint() - area.maximumViewportSize()
                room = window.screen().availableGeometry().size()
                window.resize((window.size() + missing).boundedTo(room).expandedTo(window.size()))

    def refresh(self) -> None:
        snapshot = self._snapshot()
        time_ms = 1000 * np.arange(snapshot.waves.shape[1]) / snapshot.samp_rate
        for curve, wave in zip(self._wave_curves, snapshot.waves, strict=False):
            curve.setData(time_ms, wave, connect="finite")
        self._show_readouts(snapshot)
        self._show_trends(snapshot.reports)

    def _add_readouts(self) -> None:
        self.captions = [self._label(0, column, 1, 15, _DIM) for column in range(3)]
        for label, text in zip(self.captions, ("Frequency", "ROCOF", "Status"), strict=True):
            label.setText(text)
        self.frequency, self.rocof, self.status = (
            self._label(1, column, 1, size, _TEXT) for column, size in enumerate((54, 54, 34))
        )
        self.levels = self._label(2, 0, 3, 15, _DIM)
        self.alerts = self._label(3, 0, 3, 17, _ALARM_COLOUR)
        self.alerts.setWordWrap(True)
        for column, stretch in enumerate((5, 5, 3)):
            self._grid.setColumnStretch(column, stretch)

    def _label(self, row: int, column: int, span: int, size_px: int, colour: str) -> Any:
        label = QtWidgets.QLabel()
        label.setTextFormat(QtCore.Qt.PlainText)
        label.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Preferred)
        label.setStyleSheet(f"color: {colour}")
        self._sizes_px[label] = size_px
        self._grid.addWidget(label, row, column, 1, span)
        return label

    def _add_plots(self, trend_s: float) -> None:
        canvas = pyqtgraph.GraphicsLayoutWidget()
        canvas.setBackground(_BACKGROUND)
        self._grid.addWidget(canvas, 4, 0, 1, 3)
        self._grid.setRowStretch(4, 1)
        self._frequency_plot = canvas.addPlot(0, 0, labels={"left": "Frequency (Hz)"})
        self._rocof_plot = canvas.addPlot(
            1, 0, labels={"left": "ROCOF (Hz/s)", "bottom": "Time (s)"}
        )
        waves = canvas.addPlot(0, 1, rowspan=2, labels={"left": "Input", "bottom": "Time (ms)"})
        canvas.ci.layout.setColumnStretchFactor(0, 3)
        canvas.ci.layout.setColumnStretchFactor(1, 2)
        for plot in (self._frequency_plot, self._rocof_plot, waves):
            plot.showGrid(True, True, 0.2)
            plot.setMouseEnabled(False, False)
            plot.setMenuEnabled(False)
            plot.hideButtons()
            plot.getAxis("left").enableAutoSIPrefix(False)
            plot.getAxis("left").setWidth(70)
        for plot in (self._frequency_plot, self._rocof_plot):
            plot.setXRange(-trend_s, 0, padding=0.01)
        self.trends = (
            Trend(self._frequency_plot, _STATUS_COLOURS["tracking"], self._nominal_hz, 0.05),
            Trend(self._rocof_plot, "#c79bff", 0.0, 0.1),
        )
        self._wave_curves = [waves.plot(pen=colour) for colour in _PHASE_COLOURS]

    def _show_readouts(self, snapshot: Snapshot) -> None:
        report = snapshot.reports[-1] if snapshot.reports else None
        if report is not self._newest:
            self._newest, self._newest_s = report, time.monotonic()
        # A frozen number on a wall display would pass for a steady grid.
        fresh = time.monotonic() - self._newest_s < _STALE_S
        status = report["status"] if report and fresh else "no_data"
        self.status.setText(status.replace("_", " "))
        self.status.setStyleSheet(f"color: {_STATUS_COLOURS.get(status, _ALARM_COLOUR)}")
        self._show_figures(report if status in NAMES_WITH_ESTIMATE else None)
        alarms = [f"ALARM: {name.replace('_', ' ')}" for name in snapshot.alarms]
        self.alerts.setText("\n".join(alarms + snapshot.warnings))

    def _show_figures(self, report: dict[str, Any] | None) -> None:
        readouts = zip((self.frequency, self.rocof), self.captions, _QUANTITIES, strict=False)
        for label, caption, (key, bound_key, name, unit) in readouts:
            value, bound = "-", ""
            if report:
                signed = label is self.rocof
                value, bound = deserved(
                    report[key], report.get(bound_key), _DECIMALS, signed=signed
                )
                value = padded(value, _DECIMALS, **_BLANKS)
            label.setText(f"{value} {unit}")
            caption.setText(
                f"{name}   ± {padded(bound, _DECIMALS, **_BLANKS)} {unit}" if bound else name
            )
        self.levels.setText(self._describe_levels(report) if report else "")

    def _describe_levels(self, report: dict[str, Any]) -> str:
        levels = {
            f"RMS {n}": (rms, "{:,.0f}" if rms >= 1000 else "{:.4g}")
            for n, rms in zip(self._names, report["rms"], strict=False)
        }
        levels["unbalance"] = (report["unbalance"], "{:.1%}")
        for order, level in sorted(report["harmonics"].items())[:6]:
            levels[f"H{order}"] = (level, "{:.1%}")
        known = (f"{k} {form.format(v)}" for k, (v, form) in levels.items() if not math.isnan(v))
        return "      ".join(known)

    def _show_trends(self, reports: list[dict[str, Any]]) -> None:
        ago_s = np.array([report["time_s"] - reports[-1]["time_s"] for report in reports])
        known = np.array([report["status"] in NAMES_WITH_ESTIMATE for report in reports], bool)
        for trend, (key, bound_key, *_) in zip(self.trends, _QUANTITIES, strict=True):
            values = np.array([report[key] for report in reports], float)
            bounds = np.array([report.get(bound_key) for report in reports], float)
            trend.show(ago_s, values, bounds, known)
