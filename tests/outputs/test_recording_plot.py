# SPDX-License-Identifier: GPL-3.0-or-later
"""What a recording's plot shows, read back from its axes."""

import io
import math
import tracemalloc
from datetime import datetime, timedelta, timezone
from pathlib import Path
from types import SimpleNamespace

import matplotlib
import numpy as np
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from gnuradio.qfe_blocks.analysis.pieces import Piece
from gnuradio.qfe_blocks.core.estimator import Estimates
from gnuradio.qfe_blocks.core.status import Status
from gnuradio.qfe_blocks.outputs.recording_plot import Plot, lettering
from gnuradio.qfe_blocks.outputs.recording_plot.bins import CycleRms, Envelope
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text

RATE = 1000
TRACKED_OR_DEAD = (Status.TRACKING, Status.NO_SIGNAL)
HELD_OR_TRACKED = (Status.HOLDING, Status.TRACKING)


def record(duration_s, **stated):
    usual = {
        "path": Path("event.cfg"),
        "channels": ("Va",),
        "unit": "V",
        "samp_rate": RATE,
        "nominal_freq": 50.0,
        "station": "",
        "start_time": None,
        "trigger_s": None,
        "harmonic": 1,
    }
    return SimpleNamespace(
        duration=duration_s, sample_count=round(duration_s * RATE), **usual | stated
    )


def feed(plot, recording, hz=lambda _: 50.0, status=lambda _: Status.TRACKING, rms=lambda _: 230):
    """The functions take the times."""
    trace = plot.trace(recording)
    for first in range(0, recording.sample_count, 9973):
        times_s = np.arange(first, min(first + 9973, recording.sample_count)) / RATE
        wave = np.float32([2**0.5 * rms(times_s) * np.cos(2 * np.pi * 50 * times_s)])
        zero = np.zeros(len(times_s), np.float32)
        out = Estimates(np.float32(zero + hz(times_s)), zero, np.uint8(zero + status(times_s)))
        trace.add(Piece(wave, first, out))
    return trace


def words(figure):
    return "\n".join(text.get_text() for text in figure.findobj(Text))


def drawn_times_s(line):
    return line.get_xdata()[np.isfinite(line.get_ydata())][[0, -1]]


@pytest.mark.parametrize("piece", [1, 7, 1000, 9000])
def test_an_envelope_keeps_the_extremes_of_its_range_however_it_is_fed(piece):
    values = np.random.default_rng(1).normal(size=(2, 7000))
    envelope = Envelope(2, 500, 6500)
    for first in range(0, 7000, piece):
        envelope.add(values[:, first : first + piece], first)
    binned = values[:, 500:6500].reshape(2, -1, 3)
    np.testing.assert_array_equal([envelope.low, envelope.high], [binned.min(2), binned.max(2)])


@pytest.mark.parametrize(("cycle_samples", "error"), [(20, 1e-4), (50 / 3, 0.004), (20 / 3, 0.03)])
@pytest.mark.parametrize(("piece", "start"), [(1, 0), (13, 47), (600, 0)])
def test_rms_leaves_out_an_offset_and_is_dated_at_its_middle(cycle_samples, error, piece, start):
    index = np.arange(600)
    wave = 512 + 2**0.5 * np.where(index < 300, 1, 2) * np.cos(2 * np.pi * index / cycle_samples)
    meter, found = CycleRms(1, cycle_samples, start), {}
    for first in range(start, 600, piece):
        values, number = meter.process(np.float32([wave[first : first + piece]]))
        found |= dict(enumerate(values[0], number))
    step = round(600 / cycle_samples)
    assert list(found) == list(range(min(found), 2 * step - 1))
    del found[step]
    expected = [1 if number < step else 2 for number in found]
    np.testing.assert_allclose(list(found.values()), expected, rtol=error)


def test_a_ring_down_has_a_scale_of_its_own():
    plot = Plot("offline")
    trace = feed(plot, record(9), hz=lambda t: np.where((t >= 3.001) & (t < 6), 42, 50))
    trace.conclude(lost_s=[(3.001, 6), (8, math.inf)])
    _, grid, _, lost = plot.figure().axes
    assert grid.get_ylim() == pytest.approx((50, 50), abs=0.02)
    assert lost.get_ylim()[0] < 42
    assert "Supply lost" in lost.get_title("left")
    assert drawn_times_s(grid.lines[0]) == pytest.approx((0, 8), abs=0.01)


