# SPDX-License-Identifier: GPL-3.0-or-later
"""`qfe analyze`, `qfe info` and `recording_source`, on files that the tests write."""

import csv
import json
import os
import subprocess
import sys

import numpy as np
import pytest
import soundfile
from gnuradio import qfe_blocks
from gnuradio.qfe_blocks.signals.waveforms import Waveform, dip, jump
from helpers.flowgraphs import replay, run_source
from helpers.sample_files import FREQUENCY_HZ, comtrade_parts, table, voltages_at, write_pair
from helpers.support import PROFILES, assert_same_bits, assert_tracks, estimate

RATE = 4800


@pytest.fixture
def audio(tmp_path):
    def write(wave=None, name="grid.wav", rate=RATE, subtype="FLOAT", channels=3):
        voltages = 0.5 * (wave or Waveform(50.1, 1.5)).sample(rate)
        soundfile.write(tmp_path / name, np.tile(voltages, (4, 1))[:channels].T, rate, subtype)
        return tmp_path / name

    return write


@pytest.mark.parametrize("profile", PROFILES)
def test_csv_has_the_delay_taken_off(qfe, audio, profile):
    path = audio(Waveform(49, 2, ramp_hz_per_s=1))
    done = qfe("analyze", path, "--profile", profile, "--csv", "-")
    assert done.out.startswith(
        "time_s,frequency_hz,rocof_hz_per_s,status,frequency_uncertainty_hz,"
        "rocof_uncertainty_hz_per_s\n0.000000,,,acquiring,,\n"
    )
    times_s = np.array([float(row["time_s"]) for row in done.rows])
    np.testing.assert_allclose(times_s, np.arange(len(times_s)) / 50)
    np.testing.assert_allclose(done.tracked_hz(1), 49 + times_s[50:], atol=0.0005)
    assert "Frequency" in done.err


def test_report_rate(qfe, audio):
    rows = qfe("analyze", audio(), "--csv", "-", "--report-rate", 2).rows
    assert [float(row["time_s"]) for row in rows] == [0, 0.5, 1]


@pytest.mark.parametrize(
    ("name", "subtype", "channels"),
    [
        ("a.wav", "PCM_U8", 3),
        ("a.WAV", "PCM_16", 2),
        ("a.wav", "PCM_32", 1),
        ("a.wav", "DOUBLE", 3),
        ("a.flac", "PCM_24", 3),
    ],
)
def test_audio_at_any_depth(qfe, audio, name, subtype, channels):
    done = qfe("analyze", audio(name=name, subtype=subtype, channels=channels), "--csv", "-")
    assert done.tracked_hz().mean() == pytest.approx(50.1, abs=0.001)


def test_audio_with_many_channels_has_several_sets(qfe, audio):
    path = audio(channels=10)
    (found,) = json.loads(qfe("analyze", path, "--json").out)
    assert [each["channels"] for each in found["sets"]] == ["1,2,3", "4,5,6", "7,8,9"]
    assert "mean 50.100" in qfe("analyze", path, "--channels", "8,9,10").out


@pytest.mark.parametrize(("frequency", "nominal"), [(16.6, 16.7), (51, 50), (59.9, 60), (401, 400)])
def test_nominal_from_the_signal_even_after_silence(audio, frequency, nominal):
    path = audio(Waveform(frequency, 4, events=(dip(0, 0, 2.5),)))
    assert qfe_blocks.read_recording(path).nominal_freq == nominal


def test_summary(qfe, audio):
    events = (jump(1, 1.0), dip(5, 0, 5.5))
    path = audio(Waveform(50, 7, change_s=2, ramp_hz_per_s=-1, ramp_s=0.25, events=events))
    (found,) = json.loads(qfe("analyze", path, "--json", "--profile", "protection").out)
    assert (found["min_hz"], found["max_hz"]) == pytest.approx((49.75, 50), abs=0.025)
    assert found["mean_hz"] == pytest.approx(49.83, abs=0.01)
    assert found["peak_rocof_hz_per_s"] == pytest.approx(-1.15, abs=0.15)
    assert 2 < found["peak_rocof_time_s"] < 2.25
    assert found["peak_rocof_500ms_hz_per_s"] == pytest.approx(-0.5, abs=0.05)
    assert found["peak_rocof_500ms_time_s"] == pytest.approx(2.125, abs=0.15)
    assert (found["holds"], found["signal_losses"]) == (2, 1)
    longest_hold_s = 20 / 50
    spans = [(e["status"], e["start_s"]) for e in found["events"] if e["status"] != "acquiring"]
    assert spans == [
        (s, pytest.approx(t, abs=0.04))
        for s, t in (("holding", 1), ("holding", 5), ("no_signal", 5 + longest_hold_s))
    ]
    text = qfe("analyze", path, "--profile", "protection").out
    for words in (
        f" Hz at {found['min_time_s']:.3f} s",
        "peak over 500 ms -0.5",
        "s  holding",
        "s  no signal",
    ):
        assert words in text


