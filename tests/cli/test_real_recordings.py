# SPDX-License-Identifier: GPL-3.0-or-later
"""Public recordings from real grids. They are not in the project; without them these skip."""

import csv
import json

import numpy as np
import pytest
from gnuradio.qfe_blocks import Status
from helpers.flowgraphs import replay
from helpers.support import PROFILES, real_recording

LOCKED = {Status.TRACKING, Status.HOLDING}


@pytest.mark.parametrize(
    ("profile", "peak_rocof"), [("protection", 10), ("measurement", 4), ("monitoring", 0.3)]
)
def test_line_fault_through_the_block(profile, peak_rocof):
    out = replay(real_recording("comgo/test1.cfg"), profile)
    quiet = out.frequency[:900][out.status[:900] == Status.TRACKING]
    assert quiet.mean() == pytest.approx(49.8877, abs=0.002)
    assert set(out.status[500:]) == LOCKED
    assert np.abs(out.frequency[500:] - 49.89).max() < 0.1
    assert np.abs(out.rocof[500:]).max() <= peak_rocof


def test_line_fault_through_the_command(qfe):
    done = qfe("analyze", real_recording("comgo/test1.cfg"), "--channels", "9,10,11", "--csv", "-")
    assert done.tracked_hz(0, 0.9).mean() == pytest.approx(49.8877, abs=0.002)
    assert {row["status"] for row in done.rows[25:]} == {"tracking", "holding"}


@pytest.mark.parametrize("profile", PROFILES)
def test_real_swings_are_tracked_not_held(profile):
    out = replay(real_recording("wisp/2.cfg"), profile, channels=[1, 2, 3])
    swinging = slice(7 * 1200, 16 * 1200)
    assert set(out.status[swinging]) == {Status.TRACKING}
    spectrum = np.abs(np.fft.rfft(out.frequency[swinging] - out.frequency[swinging].mean()))
    assert spectrum.argmax() / 9 == pytest.approx(0.8, abs=0.12)
    assert np.ptp(out.frequency[swinging]) > 0.5


@pytest.mark.parametrize("profile", [None, "offline"])
def test_quiet_spans_read_as_a_sine_fit_does(qfe, profile):
    with real_recording("expected.tsv").open() as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    assert len(rows) >= 12
    for row in rows:
        choices = ("--channels", row["channels"], "--profile", profile or row["profile"])
        done = qfe("analyze", real_recording(row["file"]), *choices, "--csv", "-")
        found_hz = done.tracked_hz(float(row["start_s"]), float(row["stop_s"])).mean()
        expected = pytest.approx(float(row["frequency_hz"]), abs=float(row["tolerance_hz"]))
        assert found_hz == expected, row["file"]


def test_four_cycles_get_one_frequency(qfe):
    done = qfe("analyze", real_recording("ieeecomtrade/keating_1999.CFG"), "--json")
    (found,) = json.loads(done.out)
    assert found["min_hz"] == found["max_hz"] == pytest.approx(60, abs=0.1)
    assert 0 < found["uncertainty_hz"] < 0.1


@pytest.mark.parametrize(
    ("name", "lost_s"), [("wisp/3.cfg", 1.0), ("wisp/2.cfg", None), ("comgo/test1.cfg", None)]
)
def test_an_open_pole_or_a_pole_slip_is_no_lost_supply(qfe, name, lost_s):
    (found,) = json.loads(qfe("analyze", real_recording(name), "--json").out)
    assert found["supply_lost_s"] == pytest.approx(lost_s, abs=0.05)


def test_too_short(qfe):
    name = "comtrade-io/ascii_cff_2013.cff"
    qfe("analyze", real_recording(name)).assert_refused(name, "too short")


def test_a_dead_voltage_gives_no_estimate(qfe):
    done = qfe("analyze", real_recording("comtrade-io/ascii_1991.cfg"), "--csv", "-")
    assert "no estimate" in done.err
    assert {row["frequency_hz"] for row in done.rows} == {""}


def test_a_collapsing_voltage_is_not_taken_for_the_grid(qfe):
    done = qfe("analyze", real_recording("slipstream/2857.csv"), "--csv", "-")
    assert "no estimate: the supply was lost" in done.err
    assert done.tracked_hz() == pytest.approx(62.8, abs=0.5)  # its peaks are 15.9 ms apart


@pytest.mark.parametrize("profile", ["offline", "protection", "monitoring"])
def test_segments_too_slow_for_a_wave_give_no_estimate(qfe, profile):
    path = real_recording("py3comtrade/xtz.cfg")
    done = qfe("analyze", path, "--channels", "1,2,3", "--profile", profile, "--csv", "-")
    times_s = [float(row["time_s"]) for row in done.rows if row["frequency_hz"]]
    assert all(time_s < 0.4 or 1.12 <= time_s < 1.58 for time_s in times_s)
    assert len(done.tracked_hz(1.12, 1.58)) > 0 or profile == "monitoring"


def test_rounded_time_step(qfe):
    path = real_recording("slipstream/21873.csv")
    assert "rounded" in qfe("analyze", path).err
    done = qfe("analyze", path, "--rate", 15360, "--csv", "-")
    assert done.tracked_hz(0.8, 1.9).mean() == pytest.approx(60.0022, abs=0.002)
    assert "warning" not in done.err


def test_timestamps_that_disagree_with_the_rate_table(qfe):
    assert "timestamps run 0.11% short" in qfe("analyze", real_recording("wisp/1.cfg")).err


@pytest.mark.parametrize(
    ("name", "text"), [("wisp/2.cfg", "Батарея"), ("py3comtrade/xtz.cfg", "220kV母线I_Ua")]
)
def test_legacy_encodings(qfe, name, text):
    assert text in qfe("info", real_recording(name)).out
