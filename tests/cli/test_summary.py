# SPDX-License-Identifier: GPL-3.0-or-later
"""What the summary of `qfe analyze` says, against known truth."""

import json

import numpy as np
import pytest
import soundfile
from gnuradio.qfe_blocks.outputs.digits import deserved
from gnuradio.qfe_blocks.signals import frequency_events
from gnuradio.qfe_blocks.signals.waveforms import Waveform, paper_fault
from helpers.outages import RATE, ring_down, supply
from helpers.sample_files import comtrade_parts, write_pair


@pytest.fixture
def wav(tmp_path):
    def write(voltages, rate=RATE):
        soundfile.write(tmp_path / "grid.wav", 0.5 * np.atleast_2d(voltages).T, rate, "FLOAT")
        return tmp_path / "grid.wav"

    return write


@pytest.fixture
def summary(qfe):
    def run(*arguments):
        done = qfe("analyze", *arguments, "--json")
        assert done.status == 0, done.err
        return json.loads(done.out)[0]

    return run


def test_the_default_has_every_instant_and_no_delay(qfe, wav):
    done = qfe("analyze", wav(Waveform(49, 2, ramp_hz_per_s=1).sample(RATE)), "--csv", "-")
    assert "Profile    offline" in done.err
    np.testing.assert_allclose(done.tracked_hz(), 49 + np.arange(100) / 50, atol=0.005)


@pytest.mark.parametrize(("profile", "noise"), [("offline", 1e-3), ("protection", 3e-2)])
def test_the_figures_have_bounds_that_hold_the_truth(qfe, summary, wav, profile, noise):
    voltages = Waveform(49.9, 9).sample(RATE)
    path = wav(voltages + np.random.default_rng(1).normal(0, noise, voltages.shape))
    found, text = (
        summary(path, "--profile", profile),
        qfe("analyze", path, "--profile", profile).out,
    )
    for name in ("min", "mean", "max", "peak_rocof", "peak_rocof_500ms", "peak_rocof_2s"):
        unit, truth, label = ("hz_per_s", 0, "Hz/s") if "rocof" in name else ("hz", 49.9, "Hz")
        value, bound = found[f"{name}_{unit}"], found[f"{name}_uncertainty_{unit}"]
        # An extreme is the worst of many values, and the bound is for any one of them.
        assert abs(value - truth) < (1 if name == "mean" else 2) * bound
        shown = deserved(value, bound, 4 if truth else 3, signed=not truth)
        assert shown.text(label) in text
    assert found["mean_uncertainty_hz"] < found["min_uncertainty_hz"]
    row = qfe("analyze", path, path, "--profile", profile).out.splitlines()[1].split()
    assert row[2] == deserved(found["min_hz"], found["min_uncertainty_hz"], 4).value


def test_rocof_over_three_windows(summary, wav):
    fault = paper_fault(2, 2.09)
    wave = Waveform(50, 7, change_s=3, ramp_hz_per_s=-1, ramp_s=0.8, events=(fault,))
    found = summary(wav(wave.sample(RATE)))
    for window, rocof, leeway_s in (("500ms", -1, 0.15), ("1s", -0.8, 0.1), ("2s", -0.4, 0.6)):
        assert found[f"peak_rocof_{window}_hz_per_s"] == pytest.approx(rocof, abs=0.03)
        assert found[f"peak_rocof_{window}_time_s"] == pytest.approx(3.4, abs=leeway_s)
    assert found["supply_lost_s"] is None
    assert found["holds"]
    assert all(1.95 < each["start_s"] < each["stop_s"] < 2.15 for each in found["events"])


@pytest.mark.parametrize("profile", ["offline", "protection", "monitoring"])
@pytest.mark.parametrize("own_hz", [43, 49])
def test_a_ring_down_stays_out_of_the_figures(qfe, summary, wav, profile, own_hz):
    path = wav(ring_down(own_hz, 1.5, back_s=2))
    found = summary(path, "--profile", profile)
    assert found["supply_lost_s"] == pytest.approx(1, abs=0.05)
    assert found["supply_losses"][0]["stop_s"] == pytest.approx(2, abs=0.08)
    assert (found["min_hz"], found["max_hz"]) == pytest.approx((50, 50), abs=0.02)
    # A live filter is still settling, within those 20 mHz, when the supply is back.
    assert abs(found["peak_rocof_500ms_hz_per_s"]) < (0.02 if profile == "offline" else 0.04)
    assert found["peak_rocof_2s_hz_per_s"] is None
    assert "Supply     lost at" in qfe("analyze", path, "--profile", profile).out


