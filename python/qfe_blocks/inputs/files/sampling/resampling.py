# SPDX-License-Identifier: GPL-3.0-or-later
"""Brings samples at any times onto an even grid."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ..source import CHUNK_SAMPLES

Floats = NDArray[np.float64]
Timed = tuple[Floats, NDArray[Any]]  # times, and values with one row a channel

_NODES = 8  # Lagrange's error on a sine is 3e-4 at 8 samples a cycle, and 1e-6 at 16
_GAP_RATIO = 3.5
_ON_GRID = 1e-3  # of a step


def resampled(
    chunks: Iterable[Timed],
    samp_rate: float,
    sample_count: int,
    skews_s: Sequence[float],
    longest_step_s: float,
) -> Iterator[NDArray[np.float32]]:
    """The values at n / samp_rate, and NaN in gaps and where steps exceed `longest_step_s`.

    A channel's samples were taken later than their times by its skew.
    """
    times_s: Floats = np.empty(0)
    values: Floats = np.empty((len(skews_s), 0))
    done, reach_s = 0, max(map(abs, skews_s))
    for chunk in _then_none(chunks):
        stop = sample_count
        if chunk:
            times_s, values = _rising(np.append(times_s, chunk[0]), np.hstack([values, chunk[1]]))
            times_s, values = _thinned(times_s, values, 1 / samp_rate)
            if len(times_s) < 3 * _NODES:
                continue
            stop = min(stop, math.floor((times_s[-_NODES - 1] - reach_s) * samp_rate))
        starts = _best_starts(times_s, longest_step_s, 1 / samp_rate)
        for first in range(done, stop, CHUNK_SAMPLES):
            grid_s = np.arange(first, min(first + CHUNK_SAMPLES, stop)) / samp_rate
            out = np.empty((len(skews_s), len(grid_s)), np.float32)
            for skew_s in set(skews_s):
                rows = np.equal(skews_s, skew_s)
                out[rows] = _interpolated(times_s, values[rows], starts, grid_s - skew_s, samp_rate)
            yield out
        done = max(done, stop)
        keep = max(int(np.searchsorted(times_s, done / samp_rate - reach_s)) - _NODES - 1, 0)
        times_s, values = times_s[keep:], values[:, keep:]


def low_passed(
    chunks: Iterable[NDArray[np.float32]], samp_rate: float, cutoff_hz: float
) -> Iterator[Timed]:
    """Even samples with their times, and without what would alias at twice `cutoff_hz`."""
    reach = 0 if 2 * cutoff_hz >= samp_rate else math.ceil(4 * samp_rate / cutoff_hz)
    offsets = np.arange(-reach, reach + 1)
    taps = np.sinc(1.4 * cutoff_hz / samp_rate * offsets) * np.kaiser(len(offsets), 8)
    held, first = None, reach
    for chunk in chunks:
        held = chunk if held is None else np.hstack([held, chunk])
        if (count := held.shape[1] - 2 * reach) > 0:
            smooth = [np.convolve(row, taps / taps.sum(), "valid") for row in held]
            yield (first + np.arange(count)) / samp_rate, np.array(smooth)
            held, first = held[:, count:], first + count


def _then_none(chunks: Iterable[Timed]) -> Iterator[Timed | None]:
    yield from chunks
    yield None


def _rising(times_s: Floats, values: NDArray[Any]) -> Timed:
    keep = np.append(True, times_s[1:] > np.maximum.accumulate(times_s)[:-1])
    return times_s[keep], values[:, keep]


def _thinned(times_s: Floats, values: NDArray[Any], step_s: float) -> Timed:
    """Without a simulator's crowded points, whose rounding the interpolation would amplify."""
    steps_s = np.diff(times_s)
    if not len(steps_s) or steps_s.min() > min(step_s / 4, steps_s.max() / 2):
        return times_s, values
    kept = np.flatnonzero(np.diff(np.floor(2 * times_s / step_s), prepend=-np.inf))
    kept = kept[np.diff(times_s[kept], prepend=-np.inf) > step_s / 4]
    return times_s[kept], values[:, kept]


def _best_starts(times_s: Floats, longest_step_s: float, step_s: float) -> NDArray[np.intp]:
    """For each interval, the first of the nodes to interpolate it from, or -1 for a gap.

    Nodes on both sides of a change of rate would amplify noise, so even ones are preferred.
    """
    if len(times_s) < _NODES:
        return np.full(max(len(times_s) - 1, 1), -1)
    steps_s = np.diff(times_s)
    padded_s = np.pad(np.maximum(steps_s, step_s), 1, "reflect")
    gaps = (steps_s > longest_step_s) | (
        steps_s > _GAP_RATIO * np.maximum(padded_s[:-2], padded_s[2:])
    )
    windows_s = sliding_window_view(np.where(gaps, np.nan, steps_s), _NODES - 1)
    unevenness = np.nan_to_num(windows_s.max(axis=1) / windows_s.min(axis=1), nan=np.inf)
    choices = sliding_window_view(
        np.pad(unevenness, _NODES - 2, constant_values=np.inf), _NODES - 1
    )
    costs = choices * (1 + np.abs(np.arange(_NODES - 1) - (_NODES - 2) / 2))
    starts = np.arange(len(steps_s)) - (_NODES - 2) + costs.argmin(axis=1)
    return np.where(np.isfinite(costs.min(axis=1)), starts, -1)


def _interpolated(
    times_s: Floats, values: NDArray[Any], starts: NDArray[np.intp], at_s: Floats, samp_rate: float
) -> Floats:
    out = np.full((len(values), len(at_s)), np.nan)
    before, after = np.searchsorted(times_s, at_s[[0, -1]] + [-1 / samp_rate, 1 / samp_rate])
    if len(times_s) < _NODES or (0 < before == after <= len(starts) and starts[before - 1] < 0):
        return out  # all within one gap
    intervals = np.searchsorted(times_s, at_s + _ON_GRID / samp_rate) - 1
    first = starts[np.clip(intervals, 0, len(starts) - 1)]
    known = (first >= 0) & (np.abs(at_s - np.clip(at_s, times_s[0], times_s[-1])) < 1 / samp_rate)
    nodes = first[known] + np.arange(_NODES)[:, None]
    offsets_s = times_s[nodes] - at_s[known]
    total = np.zeros((len(values), nodes.shape[1]))
    for j in range(_NODES):
        others_s = np.delete(offsets_s, j, axis=0)
        with np.errstate(invalid="ignore"):
            total += values[:, nodes[j]] * np.prod(others_s / (others_s - offsets_s[j]), axis=0)
    out[:, known] = total
    return out
