# SPDX-License-Identifier: GPL-3.0-or-later
"""The two-sided estimate, against known truth."""

import numpy as np
import pytest
from gnuradio.qfe_blocks import Status, estimate_offline, read_recording
from gnuradio.qfe_blocks.core.kernel_settings import Hypothesis, ModelSettings
from gnuradio.qfe_blocks.core.native import kernel
from gnuradio.qfe_blocks.core.offline import stream
from gnuradio.qfe_blocks.core.offline.evidence import Evidence
from gnuradio.qfe_blocks.evaluation.baselines._shared import clarke
from gnuradio.qfe_blocks.signals.waveforms import (
    Waveform,
    dip,
    fundamental_and_harmonics,
    jump,
    noise_rms,
    paper_fault,
)
from helpers.support import assert_same_bits, assert_tracks, real_recording

SETTINGS = [(400, 60), (1000, 50), (4800, 60), (44100, 50)]
KNOWN = (Status.TRACKING, Status.HOLDING)


def peak_over(window_s, frequency_hz, rate):
    span = round(window_s * rate)
    return np.abs(frequency_hz[span:] - frequency_hz[:-span]).max() / window_s


@pytest.mark.parametrize(("rate", "nominal"), SETTINGS)
@pytest.mark.parametrize("fall_s", [1.0, 1.09])
@pytest.mark.parametrize("flat_s", [0.3, 1.0])
def test_loss_of_generation(rate, nominal, fall_s, flat_s):
    time_s = np.arange(7 * rate) / rate
    corners_s = fall_s + np.array([0, 1.2, 1.2 + flat_s, 3.7 + flat_s])
    truth_hz = nominal + np.interp(time_s, corners_s, [0, -1.2, -1.2, -0.2])
    angle = 2 * np.pi * np.cumsum(truth_hz) / rate + 0.3 * (time_s >= 1.09)
    faulted = (time_s >= 1) & (time_s < 1.09)
    gains = np.where(faulted, np.array(paper_fault(0).gains)[:, None], 1)
    voltages = fundamental_and_harmonics(angle, gains, {}) + 0.1 * faulted * np.cos(3 * angle)
    voltages += noise_rms(55) * np.random.default_rng(rate).standard_normal(voltages.shape)
    out = estimate_offline(voltages, rate, nominal)
    assert np.isin(out.status, KNOWN).all()
    assert out.frequency.min() == pytest.approx(truth_hz.min(), abs=0.01)
    for window_s in (0.5, 1, 2):
        expected = pytest.approx(peak_over(window_s, truth_hz, rate), abs=0.02)
        assert peak_over(window_s, out.frequency, rate) == expected


