# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a series swings: a cheap screen names places, and a fit's span is adjusted at each."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .algebra import Floats
from .pencil import LEAST_POINTS, PROMINENT, Mode, modes_in

LEAST_AMPLITUDE_HZ = 0.002
_LEAST_SCREENED_HZ = 0.0012  # the screen sees a ring-down only after its first cycle
_LEAST_CYCLES = 2.0
_FADED_SHARE, _FADED_HZ = (
    0.02,
    0.001,
)  # a swing ends at this share of its largest size, or this size
_HALF_CYCLES = np.unique(np.geomspace(2, 135, 26).round().astype(int)).tolist()  # in points
_BAND = 1.5  # a fit answers for the frequencies within this factor of the screen's
_PROMISING = PROMINENT / 5
_MOST_MISSES = 3  # in each octave, so that noise costs little and hides no slower swing
_POINTS_A_HALF_CYCLE = 4
_LUCK = 1.5  # merits within this factor are a tie, which the longer span wins
_RECURRING = 0.03  # the share by which a pole may differ in a second fit


@dataclass(frozen=True)
class Swing:
    """In points. `size_hz` is the envelope at the end where it is larger."""

    pole: complex
    size_hz: float
    start: float
    stop: float

    def size_at(self, point: float) -> float:
        largest_at = self.stop if self.pole.real > 0 else self.start
        return self.size_hz * math.exp(min(self.pole.real * (point - largest_at), 0))


class _Fit(NamedTuple):
    start: int
    stop: int
    modes: list[Mode]
    prominence: float  # of the best mode in the band
    merit: tuple[bool, float]


def swings_in(values: Floats) -> Iterator[Swing]:
    """The series must have no gap."""
    places = _screen(values)
    misses: Counter[int] = Counter()
    while places:
        half = max(places, key=lambda each: places[each].max())
        first, octave = int(places[half].argmax()), half.bit_length()
        if places[half][first] < _LEAST_SCREENED_HZ or misses[octave] == _MOST_MISSES:
            del places[half]
            continue
        found = list(_swings_of(values, _best_fit(values, first, half), half))
        misses[octave] += not found
        for other, sizes in places.items():
            if 1 / 1.3 < other / half < 1.3:
                sizes[max(first - 2 * half, 0) : first + 2 * half] = 0
            for swing in found:
                if 1 / _BAND < other * swing.pole.imag / math.pi < _BAND:
                    sizes[max(round(swing.start) - 4 * other, 0) : round(swing.stop)] = 0
        yield from found


def _screen(values: Floats) -> dict[int, Floats]:
    """For each length of a half cycle, about the size of a swing in the six from each point on."""
    sums, places = np.r_[0, np.cumsum(values)], {}
    for half in _HALF_CYCLES:
        if 6 * half <= len(values):
            bends = sums
            for _ in range(4):  # the third difference of the half cycles' sums ignores a parabola
                bends = bends[half:] - bends[:-half]
            first, second, third = bends[: -2 * half], -bends[half:-half], bends[2 * half :]
            up = np.minimum(np.minimum(first, second), third)
            down = np.maximum(np.maximum(first, second), third)
            places[half] = np.maximum(up, -down) * math.pi / (16 * half)
    return places


def _best_fit(values: Floats, first: int, half: int) -> _Fit:
    """Moves the span's ends outwards for as long as the mode stays prominent."""
    fits: dict[tuple[int, int], _Fit] = {}

    def fit(start: int, stop: int) -> _Fit:
        span = max(start, 0), min(stop, len(values))
        if span not in fits:
            fits[span] = _fit(values, *span, half)
        return fits[span]

    def better(*choices: _Fit) -> _Fit:
        return max(choices, key=lambda each: each.merit)

    best = fit(first + half, first + 13 * half)
    if best.prominence < PROMINENT:
        best = better(best, fit(first, first + 7 * half))
    if best.prominence < _PROMISING or max(m.size for m in best.modes) < LEAST_AMPLITUDE_HZ / 2:
        return best
    peak = best
    for before, after in ((0, 1), (1, 0)):
        step, overshot = 2 * (best.stop - best.start), False
        while step >= max(half / 2 if before else 2 * half, (best.stop - best.start) / 64):
            moved = fit(best.start - before * step, best.stop + after * step)
            longer = moved.stop - moved.start > best.stop - best.start
            if longer and not _clearly_better(peak, moved):
                best, peak = moved, better(peak, moved)
                step = step // 2 if overshot else 3 * step
            else:
                step, overshot = step // 2 if longer else 0, True
    # The screen may have named a place a little before the swing's onset.
    while True:
        later = (fit(best.start + step, best.stop) for step in (half // 2, half, 3 * half))
        if not _clearly_better(moved := better(*later), best):
            return best
        best = moved


def _clearly_better(one: _Fit, other: _Fit) -> bool:
    return one.merit > (other.merit[0], _LUCK * other.merit[1])


def _fit(values: Floats, start: int, stop: int, half: int) -> _Fit:
    modes = _modes(values[start:stop], half, _stride(half))
    if not modes:
        return _Fit(start, stop, [], 0.0, (False, 0.0))
    pole, _, prominence = max(modes, key=lambda mode: mode.prominence)
    merit = prominence >= PROMINENT, prominence * _lasting_points(pole, stop - start)
    return _Fit(start, stop, modes, prominence, merit)


def _stride(half: int) -> int:
    return max(half // _POINTS_A_HALF_CYCLE, 1)


def _modes(values: Floats, half: int, stride: int) -> list[Mode]:
    """Those in the band, from weighted means so many points apart, as if from the points."""
    window, turn = np.convolve(np.ones(stride), np.ones(stride)) / stride**2, math.pi / half
    if len(values) < LEAST_POINTS * stride + len(window):
        return []
    means = np.convolve(values, window, "valid")[::stride].astype(np.float64)
    modes = []
    for mode in modes_in(means, slowest_turn=turn * stride / _BAND):
        pole = mode.pole / stride
        cycles = _lasting_points(pole, len(values)) * pole.imag / (2 * math.pi)
        if cycles >= _LEAST_CYCLES and pole.imag < turn * _BAND:
            largest_at = (len(values) - 1 - (len(means) - 1) * stride) * (pole.real > 0)
            gain = abs((window * np.exp(pole * (np.arange(len(window)) - largest_at))).sum())
            modes.append(Mode(pole, mode.size / float(gain), mode.prominence))
    return modes


def _lasting_points(pole: complex, most: int, faded_share: float = _FADED_SHARE) -> float:
    return min(most, -math.log(faded_share) / max(abs(pole.real), 1e-12))


def _swings_of(values: Floats, fit: _Fit, half: int) -> Iterator[Swing]:
    if not any(mode.size >= LEAST_AMPLITUDE_HZ for mode in fit.modes) or not fit.merit[0]:
        return
    # The alias of a faster swing moves with the stride, and a lucky fit to noise does not recur.
    again = _modes(values[fit.start : fit.stop], half, max(_stride(half) - 1, 1))
    for pole, size_hz, prominence in fit.modes:
        if (
            size_hz >= LEAST_AMPLITUDE_HZ
            and prominence >= PROMINENT
            and any(
                abs(other.pole / pole - 1) < _RECURRING and other.prominence >= PROMINENT / 2
                for other in again
            )
        ):
            faded_share = min(max(_FADED_HZ / size_hz, _FADED_SHARE), 0.1)
            points = _lasting_points(pole, fit.stop - 1 - fit.start, faded_share)
            start = fit.stop - 1 - points if pole.real > 0 else fit.start
            yield Swing(pole, size_hz, start, start + points)
