# SPDX-License-Identifier: GPL-3.0-or-later
"""`qfe_blocks.analyze`, against known truth and against the command."""

import io
import json
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
import soundfile
from gnuradio import qfe_blocks
from gnuradio.qfe_blocks import Status, analyze
from gnuradio.qfe_blocks.signals.waveforms import Waveform

RATE = 2400
RAMP = (0.5 * Waveform(49, 2, ramp_hz_per_s=1).sample(RATE)).astype(np.float32)


@pytest.fixture
def wav(tmp_path):
    def write(rows=RAMP):
        soundfile.write(tmp_path / "grid.wav", rows.T, RATE, "FLOAT")
        return tmp_path / "grid.wav"

    return write


@pytest.fixture
def two_buses(tmp_path):
    rows = [325 * Waveform(hz, 1).sample(RATE) for hz in (49.8, 50.3)]
    names = [f"{bus} U{phase}" for bus in ("North", "South") for phase in "abc"]
    columns = np.vstack([np.arange(RATE) / RATE, *rows]).T
    path = tmp_path / "buses.csv"
    np.savetxt(path, columns, "%.9f", ",", header=",".join(["time", *names]), comments="")
    return path


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("", {}),
        ("--profile protection --report-rate 7", {"profile": "protection", "report_rate": 7}),
        ("--from 0.5 --to 1.5 --clock-ppm 80", {"from_s": 0.5, "to_s": 1.5, "clock_ppm": 80}),
        ("--rate 2880 --nominal 60", {"samp_rate": 2880, "nominal_freq": 60}),
        ("--channels 1,2 --wiring line_to_line", {"channels": [1, 2], "wiring": "line_to_line"}),
        ("--channels 3", {"channels": "3"}),
    ],
)
def test_file_and_array_agree_with_the_command(qfe, wav, flags, options):
    path = wav()
    (printed,) = json.loads(qfe("analyze", path, "--json", *flags.split()).out)
    done = qfe("analyze", path, "--csv", "-", *flags.split())
    of_file = analyze(path, **options)
    assert of_file.as_dict() == printed
    assert f"{of_file}\n" == done.err
    for result in (of_file, analyze(RAMP, **{"samp_rate": RATE} | options)):
        for key in printed.keys() - {"file", "sets"}:
            assert getattr(result, key) == printed[key], key
        for column in ("time_s", "frequency_hz", "rocof_hz_per_s"):
            written = [float(row[column] or "nan") for row in done.rows]
            np.testing.assert_allclose(getattr(result.series, column), written, atol=1e-5, rtol=0)
        names = [Status(each).name.lower() for each in result.series.status]
        assert names == [row["status"] for row in done.rows]


@pytest.mark.parametrize(
    "voltages",
    [RAMP, RAMP.T, list(RAMP), RAMP[0], RAMP[0].tolist(), (RAMP * 60_000).astype(np.int16)],
    ids=["rows", "columns", "list", "one phase", "plain numbers", "integers"],
)
def test_series_of_an_array_is_true(voltages):
    series = analyze(voltages, samp_rate=RATE).series
    np.testing.assert_allclose(series.time_s, np.arange(100) / 50)
    np.testing.assert_allclose(series.frequency_hz[10:90], 49 + series.time_s[10:90], atol=0.003)
    np.testing.assert_allclose(series.rocof_hz_per_s[10:90], 1, atol=0.05)


def test_missing_samples_have_no_number():
    gap = np.zeros(RAMP.shape, bool)
    gap[:, RATE : RATE + RATE // 5] = True
    masked = np.ma.array(RAMP, mask=gap)
    for voltages in (np.where(gap, np.nan, RAMP), masked, list(masked)):
        series = analyze(voltages, samp_rate=RATE).series
        assert set(series.status[50:60]) == {Status.NO_SIGNAL}
        assert np.isnan([series.frequency_hz[50:60], series.rocof_hz_per_s[50:60]]).all()


def test_every_set_is_reachable(qfe, two_buses):
    result = analyze(two_buses)
    (printed,) = json.loads(qfe("analyze", two_buses, "--json").out)
    assert [each.as_dict() for each in result.sets] == printed["sets"]
    for each, true_hz in zip(result.sets, (49.8, 50.3), strict=True):
        assert each.mean_hz == pytest.approx(true_hz, abs=0.001)
        np.testing.assert_allclose(each.series.frequency_hz, true_hz, atol=0.001)
    assert "South" in str(result.sets[1])
    assert "North" not in str(result.sets[1])
    assert len(result.sets[1].plot().axes) == 3


def test_the_plot_is_the_command_s(qfe, two_buses, tmp_path):
    assert qfe("analyze", two_buses, "--plot", tmp_path / "plot.png").status == 0
    image = io.BytesIO()
    analyze(two_buses).plot().savefig(image, format="png")
    assert image.getvalue() == (tmp_path / "plot.png").read_bytes()


def test_the_series_never_describes_other_samples_than_the_summary(wav):
    voltages = RAMP.copy()
    of_array, of_file = analyze(voltages, samp_rate=RATE), analyze(wav())
    voltages[:] = 0
    assert of_array.series.frequency_hz[50] == pytest.approx(50, abs=0.003)
    wav(RAMP[:, :RATE])
    for later in (lambda: of_file.series, of_file.plot, of_file.sets[0].plot):
        with pytest.raises(ValueError, match="has changed"):
            later()


@pytest.mark.parametrize(
    ("voltages", "options", "words"),
    [
        (RAMP, {"samp_rate": None}, "samp_rate"),
        (RAMP, {"samp_rate": -1}, "samp_rate"),
        (RAMP, {"profile": "fast"}, "'offline'"),
        (RAMP, {"channels": [4]}, "no channel '4'"),
        (RAMP, {"from_s": 3}, "past its end"),
        (RAMP, {"encoding": "cp1251"}, "encoding"),
        (RAMP[:, :20], {}, "too short"),
        (RAMP * 1j, {}, "real numbers"),
        (["a.wav", "b.wav"], {}, "real numbers"),
        (RAMP[None], {}, "shape"),
        ([RAMP[0], RAMP[1, 1:]], {}, "equal length"),
        ([], {}, "no samples"),
    ],
)
def test_refusals_name_the_cause(voltages, options, words):
    with pytest.raises(ValueError, match=words):
        analyze(voltages, **{"samp_rate": RATE} | options)


def test_a_result_does_not_hold_the_record(wav):
    path = wav(Waveform(50, 300).sample(RATE)[:1] / 2)
    analyze(path, to_s=1)  # imports what it needs
    tracemalloc.start()
    try:
        result = analyze(path)
        held_bytes, _ = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert result.mean_hz == pytest.approx(50, abs=0.001)
    assert held_bytes < 300 * RATE  # a byte a sample


def test_it_needs_no_gnu_radio_and_only_a_plot_needs_matplotlib(wav):
    program = f"""
import sys
sys.modules.update(dict.fromkeys(["gnuradio.gr", "pmt", "matplotlib"]))
from gnuradio import qfe_blocks
print(qfe_blocks.analyze({str(wav())!r}).series.frequency_hz[50])
"""
    printed = subprocess.check_output([sys.executable, "-c", program], timeout=60)
    assert float(printed) == pytest.approx(50, abs=0.003)


def test_every_option_is_described():
    options = qfe_blocks.analysis.settings.Options.__dataclass_fields__
    assert [name for name in options if f"{name}: " not in analyze.__doc__] == []