@pytest.mark.parametrize(("rate", "nominal"), SETTINGS)
def test_a_ramp_has_no_delay_and_no_start_up(rate, nominal):
    wave = Waveform(nominal + 1, 2.003, ramp_hz_per_s=-1)
    out = estimate_offline(wave.sample(rate), rate, nominal)
    error_hz = out.frequency - wave.frequency(np.arange(len(out.status)) / rate)
    assert set(out.status) == {Status.TRACKING}
    assert np.abs(error_hz).max() < 0.005
    assert np.abs(error_hz[rate // 2 : -rate // 2]).max() < 0.0003
    assert np.abs(out.rocof + 1).max() < 0.05


@pytest.mark.parametrize(("rate", "nominal"), SETTINGS[:3])
@pytest.mark.parametrize("start_s", [0.03, 0.1, 0.6, 1.4])
def test_disturbances_are_bridged_wherever_they_lie(rate, nominal, start_s):
    for event in (
        jump(start_s, 0.02),
        jump(start_s, 3.0),
        paper_fault(start_s, start_s + 0.09),
        dip(start_s, 0.35),
        dip(start_s, 0, start_s + 0.07),
    ):
        wave = Waveform(nominal - 0.3, 1.5, events=(event,), snr_db=55, seed=3)
        out = estimate_offline(wave.sample(rate), rate, nominal)
        assert np.isin(out.status, KNOWN).all(), event
        assert np.abs(out.frequency - wave.frequency_hz).max() < 0.01, event
        assert np.abs(out.rocof).max() < 0.06, event


@pytest.mark.parametrize("bandwidth_hz", [1.0, 2.5, 8.0])
def test_bandwidth_halves_a_swing(bandwidth_hz):
    wave = Waveform(50, 12, modulation_hz=bandwidth_hz, phase_modulation_rad=0.01)
    out = estimate_offline(wave.sample(1000), 1000, bandwidth_hz=bandwidth_hz)
    assert np.ptp(out.frequency[4000:8000]) == pytest.approx(0.01 * bandwidth_hz, rel=0.1)


def test_a_real_swing_keeps_its_size():
    recording = read_recording(real_recording("wisp/2.cfg"), [1, 2, 3])
    rate = round(recording.samp_rate)
    out = estimate_offline(recording.voltages, rate)
    # The reference is the turn of the Clarke vector over a cycle, which smooths next to nothing.
    angle, cycle = np.unwrap(np.angle(clarke(recording.voltages))), rate // 50
    plain_hz = np.abs(angle[cycle:] - angle[:-cycle]) * 50 / (2 * np.pi)
    sizes = []
    for frequency_hz in (out.frequency[cycle // 2 :], plain_hz):
        swing = frequency_hz[7 * rate : 16 * rate]
        sizes.append(np.abs(np.fft.rfft((swing - swing.mean()) * np.hanning(len(swing))))[7])
    assert sizes[0] == pytest.approx(sizes[1], rel=0.05)
    assert set(out.status[7 * rate : 16 * rate]) == {Status.TRACKING}


def test_a_step_of_frequency_does_not_ring():
    wave = Waveform(50, 3, change_s=1.5, step_hz=1.5, snr_db=60)
    out = estimate_offline(wave.sample(2000), 2000)
    assert np.abs(out.frequency[:2900] - 50).max() < 0.01
    assert np.abs(out.frequency[3100:] - 51.5).max() < 0.01


@pytest.mark.parametrize("frequency_hz", [31, 50.2, 88])
@pytest.mark.parametrize(
    "wired",
    [
        lambda v: v[[0, 2, 1]] * 1e6,
        lambda v: v * [[1e-4], [-1e-4], [0]],
        lambda v: np.clip(v, -0.8, 0.8) + 0.2,
        lambda v: (v - np.roll(v, -1, 0))[:2],
        lambda v: v[0],
    ],
)
def test_awkward_signals(frequency_hz, wired):
    wave = Waveform(frequency_hz, 2, harmonics={5: 0.05, 11: 0.02}, snr_db=60)
    assert_tracks(estimate_offline(wired(wave.sample(6400)), 6400), 6400, frequency_hz, 0)


@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize("seconds", [0.08, 0.25, 60])
def test_no_sine_gives_no_estimate(channels, seconds):
    noise = np.random.default_rng(1).standard_normal((channels, round(1200 * seconds)))
    for voltages in (noise, noise.cumsum(axis=1), 0 * noise, 0 * noise + 3, np.nan * noise):
        out = estimate_offline(voltages, 1200)
        assert set(out.status) == {Status.NO_SIGNAL}
        assert set(out.frequency) == {50}
        assert not out.rocof.any()


@pytest.mark.parametrize("filler", [0.0, np.nan, np.inf])
def test_a_long_gap_has_no_estimate(filler):
    voltages = Waveform(50.1, 3, snr_db=60).sample(1000)
    voltages[:, 1000:2000] = filler
    out = estimate_offline(voltages, 1000)
    assert set(out.status[1040:1960]) == {Status.NO_SIGNAL}
    assert set(out.status[:900]) == set(out.status[2100:]) == {Status.TRACKING}
    assert np.abs(out.frequency - 50.1).max() < 0.005


def test_spikes_and_missing_samples():
    voltages = Waveform(49.9, 4, snr_db=60).sample(4800)
    voltages[0, ::1001], voltages[1, 9000] = np.nan, 1e30
    out = estimate_offline(voltages, 4800)
    assert np.isin(out.status, KNOWN).all()
    assert np.abs(out.frequency - 49.9).max() < 0.005


@pytest.mark.parametrize("rate", [400, 4999.5])
def test_pieces_leave_no_seam(rate, monkeypatch):
    events = tuple(dip(start_s, 0.5, start_s + 0.1) for start_s in np.arange(3, 58, 2.1))
    wave = Waveform(50, 58, modulation_hz=0.3, phase_modulation_rad=0.5, events=events, snr_db=55)
    voltages = wave.sample(rate)
    whole = estimate_offline(voltages, rate)
    monkeypatch.setattr(stream, "_PIECE_CYCLES", 1)
    pieced = stream.OfflineStream(rate)
    parts = [out for chunk in np.array_split(voltages, 37, 1) for out in pieced.process(chunk)]
    assert len(parts) >= 2
    frequency = np.concatenate([out.frequency for out in (*parts, *pieced.finish())])
    assert np.abs(frequency - whole.frequency).max() < 2e-4


def test_rows_columns_and_lists_are_the_same():
    voltages = Waveform(50, 0.5, snr_db=50).sample(1000)
    for other in (voltages.T, list(voltages), voltages.T.tolist()):
        assert_same_bits(estimate_offline(other, 1000), estimate_offline(voltages, 1000))


@pytest.mark.parametrize(
    ("voltages", "keywords", "cause"),
    [
        (np.ones((4, 500)), {}, "shape"),
        (np.ones((3, 5, 500)), {}, "shape"),
        ([np.ones(500), np.ones(400)], {}, "equal length"),
        (np.ones((3, 500), complex), {}, "real numbers"),
        (np.ones((3, 500)), {"wiring": "single_phase"}, "takes 1"),
        (np.ones((3, 500)), {"bandwidth_hz": 0}, "bandwidth_hz"),
        (np.ones((3, 15)), {}, "too short"),
        (np.ones((3, 0)), {}, "too short"),
    ],
)
def test_bad_input_is_named(voltages, keywords, cause):
    with pytest.raises(ValueError, match=cause):
        estimate_offline(voltages, 1000, **keywords)


def test_the_smoother_solves_its_least_squares_problem():
    """The unknowns are the start and every step's process noise, each scaled to unit variance."""
    count, dt, rng = 80, 0.005, np.random.default_rng(0)
    motion = Hypothesis(1.0, rocof_wander=0.3, rocof_step=2.0, frequency_step=0.01)
    model = ModelSettings(dt, (motion,), redraw_probability=0.0, start_rocof_variance=4.0)
    record = Evidence(
        observed_hz=50 + rng.standard_normal(count),
        measurement=1e-6 * (1 + rng.random(count)),
        drift_hz2=4 * rng.random(count) ** 8,
        disturbance=rng.random(count) ** 4,
        calm_wander=0.01 * rng.random(count),
        aftermath=rng.random(count),
        event=np.zeros(count, np.int32),
        calm=None,
    )
    rocof_noise = record.calm_wander + record.aftermath * 0.3 + record.disturbance * 2.0
    F = np.array([[1, dt, dt**2 / 2], [0, 1, dt], [0, 0, 1]])
    state = np.zeros((3, 3 + 3 * count))
    state[:, :3] = np.diag(np.sqrt([record.measurement[0], 100, 4.0]))
    states = []
    for n in range(count):
        state[1, 4 + 3 * n] = np.sqrt(0.01 * record.disturbance[n])
        state[2, 5 + 3 * n] = np.sqrt(rocof_noise[n])
        state = F @ state
        state[0, 3 + 3 * n] = np.sqrt(record.drift_hz2[n]) * dt
        states.append(state.copy())
    phase, frequency, rocof = np.transpose(states, (1, 0, 2))
    weight = record.measurement**-0.5
    rows = np.vstack([phase * weight[:, None], np.eye(3 + 3 * count)])
    measured = np.pad(np.cumsum(record.observed_hz - 50) * dt * weight, (0, 3 + 3 * count))
    unknowns = np.linalg.lstsq(rows, measured, rcond=None)[0]
    out = np.empty((3, count))
    kernel.smooth_frequency(model, 50, record, *out)
    np.testing.assert_allclose(out[0], 50 + frequency @ unknowns, atol=1e-6)
    covariance = np.linalg.inv(rows.T @ rows)
    for variance, state in zip(out[1:], (frequency, rocof), strict=True):
        np.testing.assert_allclose(variance, np.diag(state @ covariance @ state.T), rtol=1e-4)


def test_a_tail_at_the_end_does_not_tilt_what_came_before():
    time_s = np.arange(1280) / 3200
    tail_rad = 0.05 * np.exp(-(time_s - 0.26) / 0.08) * (time_s >= 0.26)
    gains = np.where((time_s >= 0.2) & (time_s < 0.26), np.array([[0.6], [1], [1]]), 1 + 0j)
    voltages = fundamental_and_harmonics(2 * np.pi * 50 * time_s + tail_rad, gains, {})
    assert np.abs(estimate_offline(voltages, 3200).frequency[:600] - 50).max() < 0.005
