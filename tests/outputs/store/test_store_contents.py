# SPDX-License-Identifier: GPL-3.0-or-later
"""What a store keeps, and what its reader makes of it."""

import math
import random
import sqlite3
from contextlib import closing

import pytest
from gnuradio.qfe_blocks.outputs.store.reader import StoreReader
from gnuradio.qfe_blocks.outputs.store.writer import StoreWriter
from helpers.store_messages import T0, event, fill, report, reports, size_bytes

LONG_S = 8640


@pytest.fixture(scope="module")
def long_store(tmp_path_factory):
    """A tenth of a day, with a spike, a gap and an outage."""
    directory = tmp_path_factory.mktemp("long")
    odd = {4000: {"frequency_hz": 47.5, "rocof_hz_per_s": -9.5}}
    odd |= {n: {"status": "no_signal", "rms": (math.nan,) * 3} for n in range(5000, 5130)}
    times_s = [n for n in range(LONG_S + 200) if not 6000 <= n < 6200]
    fill(directory, (report(n, **odd.get(n, {})) for n in times_s))
    return directory


def test_a_row_sums_up_its_second(tmp_path):
    unknown = {"rms": (math.nan,), "unbalance": math.nan}
    fill(
        tmp_path,
        [
            report(0, frequency_hz=49.0, rocof_hz_per_s=0.5, rms=(200.0,), unbalance=0.01),
            report(0.25, frequency_hz=50.0, rocof_hz_per_s=-2.0, rms=(220.0,), unbalance=0.03),
            report(0.5, frequency_hz=52.5, rocof_hz_per_s=1.0, status="holding", **unknown),
            report(0.75, frequency_hz=10.0, rocof_hz_per_s=7.0, status="acquiring", **unknown),
            report(1, status="no_signal", **unknown),
        ],
    )
    assert list(StoreReader(tmp_path).rows()) == [
        (T0, 50.5, 49, 52.5, -2, 210, None, None, pytest.approx(0.02), 0.75),
        (T0 + 1, *[None] * 8, 0),
    ]


def test_a_day_takes_under_10_mb(long_store):
    assert size_bytes(long_store) * 86_400 / LONG_S < 10e6


def test_rows_come_once_and_in_order(long_store):
    reader = StoreReader(long_store)
    assert [row.utc_s - T0 for row in reader.rows()] == [*range(6000), *range(6200, LONG_S + 200)]
    assert [row.utc_s - T0 for row in reader.rows(T0 + 10, T0 + 12)] == [10, 11]


def test_points_and_overview_agree_with_the_rows_in_any_span(long_store):
    reader, draw = StoreReader(long_store), random.Random(1)
    rows = list(reader.rows())
    spans = [sorted(draw.sample(range(T0 - 500, T0 + 9500), 2)) for _ in range(20)]
    for start, end in [(T0, T0 + 9000), (T0 + 3599, T0 + 7201), (T0 + 4000, T0 + 4001), *spans]:
        inside = [row for row in rows if start <= row.utc_s < end]
        whole = reader.overview(start, end).whole
        if not inside:
            assert whole is None
            continue
        assert (whole.utc_s, whole.utc_s + whole.span_s) == (inside[0].utc_s, inside[-1].utc_s + 1)
        assert_sums_up(whole, inside)
        for most in (1, 2, 3, 50, 200):
            points = reader.points(start, end, most)
            assert len(points) <= most
            assert sum(point.row_count for point in points) == len(inside)
            point = draw.choice(points)
            assert_sums_up(point, [r for r in inside if 0 <= r.utc_s - point.utc_s < point.span_s])


def assert_sums_up(point, rows):
    known = [row for row in rows if row.mean_hz]
    assert point.row_count == len(rows)
    assert point.estimate_share == pytest.approx(len(known) / len(rows))
    if not known:
        assert (point.mean_hz, point.min_hz, point.min_rms) == (None,) * 3
        return
    assert point.mean_hz == pytest.approx(sum(row.mean_hz for row in known) / len(known), abs=1e-9)
    assert point.min_hz == min(row.min_hz for row in known)
    assert point.max_hz == max(row.max_hz for row in known)
    assert point.peak_rocof_hz_per_s == max((row.peak_rocof_hz_per_s for row in known), key=abs)
    assert point.min_rms == min(row.rms_1 for row in known)
    assert point.max_rms == max(row.rms_3 for row in known)
    assert point.mean_rms == pytest.approx(sum(row.rms_2 for row in known) / len(known))


