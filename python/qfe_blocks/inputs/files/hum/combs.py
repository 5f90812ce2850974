# SPDX-License-Identifier: GPL-3.0-or-later
"""Weighs whether lines near the multiples of 50 or 60 Hz are the mains', or some other sound's."""

import math
from typing import NamedTuple

import numpy as np

from .spectrum import PADDING, Spectrum

USUAL_OFFSET = 0.01  # a large grid hardly ever leaves this share of its nominal frequency

_GRID_TOLERANCE = 0.02
_LIKELY_OFFSET = 0.004
_HIGHEST_HARMONIC = 12
_HIGHEST_ALONE = 6  # higher up, the bands are so wide that many a tone falls in one
_CONVINCING_HEIGHT = 1000  # a louder line is no likelier to be hum
_AGREEMENT = 0.03  # of the spectrum's resolution, for a line without noise
_SIDELOBES = 1e-4  # of a loud line, a few bins away
_LEAST_WANDER_HZ = 1e-3
_LEAST_SEGMENTS = 8


class Comb(NamedTuple):
    score: float
    nominal_hz: float
    lines: dict[int, int]  # each harmonic that is present, and its bin
    grid_hz: float
    credible: bool


def combs_of(spectrum: Spectrum, nominal_hz: float) -> list[Comb]:
    """Every family of lines that agree on one fundamental near this one."""
    offsets = np.linspace(-_GRID_TOLERANCE, _GRID_TOLERANCE, 401)
    harmonics = np.arange(1, min(_HIGHEST_HARMONIC, int(0.45 * spectrum.rate / nominal_hz)) + 1)
    bins = np.rint(np.outer(nominal_hz * (1 + offsets), harmonics) / spectrum.bin_hz).astype(int)
    floors = [spectrum.floor(spectrum.steady, centre) for centre in bins[len(bins) // 2]]
    heights = spectrum.steady[bins] / floors
    # The skirt of a line that lies elsewhere does not count.
    present = (heights > spectrum.margin) & (spectrum.steady[bins] > 0.7 * spectrum.tops(bins))
    combs = []
    while present.any():
        best = int(np.log(np.where(present, heights, 1)).sum(axis=1).argmax())
        lines = {int(h): int(bins[best, h - 1]) for h in harmonics[present[best]]}
        lines, grid_hz = _agreeing(spectrum, lines)
        for harmonic, at in lines.items():
            present[np.abs(bins[:, harmonic - 1] - at) <= 2 * PADDING, harmonic - 1] = False
        offset = abs(grid_hz / nominal_hz - 1)
        evidence = sum(math.log(min(heights[best, h - 1], _CONVINCING_HEIGHT)) for h in lines)
        score = evidence / (1 + (offset / _LIKELY_OFFSET) ** 2)
        credible = _is_credible(spectrum, lines, grid_hz, offset)
        combs.append(Comb(score, nominal_hz, lines, grid_hz, credible))
    return combs


def _agreeing(spectrum: Spectrum, lines: dict[int, int]) -> tuple[dict[int, int], float]:
    """The most lines that give one fundamental, and that."""
    grid_hz = {h: spectrum.peak_hz(at) / h for h, at in lines.items()}
    slack_hz = {}
    for h, at in lines.items():
        leak = _SIDELOBES * spectrum.steady[max(at - 8 * PADDING, 0) : at + 8 * PADDING].max()
        noise = math.sqrt((spectrum.floor(spectrum.steady, at) + leak) / spectrum.steady[at])
        slack_hz[h] = (_AGREEMENT + noise) * PADDING * spectrum.bin_hz / h
    families = [
        [n for n in lines if abs(grid_hz[n] - grid_hz[h] + 0.999 * slack_hz[h]) < slack_hz[n]]
        for h in lines
    ]
    family = max(families, key=lambda each: (len(each), -each[0]))
    return {h: lines[h] for h in family}, grid_hz[min(family, key=slack_hz.__getitem__)]


def _is_credible(spectrum: Spectrum, lines: dict[int, int], grid_hz: float, offset: float) -> bool:
    """The less likely its place, the more a family has to show."""
    if all(_is_one_of_a_crowd(spectrum, at, grid_hz) for at in lines.values()):
        return False
    if _are_overtones(spectrum, lines):
        return False
    # A note's overtones are all multiples of the note, which is then no 50 or 60 Hz.
    pins_the_grid = len(lines) > 1 and math.gcd(*lines) == 1
    low = min(lines) <= _HIGHEST_ALONE
    if (
        (low or pins_the_grid or len(lines) > 2)
        if offset < USUAL_OFFSET
        else (low and pins_the_grid)
    ):
        return True
    strongest = max(lines, key=lambda h: spectrum.steady[lines[h]])
    return _wanders(spectrum, lines[strongest], strongest)


def _is_one_of_a_crowd(spectrum: Spectrum, at: int, grid_hz: float) -> bool:
    """Among lines of like size and closer than the grid's, some fit by chance."""
    ratios = spectrum.steady[spectrum.neighbours(at, 0.9 * grid_hz)] / spectrum.steady[at]
    return bool(np.sum((ratios > 0.2) & (ratios < 5)) >= 3)


def _are_overtones(spectrum: Spectrum, lines: dict[int, int]) -> bool:
    """Whether a louder note, which is no multiple of the grid, has them all among its own."""
    common, lowest = math.gcd(*lines), min(lines)
    common_hz = spectrum.peak_hz(lines[lowest]) * common / lowest
    loudest = spectrum.steady[list(lines.values())].max()
    for order in range(2, common):
        at = round(common_hz / order / spectrum.bin_hz)
        louder = common % order and spectrum.steady[at] > loudest and spectrum.is_line(at)
        if louder and abs(order * spectrum.peak_hz(at) - common_hz) < spectrum.bin_hz:
            return True
    return False


def _wanders(spectrum: Spectrum, at: int, harmonic: int) -> bool:
    """Slowly, as a grid does. An oscillator stands still, and noise jumps about."""
    course_hz = spectrum.course_hz(at) / harmonic
    if len(course_hz) < _LEAST_SEGMENTS:
        return False
    return bool(course_hz.std() > max(_LEAST_WANDER_HZ, 1.5 * np.diff(course_hz).std()))
