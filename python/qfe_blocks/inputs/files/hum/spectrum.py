# SPDX-License-Identifier: GPL-3.0-or-later
"""The lines that last through a stretch of sound."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ..channels.tone import Floats

PADDING = 4

_SEGMENT_S = 2.0
_LOWEST_HZ = 12.0


class Spectrum:
    """Powers scaled so that a sine's peak is its mean square."""

    def __init__(self, values: Floats, rate: float) -> None:
        size = min(round(_SEGMENT_S * rate), len(values))
        segments = sliding_window_view(values, size)[:: size // 2]
        # Silence says nothing, and must not pass for more evidence.
        sounding = np.ptp(segments, axis=1) > 0
        segments = segments[sounding] if sounding.any() else segments
        taper = np.hanning(size)
        centred = segments - segments.mean(axis=1, keepdims=True)
        powers = 2 * np.abs(np.fft.rfft(centred * taper, PADDING * size) / taper.sum()) ** 2
        self.rate, self.bin_hz = rate, rate / (PADDING * size)
        # The median keeps what lasts, and drops speech.
        self.steady, self.mean = np.median(powers, axis=0), powers.mean(axis=0)
        self._powers = powers
        self.lowest = int(_LOWEST_HZ / self.bin_hz)
        # By how much a line must top the floor, for noise to do so hardly ever.
        self.margin = 5 + 25 / max(len(segments) / 2, 1)

    def floor(self, powers: Floats, centre: int) -> float:
        reach = max(round(10 / self.bin_hz), 10 * PADDING)
        beside = np.median(powers[max(centre - reach, 0) : centre + reach])
        return float(max(beside, 1e-7 * self.steady[self.lowest :].max(), 1e-60))

    def share(self, powers: Floats, centre: int) -> float:
        reach = max(centre // 10, 3 * PADDING)
        near = powers[max(centre - reach, self.lowest) : centre + reach].sum()
        return float(near / (powers[self.lowest :].sum() + 1e-60))

    def neighbours(self, centre: int, reach_hz: float) -> list[int]:
        """The bins of the other lines within this reach."""
        reach = round(reach_hz / self.bin_hz)
        bins = np.arange(max(centre - reach, self.lowest), min(centre + reach, len(self.steady)))
        bins = bins[(self.steady[bins] == self.tops(bins)) & (np.abs(bins - centre) > 2 * PADDING)]
        return [n for n in bins.tolist() if self.is_line(n)]

    def is_line(self, at: int) -> bool:
        return bool(self.steady[at] > self.margin * self.floor(self.steady, at))

    def tops(self, bins: NDArray[Any]) -> Floats:
        """The highest power within a main lobe of each bin."""
        lobe = np.arange(-2 * PADDING, 2 * PADDING + 1)
        return np.asarray(self.steady.take(bins[..., None] + lobe, mode="clip").max(axis=-1))

    def course_hz(self, near: int) -> Floats:
        """A line's frequency in each segment."""
        return np.array([self._top_hz(powers, near) for powers in self._powers])

    def peak_bin(self) -> int:
        return self.lowest + int(self.mean[self.lowest :].argmax())

    def peak_hz(self, near: int) -> float:
        return self._top_hz(self.steady, near)

    def _top_hz(self, powers: Floats, near: int) -> float:
        top = near - PADDING + int(powers[near - PADDING : near + PADDING + 1].argmax())
        below, at, above = np.log(powers.take([top - 1, top, top + 1], mode="clip") + 1e-60)
        shift = (above - below) / (2 * max(2 * at - above - below, 1e-9))
        return float((top + np.clip(shift, -1, 1)) * self.bin_hz)
