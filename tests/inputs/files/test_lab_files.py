# SPDX-License-Identifier: GPL-3.0-or-later
"""MATLAB, NumPy, TDMS, ATP and PSCAD files give their samples at their true rate."""

import numpy as np
import pytest
from gnuradio.qfe_blocks import analyze, read_recording
from gnuradio.qfe_blocks.inputs.files.formats import open_source
from gnuradio.qfe_blocks.inputs.files.source import NoTimeError, RecordingError
from helpers.lab_files import RATE, WRITERS, wave, write_mat, write_pl4, write_pscad, write_tdms
from hypothesis import given, settings
from hypothesis import strategies as st

T, V = wave()
PHASES = dict(zip(["Va", "Vb", "Vc"], V, strict=True))
LAYOUTS = {
    "To File": {"ans": np.vstack([T, V])},
    "time last": {"data": np.vstack([V, T]).T},
    "counter first": {"data": np.vstack([np.arange(600), T, V]).T},
    "vectors": {"tout": T + 7, **PHASES},
    "single precision": {"t": T.astype(np.float32), "v": V},
    "milliseconds": {"time_ms": T * 1000, "v": V},
    "unit from the rate": {"t": T * 1000, "Fs": RATE, "v": V},
    "counter and rate": {"n": np.arange(600.0), "sample_rate": RATE, "v": V},
    "PicoScope": {"Tinterval": 1 / RATE, "Length": 600.0, "A": V[0], "B": V[1], "C": V[2]},
    "rate in a structure": {"meta": {"fs_kHz": 2.0}, "run": PHASES},
    "phase T": {"fs": RATE, "R": V[0], "S": V[1], "T": V[2]},
    "a ramp is no time": {"fs": RATE, "f_true": 50 + T, "v": V},
    "a filter beside them": {"fs": RATE, "taps": np.hanning(31), "v": V},
    "frames": {"s": {"time": T, "signals": {"values": V[:, None, :]}}},
    "dSPACE": {"r": {"X": {"Data": T}, "Y": [{"Name": k, "Data": v} for k, v in PHASES.items()]}},
}


def assert_true(recording, warning=None):
    assert recording.samp_rate == pytest.approx(RATE, rel=1e-6)
    np.testing.assert_allclose(recording.voltages, V, atol=1e-3)
    assert [warning in text for text in recording.warnings] == [True] * bool(warning)


@pytest.mark.parametrize("name", WRITERS)
def test_each_format(tmp_path, name):
    WRITERS[name](tmp_path / name, T, V)
    assert_true(read_recording(tmp_path / name))
    assert read_recording(tmp_path / name, samp_rate=2400).samp_rate == 2400


