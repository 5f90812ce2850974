# SPDX-License-Identifier: GPL-3.0-or-later
"""What the dashboard's labels say."""

import os
import subprocess
import sys

from helpers.support import ROOT

SCRIPT = """
from PyQt5 import QtWidgets
from helpers.flowgraphs import feed
from gnuradio import gr, qfe_blocks
from gnuradio.qfe_blocks.signals.waveforms import Waveform, dip

application = QtWidgets.QApplication([])
for events in ((), (dip(1.5, 0),)):
    voltages = Waveform(49.5, 2.2, events=events).sample(4800) * [[0.5], [0.5], [0]]
    top, dashboard = gr.top_block(), qfe_blocks.qt_dashboard(4800)
    estimator, monitor = qfe_blocks.frequency_estimator(4800), qfe_blocks.input_monitor(4800)
    alarm = qfe_blocks.frequency_alarm(49.8)
    for block in (estimator, monitor, dashboard):
        feed(top, block, voltages)
    top.msg_connect(estimator, "reports", alarm, "reports")
    for block, port in ((estimator, "reports"), (alarm, "alarms"), (monitor, "health")):
        top.msg_connect(block, port, dashboard, port)
    top.run(500)
    dashboard.stop()
    view = dashboard.widget
    view.refresh()
    labels = (view.frequency, view.status, view.levels, view.alerts)
    print("shown:", " | ".join(" ".join(label.text().split()) for label in labels))
view._newest_s -= 10
view.refresh()
print("shown:", view.status.text())
"""


def test_readouts_alarms_and_warnings():
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen"}
    output = subprocess.check_output(
        [sys.executable, "-c", SCRIPT], cwd=ROOT / "tests", env=environment, text=True
    )
    live, lost, stale = (line[7:] for line in output.splitlines() if line.startswith("shown:"))
    assert live.startswith(
        "49.500 Hz | tracking | RMS a 0.3536 RMS b 0.3536 RMS c 0 unbalance 50.0%"
    )
    assert "| ALARM: under frequency channel 3 is dead" in live
    assert lost.startswith("- Hz | no signal |  | ALARM")
    assert stale == "no data"


WINDOW_SCRIPT = """
from PyQt5 import QtTest, QtWidgets
from gnuradio import qfe_blocks

application = QtWidgets.QApplication([])
window, area, inner = QtWidgets.QWidget(), QtWidgets.QScrollArea(), QtWidgets.QWidget()
QtWidgets.QVBoxLayout(window).addWidget(area)  # as GRC lays out a QT GUI
area.setWidgetResizable(True)
area.setWidget(inner)
dashboard = qfe_blocks.qt_dashboard(4800)
QtWidgets.QVBoxLayout(inner).addWidget(dashboard.widget)
window.show()
report = {"time_s": 0, "status": "tracking", "frequency_hz": 50, "rocof_hz_per_s": -1e-4}
dashboard._take_report(report | {"rms": (1, 1, 1), "unbalance": 0, "harmonics": {}})
QtTest.QTest.qWait(300)
dashboard.widget.refresh()
bars = area.horizontalScrollBar(), area.verticalScrollBar()
print(*(bar.maximum() for bar in bars), dashboard.widget.rocof.text())
"""


def test_it_opens_whole_and_shows_no_negative_zero():
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen"}
    output = subprocess.check_output(
        [sys.executable, "-c", WINDOW_SCRIPT], env=environment, text=True
    )
    assert output.splitlines()[-1] == "0 0 +0.000 Hz/s"


BOUND_SCRIPT = """
from PyQt5 import QtCore, QtWidgets
from gnuradio import qfe_blocks

application = QtWidgets.QApplication([])
dashboard = qfe_blocks.qt_dashboard(4800)
view, widths = dashboard.widget, []
report = {"frequency_hz": 49.6237, "rocof_hz_per_s": 0, "rms": (), "unbalance": 0, "harmonics": {}}
for time_s, bound in enumerate([0.009, 0.009, 0.011, 5, 0.009, None, None, 0.011, 0.011]):
    now = {"time_s": time_s, "status": "tracking" if bound else "no_signal"}
    dashboard._take_report(report | now | {"frequency_uncertainty_hz": bound or float("nan")})
    view.refresh()
    if bound:
        widths.append(view.frequency.fontMetrics().horizontalAdvance(view.frequency.text()))
assert max(widths) - min(widths) <= 2, widths
trend = view.trends[0]
low, high = trend.plot.viewRange()[1]
assert high - low < 0.1
points = ((-7.5, 49.63), (-7.5, 49.64), (-2.5, 49.62), (-0.5, 49.615))
print(*(trend.band.path().contains(QtCore.QPointF(*point)) for point in points))
print(*view.frequency.text().split(), *view.captions[0].text().split()[2:])
"""


def test_a_bound_sets_the_digits_and_a_band_but_not_the_width_or_the_range():
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen"}
    output = subprocess.check_output(
        [sys.executable, "-c", BOUND_SCRIPT], env=environment, text=True
    )
    assert output.splitlines()[-2:] == ["True False False True", "49.62 Hz 0.02 Hz"]
