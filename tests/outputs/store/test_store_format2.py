# SPDX-License-Identifier: GPL-3.0-or-later
"""A second's lowest and highest voltage and its quality, and the way there from format 1."""

import json
import sqlite3
from contextlib import closing
from dataclasses import asdict

import pytest
from gnuradio.qfe_blocks import Estimator
from gnuradio.qfe_blocks.outputs.store import schema
from gnuradio.qfe_blocks.outputs.store.reader import StoreReader
from gnuradio.qfe_blocks.signals.waveforms import Waveform, dip
from helpers.store_messages import T0, fill, report, reports
from helpers.support import ROOT


@pytest.mark.parametrize("level", [0, 0.6, 0.9, 1.2])
@pytest.mark.parametrize(
    ("profile", "cycles"),
    [("monitoring", 2), ("protection", 3), ("measurement", 6), ("monitoring", 10.3)],
)
def test_a_dip_or_a_swell_keeps_its_depth(tmp_path, profile, level, cycles):
    wave = Waveform(50.02, 3, events=(dip(1.307, level, 1.307 + cycles / 50),), snr_db=60)
    out = Estimator(2400, 50, profile, report_rate=50).process(*2**0.5 * wave.sample(2400))
    named = (
        asdict(r) | {"status": r.status.name.lower(), "utc_s": T0 + r.time_s} for r in out.reports
    )
    fill(tmp_path, named)
    for point in (StoreReader(tmp_path).points(T0, T0 + 3600, most)[-1] for most in (1, 2)):
        assert (point.min_rms, point.max_rms) == pytest.approx(sorted([level, 1]), abs=0.02)


def test_flagged_seconds_are_kept_and_counted(tmp_path, qfe):
    flags = {12: "questionable", 25: "questionable", 26: "test", 47: "simulated"}
    fill(tmp_path, (report(n / 10, input_quality=flags.get(n, "good")) for n in range(60)))
    rows = qfe("history", tmp_path, "--csv", "-").rows
    assert [row["input_quality"] for row in rows] == [
        "",
        "questionable",
        "test",
        "",
        "simulated",
        "",
    ]
    assert json.loads(qfe("history", tmp_path, "--json").out)["flagged_s"] == 3
    assert "3 s of test, simulated or questionable" in qfe("history", tmp_path).out
    assert StoreReader(tmp_path).points(T0, T0 + 3600, 1)[0].flagged_s == 3


@pytest.fixture
def old_store(tmp_path):
    with closing(sqlite3.connect(tmp_path / schema.FILE_NAME)) as database:
        database.executescript((ROOT / "tests/release/store_format1.sql").read_text())
    return tmp_path


def dump(directory):
    with closing(sqlite3.connect(directory / schema.FILE_NAME)) as database:
        return database.execute("PRAGMA user_version").fetchone()[0], list(database.iterdump())


def test_format_1_is_read_as_it_is_and_upgraded_by_a_writer(old_store, tmp_path_factory):
    before, reader = dump(old_store), StoreReader(old_store)
    old_rows, old_points = list(reader.seconds()), reader.points(most=3)
    assert dump(old_store) == before
    assert (before[0], old_rows[0][-3:]) == (1, (None, None, None))

    fill(old_store, [])
    assert (list(reader.seconds()), reader.points(most=3)) == (old_rows, old_points)
    fill(old_store, [*reports(3601, 3602), report(3602, rms=(100, 230, 230)), report(3602.5)])
    assert reader.points(T0 + 3600, T0 + 7200, most=1)[0].min_rms == pytest.approx(100, abs=0.02)
    assert dump(old_store)[0] == schema.FORMAT


def test_an_upgrade_that_fails_leaves_format_1(old_store, monkeypatch):
    before = dump(old_store)
    monkeypatch.setattr(schema, "_trigger", lambda *_: "SELECT no_such_function();")
    with pytest.raises(OSError, match="cannot write"):
        fill(old_store, [])
    assert dump(old_store) == before
