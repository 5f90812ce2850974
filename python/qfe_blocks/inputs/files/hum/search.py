# SPDX-License-Identifier: GPL-3.0-or-later
"""Looks for the steady lines that the mains leave at multiples of their frequency."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..channels.tone import nominal_near, stretches
from .combs import USUAL_OFFSET, Comb, combs_of
from .spectrum import PADDING, Spectrum

GRIDS_HZ = (50.0, 60.0)

_STRETCH_S = 20.0
_MOST_STRETCHES = 30
_SHORTEST_S = 0.3
_VOICE_HZ = 90.0  # from here up, a tone that does not last may be speech
_AIRCRAFT_HZ = 355.0  # from here up, a lone tone is a 400 Hz supply
_LOUDER_RATIO = 10
_NEIGHBOURS_HZ = 20.0  # further off, the least smoothing removes a line
_LEAK_AIM_HZ = 1e-3
_NOISE_BINS = 1.5  # the Hann window's noise bandwidth


@dataclass(frozen=True)
class Hum:
    nominal_hz: float
    harmonic: int
    line_hz: float
    amplitude: float
    noise_density: float  # beside the line, in squared units a hertz
    least_smoothing_s: float  # that keeps the neighbouring lines out
    overshadowed: bool  # by a louder one, which a one-sided window would let in
    doubts: tuple[str, ...]


@dataclass(frozen=True)
class OtherSound:
    """The loudest tone is neither a supply nor hum."""

    tone_hz: float


def find_hum(
    chunks: Iterable[NDArray[Any]],
    samp_rate: float,
    nominal_hz: float | None,
    *,
    coarse: bool = False,
) -> Hum | OtherSound | None:
    """None if the one channel is a supply's own waveform, or shows no trace of the mains.

    In a `coarse` channel, of a few counts or lossily coded, a fundamental is hum too.
    """
    grids_hz = [hz for hz in GRIDS_HZ if nominal_hz in (None, hz) and samp_rate > 4.5 * hz]
    if not grids_hz:
        return None
    hum, other, level = None, None, 0.0
    for values, rate in islice(stretches(chunks, samp_rate, _STRETCH_S), _MOST_STRETCHES):
        if values.shape[1] < _SHORTEST_S * rate:
            break
        # What came first may be pick-up on a lead that was connected later.
        if hum and values.std() < _LOUDER_RATIO * level:
            continue
        spectrum = Spectrum(values[0], rate)
        found = [comb for hz in grids_hz for comb in combs_of(spectrum, hz)]
        combs = sorted((comb for comb in found if comb.credible), key=lambda comb: -comb.score)
        peak = spectrum.peak_bin()
        peak_hz = peak * spectrum.bin_hz
        lines = combs[0].lines if combs else {}
        lasts = spectrum.steady[peak] > 0.5 * spectrum.mean[peak]
        dominant = lasts and spectrum.share(spectrum.mean, peak) >= 0.5
        # Too high for a 60 Hz supply and too low for a 400 Hz one.
        note = dominant and _VOICE_HZ <= peak_hz < _AIRCRAFT_HZ
        unlike_a_supply = nominal_near(peak_hz) != 400 or any(_holds(c, peak) for c in found)
        if note and unlike_a_supply and not (combs or nominal_hz):
            other = other or OtherSound(peak_hz)
        elif not (
            combs and (note or (coarse and 1 in lines and _holds(combs[0], peak)))
        ) and _is_a_supply(spectrum, lines, bool(nominal_hz)):
            if not hum or nominal_near(peak_hz) == hum.nominal_hz:
                return None
        elif combs and not hum:
            louder_hz = peak_hz if note and not _holds(combs[0], peak) else None
            hum, level = _carrier(spectrum, combs, louder_hz), float(values.std())
    return hum or other


def _holds(comb: Comb, peak: int) -> bool:
    return any(abs(at - peak) <= 2 * PADDING for at in comb.lines.values())


def _is_a_supply(spectrum: Spectrum, lines: dict[int, int], stated: bool) -> bool:
    """Whether one tone, at a frequency that a supply may have, holds most of the power."""
    peak = spectrum.peak_bin()
    peak_hz = peak * spectrum.bin_hz
    if peak <= spectrum.lowest + PADDING or spectrum.share(spectrum.mean, peak) < 0.5:
        return False
    reach = max(2 * PADDING, peak // 100)
    harmonic = next((h for h, at in lines.items() if abs(at - peak) <= reach), None)
    if harmonic is None:
        if peak_hz < _VOICE_HZ:
            return True
        lasts = spectrum.steady[peak] > 0.5 * spectrum.mean[peak]
        if not lasts or nominal_near(peak_hz) is None:
            return False
    elif harmonic == 1 or peak_hz < _AIRCRAFT_HZ or stated:
        return harmonic == 1
    # A 400 Hz supply may pick up a little hum, but has no strong lines between its own.
    between = [at for h, at in lines.items() if h > 1 and not (harmonic and h % harmonic == 0)]
    return bool(spectrum.steady[between].sum() < 0.01 * spectrum.steady[peak])


def _carrier(spectrum: Spectrum, combs: list[Comb], louder_hz: float | None) -> Hum:
    """The strongest line of those that stand well clear of the noise and of other lines."""
    best = combs[0]
    # 300 Hz is a harmonic of both grids, and 600 Hz too.
    alike = [each for each in combs if all(_holds(each, at) for at in best.lines.values())]
    comb = min(alike, key=lambda each: (-len(each.lines), each.nominal_hz))
    tied = sum(len(each.lines) == len(comb.lines) for each in alike) > 1
    widths_s = {h: _isolating_s(spectrum, at, h) for h, at in comb.lines.items()}
    clear = {h: at for h, at in comb.lines.items() if widths_s[h] <= min(widths_s.values()) + 0.05}
    noise = {h: spectrum.floor(spectrum.mean, at) for h, at in clear.items()}
    power = {h: float(spectrum.steady[at]) for h, at in clear.items()}
    # A harmonic's phase moves that many times as far, so it stands that much more noise.
    merit = {h: h**2 * power[h] / noise[h] for h in power}
    enough = min(max(merit.values()) / 10, 1e4)
    harmonic = max((h for h in power if merit[h] >= enough), key=power.__getitem__)
    line_hz = spectrum.peak_hz(comb.lines[harmonic])
    beside = spectrum.neighbours(comb.lines[harmonic], _NEIGHBOURS_HZ)
    doubts = []
    if tied:
        doubts.append(
            f"the hum at {line_hz:.0f} Hz fits a 50 Hz and a 60 Hz grid alike; "
            f"took {comb.nominal_hz:g} Hz, and --nominal chooses"
        )
    if louder_hz:
        doubts.append(
            f"took the hum at {line_hz:.1f} Hz, and not the louder tone at {louder_hz:.0f} Hz; "
            f"if that is the supply, give --nominal {louder_hz:.0f}"
        )
    if abs(comb.grid_hz / comb.nominal_hz - 1) > USUAL_OFFSET:
        doubts.append(
            f"the hum gives {comb.grid_hz:.1f} Hz, which is rare on a large grid; "
            "it may be a motor's or a generator's"
        )
    return Hum(
        comb.nominal_hz,
        harmonic,
        line_hz,
        float(np.sqrt(2 * power[harmonic])),
        noise[harmonic] / (_NOISE_BINS * PADDING * spectrum.bin_hz),
        widths_s[harmonic],
        bool(np.any(spectrum.steady[beside] > power[harmonic])),
        tuple(doubts),
    )


def _isolating_s(spectrum: Spectrum, at: int, harmonic: int) -> float:
    """The width of a Gaussian that keeps this line's neighbours from beating with it."""
    others = np.array(spectrum.neighbours(at, _NEIGHBOURS_HZ), int)
    # Faint ones may be the line's own sidebands, and those are the grid's movement.
    others = others[spectrum.steady[others] > 0.01 * spectrum.steady[at]]
    apart_hz = np.abs(others - at) * spectrum.bin_hz
    beat_hz = np.sqrt(spectrum.steady[others] / spectrum.steady[at]) * apart_hz / harmonic
    widths_s = np.sqrt(2 * np.log(np.maximum(beat_hz / _LEAK_AIM_HZ, 1))) / (2 * np.pi * apart_hz)
    return float(widths_s.max(initial=0))
