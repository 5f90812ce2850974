# SPDX-License-Identifier: GPL-3.0-or-later
"""The frequency's deviation from nominal, through a fixed filter whose gain is known.

The estimates will not do. The smoother passes a sixtieth of a 5 Hz swing on a calm wave and far
more after a disturbance, so in them a lasting swing looks like a ring-down.
"""

import numpy as np
from numpy.typing import NDArray

from ..blocks_of_samples import BlockCutter
from .algebra import Floats, product

_POINTS_A_SECOND = 25
REACH_POINTS = 3  # a point is made of the samples up to so many points before and after it
_WINDOW_POINTS = 3
_KEPT_POINTS = _WINDOW_POINTS + 2  # what a point needs, but for its last block
_KAISER_BETA = 9.0  # 70 dB down from 25 Hz on, where offsets, harmonics and the image lie


class DeviationMeter:
    """Point n is the turn between two windowed phasors, centred on sample n * `hop`."""

    def __init__(self, samp_rate: float, nominal_hz: float) -> None:
        self.hop = round(samp_rate / _POINTS_A_SECOND)
        self.point_s = self.hop / samp_rate
        length = _WINDOW_POINTS * self.hop
        self._lags_s = (np.arange(length) - (length - 1) / 2) / samp_rate
        self._window = np.kaiser(length, _KAISER_BETA)
        self._window /= self._window.sum()
        self._variance_s2 = float(self._window @ self._lags_s**2)
        taps = self._window * np.exp(-2j * np.pi * nominal_hz * self._lags_s)
        columns = np.ascontiguousarray(taps.reshape(-1, self.hop).T, np.complex64)
        self._taps = columns.view(np.float32)
        self._turn_back = np.exp(-2j * np.pi * nominal_hz * self.point_s)
        self._cutter = BlockCutter(self.hop)
        self._sums: list[NDArray[np.float32]] = []

    def add(self, voltages: NDArray[np.float32]) -> None:
        if not self._sums:
            # No window reaches before the first sample.
            self._sums = [np.full((len(voltages), 3, self._taps.shape[1]), np.nan, np.float32)]
        for blocks in self._cutter.cut(voltages):
            if blocks.size:
                with np.errstate(invalid="ignore", over="ignore"):
                    self._sums.append(np.stack([product(each, self._taps) for each in blocks]))

    def take_hz(self) -> Floats:
        """The points since the last call, with NaN where samples are missing."""
        if sum(each.shape[1] for each in self._sums) <= _KEPT_POINTS:
            return np.empty(0)
        kept = np.hstack(self._sums)
        self._sums = [kept[:, -_KEPT_POINTS:]]
        count = kept.shape[1] - _WINDOW_POINTS + 1
        sums = np.ascontiguousarray(kept, np.float64).view(np.complex128)
        with np.errstate(all="ignore"):
            phasors = np.sum([sums[:, n : n + count, n] for n in range(_WINDOW_POINTS)], axis=0)
            turns = (phasors[:, 1:] * phasors[:, :-1].conj()).sum(axis=0) * self._turn_back
            hz = np.angle(turns[1:-1]) / (2 * np.pi * self.point_s)
            # A changing voltage shifts the window's centre, which off nominal is a turn.
            rates = np.diff(np.log((np.abs(phasors) ** 2).sum(axis=0))) / (2 * self.point_s)
            hz /= 1 + self._variance_s2 * (rates[2:] - rates[:-2]) / (2 * self.point_s)
        return np.where(np.isfinite(rates[2:] + rates[1:-1] + rates[:-2]), hz, np.nan)

    def gain(self, pole: complex) -> float:
        """For a swing that goes as exp(pole * seconds)."""
        half = pole * self.point_s / 2
        return float(abs((self._window * np.exp(pole * self._lags_s)).sum() * np.sinh(half) / half))
