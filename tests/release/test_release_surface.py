# SPDX-License-Identifier: GPL-3.0-or-later
"""Programs written for a release, and the logs that it wrote, keep working.

Each release itself made everything in its folder. Never edit those files to pass a test.
"""

import csv
import os
import shutil
import subprocess
import sys
from datetime import datetime
from pathlib import Path

import pytest
from frozen import RELEASES, distinct
from helpers.alsa_card import Card, grid
from helpers.support import ROOT
from public_surface import breaks, describers, signature_facts

DESCRIBERS = describers(ROOT / "grc")


@pytest.mark.parametrize("kind", DESCRIBERS)
def test_surface_is_kept(kind):
    current, found = set(DESCRIBERS[kind]()), []
    for release in RELEASES:
        lines = (release / "surface.txt").read_text().splitlines()
        released = {line for line in lines if line.startswith(f"{kind} ")}
        found += [f"{release.name}: {each}" for each in breaks(released, current)]
    assert released  # by the latest; an earlier one may lack a kind
    assert not found, "\n".join(found)


@pytest.mark.parametrize(
    ("later", "compatible"),
    [
        (lambda rate, nominal=50, more=0, *, wiring=3, other=0: 0, True),
        (lambda rate=1, nominal=50, wiring=3: 0, True),
        (lambda rate, more=0, nominal=50, *, wiring=3: 0, False),
        (lambda rate, nominal=60, *, wiring=3: 0, False),
        (lambda rate, *, nominal=50, wiring=3: 0, False),
        (lambda rate, nominal=50, *, wiring=3, more: 0, False),
        (lambda samp_rate, nominal=50, *, wiring=3: 0, False),
        (lambda rate, nominal=50: 0, False),
    ],
)
def test_additions_are_told_from_breaks(later, compatible):
    released = set(signature_facts("f", lambda rate, nominal=50, *, wiring=3: 0))
    assert (not breaks(released, set(signature_facts("f", later)))) == compatible


def test_attributes_that_need_a_card_or_a_screen(tmp_path):
    program = """
from gnuradio import qfe_blocks
from PyQt5 import Qt
application = Qt.QApplication([])
assert isinstance(qfe_blocks.qt_dashboard(4800).widget, Qt.QWidget)
card = qfe_blocks.sound_card_source(48000, "card", period=0.01)
assert card.samp_rate == 48000
assert card.period > 0
"""
    card = Card(tmp_path, grid(50, 0.1, 48_000)[:2])
    environment = os.environ | card.environment | {"QT_QPA_PLATFORM": "offscreen"}
    subprocess.run([sys.executable, "-c", program], env=environment, check=True, timeout=60)


@pytest.mark.parametrize("saved", distinct("log.csv", lambda text: text.splitlines()[0]))
def test_its_log_is_continued(saved, tmp_path):
    log = Path(shutil.copy(saved, tmp_path))
    before = log.read_bytes()
    command = [sys.executable, "-m", "gnuradio.qfe_blocks.cli", "live", "--simulate"]
    subprocess.run([*command, "--duration", "1", "--csv", log], check=True, timeout=60)

    assert log.read_bytes().startswith(before)
    header, *rows = csv.reader(log.read_text().splitlines())
    added = rows[len(before.splitlines()) - 1 :]
    assert len(added) > 40
    assert {len(row) for row in added} == {len(header)}
    last = dict(zip(header, added[-1], strict=True))
    assert last["status"] == "tracking"
    assert float(last["time_s"]) == pytest.approx(1, abs=0.1)
    assert float(last["frequency_hz"]) == pytest.approx(50, abs=0.1)
    assert abs(float(last["rocof_hz_per_s"])) < 1
    datetime.strptime(last["utc"], "%Y-%m-%dT%H:%M:%S.%fZ")
