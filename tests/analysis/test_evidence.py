# SPDX-License-Identifier: GPL-3.0-or-later
"""A figure needs evidence of the grid, and a doubtful one a warning."""

import json

import numpy as np
import pytest
import soundfile
from gnuradio.qfe_blocks.analysis.lost_samples import lost_samples_warning

HZ = 49.937


def angles(seconds, rate, hz=HZ, phases=1):
    times_s = np.arange(round(seconds * rate)) / rate
    return 2 * np.pi * (hz * times_s - np.arange(phases)[:, None] / 3) + 0.3


def noisy(values, size):
    return values + np.random.default_rng(1).normal(0, size, values.shape)


def note(hz, seconds=6):
    return sum(0.3 / n * np.cos(n * angles(seconds, 4000, hz)) for n in range(1, 6))


@pytest.fixture
def summary(qfe, tmp_path):
    def run(values, rate, kind="FLOAT", container="WAV"):
        values = np.round(values).astype(np.int16) if kind == "PCM_16" else values
        soundfile.write(tmp_path / "a.wav", values.T, rate, kind, format=container)
        options = ("--channels", "1,2,3") if len(values) == 3 else ()
        done = qfe("analyze", tmp_path / "a.wav", "--json", *options)
        assert done.status == 0, done.err
        return json.loads(done.out)[0]

    return run


@pytest.mark.parametrize(("counts", "rate", "phases"), [(2, 1000, 3), (5, 4800, 3), (4, 1600, 1)])
def test_pickup_gives_no_figure(summary, counts, rate, phases):
    pickup = noisy(20 + counts * np.cos(angles(1, rate, phases=phases)), 1)
    found = summary(pickup, rate, "PCM_16")
    assert found["mean_hz"] is None
    assert "few counts" in found["no_estimate_reason"]


@pytest.mark.parametrize("dead_first", [True, False])
def test_a_dead_stretch_stays_out_of_the_figures(summary, dead_first):
    live = (np.arange(4000) >= 2013) == dead_first
    pickup = 4 * np.cos(angles(2, 2000, 49, 3))
    values = np.where(live, 9000 * np.cos(angles(2, 2000, phases=3)), pickup)
    found = summary(noisy(values, 1), 2000, "PCM_16")
    assert (found["min_hz"], found["max_hz"]) == pytest.approx((HZ, HZ), abs=0.005)
    assert (found["supply_lost_s"] is None) == dead_first


@pytest.mark.parametrize(
    ("values", "rate", "kind", "hz"),
    [
        (6 * np.cos(angles(2, 4000)), 4000, "PCM_16", HZ),
        (noisy(12 * np.cos(angles(2, 2000, phases=3)), 0.3), 2000, "PCM_16", HZ),
        (0.9 * np.cos(angles(2, 1000)), 1000, "PCM_U8", HZ),
        (np.cos(angles(1, 400, 50, 3)), 400, "FLOAT", 50),
        (np.sign(np.cos(angles(2, 44100))), 44100, "FLOAT", HZ),
        (noisy(3 * np.cos(angles(8, 4000)), 1.5), 4000, "PCM_16", HZ),
    ],
)
def test_few_levels_alone_are_not_dead(summary, values, rate, kind, hz):
    assert summary(values, rate, kind)["mean_hz"] == pytest.approx(hz, abs=0.005)


@pytest.mark.parametrize("orders", [(1, 3), (2, 3), (2,), (7, 9)])
@pytest.mark.parametrize("note_hz", [98, 110, 123.47, 146.83, 196, 246.94])
def test_hum_is_found_under_a_note(summary, note_hz, orders):
    hum = sum(0.01 * np.cos(n * angles(6, 4000)) for n in orders)
    found = summary(noisy(hum + note(note_hz), 0.002), 4000)
    assert found["mean_hz"] == pytest.approx(HZ, abs=0.005)


@pytest.mark.parametrize("note_hz", [98, 110, 146.83, 196, 220, 246.94, 349.23, 1000])
def test_a_note_is_no_hum(summary, note_hz):
    assert summary(noisy(note(note_hz, 3), 0.002), 4000)["mean_hz"] is None