def test_short_records(qfe, audio):
    path = audio(Waveform(50.1, 0.11))
    assert "mean 50.100" in qfe("analyze", path, "--profile", "protection").out
    qfe("analyze", path, "--profile", "monitoring").assert_refused("try --profile protection")
    path = audio(Waveform(50.1, 0.08))
    qfe("analyze", path, "--profile", "protection").assert_refused("too short", "4.0 cycles")
    qfe("analyze", audio(Waveform(50.1, 0.015))).assert_refused("grid.wav", "too short")


@pytest.mark.parametrize("profile", [*PROFILES, "offline"])
def test_a_gap_gives_no_estimate(qfe, tmp_path, profile):
    times_s = np.r_[0:2000, 2500:4500] / 2000
    path = write_pair(tmp_path, *comtrade_parts(times_s, [(2000, 4000)]))
    done = qfe("analyze", path, "--profile", profile, "--csv", "-", "--report-rate", 1000)
    in_gap = {(row["frequency_hz"], row["status"]) for row in done.rows[1001:1250]}
    assert in_gap == {("", "no_signal")}
    assert np.abs(done.tracked_hz() - FREQUENCY_HZ).max() < 0.002
    assert len(done.tracked_hz(1.25)) > 500


@pytest.mark.parametrize(
    "wave", [Waveform(50, 0.3), Waveform(50, 30), Waveform(50, 2, events=(dip(0, 0),))]
)
def test_plot(qfe, audio, tmp_path, wave):
    assert qfe("analyze", audio(wave), "--plot", tmp_path / "out.png").status == 0
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


def test_an_output_never_replaces_an_input(qfe, tmp_path):
    path = write_pair(tmp_path, *comtrade_parts())
    os.link(tmp_path / "event.dat", tmp_path / "link.png")
    (tmp_path / "scope.csv").write_text(table())
    before = {each: each.read_bytes() for each in tmp_path.iterdir()}
    for arguments in (
        [path, "--csv", tmp_path / "event.dat"],
        [path, "--plot", tmp_path / "link.png"],
        [path, "--csv", tmp_path / "out.png", "--plot", tmp_path / "out.png"],
        [tmp_path, "--csv", tmp_path / "event.dat"],
        [tmp_path, "--csv", tmp_path / "scope.csv"],
    ):
        qfe("analyze", *arguments).assert_refused("would replace")
    assert {each: each.read_bytes() for each in tmp_path.iterdir()} == before


