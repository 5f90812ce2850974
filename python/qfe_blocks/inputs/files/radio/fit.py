# SPDX-License-Identifier: GPL-3.0-or-later
"""How well bytes fit a sample type and a channel count.

Read rightly, a channel is a slow wave. A wrong type makes noise of it, and too few channels mix
several waves into a fast one. Too many make copies of a channel that lag by part of a sample.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

CLEAR = 0.5  # of a channel's power, in one line
_TIE = 0.02
_MOST_TURNS = 0.3  # a sample; three phases read as one channel turn by a third
_LEAST_SAMPLES = 16
_MOST_GUESSED_CHANNELS = 16
_FLOATS = ("float32", "float64")
_INTEGERS = ("int8", "uint8", "int16", "uint16", "int32")


@dataclass(frozen=True)
class Fit:
    sample_type: str
    channel_count: int
    purity: float = 0.0  # the strongest line's share of the power, in the purest channel
    mean_purity: float = 0.0  # over the channels that are not constant
    turns: float = 0.0  # of that line, a sample
    is_staggered: bool = False
    may_be_staggered: bool = False  # noise hides it

    @property
    def frame_bytes(self) -> int:
        return np.dtype(self.sample_type).itemsize * self.channel_count

    def is_mains(self, samp_rate: float | None) -> bool:
        return self.purity > CLEAR and 45 <= self.turns * (samp_rate or 0) <= 65


def numbers_of(data: bytes, sample_type: str) -> NDArray[np.float64] | None:
    """None if they are floats of sizes that no measurement has."""
    word = np.dtype(sample_type).newbyteorder("<")
    with np.errstate(invalid="ignore"):
        values = np.frombuffer(data, word, len(data) // word.itemsize).astype(np.float64)
    values[~np.isfinite(values)] = 0
    wild = (np.abs(values) > 1e12) | ((np.abs(values) < 1e-30) & (values != 0))
    if wild.sum() > 0.02 * np.count_nonzero(values):
        return None
    values[wild] = 0
    return values


def are_floats(data: bytes) -> bool:
    values = numbers_of(data, "float32")
    return values is not None and bool(values.any())


def fit_of(values: NDArray[np.float64] | None, sample_type: str, count: int) -> Fit:
    if values is None or len(values) < _LEAST_SAMPLES * count:
        return Fit(sample_type, count)
    length = len(values) // count
    length -= length % (1 << max(length.bit_length() - 5, 0))  # a length that transforms fast
    rows = values[: length * count].reshape(length, count).T
    live = np.ptp(rows, axis=1) > 0
    if not live.any():
        return Fit(sample_type, count)
    spectra = np.fft.rfft((rows - rows.mean(axis=1, keepdims=True)) * np.hanning(length))
    power = np.abs(spectra) ** 2
    peaks = 2 + power[:, 2 : int(_MOST_TURNS * length) + 1].argmax(axis=1)
    # Wide enough for a grid's wander.
    in_line = np.abs(np.arange(power.shape[1]) - peaks[:, None]) <= 2 + 0.03 * peaks[:, None]
    in_line[:, 0] = False
    purities = (power * in_line).sum(axis=1) / np.maximum(power.sum(axis=1), 1e-300)
    best = purities.argmax()
    line = power[best] * in_line[best]
    turns = float(line @ np.arange(len(line)) / max(line.sum(), 1e-300) / length)
    noise = float(np.sqrt(np.median(power[:, :: 1 + length // 512], axis=1).sum()))
    phasors = spectra[:, peaks[best]]
    return Fit(
        sample_type,
        count,
        float(purities[best]),
        float(purities[live].mean()),
        turns,
        _staggered(phasors, turns, -4 * noise),
        _staggered(phasors, turns, 4 * noise),
    )


def best_fit(data: bytes, samp_rate: float | None) -> Fit | None:
    """None if no reading shows a clear wave."""
    fits = []
    # Integers seldom pass for floats, while a float's upper bytes always pass for an integer.
    for sample_type in _FLOATS if are_floats(data) else _FLOATS + _INTEGERS:
        values = numbers_of(data, sample_type)
        fits += [fit_of(values, sample_type, n + 1) for n in range(_MOST_GUESSED_CHANNELS)]
    fits = [fit for fit in fits if fit.purity > CLEAR and not fit.may_be_staggered]
    if not fits:
        return None
    # The count is judged by all channels, and the type also by the purest.
    purest = max(fit.purity for fit in fits)
    top = max(fit.mean_purity for fit in fits if fit.purity > purest - 0.25)
    return min(
        (fit for fit in fits if fit.mean_purity > top - _TIE),
        key=lambda fit: (
            np.dtype(fit.sample_type).itemsize,  # a wider type fits too, by skipping samples
            not fit.is_mains(samp_rate),
            fit.channel_count,
            -round(fit.mean_purity, 3),
        ),
    )


def _staggered(phasors: NDArray[Any], turns: float, allowance: float) -> bool:
    count = len(phasors)
    for true_count in (n for n in range(1, count) if count % n == 0):
        step = 2 * np.pi * turns * true_count / count
        earlier, later = phasors[:-true_count], phasors[true_count:]
        misfit = np.linalg.norm(later - earlier * np.exp(1j * step))
        if misfit < 0.4 * step * np.linalg.norm(earlier) + allowance:
            return True
    return False