def test_a_lone_line_far_from_nominal_counts_if_it_wanders(summary):
    hz = 49.3 + 0.02 * np.sin(2 * np.pi * np.arange(15 * 2000) / 30000)
    found = summary(noisy(0.3 * np.cos(4 * np.pi * np.cumsum(hz)[None] / 2000), 0.01), 2000)
    assert found["mean_hz"] == pytest.approx(49.3, abs=0.002)
    assert "rare" in found["warnings"][0]


@pytest.mark.parametrize(("kind", "container"), [("VORBIS", "OGG"), ("MPEG_LAYER_III", "MP3")])
@pytest.mark.parametrize("sizes", [{1: 0.3, 3: 0.1}, {2: 0.05, 3: 0.05, 5: 0.02}])
def test_compressed_hum(summary, kind, container, sizes):
    hum = sum(size * np.cos(n * angles(6, 16000)) for n, size in sizes.items())
    found = summary(noisy(hum, 0.001), 16000, kind, container)
    assert (found["mean_hz"], found["warnings"]) == (pytest.approx(HZ, abs=0.002), [])


@pytest.mark.parametrize("phases", [1, 3])
@pytest.mark.parametrize(
    ("rate", "period", "lost"),
    [
        (20000, 1024, 3),
        (48000, 4096, -1),
        (48000, 480, 2),
        (8000, 64, 1),
        (1000, 250, 1),
        (8000, 4000, 40),
        (10000, 1000, -7),
    ],
)
def test_seams_between_buffers_are_named(rate, period, lost, phases):
    count = np.arange(4 * rate)
    angle = angles(5, rate, phases=phases)[:, count + lost * (count // period)]
    values = noisy(np.cos(angle) + 0.02 * np.cos(5 * angle), 5e-4)
    warning = lost_samples_warning([values], rate)
    assert f"every {period} samples" in warning
    *_, mhz, _, side = warning.split()
    assert side == ("high" if lost > 0 else "low")
    assert float(mhz) == pytest.approx(1e3 * HZ * abs(lost) / period, rel=0.2)


def test_the_summary_warns_of_seams(summary):
    values = np.cos(angles(2, 4000)).reshape(-1, 500)[:, :-2].reshape(1, -1)
    assert "every 498 samples" in summary(values, 4000)["warnings"][0]


@pytest.mark.parametrize("rate", [1000, 6400, 12000])
@pytest.mark.parametrize("hz", [50, HZ, 60])
@pytest.mark.parametrize("phases", [1, 3])
def test_other_kinks_are_no_seams(rate, hz, phases):
    angle = angles(3, rate, hz, phases)
    count = np.arange(angle.shape[1])
    wave, square = np.cos(angle), count // (rate // 8) % 2
    for values in (
        wave,
        wave * (1 - 0.4 * (angle % (np.pi / 3) < 0.1)),
        wave * (angle % np.pi > 1),
        wave * (1 + 0.05 * square),
        np.cos(angle + 0.05 * square),
        np.where((count > rate) & (count < 1.1 * rate), 0.3 * np.cos(angle + 0.5), wave),
        wave + 0.2 * (count % 512 == 0),
    ):
        assert lost_samples_warning([noisy(values, 1e-4)], rate) is None


@pytest.mark.parametrize("step_s", [0.01, 0.2, 1, 600, None])
@pytest.mark.parametrize("rows", [12, 500])
def test_a_log_of_rms_values_is_called_that(qfe, tmp_path, step_s, rows):
    columns, header = noisy(np.full((3, rows), 230.0), 0.5), "Va,Vb,Vc"
    if step_s:
        columns, header = np.vstack([step_s * np.arange(rows), columns]), f"time,{header}"
    np.savetxt(tmp_path / "log.csv", columns.T, "%.2f", ",", header=header, comments="")
    done = qfe("analyze", tmp_path / "log.csv")
    # Times without a unit may be read as ms, and the record is then summarised.
    said = done.err if done.status else done.out
    assert "RMS" in said
    assert "export the waveform" in said
    assert not any(words in said for words in ("too short", "unsuitable"))
