# SPDX-License-Identifier: GPL-3.0-or-later
"""Each simulated event's wave has the frequency, the size and the flaws that it claims."""

from itertools import pairwise

import numpy as np
import pytest
from gnuradio.qfe_blocks.evaluation.baselines._shared import clarke
from gnuradio.qfe_blocks.signals.frequency_events import KINDS, ONSET_S, event, inverter_island

ROCOF_HZ_PER_S = {
    "load_step": (-10, -2),
    "load_rejection": (2, 10),
    "fault_with_loss": (-1.5, -0.4),
    "coasting_motors": (-10, -3),
    "load_shedding": (-3, -1),
}


def frequency_errors_hz(track, samp_rate, start_s, stop_s, window_s):
    """Turns the wave back by its stated frequency alone, and measures what rotation is left."""
    time_s = track.sample_times_s(samp_rate)
    stated_hz = track.frequency(time_s)
    cycles = (np.cumsum(stated_hz) - stated_hz / 2) / samp_rate
    still = clarke(track.sample(samp_rate)) * np.exp(-2j * np.pi * cycles)
    still, window = still[(time_s > start_s) & (time_s < stop_s)], round(window_s * samp_rate)
    means = still[: len(still) // window * window].reshape(-1, window) @ np.hanning(window)
    return np.angle(means[1:] / means[:-1]) / (2 * np.pi * window_s)


@pytest.mark.parametrize(("samp_rate", "nominal_hz"), [(400, 50), (3333.3, 60), (12800, 50)])
@pytest.mark.parametrize("kind", KINDS)
def test_the_wave_has_the_stated_frequency(kind, samp_rate, nominal_hz):
    track = event(kind, nominal_hz, seed=1)
    bounds_s = [0, *track.edges_s, track.time_s[-1]]
    errors_hz = np.concatenate(
        [
            frequency_errors_hz(track, samp_rate, start_s + 0.025, stop_s, 0.06)
            for start_s, stop_s in pairwise(bounds_s)
        ]
    )
    assert len(errors_hz) > 25
    assert np.abs(errors_hz).max() < 0.015
    assert np.sqrt(np.mean(errors_hz**2)) < 0.004


@pytest.mark.parametrize("nominal_hz", [50, 60])
@pytest.mark.parametrize("kind", KINDS)
def test_frequency_moves_without_a_step_and_the_voltage_with_it(kind, nominal_hz):
    for seed in range(3):
        track = event(kind, nominal_hz, seed)
        rocof = np.diff(track.frequency(track.sample_times_s(1000))) * 1000
        steepest = rocof[np.abs(rocof).argmax()]
        low, high = ROCOF_HZ_PER_S.get(kind, (-10, 10))
        assert low <= steepest <= high
        assert abs(steepest) >= 0.4
        assert np.ptp(track.rotor_hz[track.time_s <= ONSET_S]) == 0
        assert np.ptp(track.magnitude) > 0.02


@pytest.mark.parametrize("nominal_hz", [50, 60])
@pytest.mark.parametrize("seed", range(3))
def test_an_inverters_island_steps_and_dies(nominal_hz, seed):
    track = inverter_island(nominal_hz, seed, onset_s=0.1)
    onset_s, stop_s = track.edges_s
    before_hz, after_hz = track.frequency(onset_s + np.array([-1e-4, 1e-4]))
    assert 2 <= abs(after_hz - before_hz) <= 7
    assert 4 <= (stop_s - onset_s) * after_hz <= 8.01
    assert np.abs(frequency_errors_hz(track, 4800, onset_s + 0.01, stop_s, 0.024)).max() < 0.05
    assert np.abs(track.sample(4800)[:, -480:]).max() < 0.005


def test_the_wave_has_noise_unbalance_distortion_and_a_transient():
    track = event("power_swing")
    clean, time_s = track.sample(4800, snr_db=np.inf), track.sample_times_s(4800)
    assert np.std(track.sample(4800) - clean) == pytest.approx(1e-3 / np.sqrt(2), rel=0.02)
    vector = clarke(clean)
    turn_rad = 2 * np.pi * track.rotor_hz[0] * time_s[:4800]
    for order, level in ((1, 1), (-1, 0.006), (-5, 0.018), (7, 0.008)):
        found = np.average(vector[:4800] * np.exp(-1j * order * turn_rad), weights=np.hanning(4800))
        assert abs(found) == pytest.approx(level, rel=0.01)
    ripple = np.abs(np.abs(vector) - np.interp(time_s, track.time_s, track.magnitude))
    assert ripple[4800:4850].max() > 1.2 * ripple[:4800].max()


def test_a_seed_fixes_the_event():
    first, again, other = (event("load_step", 50, seed).sample(1000) for seed in (3, 3, 4))
    assert np.array_equal(first, again)
    assert np.abs(first - other).max() > 0.1


def test_an_unknown_kind_is_refused():
    with pytest.raises(ValueError, match="load_step"):
        event("blackout")
