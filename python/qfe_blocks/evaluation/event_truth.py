# SPDX-License-Identifier: GPL-3.0-or-later
"""What counts as the true frequency of a bus during an event."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..signals.bus_track import BusTrack
from ..signals.waveforms import Floats

# This long after a switching, a bus's phase follows the network and the fluxes, not the rotors.
_TRANSIENT_S = 0.06
_EDGE_WIDTH_S = 0.003  # a track's jump is spread over one of its steps


@dataclass(frozen=True)
class Truth:
    """Anything between the rotors' speed and the rate of the bus's own phase is right.

    The two differ in a meshed grid, and are the same in `signals.frequency_events`.
    """

    samp_rate: float
    nominal_hz: float
    edges_s: tuple[float, ...]
    time_s: Floats
    rotor_hz: Floats
    phase_rate_hz: Floats
    settled: NDArray[np.bool_]

    @property
    def readings_hz(self) -> tuple[Floats, Floats]:
        return self.rotor_hz, self.phase_rate_hz

    @property
    def size_hz(self) -> float:
        return float(np.ptp(self.rotor_hz))

    def samples(self, duration_s: float) -> int:
        return round(duration_s * self.samp_rate)

    def error_hz(self, frequency_hz: Floats) -> Floats:
        """The distance from the band between the two readings."""
        low_hz, high_hz = np.minimum(*self.readings_hz), np.maximum(*self.readings_hz)
        return np.asarray(np.abs(frequency_hz - np.clip(frequency_hz, low_hz, high_hz)))


def truth_of(track: BusTrack, samp_rate: float) -> Truth:
    """At the samples of `track.sample(samp_rate)`."""
    time_s = track.sample_times_s(samp_rate)
    settled = np.ones(len(time_s), bool)
    # The central difference below spreads a jump by one more sample.
    lead_s = max(_EDGE_WIDTH_S, 1.5 / samp_rate)
    for edge_s in track.edges_s:
        settled &= (time_s <= edge_s - lead_s) | (time_s > edge_s + _TRANSIENT_S)
    rotor_hz = track.frequency(time_s)
    cycles = np.interp(time_s, track.time_s, track.angle_rad) / (2 * math.pi)
    apart_hz = track.nominal_hz + np.gradient(cycles) * samp_rate - rotor_hz
    phase_rate_hz = rotor_hz + np.interp(time_s, time_s[settled], apart_hz[settled])
    return Truth(
        samp_rate, track.nominal_hz, track.edges_s, time_s, rotor_hz, phase_rate_hz, settled
    )