@pytest.mark.parametrize("version", ["7", "7.3"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(tmp_path, layout, version):
    assert_true(read_recording(write_mat(tmp_path / "a.mat", LAYOUTS[layout], version)))


@pytest.mark.parametrize(
    "arrays",
    [
        {"t": np.datetime64("2024-01-01") + np.arange(600) * np.timedelta64(500, "us"), "v": V},
        {"time_ns": 1_700_000_000_000_000_000 + np.arange(600) * 500_000, "v": V.astype(">f4")},
        {"log": np.rec.fromarrays([T, *V], names="time,Va,Vb,Vc")},
        {"data": np.vstack([V / 9, T, V]), "names": ["Ia", "Ib", "Ic", "t", "Va", "Vb", "Vc"]},
    ],
)
def test_numpy_types(tmp_path, arrays):
    np.savez(tmp_path / "a.npz", **arrays)
    assert_true(read_recording(tmp_path / "a.npz"))


@pytest.mark.parametrize(
    ("extra", "cause"),
    [
        ({}, "no time vector"),
        ({"t": np.arange(600)}, "no known unit"),
        ({"fs": 2000, "dt": 1e-3}, "fs gives 2000 S/s and dt gives 1000"),
        ({"t": np.roll(T, 300)}, "backwards at sample 301"),
    ],
)
def test_a_rate_is_never_guessed(tmp_path, extra, cause):
    np.savez(tmp_path / "a.npz", v=V, **extra)
    with pytest.raises(NoTimeError, match=cause):
        read_recording(tmp_path / "a.npz")
    assert_true(read_recording(tmp_path / "a.npz", samp_rate=RATE))


def test_two_witnesses_are_compared(tmp_path):
    path = write_mat(tmp_path / "a.mat", {"t": T, "v": V, "fs": 2001.0})
    assert_true(read_recording(path), "fs gives 2001 S/s, but the times give 2000")
    path = write_pl4(tmp_path / "a.pl4", T, V, step_s=4e-4)
    assert_true(read_recording(path), "step gives 2500")
    assert_true(read_recording(write_pl4(path, T, V, step_s=1e-4)))  # every fifth step is kept


def test_variable_steps(tmp_path):
    times_s = np.cumsum(np.random.default_rng(1).uniform(1e-4, 3e-4, 2000))
    times_s -= times_s[0]
    volts = np.cos(2 * np.pi * 50 * times_s)
    recording = read_recording(write_mat(tmp_path / "a.mat", {"ans": np.vstack([times_s, volts])}))
    even_s = np.arange(recording.sample_count) / recording.samp_rate
    np.testing.assert_allclose(recording.voltages[0], np.cos(2 * np.pi * 50 * even_s), atol=2e-3)


def test_each_vector_keeps_its_own_times(tmp_path):
    path = write_mat(tmp_path / "a.mat", {"t1": T, "t2": T / 2, "v1": V[0], "v2": V[1]})
    assert [read_recording(path, [v]).samp_rate for v in ("v1", "v2")] == [RATE, 2 * RATE]


def test_one_rate_for_two_lengths_is_doubted(tmp_path):
    path = write_mat(tmp_path / "a.mat", {"fs": RATE, "v": V[0], "thinned": V[0, ::2]})
    assert "fs may not be its rate" in read_recording(path, "thinned").warnings[0]
    assert not read_recording(path, "v").warnings


def test_tdms_groups_at_different_rates(tmp_path):
    slow = [("Slow", "Temperature", np.full(20, 21.5), {"wf_increment": 0.1, "unit_string": "C"})]
    facts = {"wf_increment": 0.5, "wf_xunit_string": "ms", "unit_string": "V"}
    path = write_tdms(tmp_path / "a.tdms", slow + [("Fast", *v, facts) for v in PHASES.items()])
    assert [part.samp_rate for part in open_source(path).parts] == [RATE, 10]
    assert_true(read_recording(path, "Va,Vb,Vc"))
    assert read_recording(path, "Va,Vb,Vc", samp_rate=2400).samp_rate == 2400
    with pytest.raises(RecordingError, match="share their length and times"):
        read_recording(path, "Va,Vb,Temperature")


def test_each_rate_of_a_file_gets_the_ordinary_choice(tmp_path):
    fast, slow = {"wf_increment": 1 / RATE}, {"wf_increment": 0.1}
    channels = [("Log", "Level", np.linspace(1, 2, 20), slow)]
    for prefix in ("I", "V", "Bus 2 V"):
        channels += [("Wave", prefix + name[1:], volts, fast) for name, volts in PHASES.items()]
    found = analyze(write_tdms(tmp_path / "a.tdms", channels))
    assert [each.channels.split()[0] for each in found.sets] == ["5,6,7", "8,9,10"]


def test_tdms_start_and_skew(tmp_path):
    starts = np.datetime64("2020-02-03T04:05:06") + np.arange(3) * np.timedelta64(100, "us")
    channels = [
        ("G", name, volts, {"wf_increment": 1 / RATE, "wf_start_time": start})
        for (name, volts), start in zip(PHASES.items(), starts, strict=True)
    ]
    source = open_source(write_tdms(tmp_path / "a.tdms", channels))
    assert source.start_time.isoformat() == "2020-02-03T04:05:06+00:00"
    assert [each.skew_s for each in source.channels] == pytest.approx([0, 1e-4, 2e-4], abs=2e-6)


@pytest.mark.parametrize("name", ["a.tdms", "a.pl4", "a.inf"])
def test_a_log_that_broke_off_keeps_its_samples(tmp_path, name, capfd):
    times_s, volts = wave(4000)
    WRITERS[name](tmp_path / name, times_s, volts)
    data_path = max(tmp_path.iterdir(), key=lambda path: path.stat().st_size)
    data_path.write_bytes(data_path.read_bytes()[:-101])
    recording = read_recording(tmp_path / name)
    assert 3980 < recording.sample_count < 4000
    np.testing.assert_allclose(recording.voltages, volts[:, : recording.sample_count], atol=1e-3)
    assert recording.warnings
    assert not capfd.readouterr().err


def test_pl4_kinds_and_an_older_run_behind_the_end(tmp_path):
    names = [(9, f"X{p}", f"Y{p}") for p in "ABC"] + [(4, f"IN{p}", "") for p in "ABC"]
    path = write_pl4(tmp_path / "a.pl4", T, np.vstack([V * 9, V]), names)
    path.write_bytes(path.read_bytes() + bytes(999))
    assert_true(read_recording(path))


def test_pscad_in_several_files(tmp_path):
    names = [f"P{n}" for n in range(9)] + ["Va", "Vb", "Vc"]
    rows = np.vstack([np.full((9, 600), 1e-120), V])
    write_pscad(tmp_path / "run_01.inf", T, rows, names, title="IEEE 9 bus")
    first = tmp_path / "run_01_01.out"
    first.write_bytes(first.read_bytes().replace(b"E-120", b"-120"))
    for path in sorted(tmp_path.iterdir()):
        assert_true(read_recording(path))
    path.unlink()
    with pytest.raises(RecordingError, match=r"run_01_02\.out is missing"):
        read_recording(first)


@settings(max_examples=25, deadline=None)
@given(st.integers(1, 23), st.integers(2, 40), st.integers(0, 70), st.sampled_from(["pl4", "inf"]))
def test_any_table_comes_back(tmp_path_factory, width, count, seed, suffix):
    path = tmp_path_factory.mktemp("run") / f"a.{suffix}"
    rows = np.random.default_rng(seed).normal(0, 10.0 ** (seed - 35), (width, count))
    names = [f"N{n}" for n in range(width)]
    if suffix == "pl4":
        write_pl4(path, T[:count], rows, [(4, name, "") for name in names], padding=seed)
    else:
        write_pscad(path, T[:count], rows, names)
    source = open_source(path)
    assert [channel.name for channel in source.channels] == names
    np.testing.assert_allclose(next(source.read(source.channels)).values, rows, 1e-6, 1e-44)
