# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulated frequency events on which the live and the offline estimates are judged."""

from functools import cache

import numpy as np
from gnuradio.qfe_blocks.evaluation.event_truth import truth_of
from gnuradio.qfe_blocks.signals import frequency_events
from gnuradio.qfe_blocks.signals.waveforms import Waveform

# Sample rate and nominal frequency. Each has events of its own.
SETTINGS = ((1000, 60), (1600, 50), (4800, 50), (7680, 60))
EACH_KIND = 4


@cache
def cases(setting):
    """Maps each event's name to its truth and its voltages."""
    (samp_rate, nominal_hz), first = setting, EACH_KIND * SETTINGS.index(setting)
    tracks = frequency_events.events(nominal_hz, range(first, first + EACH_KIND))
    return {
        name: (truth_of(track, samp_rate), track.sample(samp_rate).astype(np.float32))
        for name, track in tracks.items()
    }


def open_pole(samp_rate, ring_hz, decay_s):
    """At 1 s, phase C of a steady 50 Hz grid is opened, and rings down with its reactor."""
    voltages = Waveform(50, 2.5, snr_db=60).sample(samp_rate)
    since_s = np.arange(voltages.shape[1] - samp_rate) / samp_rate
    ringing = np.exp(-since_s / decay_s) * np.cos(2 * np.pi * (ring_hz * since_s + 1 / 3))
    voltages[2, samp_rate:] = 0.1 * voltages[2, samp_rate:] + 0.9 * ringing
    return voltages


def assert_within(figures_by_event, figure, percentile, limit):
    values = {name: found[figure] for name, found in figures_by_event.items() if figure in found}
    assert len(values) >= len(figures_by_event) / 2
    value = np.percentile(list(values.values()), percentile)
    worst = ", ".join(f"{n} {values[n]:.3f}" for n in sorted(values, key=values.get)[:-5:-1])
    assert value <= limit, f"{figure} is {value:.3f} at {percentile} %; the worst: {worst}"
