# SPDX-License-Identifier: GPL-3.0-or-later
"""A rough reading of the fundamental, which goes on where the estimator holds or gives up."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from .blocks_of_samples import BlockCutter

READINGS_A_CYCLE = 2
_WINDOW_CYCLES = 2.5
_CALM_READINGS = 5
_CALM_LEVEL, _CALM_FREQUENCY = 0.015, 0.01  # the spread allowed, as shares
_LEAST_CALM_PURITY = 0.25  # one live phase of three gives 1/3
_SAMPLES_A_CYCLE = 16

_TURN = np.exp(2j * np.pi / 3)
# By the number of channels: the weights of the positive and the negative sequence.
_SEQUENCES = {
    1: np.ones((1, 1)),
    2: np.array([[1, -(_TURN**2)], [1, -_TURN]]) / 3**0.5,
    3: np.array([[1, _TURN, _TURN**2], [1, _TURN**2, _TURN]]) / 3,
}


class Reading(NamedTuple):
    sample: int  # at the window's middle
    level: float  # the amplitude of the larger sequence, since two phases may be swapped
    frequency_pu: float  # of nominal
    purity: float  # that sequence's share of the power
    calm: bool  # level and frequency have stood still for two cycles


class Batch(NamedTuple):
    """Successive readings, as one array a field."""

    sample: NDArray[Any]
    level: NDArray[Any]
    frequency_pu: NDArray[Any]
    purity: NDArray[Any]
    calm: NDArray[Any]

    def each(self, first: int = 0) -> Iterator[Reading]:
        return map(Reading, *(column[first:].tolist() for column in self))


def readings(chunks: Iterable[NDArray[np.float32]], cycle_samples: float) -> Iterator[Batch]:
    """Two a cycle, and none where samples are missing. A batch is never empty."""
    group = max(1, int(cycle_samples / _SAMPLES_A_CYCLE))
    cycle = cycle_samples / group
    hop, length = round(cycle / READINGS_A_CYCLE), round(_WINDOW_CYCLES * cycle)
    kept: NDArray[Any] | None = None
    first, done = 0, 1  # the window at which `kept` starts, and the next to be reported
    for chunk in _summed(chunks, group):
        kept = chunk if kept is None else np.hstack([kept, chunk])
        if kept.shape[1] < length + hop:
            continue
        level, frequency_pu, purity = _measure(kept, cycle, hop, length)
        calm = (_spread(level) < _CALM_LEVEL * level) & (_spread(frequency_pu) < _CALM_FREQUENCY)
        calm &= purity > _LEAST_CALM_PURITY
        windows = first + 1 + np.arange(len(level))
        new = (windows >= done) & np.isfinite(frequency_pu)
        columns = (windows * hop + length // 2) * group, level / group, frequency_pu, purity, calm
        if new.any():
            yield Batch(*(column[new] for column in columns))
        done, dropped = int(windows[-1]) + 1, max(len(level) - _CALM_READINGS, 0)
        kept, first = kept[:, dropped * hop :], first + dropped


def _summed(chunks: Iterable[NDArray[np.float32]], group: int) -> Iterator[NDArray[np.float64]]:
    cutter = BlockCutter(group)
    for chunk in chunks:
        parts = [np.einsum("cng->cn", blocks) for blocks in cutter.cut(chunk)]
        sums = np.hstack(parts).astype(np.float64)
        yield np.where(np.isfinite(sums), sums, np.nan)


def _measure(
    values: NDArray[np.float64], cycle: float, hop: int, length: int
) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
    """Level, frequency and purity of each window but the first."""
    taper = np.hanning(length + 2)[1:-1]
    taper /= taper.sum()
    wave = np.exp(-2j * np.pi * np.arange(length) / cycle)
    kernel = 2 * taper * (wave - taper @ wave)  # blind to an offset
    windows = sliding_window_view(values, length, axis=1)[:, ::hop]
    real, imaginary, mean = (
        np.einsum("cwn,n->cw", windows, weights) for weights in (kernel.real, kernel.imag, taper)
    )
    power = (np.einsum("cwn,cwn,n->cw", windows, windows, taper) - mean**2).mean(axis=0)
    sequences = np.einsum("sc,cw->sw", _SEQUENCES[len(values)], real + 1j * imaginary)
    turns = (sequences[:, 1:] * sequences[:, :-1].conj()).sum(axis=0)
    nominal_rad = 2 * np.pi * hop / cycle
    frequency_pu = 1 + np.angle(turns * np.exp(-1j * nominal_rad)) / nominal_rad
    level = np.abs(sequences[:, 1:]).max(axis=0)
    floor = 1e-12 * (mean[:, 1:] ** 2).mean(axis=0) + np.finfo(float).tiny
    return level, frequency_pu, level**2 / 2 / np.maximum(power[1:], floor)


def _spread(values: NDArray[Any]) -> NDArray[Any]:
    padded = np.concatenate([np.full(_CALM_READINGS - 1, np.nan), values])
    shifted = [padded[shift : shift + len(values)] for shift in range(_CALM_READINGS)]
    return np.asarray(np.ptp(shifted, axis=0))