def test_a_loss_with_nothing_left_to_measure_has_no_panel():
    plot = Plot("offline")
    trace = feed(plot, record(9), status=lambda t: np.where(t < 3.002, *TRACKED_OR_DEAD))
    trace.conclude({"supply_lost_s": 3.002}, [(3.002, 9)])
    figure = plot.figure()
    assert len(figure.axes) == 3
    assert "supply lost at 3.00 s" in words(figure)


def test_times_follow_the_corrected_clock():
    plot = Plot("offline")
    plot.trace(record(1.001), true_rate=1.001 * RATE)
    assert plot.figure().axes[0].get_xlim() == pytest.approx((0, 1))


def test_a_bridged_stretch_is_dashed():
    plot = Plot("offline")
    feed(plot, record(3), status=lambda t: np.where(abs(t - 1) < 0.1, *HELD_OR_TRACKED))
    figure = plot.figure()
    measured, bridged = figure.axes[1].lines
    assert np.isnan(np.interp(1, *measured.get_data()))
    assert bridged.is_dashed()
    assert drawn_times_s(bridged) == pytest.approx((0.9, 1.1), abs=0.005)
    assert "bridged" in words(figure)


def test_every_set_is_shown_and_a_dead_one_says_why():
    plot = Plot("offline")
    feed(plot, record(2), hz=lambda _: 49.9)
    feed(plot, record(2, harmonic=3), hz=lambda _: 50.2)
    dead = feed(plot, record(2), status=lambda _: Status.NO_SIGNAL, rms=lambda _: 0)
    dead.conclude(why_no_estimate="the voltages are dead")
    _, hum, nothing, frequency, _ = plot.figure().axes
    assert [line.get_ydata()[0] for line in frequency.lines] == pytest.approx([49.9, 50.2])
    assert "harmonic 3, near 150 Hz" in words(hum)
    assert (hum.get_ylabel(), nothing.get_ylabel()) == ("RMS signal (V)", "Voltage (V)")
    assert "no estimate: the voltages are dead" in words(nothing)


def test_a_span_sets_the_axes_and_the_heading_names_the_record():
    start = datetime(2020, 2, 1, 3, 4, 5, 250000, timezone(timedelta(hours=1)))
    plot = Plot("offline", 4, 4.5)
    recording = record(9, station="North", start_time=start, trigger_s=4.1)
    feed(plot, recording, hz=lambda t: 45 + t)
    figure = plot.figure()
    voltage, frequency, _ = figure.axes
    assert frequency.get_xlim() == (4, 4.5)
    assert frequency.get_ylim() == pytest.approx((49, 49.5), abs=0.05)
    assert voltage.lines[0].get_ydata()[[0, 10]] == pytest.approx([325.3, -325.3], abs=0.1)
    assert frequency.lines[-1].get_xdata()[0] == 4.1
    for part in ("North: event.cfg", "2020-02-01 03:04:05.250 UTC+0100", "4 to 4.5 s of 9 s"):
        assert part in words(figure)


def test_a_short_capture_has_one_frequency_and_no_rocof():
    plot = Plot("offline")
    feed(plot, record(0.04), hz=lambda _: 49.9371).conclude({"uncertainty_hz": 0.0234})
    figure = plot.figure()
    assert [axes.get_ylabel() for axes in figure.axes] == ["Voltage (V)", "Frequency (Hz)"]
    assert "49.94 ± 0.03 Hz" in words(figure)


def test_bounds_are_bands_and_a_brief_huge_one_does_not_set_the_range():
    plot, times_s = Plot("offline"), np.arange(9 * RATE) / RATE
    zero, bound = np.float32(0 * times_s), np.float32(np.where(abs(times_s - 4) < 0.1, 30, 0.2))
    out = Estimates(
        zero + 50,
        zero,
        np.uint8(zero + Status.TRACKING),
        frequency_uncertainty=bound,
        rocof_uncertainty=2 * bound,
    )
    plot.trace(record(9)).add(Piece(zero[np.newaxis], 0, out))
    for axes, middle, usual in zip(plot.figure().axes[1:], (50, 0), (0.2, 0.4), strict=True):
        at_s, edges = axes.collections[0].get_paths()[0].vertices.T
        assert abs(edges[at_s < 3] - middle) == pytest.approx(usual, rel=1e-3)
        assert edges.max() == pytest.approx(middle + 150 * usual)
        assert usual < axes.get_ylim()[1] - middle < 1.5 * usual


