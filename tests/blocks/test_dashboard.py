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
