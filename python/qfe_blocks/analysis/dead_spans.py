# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a recording's inputs are dead, and show only a few counts of pickup.

Few counts alone prove nothing, since a coarse converter or a simulator's repeating samples have
few levels too. Pickup also has a phase that scatters from one cycle to the next.
"""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..inputs.files.levels import FEW_COUNTS

_SCATTER_RAD = 0.012  # of one cycle's phase
_LONGEST_FAULT_S = 0.25
_LEAST_CYCLES = 3
_SPIKE_CYCLES = 2  # a louder moment this brief does not end a span
_POINTS_A_CYCLE = 32  # enough for a level

Span = tuple[int, int]


def find_dead_spans(
    chunks: Iterable[NDArray[np.float32]],
    samp_rate: float,
    nominal_hz: float,
    steps: NDArray[np.float64],
) -> list[Span]:
    """In samples. `steps` has the size of one count of each channel."""
    size = round(samp_rate / nominal_hz)
    flags: list[NDArray[np.bool_]] = [np.zeros(0, bool)]
    phasors, total = [], 0
    for cycles, seen in _cycles(chunks, size):
        total = seen
        if cycles.size:
            faint, phasor = _judged(cycles, steps)
            flags.append(faint)
            phasors.append(phasor)
    faint = np.concatenate(flags)
    if not faint.any():
        return []
    phasor = np.hstack(phasors)
    edges = np.flatnonzero(np.diff(faint, prepend=False, append=False))
    lasting = edges[2::2] - edges[1:-1:2] > _SPIKE_CYCLES
    spans = []
    starts, stops = edges[::2][np.r_[True, lasting]], edges[1::2][np.r_[lasting, True]]
    for start, stop in zip(map(int, starts), map(int, stops), strict=True):
        opens, closes = start <= _SPIKE_CYCLES, stop >= len(faint) - _SPIKE_CYCLES
        least = _LEAST_CYCLES if opens or closes else _LONGEST_FAULT_S * nominal_hz
        if stop - start >= least and _scatters(phasor[:, start:stop]):
            # The cycle in which the voltage comes or goes is partly dead.
            spans.append((0 if opens else start * size, total if closes else (stop + 1) * size))
    return spans


def _cycles(chunks: Iterable[NDArray[Any]], size: int) -> Iterator[tuple[NDArray[Any], int]]:
    """Channels by cycles by samples, and the count of samples so far."""
    left, total = None, 0
    for chunk in chunks:
        total += chunk.shape[1]
        values = chunk if left is None else np.hstack([left, chunk])
        whole = values.shape[1] // size
        left = values[:, whole * size :]
        yield values[:, : whole * size].reshape(len(values), whole, size), total


def _judged(cycles: NDArray[Any], steps: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """For each cycle, whether all channels are faint, and their phasors in counts (else 0)."""
    size = cycles.shape[2]
    phasor = np.zeros(cycles.shape[:2], np.complex64)
    with np.errstate(invalid="ignore", over="ignore"):
        counts = cycles[:, :, :: max(size // _POINTS_A_CYCLE, 1)] / steps[:, None, None]
        faint = (np.sqrt(2) * counts.std(axis=2) < FEW_COUNTS).all(axis=0)
    if faint.any():
        counts = cycles[:, faint] / steps[:, None, None]
        found = counts @ np.exp(-2j * np.pi * np.arange(size) / size) * 2 / size
        # A comparator's square wave is one count high, and fills it.
        square = (np.ptp(counts, axis=2) < 1.5) & (np.abs(found) > 0.58)
        phasor[:, faint] = np.where(np.abs(found) > 1e-3, found, 0)
        if square.mean(axis=1).max() > 0.9:
            faint[:] = False
    return faint, phasor


def _scatters(phasors: NDArray[Any]) -> bool:
    """On every channel that moves at all. Plain silence needs no judging."""
    scatters_rad = []
    for row in phasors:
        bends = row[2:] * row[:-2] * row[1:-1].conj() ** 2
        if (bends := bends[bends != 0]).size:
            # The median size of a second difference is 1.65 standard deviations.
            scatters_rad.append(np.median(np.abs(np.angle(bends))) / 1.65)
    return bool(min(scatters_rad, default=0) > _SCATTER_RAD)