def test_an_empty_store(tmp_path):
    fill(tmp_path, [])
    reader = StoreReader(tmp_path)
    assert (reader.overview().whole, reader.points(), list(reader.rows())) == (None, [], [])
    assert (reader.events(), reader.event("x"), reader.reports("x")) == ([], None, [])


def test_the_latest_message_of_an_event_counts(tmp_path):
    first, second = event("a", 10, 5.0, detail="phase a"), event("b", 20, value=math.nan)
    fill(tmp_path, [event("a", 10, 0.0, active=True), second, first])
    reader = StoreReader(tmp_path)
    assert reader.events() == [first, second | {"value": None}]
    assert reader.event("a") == first
    assert reader.events(T0 + 14, T0 + 20) == [first]
    assert [each["id"] for each in reader.events(most=1)] == ["b"]
    assert reader.overview(T0 + 16).event_counts == {"dip": 1}


@pytest.mark.parametrize("told_at_s", [0, 30, 30.5, 33, 90])
def test_every_report_around_events_is_kept_once_whenever_they_are_told(tmp_path, told_at_s):
    events = [event("a", 30, 0.0, active=True), event("a", 30, 1.0), event("b", 32, 1.0)]
    fill(tmp_path, [*reports(0, told_at_s, 50), *events, *reports(told_at_s, 100, 50)])
    for name, first_s in (("a", 25), ("b", 27)):
        kept = StoreReader(tmp_path).reports(name)
        assert [round(50 * (each["time_s"] - first_s)) for each in kept] == list(range(551))
    assert kept[0]["frequency_hz"] == report(27)["frequency_hz"]


def test_of_a_long_event_the_start_and_the_end_are_kept(tmp_path):
    begun, ended = event("a", 10, 0.0, active=True), event("a", 10, 190.0)
    fill(tmp_path, [begun, *reports(0, 201, 1), ended, *reports(201, 300, 1)])
    kept = StoreReader(tmp_path).reports("a")
    assert [each["time_s"] for each in kept] == [*range(5, 71), *range(195, 206)]


def test_memory_outlasts_the_run(tmp_path):
    for known in (None, {"ppm": 12.5}):
        with closing(StoreWriter(tmp_path)) as writer:
            assert writer.recall("clock") == known
            writer.remember("clock", {"ppm": 12.5})


@pytest.mark.parametrize("utc_s", [math.nan, math.inf, 1e30])
def test_a_message_without_a_time_spoils_no_other(tmp_path, utc_s):
    with closing(StoreWriter(tmp_path)) as writer:
        with pytest.raises(ValueError, match="no POSIX time"):
            writer.add_report(report(0, utc_s))
        with pytest.raises(ValueError, match="no POSIX time"):
            writer.add_event(event("a", 0, start_utc_s=utc_s))
        writer.add_report(report(1))
    assert len(list(StoreReader(tmp_path).rows())) == 1


def run_sql(directory, script):
    with closing(sqlite3.connect(directory / "history.sqlite")) as database:
        database.executescript(script)


@pytest.mark.parametrize("opener", [StoreWriter, StoreReader])
@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda at: (fill(at, []), run_sql(at, "PRAGMA user_version = 9")), "format 9.*newer"),
        (lambda at: run_sql(at, "CREATE TABLE t (x)"), "another program's"),
        (lambda at: run_sql(at, "PRAGMA journal_mode = WAL; CREATE TABLE t (x)"), "another"),
        (lambda at: (at / "history.sqlite").write_text("time,hz\n" * 99), "no qfe store"),
    ],
)
def test_what_is_not_ours_is_refused_and_left_untouched(tmp_path, opener, make, words):
    make(tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for _ in range(2):  # the first refusal must free the lock
        with pytest.raises(ValueError, match=words):
            opener(tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_odd_folders(tmp_path):
    odd = tmp_path / "new" / "a b?c#d%20é"
    fill(odd, [report(0)])
    assert len(list(StoreReader(odd).rows())) == 1
    with pytest.raises(OSError, match="is a file"):
        StoreWriter(odd / "history.sqlite")
    with pytest.raises(OSError, match="is no store"):
        StoreReader(tmp_path)
