# SPDX-License-Identifier: GPL-3.0-or-later
"""The nominal frequency of a file that states none, or the wrong one."""

import numpy as np
import pytest
import soundfile
from gnuradio.qfe_blocks import read_recording
from gnuradio.qfe_blocks.signals.waveforms import Waveform

TIMES_S = np.arange(4000) / 2000


@pytest.mark.parametrize(("nominal", "later_hz"), [(60, 46.5), (50, 58), (50, 50), (16.7, 16.7)])
def test_the_opening_decides(tmp_path, nominal, later_hz):
    wave = Waveform(nominal, 2, change_s=0.2, step_hz=later_hz - nominal)
    soundfile.write(tmp_path / "line.wav", 0.5 * wave.sample(2000).T, 2000)
    assert read_recording(tmp_path / "line.wav").nominal_freq == nominal


def record(folder, stated_hz, hz, gain=1.0):
    """Two seconds of COMTRADE; the frequency and the gain may be given for each sample."""
    cycles = np.cumsum(np.broadcast_to(hz, TIMES_S.shape)) / 2000
    counts = 9000 * gain * np.cos(2 * np.pi * (cycles - np.arange(3)[:, None] / 3))
    channels = [f"{n},V{p},{p},,V,0.01,0,0,-32767,32767,1,1,S" for n, p in enumerate("ABC", 1)]
    date = "01/02/2020,03:04:05.000000"
    lines = "Bay,1,1999", "3,3A,0D", *channels, stated_hz, 1, "2000,4000", date, date, "ASCII", 1
    (folder / "a.cfg").write_text("\n".join(map(str, lines)))
    rows = np.vstack([1 + np.arange(4000), 500 * np.arange(4000), counts])
    np.savetxt(folder / "a.dat", rows.T, "%d", ",")
    return folder / "a.cfg"


@pytest.mark.parametrize(("stated_hz", "wave_hz"), [(50, 60), (60, 50)])
@pytest.mark.parametrize("gain", [1, TIMES_S > 0.5, np.where(TIMES_S > 0.2, 0.3, 1)])
def test_the_wave_overrules_the_header(tmp_path, stated_hz, wave_hz, gain):
    path = record(tmp_path, stated_hz, wave_hz - 0.06, gain)
    recording = read_recording(path)
    assert recording.nominal_freq == wave_hz
    assert f"states a line frequency of {stated_hz} Hz" in recording.warnings[0]
    told = read_recording(path, nominal_freq=stated_hz)
    assert (told.nominal_freq, told.warnings) == (stated_hz, ())


@pytest.mark.parametrize(
    ("hz", "gain"),
    [
        (np.where(TIMES_S < 0.1, 60, 50), 1),
        (np.where(TIMES_S < 1.5, 50, 60), 1),
        (50, np.exp(-TIMES_S / 1.5)),
        (50 + 3 * TIMES_S, 1),
    ],
)
def test_an_island_or_a_ring_down_leaves_the_header_alone(tmp_path, hz, gain):
    recording = read_recording(record(tmp_path, 60, hz, gain))
    assert (recording.nominal_freq, recording.warnings) == (60, ())
