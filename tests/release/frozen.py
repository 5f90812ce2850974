# SPDX-License-Identifier: GPL-3.0-or-later
"""The frozen releases, and their samples turned back from text into what they were."""

import base64
import os
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

RELEASES = sorted(Path(__file__).parent.glob("release[0-9]*/"))
CAPTURE_RATE, CAPTURE_HZ = 400, 49.95
ARCHIVE = "/archive"  # stands in a saved journal for the folder of its recordings
MODIFIED_S = 1_700_002_803


def distinct(pattern, essence=str):
    """The releases' files as test parameters, less those whose essence an earlier one has."""
    seen, found = [], []
    for release in RELEASES:
        for path in sorted(release.glob(pattern)):
            if (key := essence(path.read_text())) not in seen:
                seen.append(key)
                found.append(pytest.param(path, id=f"{release.name}-{path.stem}"))
    assert found, f"no release has {pattern}"
    return found


def captured_voltages():
    """What the capture was made of: the dip "a1" of store_format1.sql."""
    t = np.arange(3 * CAPTURE_RATE) / CAPTURE_RATE
    wave = 230 * np.sqrt(2) * np.cos(2 * np.pi * (CAPTURE_HZ * t - np.arange(3)[:, None] / 3))
    wave[0, (t >= 1) & (t < 1.08)] *= 0.4
    return wave


def restore(dump, path):
    with closing(sqlite3.connect(path)) as database:
        database.executescript(dump.read_text())


def restore_capture(release, cfg):
    cfg.write_text((release / "capture.cfg.txt").read_text(), newline="\r\n")
    cfg.with_suffix(".dat").write_bytes(base64.b64decode((release / "capture.dat.b64").read_text()))


def restore_archive(release, folder):
    """What the journal and the batch CSV are about: the capture, and a file with an error."""
    folder.mkdir()
    restore_capture(release, folder / "dip.cfg")
    (folder / "empty.wav").touch()
    for path in folder.iterdir():
        os.utime(path, (MODIFIED_S, MODIFIED_S))