@pytest.mark.parametrize(("count", "sets"), [(1, 1), (2, 3), (80, 2)])
def test_every_event_is_marked_and_the_labels_do_not_collide(count, sets):
    plot, onsets_s = Plot("offline"), np.linspace(8.8, 0.1, count)
    events = [
        {
            "onset_s": onset_s,
            "before_hz": 50,
            "initial_rocof_hz_per_s": None if number % 2 else -10.25,
            "extreme_hz": 49.5 + number / 200,
            "extreme_time_s": onset_s + 0.05,
        }
        for number, onset_s in enumerate(onsets_s)
    ]
    for _ in range(sets):
        feed(plot, record(9), hz=lambda t: 49.5 + t / 18).conclude({"frequency_events": events})
    figure = plot.figure()
    axes = figure.axes[sets]
    for marker, times_s in (("o", onsets_s), ("D", onsets_s + 0.05)):
        marked = [line.get_xdata() for line in axes.lines if line.get_marker() == marker]
        np.testing.assert_allclose(marked, [times_s] * sets)
    assert axes.texts[0].get_text() == "\N{MINUS SIGN}10.250 Hz/s, to 49.500 Hz"
    renderer = FigureCanvasAgg(figure).get_renderer()
    figure.draw(renderer)
    boxes = [text.get_window_extent(renderer) for text in axes.texts]
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)
    assert all(axes.bbox.x0 < box.x0 < box.x1 < axes.bbox.x1 for box in boxes)


def test_a_long_record_takes_no_more_memory_and_still_shows_a_brief_dip():
    peaks = []
    for duration_s in (60, 2400):
        plot = Plot("offline")
        tracemalloc.start()
        feed(plot, record(duration_s), rms=lambda t: np.where(abs(t - 30.5) < 0.03, 100, 230))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]
    assert plot.figure().axes[0].dataLim.ymin == pytest.approx(100, abs=0.1)


@pytest.fixture
def chinese_font(tmp_path, monkeypatch):
    """Installs a broken font, and one that has ASCII and two Chinese characters."""
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0))
    pen.lineTo((250, 700))
    pen.lineTo((500, 0))
    pen.closePath()
    font, glyph, names = FontBuilder(1000), pen.glyph(), [".notdef", "mark"]
    font.setupGlyphOrder(names)
    font.setupCharacterMap(dict.fromkeys([*range(32, 127), *map(ord, "母线")], "mark"))
    font.setupGlyf(dict.fromkeys(names, glyph))
    font.setupHorizontalMetrics(dict.fromkeys(names, (600, 0)))
    font.setupHorizontalHeader(ascent=800, descent=-200)
    font.setupNameTable({"familyName": "Marks", "styleName": "Regular", "psName": "Marks"})
    font.setupOS2()
    font.setupPost()
    font.save(tmp_path / "marks.ttf")
    (tmp_path / "broken.ttf").write_text("no font")
    paths = [str(tmp_path / name) for name in ("broken.ttf", "marks.ttf")]
    monkeypatch.setattr(lettering, "_installed_fonts", lambda: paths)
    lettering._best_font.cache_clear()
    yield paths[1]
    lettering._best_font.cache_clear()


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("image_format", ["png", "svg", "pdf"])
def test_names_stay_text_in_a_font_that_has_them(chinese_font, image_format, caplog):
    plot = Plot("offline")
    for name in ("母线 Ua", "Шины 1", "電 Ua", "_\x1b$\\frac$<b>", "long " * 200 + "Uc"):
        feed(plot, record(0.5, channels=(name,), station=name, unit=name))
    with matplotlib.rc_context({"text.usetex": True}):
        figure = plot.figure()
    figure.savefig(io.BytesIO(), format=image_format)
    texts = [axes.get_legend().get_texts()[0] for axes in figure.axes[:5]]
    *shown, long = (text.get_text().strip() for text in texts)
    assert shown == ["母线 Ua", "Шины 1", "? Ua", r"_\x1b\$\frac\$<b>"]
    assert len(long) < 40
    assert long.endswith("Uc")
    assert texts[0].get_fontproperties().get_file() == chinese_font
    assert not caplog.records
