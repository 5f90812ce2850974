# SPDX-License-Identifier: GPL-3.0-or-later
"""Rebuilds the mains' sine from one harmonic, by dividing that harmonic's phase.

Every filter is symmetric, so nothing is delayed.
"""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .search import Hum

Samples = NDArray[np.float32]

_BLOCK_RATE = 200.0  # of the harmonic's phasor
_PIECE_BLOCKS = 6000
_MIXER_WIDTH, _MIXER_REACH = 0.8, 3  # blocks
_ISOLATING_S = 0.018  # a Gaussian this wide leaves 1e-7 of the next harmonic
_SMOOTHING_RANGE_S = (0.03, 0.5)
_NOISE_AIM_HZ = 1e-3
_REACH = 4.5  # of a Gaussian, in standard deviations


def rebuilt(
    chunks: Iterable[Samples], samp_rate: float, duration_s: float, hum: Hum
) -> Iterator[Samples]:
    """As many samples as `chunks` has, with NaN in its gaps, and 0 where the hum stops.

    Beside a louder line, the ends are NaN too.
    """
    block = max(round(samp_rate / _BLOCK_RATE), 1)
    block_s = block / samp_rate
    width_s = _smoothing_s(hum, duration_s)
    margin = round(3 * _REACH * (width_s + _ISOLATING_S) / block_s)
    within = (np.arange(block) - (block - 1) / 2) / block  # from a block's middle, in blocks
    turn = 2 * np.pi * hum.line_hz * block_s
    mixer = _mixer(within, turn)
    noise = np.sqrt(hum.noise_density / (np.sqrt(np.pi) * width_s))
    faintest = np.clip(4 * noise, 0.01 * hum.amplitude, 0.3 * hum.amplitude)
    last_phase = None
    for first, lead, count, values in _pieces(chunks, block, margin):
        blocks = np.pad(values, (0, -len(values) % block), constant_values=np.nan)
        ramp = turn * (first + np.arange(len(blocks) // block))
        with np.errstate(invalid="ignore", over="ignore"):
            parts = (blocks.reshape(-1, block) @ mixer).view(np.complex64)
            parts = np.pad(parts, ((_MIXER_REACH,) * 2, (0, 0)), constant_values=np.nan)
            sums = sum(parts[n : n + len(ramp), n] for n in range(parts.shape[1]))
            mixed = sums * np.exp(-1j * ramp)
        phasor = _smoothed(mixed, block_s, width_s, hum.amplitude)
        phase = np.unwrap(np.angle(phasor))
        if last_phase is not None:
            phase += 2 * np.pi * np.round((last_phase - phase[lead - 1]) / (2 * np.pi))
        kept = slice(lead, lead - (-count // block))
        last_phase = phase[kept][-1]
        amplitude = np.abs(phasor) * (np.abs(phasor) > faintest)
        if hum.overshadowed:
            _, taps = _gaussian(hum.least_smoothing_s / block_s)
            _, narrow = _gaussian(_ISOLATING_S / block_s)
            spoilt = _convolved(~np.isfinite(mixed), np.ones(len(taps) + len(narrow))).real > 0.5
            amplitude[spoilt] = np.nan
        slow = amplitude * np.exp(1j * phase / hum.harmonic)
        terms = np.array([slow, np.gradient(slow)]) * np.exp(1j * ramp / hum.harmonic)
        wave = np.exp(1j * turn / hum.harmonic * within) * np.array([np.ones(block), within])
        weights = np.vstack([terms.real, -terms.imag]).T[kept].astype(np.float32)
        out = (weights @ np.vstack([wave.real, wave.imag]).astype(np.float32)).ravel()[:count]
        out[~np.isfinite(values[lead * block :][:count])] = np.nan
        yield out[None]


def _mixer(within: NDArray[Any], turn: float) -> Samples:
    """What a block adds to its own and its neighbours' phasors, as real and imaginary columns.

    A plain mean of each block would fold other harmonics onto this one.
    """
    offsets = within[:, None] + np.arange(-_MIXER_REACH, _MIXER_REACH + 1)
    taper = np.exp(-((offsets / _MIXER_WIDTH) ** 2) / 2)
    taps = 2 * taper / taper.sum() * np.exp(-1j * turn * offsets)
    return np.asarray(taps.astype(np.complex64).view(np.float32))


def _smoothing_s(hum: Hum, duration_s: float) -> float:
    """As little as brings the frequency's noise down to the aim."""
    phase_density = hum.noise_density / (hum.amplitude * hum.harmonic) ** 2
    width_s = (phase_density / (4 * np.sqrt(np.pi) * (2 * np.pi * _NOISE_AIM_HZ) ** 2)) ** (1 / 3)
    least_s, most_s = _SMOOTHING_RANGE_S
    width_s = max(width_s, hum.least_smoothing_s)
    # A narrower band would lose a high harmonic when the grid drifts.
    return float(max(min(width_s, most_s, 1.5 / hum.harmonic, duration_s / 4), least_s))


def _pieces(
    chunks: Iterable[Samples], block: int, margin: int
) -> Iterator[tuple[int, int, int, Samples]]:
    """Overlapping pieces: the first block's number, blocks of lead-in, new samples, and values."""
    held: list[Samples] = []
    first = lead = 0
    for chunk in chunks:
        held.append(chunk[0])
        while sum(map(len, held)) >= (size := (lead + _PIECE_BLOCKS + margin) * block):
            values = np.concatenate(held)
            yield first, lead, _PIECE_BLOCKS * block, values[:size]
            done = lead + _PIECE_BLOCKS - margin
            held, first, lead = [values[done * block :]], first + done, margin
    values = np.concatenate(held)
    yield first, lead, len(values) - lead * block, values


def _smoothed(mixed: NDArray[Any], block_s: float, width_s: float, level: float) -> NDArray[Any]:
    """The phasor from local straight lines, which reach the ends and bridge bursts of sound."""
    _, narrow = _gaussian(_ISOLATING_S / block_s)
    known = np.isfinite(mixed)
    isolated = _convolved(np.where(known, mixed, 0), narrow)
    whole = _convolved(known, narrow).real > 1 - 1e-5
    offsets, wide = _gaussian(width_s / block_s)
    weight = whole.astype(float)
    # A straight line fits best a phasor that stands still, so its mean turning is taken out.
    rough = _convolved(weight * isolated / np.maximum(np.abs(isolated) / level, 1), wide)
    turning = np.exp(1j * np.angle(np.vdot(rough[:-1], rough[1:])) * np.arange(len(rough)))
    isolated /= turning
    for _ in range(3):
        s0, s1, s2 = (_convolved(weight, wide * offsets**n).real for n in range(3))
        t0, t1 = (_convolved(weight * isolated, wide * offsets**n) for n in range(2))
        phasor: NDArray[Any] = (s2 * t0 - s1 * t1) / (np.abs(s0 * s2 - s1**2) + 1e-13)
        misfit = _convolved(whole * np.abs((isolated - phasor) / level) ** 2, narrow).real
        usual = 3 * np.quantile(misfit, 0.25) + 1e-3
        if misfit.max() < 2 * usual:
            break
        weight = whole * np.clip(usual / np.maximum(misfit, usual), 1e-3, 1)
    return np.asarray(phasor * turning)


def _gaussian(width: float) -> tuple[NDArray[Any], NDArray[Any]]:
    reach = int(np.ceil(_REACH * width))
    offsets = np.arange(-reach, reach + 1) / width
    taps = np.exp(-(offsets**2) / 2)
    return offsets, taps / taps.sum()


def _convolved(values: NDArray[Any], taps: NDArray[Any]) -> NDArray[Any]:
    size = 1 << (len(values) + len(taps)).bit_length()
    full = np.fft.ifft(np.fft.fft(values, size) * np.fft.fft(taps, size))
    return full[len(taps) // 2 :][: len(values)]