@pytest.mark.parametrize("seed", [1, 3])
@pytest.mark.parametrize("kind", sorted(set(frequency_events.KINDS) - {"coasting_motors"}))
def test_the_extremes_include_the_steepest_part_of_an_event(summary, wav, kind, seed):
    track = frequency_events.event(kind, 50, seed)
    true_hz = track.frequency(np.arange(200) / 50)
    found = summary(wav(track.sample(1600), 1600))
    assert found["supply_lost_s"] is None
    extremes_hz = pytest.approx((true_hz.min(), true_hz.max()), abs=0.03)
    assert (found["min_hz"], found["max_hz"]) == extremes_hz
    steepest = max(50 * np.diff(true_hz), key=abs)
    assert found["peak_rocof_hz_per_s"] == pytest.approx(steepest, rel=0.15)


@pytest.mark.parametrize("seed", range(10))
def test_an_island_of_a_few_cycles_counts_until_it_dies(summary, wav, seed):
    track = frequency_events.inverter_island(60, seed, onset_s=0.1)
    found = summary(wav(track.sample(4800), 4800), "--nominal", 60)
    both_hz = sorted(track.frequency(np.array([0.05, 0.12])))
    assert [found["min_hz"], found["max_hz"]] == pytest.approx(both_hz, abs=0.08 * np.ptp(both_hz))
    assert found["supply_lost_s"] == pytest.approx(track.edges_s[1], abs=0.03)


def test_a_span_within_an_outage(qfe, summary, wav):
    span = wav(ring_down(45, 1.5)), "--from", 1.5, "--to", 2
    assert summary(*span)["no_estimate_reason"] == "the supply was lost"
    np.testing.assert_allclose(qfe("analyze", *span, "--csv", "-").tracked_hz(), 45, atol=0.05)
    assert summary(span[0], "--to", 0.9)["supply_lost_s"] is None


@pytest.mark.parametrize("profile", ["offline", "measurement"])
def test_a_span_keeps_the_record_s_times(qfe, summary, wav, tmp_path, profile):
    path = wav(Waveform(49, 40, ramp_hz_per_s=0.05).sample(RATE))
    span = path, "--from", 20, "--to", 22, "--profile", profile
    found = summary(*span, "--plot", tmp_path / "span.png")
    assert (found["min_hz"], found["max_hz"]) == pytest.approx((50, 50.1), abs=0.001)
    assert (found["min_time_s"], found["max_time_s"]) == pytest.approx((20, 22), abs=0.01)
    times_s = [float(row["time_s"]) for row in qfe("analyze", *span, "--csv", "-").rows]
    np.testing.assert_allclose(times_s, 20 + np.arange(101) / 50)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--from", 5), "past its end"),
        (("--from", 2, "--to", 1), "--to"),
        (("--from", -1), "--from"),
        (("--to", "nan"), "--to"),
        (("--clock-ppm", 1e6), "clock_ppm"),
    ],
)
def test_bad_options(qfe, wav, options, words):
    qfe("analyze", wav(supply()), *options).assert_refused(words)


@pytest.mark.parametrize("profile", ["offline", "monitoring"])
def test_a_fast_clock_reads_low_until_it_is_stated(summary, wav, profile):
    path = wav(Waveform(50, 2).sample(RATE * 1.0005))
    assert summary(path, "--profile", profile)["mean_hz"] == pytest.approx(49.975, abs=2e-4)
    found = summary(path, "--profile", profile, "--clock-ppm", 500)
    assert found["mean_hz"] == pytest.approx(50, abs=2e-4)


def test_a_short_capture(qfe, summary, wav):
    path = wav(Waveform(50.3, 0.05, snr_db=50).sample(RATE))
    found = summary(path)
    assert abs(found["mean_hz"] - 50.3) < 2 * found["uncertainty_hz"] < 0.1
    assert found["peak_rocof_hz_per_s"] is None
    assert "+/-" in qfe("analyze", path).out


NOISE = np.random.default_rng(0).normal(size=2 * RATE)


