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
from .blocks_of_samples import BlockCutter

_SCATTER_RAD = 0.012  # of one cycle's phase
_LONGEST_FAULT_S = 0.25
_LEAST_CYCLES = 3
_SPIKE_CYCLES = 2  # a louder moment this brief does not end a span
_POINTS_A_CYCLE = 32  # enough for a level

Span = tuple[int, int]


class DeadSpans:
    """`steps` has the size of one count of each channel."""

    def __init__(self, samp_rate: float, nominal_hz: float, steps: NDArray[np.float64]) -> None:
        self._nominal_hz, self._steps = nominal_hz, steps
        self._size, self._total = round(samp_rate / nominal_hz), 0
        self._flags: list[NDArray[np.bool_]] = [np.zeros(0, bool)]
        self._phasors: list[NDArray[Any]] = []

    def watched(self, chunks: Iterable[NDArray[np.float32]]) -> Iterator[NDArray[np.float32]]:
        """Passes the chunks on, so that one reading of the file serves another search too."""
        cutter = BlockCutter(self._size)
        for chunk in chunks:
            self._total += chunk.shape[1]
            for cycles in cutter.cut(chunk):
                if cycles.size:
                    faint, phasor = _judged(cycles, self._steps)
                    self._flags.append(faint)
                    self._phasors.append(phasor)
            yield chunk

    def spans(self) -> list[Span]:
        """In samples."""
        faint, size, total = np.concatenate(self._flags), self._size, self._total
        if not faint.any():
            return []
        phasor = np.hstack(self._phasors)
        edges = np.flatnonzero(np.diff(faint, prepend=False, append=False))
        lasting = edges[2::2] - edges[1:-1:2] > _SPIKE_CYCLES
        spans = []
        starts, stops = edges[::2][np.r_[True, lasting]], edges[1::2][np.r_[lasting, True]]
        for start, stop in zip(map(int, starts), map(int, stops), strict=True):
            opens, closes = start <= _SPIKE_CYCLES, stop >= len(faint) - _SPIKE_CYCLES
            least = _LEAST_CYCLES if opens or closes else _LONGEST_FAULT_S * self._nominal_hz
            if stop - start >= least and _scatters(phasor[:, start:stop]):
                # The cycle in which the voltage comes or goes is partly dead.
                spans.append((0 if opens else start * size, total if closes else (stop + 1) * size))
        return spans


def _judged(cycles: NDArray[Any], steps: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """For each cycle, whether all channels are faint, and their phasors in counts (else 0)."""
    size = cycles.shape[2]
    with np.errstate(invalid="ignore", over="ignore"):
        counts = cycles[:, :, :: max(size // _POINTS_A_CYCLE, 1)] / steps[:, None, None]
        faint = (np.sqrt(2) * counts.std(axis=2) < FEW_COUNTS).all(axis=0)
    phasor = np.broadcast_to(np.complex64(0), cycles.shape[:2])  # a live grid takes no memory
    if faint.any():
        phasor = phasor.copy()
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
