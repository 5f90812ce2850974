# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds samples that a recorder lost or repeated between its buffers.

Each seam is a kink in the wave. Kinks that recur every so many samples are suspects. They count
if the phase steps there, always the same way, and wherever in its cycle the wave happens to be:
a converter's notches keep to the cycle, and flicker leaves the phase alone.
"""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..inputs.files.channels.tone import Floats, strongest_tone

_STRETCH = 1 << 18
_MOST_STRETCHES = 8
_SHORTEST_BUFFER = 16
_LEAST_SEAMS = 4
_SUSPECTS = 12
_GUARD = 2  # samples beside a seam, whose place is known no better
_SIGNIFICANT = 6  # standard deviations
_PULSES = np.arange(1, 13)  # of converters, in a cycle
_MOST_PLACES = 1000


def lost_samples_warning(
    chunks: Iterable[NDArray[np.float32]], samp_rate: float, harmonic: int = 1
) -> str | None:
    """Judged by the first stretch that has a tone, which is this harmonic of the grid."""
    for values in islice(_stretches(chunks), _MOST_STRETCHES):
        if not (tone := strongest_tone(values[:, : _STRETCH // 8])):
            continue
        turn = 2 * np.pi * tone[0]
        if not (found := _seams(values, turn)):
            break
        period, lost = found
        error_mhz = 1e3 * tone[0] * samp_rate / harmonic * abs(lost) / (period + lost)
        return (
            f"the phase steps every {period} samples ({1e3 * period / samp_rate:.4g} ms), as if "
            f"the recorder {'lost' if lost > 0 else 'repeated'} about {abs(lost)} between its "
            f"buffers; the frequency then reads about {error_mhz:.0f} mHz "
            f"{'high' if lost > 0 else 'low'}"
        )
    return None


def _seams(values: NDArray[Any], turn: float) -> tuple[int, int] | None:
    """The buffers' length, and the samples lost after each; negative if they were repeated."""
    for period, first in islice(_suspects(values, turn), 4):
        if not (lost := _samples_skipped(values, turn, period, first)):
            continue
        # Seams near the wave's crest hardly show, so only every second or third may have.
        for parts in range(min(8, period // _SHORTEST_BUFFER), 0, -1):
            short = period // parts
            if period % parts == 0:
                each = _samples_skipped(values, turn, short, first % short)
                if abs(each / lost - 1) < 0.25 and abs(each) < short / 2:
                    return short, round(each)
    return None


def _stretches(chunks: Iterable[NDArray[np.float32]]) -> Iterator[NDArray[np.float32]]:
    held = []
    for chunk in chunks:
        held.append(np.where(np.abs(chunk) < 1e15, chunk, np.float32(0)))
        if sum(each.shape[1] for each in held) >= _STRETCH:
            held = [np.hstack(held)[:, :_STRETCH]]
            yield held.pop()
    if held:
        yield np.hstack(held)


def _suspects(values: NDArray[Any], turn: float) -> Iterator[tuple[int, int]]:
    """Periods at which kinks recur, the clearest first, each with its first kink."""
    count = values.shape[1]
    if count <= (_LEAST_SEAMS + 1) * _SHORTEST_BUFFER:
        return
    kinks = np.zeros(count, np.float32)
    for row in values:
        kinks[1:-1] += (row[2:] + row[:-2] - 2 * np.cos(turn) * row[1:-1]) ** 2
    # One fault must not outweigh the seams, nor the harmonics' smooth share pass for kinks.
    kinks = np.sqrt(np.minimum(kinks, np.partition(kinks, -_LEAST_SEAMS)[-_LEAST_SEAMS]))
    kinks -= (np.roll(kinks, 2) + np.roll(kinks, -2)) / 2
    longest = count // _LEAST_SEAMS
    size = 5 << ((count - 1) // 4).bit_length()
    likeness = np.fft.irfft(np.abs(np.fft.rfft(kinks, size)) ** 2)[_SHORTEST_BUFFER:longest]
    lags = _SHORTEST_BUFFER + np.argsort(likeness)[-_SUSPECTS:]
    periods = {int(lag) // n for lag in lags for n in range(1, 33) if lag % n == 0}
    found = []
    for period in (each for each in periods if each >= _SHORTEST_BUFFER):
        folded = kinks[: count // period * period].reshape(-1, period).mean(axis=0)
        clearness = folded.max() * np.sqrt(count // period) / (kinks.std() + 1e-30)
        if clearness > _SIGNIFICANT:
            found.append((clearness, period, int(folded.argmax())))
    yield from ((period, first) for _, period, first in sorted(found, reverse=True))


def _samples_skipped(values: NDArray[Any], turn: float, period: int, first: int) -> float:
    """The phase's advance across a seam, less its advance over as long within a buffer; or 0."""
    cycle = round(2 * np.pi / turn)
    size = min(period // 2 - 2 * _GUARD, cycle)
    hop = size + 2 * _GUARD
    seams: NDArray[Any] = np.arange(first, values.shape[1] - hop, period)
    seams = seams[seams >= max(2 * hop, cycle)]
    if len(seams) < _LEAST_SEAMS - 1 or size < 3:
        return 0.0
    # Whole cycles on either side are blind to notches. Less will do if the seams roam the cycle.
    if size < cycle and _keeps_to_the_cycle(values, turn, seams[:_MOST_PLACES]):
        return 0.0
    offset = values.mean(axis=1)[:, None, None]
    windows = [
        values[:, (seams + _GUARD + n * hop)[:, None] + np.arange(size)] - offset
        for n in (-2, -1, 0)
    ]
    for again in (True, False):  # the steps themselves have moved the tone
        earlier, before, after = (_phasors(each, turn) for each in windows)
        within = (before * earlier.conj()).sum(axis=0) * np.exp(-1j * turn * hop)
        across = (after * before.conj()).sum(axis=0) * np.exp(-1j * turn * hop)
        turn += again * float(np.angle(within.sum())) / hop
    steps = np.exp(1j * np.angle(across * within.conj()))
    step_rad = float(np.angle(steps.sum()))
    doubt_rad = np.angle(steps * np.exp(-1j * step_rad)).std() / np.sqrt(len(seams) - 1)
    if turn <= 0 or abs(step_rad) < max(_SIGNIFICANT * doubt_rad, 0.6 * turn):
        return 0.0
    # A modulated phase steps back somewhere else, and so gains nothing from seam to seam.
    gains = (before[:, 1:] * before[:, :-1].conj()).sum(axis=0)
    own_rad = (turn + np.angle(within[1:] + within[:-1]) / hop) * period
    rest = np.angle(gains * np.exp(-1j * (own_rad + step_rad))) / step_rad
    steps_back = rest.mean() < -max(0.6, 3 * rest.std() / np.sqrt(len(rest)))
    return 0.0 if steps_back else step_rad / turn


def _keeps_to_the_cycle(values: NDArray[Any], turn: float, seams: NDArray[Any]) -> bool:
    row = values[values.std(axis=1).argmax()]
    cycles = row[seams[:, None] + np.arange(-round(2 * np.pi / turn), 0)]
    places = np.angle(_phasors(cycles[None], turn))
    return bool(np.abs(np.exp(1j * np.outer(_PULSES, places)).mean(axis=1)).max() > 0.7)


def _phasors(windows: Floats, turn: float) -> NDArray[np.complex128]:
    angles = turn * np.arange(windows.shape[2])
    parts = windows @ np.linalg.pinv(np.array([np.cos(angles), -np.sin(angles)]))
    return np.asarray(parts[..., 0] + 1j * parts[..., 1])