@pytest.mark.parametrize(
    ("voltages", "words"),
    [
        (0 * NOISE, "dead"),
        (1e-4 * NOISE, "dead"),
        (1 + 0.002 * NOISE, "RMS"),
        (1 + 0 * NOISE, "RMS"),
        (0.3 * NOISE, "no tone"),
        (np.hstack([np.zeros((3, 200_000)), 0.3 * NOISE.reshape(3, -1)]), "no tone"),
    ],
)
def test_why_there_is_no_estimate(qfe, summary, wav, voltages, words):
    reason = summary(wav(voltages))["no_estimate_reason"]
    assert words in reason
    assert f"no estimate: {reason}" in qfe("analyze", wav(voltages)).out


@pytest.mark.parametrize(
    ("grid_hz", "true_rate", "stated_rate"),
    [(50, 44_100, 48_000), (50, 48_000, 44_100), (60, 44_100, 48_000), (60, 48_000, 44_100)],
)
def test_a_wrong_rate_is_named(qfe, wav, grid_hz, true_rate, stated_rate):
    path = wav(Waveform(grid_hz + 0.03, 1).sample(true_rate)[0], stated_rate)
    assert f"--rate {true_rate}" in qfe("analyze", path).err
    assert not qfe("analyze", path, "--rate", true_rate).err


def test_a_machine_that_passes_such_a_frequency_is_believed(qfe, wav):
    assert not qfe("analyze", wav(Waveform(53.42, 2, ramp_hz_per_s=1).sample(RATE))).err


def test_every_set_has_a_summary(qfe, summary, tmp_path):
    buses = [np.zeros((3, RATE)), *(230 * Waveform(hz, 1).sample(RATE) for hz in (49.9, 50.2))]
    names = ",".join(f"Bus{bus} V{phase}" for bus in "123" for phase in "abc")
    columns, path = np.vstack([np.arange(RATE) / RATE, *buses]).T, tmp_path / "buses.csv"
    np.savetxt(path, columns, "%.9f", ",", header=f"time,{names}", comments="")
    found = summary(path, "--plot", tmp_path / "buses.png")
    assert [each["mean_hz"] for each in found["sets"]] == pytest.approx([49.9, 50.2, None])
    assert found["sets"][0].items() <= found.items()
    done = qfe("analyze", path, "--csv", "-")
    assert "Set 3" in done.err
    assert "the CSV holds the set 5,6,7" in done.err
    np.testing.assert_allclose(done.tracked_hz(), 49.9, atol=0.001)


def test_the_harmonic_that_carried_a_hum_is_named(qfe, summary, wav):
    path = wav(Waveform(3 * 49.95, 4, snr_db=30).sample(RATE)[0])
    found = summary(path)
    assert (found["harmonic"], found["mean_hz"]) == (3, pytest.approx(49.95, abs=0.002))
    assert "harmonic 3, near 150 Hz" in qfe("analyze", path).out


def test_station_start_and_trigger(qfe, summary, tmp_path):
    path = write_pair(tmp_path, *comtrade_parts())
    lines = path.read_text().splitlines()
    start = next(number for number, line in enumerate(lines) if line.count(":") == 2)
    lines[0] = "North Bay" + lines[0][lines[0].index(",") :]
    lines[start : start + 2] = "24/03/2021,05:06:07.000000", "24/03/2021,05:06:07.250000"
    path.write_text("\n".join(lines))
    found, text = summary(path), qfe("analyze", path).out
    assert (found["station"], found["start_time"]) == ("North Bay", "2021-03-24T05:06:07")
    assert found["trigger_s"] == pytest.approx(0.25)
    assert all(words in text for words in ("North Bay", "2021-03-24 05:06:07", "at 0.250 s"))


def test_a_swing_of_the_phase_within_a_fault_is_no_extreme_of_frequency(summary, wav):
    time_s = np.arange(2 * 4800) / 4800
    faulted = (time_s >= 1) & (time_s < 1.08)
    swing_rad = 0.1 * faulted * (1 - np.cos(np.pi * (time_s - 1) / 0.08))
    angle = 2 * np.pi * (50 * time_s - np.arange(3)[:, None] / 3) + swing_rad
    found = summary(wav(np.where(faulted, [[0.2], [1], [1]], 1) * np.cos(angle), 4800))
    assert (found["min_hz"], found["max_hz"]) == pytest.approx((50, 50), abs=0.1)
