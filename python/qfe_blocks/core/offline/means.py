# SPDX-License-Identifier: GPL-3.0-or-later
"""Stage 1 over a record: the bank runs forwards and backwards, and so has no start-up."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..design import Design
from ..native import kernel

Floats = NDArray[np.float64]

_MATURE_CYCLES = 4.0  # a bank that has just relearnt the wave counts less for so long


@dataclass(frozen=True)
class CycleMeans:
    """Centred one-cycle means of the bank's two rates. They are NaN where it has no sine."""

    frequency_hz: Floats
    amplitude_rate_hz: Floats

    def __getitem__(self, span: slice) -> "CycleMeans":
        return CycleMeans(self.frequency_hz[span], self.amplitude_rate_hz[span])


def cycle_means(design: Design, steps: NDArray[np.float32], centres: Floats) -> CycleMeans:
    """`steps` are the three decimated voltages, and `centres` are counted in steps."""
    timing = design.timing
    present = np.flatnonzero(np.isfinite(steps).all(axis=0))
    if len(present) < 2:
        return CycleMeans(*np.full((2, len(centres)), np.nan))
    steps, centres = steps[:, present[0] : present[-1] + 1], centres - present[0]
    forwards, backwards = _Pass(design, steps), _Pass(design, steps[:, ::-1])
    backward_centres = steps.shape[1] - 1 - centres

    # A mean cancels the harmonics only if it lasts one true cycle, so the first sizes the second.
    frequency_hz = np.full(len(centres), timing.nominal_hz)
    for _ in range(2):
        sizing_hz = np.nan_to_num(frequency_hz, nan=timing.nominal_hz)
        half = 0.5 / (np.clip(sizing_hz, timing.lowest_hz, timing.highest_hz) * timing.step_s)
        weight, frequency, amplitude = forwards.means(centres, half)
        back_weight, back_frequency, back_amplitude = backwards.means(backward_centres, half)
        total = np.where(weight + back_weight > 0, weight + back_weight, np.nan)
        frequency_hz = (weight * frequency + back_weight * back_frequency) / total
    return CycleMeans(frequency_hz, (weight * amplitude - back_weight * back_amplitude) / total)


class _Pass:
    """The bank's increments in one direction."""

    def __init__(self, design: Design, steps: NDArray[np.float32]) -> None:
        undecimated = replace(
            design,
            timing=replace(design.timing, decimation=1),
            # A whole record tells noise from a sine better, so the bank may believe sooner.
            gate=replace(design.gate, probation_reviews=0, steady_fraction=0.2, relearn_floor=0.02),
            bank=replace(design.bank, input_count=3, decimator_taps=np.ones(1, np.float32)),
        )
        self._rates = np.empty((2, steps.shape[1]), np.float32)
        kernel.BankStream(undecimated).process(*np.ascontiguousarray(steps), *self._rates)
        self._sums = np.cumsum(self._rates, axis=1, dtype=np.float64)
        # For each step, the latest one that had no increment.
        self._last_gap = np.maximum.accumulate(np.arange(steps.shape[1]) * (self._rates[0] == 0))
        self._mature_steps = design.timing.steps(_MATURE_CYCLES)

    def means(self, centres: Floats, half: Floats) -> tuple[Floats, Floats, Floats]:
        """The weight, which is 0 for a window with a gap, and the two means."""
        last = len(self._last_gap) - 1
        starts, ends = np.clip(centres - half, 0, last), np.clip(centres + half, 0, last)
        age = starts - self._last_gap[np.ceil(ends).astype(np.intp)]
        whole = (age > 0) & (centres + half <= last)
        weight = np.where(whole, np.minimum(age / self._mature_steps, 1) ** 2, 0)
        frequency, amplitude = (self._sum_to(ends) - self._sum_to(starts)) / (2 * half)
        return weight, frequency, amplitude

    def _sum_to(self, places: Floats) -> Floats:
        above = np.ceil(places).astype(np.intp)
        return self._sums.take(above, axis=1) - (above - places) * self._rates.take(above, axis=1)