def test_a_failed_run_leaves_no_half_written_file(qfe, audio, tmp_path):
    path = audio(Waveform(50, 90, snr_db=40), "cut.flac", subtype="PCM_16")
    os.truncate(path, path.stat().st_size * 3 // 4)
    (tmp_path / "out.csv").write_text("earlier")
    done = qfe("analyze", path, "--csv", tmp_path / "out.csv", "--plot", tmp_path / "out.png")
    done.assert_refused(path, "after sample", "damaged")
    assert sorted(each.name for each in tmp_path.iterdir()) == ["cut.flac", "out.csv"]
    assert (tmp_path / "out.csv").read_text() == "earlier"


def test_unreadable_inputs_and_outputs(qfe, audio, tmp_path):
    (tmp_path / "bad.wav").write_text("no audio")
    qfe("analyze", tmp_path / "bad.wav").assert_refused("bad.wav", "not readable as audio")
    qfe("analyze", tmp_path / "absent.cfg").assert_refused("absent.cfg", "No such file")
    qfe("analyze", audio(), "--csv", tmp_path / "no" / "out.csv").assert_refused("no/out.csv")
    qfe("analyze", audio(), "--csv", "/dev/full").assert_refused("/dev/full", "No space")
    qfe("analyze", audio(rate=200)).assert_refused("grid.wav", "sample rate")


def test_a_folder_with_one_bad_file(qfe, audio, tmp_path, tmp_path_factory):
    write_pair(tmp_path, *comtrade_parts())
    (tmp_path / "bad.csv").write_text("nothing here")
    audio()
    out = tmp_path_factory.mktemp("out")
    done = qfe("analyze", tmp_path, tmp_path / "event.dat", "--json", "--plot", out)
    bad, event, grid = json.loads(done.out)
    assert done.status == 2
    assert "no rows of numbers" in bad["error"]
    assert (event["mean_hz"], grid["mean_hz"]) == pytest.approx((FREQUENCY_HZ, 50.1), abs=0.001)
    assert sorted(each.name for each in out.iterdir()) == ["event.cfg.png", "grid.wav.png"]
    assert len(qfe("analyze", tmp_path).out.splitlines()) == 4


def test_text_from_a_file_stays_text(qfe, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = [f"\x1b[2J[red]$\\frac$\u202e=1 V{phase}" for phase in "abc"]
    for name in ("=cmd().csv", "b.csv"):
        (tmp_path / name).write_text(table(header="t," + ",".join(names)))
    batch = qfe("analyze", "=cmd().csv", "b.csv", "--csv", "-")
    assert next(csv.DictReader(batch.out.splitlines()))["file"] == "'=cmd().csv"
    for done in (
        batch,
        qfe("info", "b.csv"),
        qfe("analyze", "b.csv", "--plot", "b.png"),
        qfe("analyze", "b.csv", "--channels", "x"),
    ):
        assert "\\x1b[2J[red]$\\frac$\\u202e" in done.out + done.err
        assert not {"\x1b", "\u202e"} & set(done.out + done.err)


def test_info(qfe, tmp_path):
    out = qfe("info", write_pair(tmp_path, *comtrade_parts())).out
    for words in (
        "COMTRADE 1999 BINARY",
        "2000 S/s",
        "0.6 s, 1200 samples",
        "2,3,4 (Va, Vb, Vc)",
        "current",
    ):
        assert words in out
    (tmp_path / "bare.csv").write_text(table([], header=""))
    assert "give it with --rate" in qfe("info", tmp_path / "bare.csv").out


PEAK_MEMORY = """
import sys
from gnuradio.qfe_blocks.cli import main
assert main(sys.argv[1:]) == 0
print(next(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM")))
"""


@pytest.mark.parametrize("suffix", [".wav", ".csv"])
def test_memory_does_not_grow_with_length(tmp_path, suffix):
    path, peaks_kb = tmp_path / f"long{suffix}", []
    second = voltages_at(np.arange(1000) / 1000, 50).T
    rows = "".join(f"@.{n:03},{a:.1f},{b:.1f},{c:.1f}\n" for n, (a, b, c) in enumerate(second))
    for seconds in (300, 3000):
        if suffix == ".wav":
            soundfile.write(path, np.tile(second / 400, (seconds, 1)), 1000)
        else:
            path.write_text("".join(rows.replace("@", str(n)) for n in range(seconds)))
        command = [sys.executable, "-c", PEAK_MEMORY, "analyze", path, "--csv", tmp_path / "out"]
        # With a moving threshold, glibc's fragmentation moves the peak by several MB between runs.
        environment = os.environ | {"MALLOC_MMAP_THRESHOLD_": "131072"}
        peaks_kb.append(int(subprocess.check_output(command, env=environment).split()[-1]))
    assert peaks_kb[1] < min(peaks_kb[0] + 10_000, 300_000)


def test_block_plays_what_the_reader_reads(audio):
    path = audio(Waveform(50.1, 30, snr_db=50))
    assert_same_bits(replay(path), estimate(qfe_blocks.read_recording(path).voltages, RATE))


@pytest.mark.parametrize(("rate", "output_rate"), [(400, 4800), (44_100, 1000), (4801, 4800)])
def test_block_resamples_without_bias_or_aliases(audio, rate, output_rate):
    wave = Waveform(50.1, 4, tone_hz=1045, tone_level=0.1 * (output_rate == 1000))
    out = replay(audio(wave, rate=rate), output_rate=output_rate)
    assert len(out.status) == pytest.approx(4 * output_rate, abs=1)
    last = round(3.9 * output_rate)
    assert_tracks(
        qfe_blocks.Estimates(out.frequency[:last], out.rocof[:last], out.status[:last]),
        output_rate,
        50.1,
        1,
        0.0002,
    )


def test_block_repeats(audio):
    source = qfe_blocks.recording_source(audio(), repeat=True)
    played = run_source(source, 2 * source.recording.sample_count)
    assert np.array_equal(played, np.tile(source.recording.voltages, 2))


@pytest.mark.parametrize("profile", ["offline", "protection", "measurement"])
def test_the_csv_ends_with_bounds_that_cover_the_truth(qfe, audio, profile):
    wave = Waveform(50, 30, change_s=28, ramp_hz_per_s=-2, events=(dip(28, 0.7),), snr_db=60)
    rows = qfe("analyze", audio(wave), "--profile", profile, "--csv", "-").rows
    assert list(rows[0])[-2:] == ["frequency_uncertainty_hz", "rocof_uncertainty_hz_per_s"]
    keys = "time_s", "frequency_hz", "frequency_uncertainty_hz"
    time_s, hz, bound_hz = np.array([[r[k] for k in keys] for r in rows if r[keys[1]]], float).T
    assert np.mean((np.abs(hz - wave.frequency(time_s)) <= bound_hz)[time_s >= 28]) >= 0.95
    assert np.median(bound_hz) < 0.003
    assert time_s[bound_hz.argmax()] == pytest.approx(28.03, abs=0.07)
