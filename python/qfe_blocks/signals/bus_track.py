# SPDX-License-Identifier: GPL-3.0-or-later
"""A busbar's voltage through an event, as a stability program gives it, and its three waves."""

import math
from dataclasses import dataclass

import numpy as np

from .waveforms import PHASE_OFFSETS_RAD, Floats, noise_rms

_NEGATIVE_SEQUENCE = 0.006
_HARMONICS = {5: 0.018, 7: 0.008, 11: 0.004}
_RINGING_LEVEL, _RINGING_HZ, _RINGING_DECAY_S = 0.05, 380.0, 0.005
_PASSBAND = 0.45  # of the sample rate: a recorder's filter removes what lies above


@dataclass(frozen=True)
class BusTrack:
    """The positive sequence at the instants `time_s`, and linear between them.

    Attributes:
        magnitude: Per unit.
        angle_rad: Unwrapped, against a cosine of nominal frequency. It jumps at a switching.
        rotor_hz: The speed of the machines as this bus sees it, which has no such jumps.
        edges_s: The instants of switching, in order. The first starts the event.
        seed: Of the noise.
    """

    nominal_hz: float
    time_s: Floats
    magnitude: Floats
    angle_rad: Floats
    rotor_hz: Floats
    edges_s: tuple[float, ...]
    seed: int = 0

    def sample_times_s(self, samp_rate: float) -> Floats:
        return np.arange(round(float(self.time_s[-1]) * samp_rate)) / samp_rate

    def frequency(self, time_s: Floats) -> Floats:
        return np.asarray(np.interp(time_s, self.time_s, self.rotor_hz))

    def sample(self, samp_rate: float, snr_db: float = 60.0) -> Floats:
        """The voltages, one row a phase: with slight unbalance and distortion, and ringing."""
        time_s = self.sample_times_s(samp_rate)
        turn_rad = 2 * math.pi * self.nominal_hz * time_s
        turn_rad += np.interp(time_s, self.time_s, self.angle_rad)
        phases_rad = turn_rad + PHASE_OFFSETS_RAD
        voltages = np.cos(phases_rad) + _NEGATIVE_SEQUENCE * np.cos(turn_rad - PHASE_OFFSETS_RAD)
        for order, level in _HARMONICS.items():
            if order * self.rotor_hz.max() < _PASSBAND * samp_rate:
                voltages += level * np.cos(order * phases_rad)
        voltages *= np.interp(time_s, self.time_s, self.magnitude)

        ringing_hz = min(_RINGING_HZ, _PASSBAND * samp_rate)
        for edge_s in self.edges_s:
            rings = (time_s >= edge_s) & (time_s < edge_s + 20 * _RINGING_DECAY_S)
            since_s = time_s[rings] - edge_s
            ringing = np.cos(2 * math.pi * ringing_hz * since_s + PHASE_OFFSETS_RAD)
            voltages[:, rings] += _RINGING_LEVEL * np.exp(-since_s / _RINGING_DECAY_S) * ringing
        noise = np.random.default_rng(self.seed).standard_normal(voltages.shape)
        return np.asarray(voltages + noise_rms(snr_db) * noise)
