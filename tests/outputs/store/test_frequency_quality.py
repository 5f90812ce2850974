# SPDX-License-Identifier: GPL-3.0-or-later
"""Grid time and the shares of 10 s means, against sums over the frequencies that went in."""

import json
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from gnuradio.qfe_blocks.outputs.store import schema
from gnuradio.qfe_blocks.outputs.store.frequency_quality import frequency_quality
from gnuradio.qfe_blocks.outputs.store.reader import StoreReader
from helpers.store_messages import T0, fill, report
from helpers.support import ROOT

ALL = (None, None)
HZ = 50.02 + 0.55 * np.sin(np.arange(14_000) / 300) ** 3
HZ[4000:4507] = HZ[9003] = HZ[9104:9106] = np.nan


def messages(hz, first_s=0):
    """A NaN is a second without a row, or without an estimate."""
    for n, value in enumerate(hz, first_s):
        if np.isfinite(value):
            yield report(n, frequency_hz=float(value))
        elif n % 2:
            yield report(n, frequency_hz=55.0, status="no_signal")


def assert_true(found, start=0, end=None):
    assert found.grid_time_deviation_s == pytest.approx(np.nansum(HZ[start:end] / 50 - 1))
    assert found.grid_time_covered_s == pytest.approx(np.isfinite(HZ[start:end]).sum())
    tens = HZ.reshape(-1, 10)[-(-start // 10) : end and end // 10]
    off_hz = np.abs(np.nanmean(tens[np.isfinite(tens).sum(axis=1) >= 9], axis=1) - 50)
    assert found.ten_second_means == len(off_hz)
    assert found.share_within_1_percent == np.mean(off_hz <= 0.5)
    assert found.share_within_band == np.mean(off_hz <= found.band_hz)


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    directory = tmp_path_factory.mktemp("store")
    fill(directory, messages(HZ[:5005]))  # the second run adds to an hour that has been counted
    fill(directory, messages(HZ[5005:], 5005))
    return StoreReader(directory)


@pytest.mark.parametrize("band_hz", [0.021, 0.2])
@pytest.mark.parametrize("span", [(0, 14_000), (7, 10_915), (3600, 7200), (33, 777), (3000, 5000)])
def test_any_span_and_band(store, span, band_hz):
    found = frequency_quality(store, (T0 + span[0], T0 + span[1]), 50, band_hz, 2)
    assert_true(found, *span)


def test_the_figures_outlast_the_seconds(tmp_path):
    fill(tmp_path, messages(HZ), max_size_mb=1)
    assert next(StoreReader(tmp_path).rows()).utc_s > T0 + 600
    assert_true(frequency_quality(StoreReader(tmp_path), ALL))


def test_format_1_is_counted_by_the_reader_and_then_by_a_monitor(tmp_path):
    with closing(sqlite3.connect(tmp_path / schema.FILE_NAME)) as database, database:
        database.executescript((ROOT / "tests/release/store_format1.sql").read_text())
        for table in ("seconds", "minutes", "hours"):
            database.execute(f"DELETE FROM {table}")
        rows = [(T0 + n, hz) for n, hz in enumerate(HZ) if np.isfinite(hz)]
        insert = "INSERT INTO seconds (utc_s, mean_hz, estimate_share) VALUES (?, ?, 1)"
        database.executemany(insert, rows)
    reader = StoreReader(tmp_path)
    assert_true(frequency_quality(reader, ALL))
    assert frequency_quality(reader, ALL, most_uncounted_hours=2).ten_second_means is None
    fill(tmp_path, [])
    assert_true(frequency_quality(reader, ALL, most_uncounted_hours=0))


def test_a_band_includes_its_edges(tmp_path):
    fill(tmp_path, messages(np.repeat([59.95, 60.05, 59.9499, 60.0501, 60.6, 59.3999], 10)))
    found = frequency_quality(StoreReader(tmp_path), ALL)
    assert (found.nominal_hz, found.nominal_assumed) == (60, True)
    assert (found.share_within_band, found.share_within_1_percent) == (2 / 6, 5 / 6)


def test_the_command_gives_them_and_guesses_no_unusual_nominal(tmp_path, qfe):
    fill(tmp_path, messages(np.repeat([404.0, 400.0, 400.0, 408.0], 10)))
    assert "give --nominal" in qfe("history", tmp_path).out
    assert json.loads(qfe("history", tmp_path, "--json").out)["grid_time_deviation_s"] is None
    shown = qfe("history", tmp_path, "--nominal", 400, "--band", 0.1).out
    for words in ("+0.300 s against 400 Hz", "75 % within 1 %", "50 % within 0.1 Hz"):
        assert words in shown


def test_a_monitor_leaves_its_nominal_frequency(tmp_path, qfe):
    qfe("live", "--simulate", "--nominal", 60, "--duration", 0.3, "--store", tmp_path)
    found = json.loads(qfe("history", tmp_path, "--json").out)
    assert (found["nominal_hz"], found["nominal_assumed"]) == (60, False)
