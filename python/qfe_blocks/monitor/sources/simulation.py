# SPDX-License-Identifier: GPL-3.0-or-later
"""A simulated grid: steady, or with a round of disturbances where they would be seen."""

import itertools
import math
from collections.abc import Callable
from typing import Any

from gnuradio import blocks, gr

from ...blocks._base import Block, Buffers
from ...blocks.three_phase_source import three_phase_source
from ..pacing import batch_s
from .source import Outputs, Source, UnclockedMonitor, in_batches

_HEALTHY = (1.0, 1.0, 1.0)
_LEAST_BATCH_S = 0.01
_ROUND_S = 60
# Seconds into the round, a setter of three_phase_source, and its value. The ramps add up to zero.
_CUES: tuple[tuple[float, str, Any], ...] = (
    (5.0, "set_magnitudes", (0.6, 0.95, 0.95)),  # a dip
    (5.12, "set_magnitudes", _HEALTHY),
    (12.0, "set_ramp", -0.1),  # a loss of generation, and the recovery
    (15.5, "set_ramp", 0.0),
    (17.0, "set_ramp", 0.035),
    (27.0, "set_ramp", 0.0),
    (33.0, "set_magnitudes", (1.18, 1.18, 1.18)),  # a swell
    (33.3, "set_magnitudes", _HEALTHY),
    (42.0, "set_magnitudes", (0.0, 0.0, 0.0)),  # an interruption
    (42.4, "set_magnitudes", _HEALTHY),
    (52.0, "set_angles", (12.0, 12.0, 12.0)),  # a phase jump, and one back
    (57.0, "set_angles", (0.0, 0.0, 0.0)),
)


class _EventfulGrid(three_phase_source):
    def __init__(self, samp_rate: float, frequency: float, **settings: Any) -> None:
        super().__init__(samp_rate, frequency, **settings)
        self._cues = (
            (round((start_s + at_s) * samp_rate), setter, value)
            for start_s in itertools.count(0, _ROUND_S)
            for at_s, setter, value in _CUES
        )
        self._cue, self._played = next(self._cues), 0

    def process(self, inputs: Buffers, outputs: Buffers) -> int:
        while self._cue[0] <= self._played:
            getattr(self, self._cue[1])(self._cue[2])
            self._cue = next(self._cues)
        count = super().process(inputs, [out[: self._cue[0] - self._played] for out in outputs])
        self._played += count
        return count


class Simulation(Source):
    title = "Simulated grid"

    def connect(self, top: Any, is_behind: Callable[[int], bool]) -> Outputs:
        settings = self._settings
        make = (
            _EventfulGrid
            if settings.store or settings.http or settings.mqtt
            else three_phase_source
        )
        grid = make(
            self.samp_rate, self.nominal_hz, amplitude=0.5, harmonics={3: 0.01, 5: 0.02}, snr_db=60
        )
        batch = math.ceil(max(batch_s(settings, self.samp_rate), _LEAST_BATCH_S) * self.samp_rate)
        grid.set_output_multiple(batch)
        throttle = blocks.throttle(gr.sizeof_float, self.samp_rate)
        throttle.set_output_multiple(batch)
        throttle.set_max_noutput_items(batch)
        top.connect(grid, throttle)
        for port in range(len(self.channels), 3):
            top.connect((grid, port), blocks.null_sink(gr.sizeof_float))
        self.blocks = [grid]
        return in_batches(top, [(throttle, 0), (grid, 1), (grid, 2)][: len(self.channels)], batch)

    def monitor(self) -> Block:
        return UnclockedMonitor(self.samp_rate, self.channels)
