# SPDX-License-Identifier: GPL-3.0-or-later
"""Two witnesses of a rate, a simulator's steps, and peaks beyond a scope's range."""

import numpy as np
import pytest
from gnuradio.qfe_blocks import read_recording
from gnuradio.qfe_blocks.inputs.files.formats import open_source
from helpers.sample_files import (
    FREQUENCY_HZ,
    assert_is_the_grid,
    comtrade_parts,
    table,
    voltages_at,
    write_pair,
)


@pytest.fixture
def read(tmp_path):
    def write_and_read(text):
        (tmp_path / "scope.csv").write_text(text, "utf-8")
        return read_recording(tmp_path / "scope.csv")

    return write_and_read


def headed(heading, times_us, rate):
    values = voltages_at(np.arange(len(times_us)) / rate)
    return table([f"{t:.0f}" for t in times_us], values, f"{heading}\ntime_us,Va,Vb,Vc")


@pytest.mark.parametrize(
    ("stated", "step_us", "rate"),
    [(4800, 208, 4800), (44100, 22, 44100), (1024, 977, 1024), (893, 1120, 1e6 / 1120)],
)
def test_of_a_step_and_a_rate_the_rounded_one_yields(read, stated, step_us, rate):
    recording = read(headed(f"Sample rate: {stated} Hz", step_us * np.arange(2000), rate))
    assert recording.samp_rate == pytest.approx(rate, rel=1e-9)
    assert "heading" in recording.warnings[0]


@pytest.mark.parametrize("stated", [2400, 4795, 4800, 4805, 9600])
def test_heading_against_time_column(read, stated):
    recording = read(headed(f"Sample rate: {stated} Hz", np.arange(2000) / 4800e-6, 4800))
    assert_is_the_grid(recording, 0.1)
    warned = [f"states {stated} S/s, but the times give" in text for text in recording.warnings]
    assert warned == [True] * (stated != 4800)


def test_heading_against_itself(read):
    recording = read(table([], header="Sample rate,4000\nSample interval,0.0005\nVa,Vb,Vc"))
    assert "states 4000 S/s, but its time step gives 2000" in recording.warnings[0]


def test_comtrade_with_one_wrong_rate_of_two(tmp_path):
    times_s = np.append(np.arange(600) / 2000, 0.2995 + np.arange(1, 601) / 2000)
    parts = comtrade_parts(times_s, rates=[(2000, 900), (4000, 1200)])
    (warning,) = read_recording(write_pair(tmp_path, *parts)).warnings
    assert "states 4000 S/s, but the timestamps give 2000" in warning


@pytest.mark.parametrize("stated", [2000, 2010])
def test_comtrade_timed_by_stamps_that_states_a_rate(tmp_path, stated):
    header, data = comtrade_parts(rates=[])
    path = write_pair(tmp_path, header.replace("\n0,1200", f"\n{stated},1200"), data)
    warned = ["states 2010" in text for text in read_recording(path).warnings]
    assert warned == [True] * (stated != 2000)


@pytest.mark.parametrize("total", ["6A", "6 T", "6TT", ""])
def test_comtrade_with_any_total_of_channels(tmp_path, total):
    header, data = comtrade_parts()
    path = write_pair(tmp_path, header.replace("6,4A", f"{total},4A"), data)
    assert_is_the_grid(read_recording(path))


def simulated_times_s(kind):
    even_s, ramp_s = np.arange(1500) * 2e-4, 2e-4 / 2.0 ** np.arange(1, 16)
    peaks_s = np.arange(1, 14) / FREQUENCY_HZ
    extra_s = {
        "a slow start": ramp_s,
        "breakpoints at the peaks": (peaks_s[:, None] + ramp_s).ravel(),
        "breakpoints anywhere": (0.97 * peaks_s[:, None] + ramp_s).ravel(),
        "events in pairs": (even_s[100::37, None] + [0, 1e-12, 2e-4 + 1e-12]).ravel(),
        "a flurry": 0.1 + 1e-10 * np.arange(300),
        "short steps at the peaks": (peaks_s[:, None] + 5e-5 * np.arange(-5, 6)).ravel(),
    }[kind]
    return np.sort(np.append(even_s, extra_s))


@pytest.mark.parametrize(
    "kind",
    [
        "a slow start",
        "breakpoints at the peaks",
        "breakpoints anywhere",
        "events in pairs",
        "a flurry",
        "short steps at the peaks",
    ],
)
def test_a_simulators_steps_are_true(read, kind):
    times_s = simulated_times_s(kind)
    recording = read(table([f"{t:.15e}" for t in times_s], voltages_at(times_s)[:1], "time,V(a)"))
    assert recording.warnings == ()
    assert recording.samp_rate < 50_000
    assert_is_the_grid(recording, 0.1)


def with_marks(marks):
    cells = np.char.mod("%.4f", voltages_at(np.arange(1200) / 2000)).astype(object)
    for where, mark in marks:
        cells[where] = mark
    return table(values=cells, form="{}")


@pytest.mark.parametrize(
    "marks",
    ["\u221e -\u221e", "inf -inf", "Infinity -Infinity", "OL OL", "9.9E+37 -9.9E+37", "ovf ovf"],
)
def test_peaks_over_range_are_clipped(read, marks):
    volts = voltages_at(np.arange(1200) / 2000)
    recording = read(with_marks(zip([volts > 290, volts < -290], marks.split(), strict=True)))
    np.testing.assert_allclose(recording.voltages, volts.clip(-290, 290), atol=2)
    assert "over range" in recording.warnings[0]


@pytest.mark.parametrize("where", [np.s_[0, 10:11], np.s_[0, 401:603]])
def test_an_infinity_that_is_no_peak_is_missing(read, where):
    assert np.isnan(read(with_marks([(where, "inf")])).voltages[where]).all()


@pytest.mark.parametrize("nodes", ["a b c", "va vb vc", "r s t", "u v w"])
def test_a_nodes_name_is_no_unit(tmp_path, nodes):
    names = [f"V({node})" for node in nodes.split()]
    (tmp_path / "spice.csv").write_text(table(header=",".join(["time", *names])))
    assert [each.name for each in open_source(tmp_path / "spice.csv").channels] == names


@pytest.mark.parametrize(("rate", "batch"), [(1000, 1024), (10_000, 64), (48_000, 1024)])
def test_rows_stamped_one_by_one_after_each_batch_are_no_simulators(read, rate, batch):
    rows = np.arange(6 * 1024)
    times_s = rows // batch * batch / rate + rows % batch * 2e-6
    recording = read(table([f"{t:.6f}" for t in times_s], voltages_at(rows / rate)[:1], "t,Va"))
    assert "stamped on arrival" in recording.warnings[0]
    assert_is_the_grid(recording)
