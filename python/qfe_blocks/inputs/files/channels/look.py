# SPDX-License-Identifier: GPL-3.0-or-later
"""What the signals themselves say: which channels hold a sine, how large, and at what angles."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..source import Channel, Source
from .tone import Floats, stretches

_WINDOW_S = 0.2
_STRETCH_S = 30.0
_MOST_VALUES = 1 << 21
_ASSUMED_RATE = 4000.0  # of a table without times
_LOWEST_HZ = 12.0
_LOBE_BINS = 6  # either side of a peak, in a spectrum padded to twice the length
_LEAST_PURITY = 0.5
_STEADY_PURITY = 0.9
_STEADY_CHANGE = 0.05  # of the amplitude, across a window
_LEAST_CYCLES = 3.5  # in a window, to tell two frequencies apart
_NOISY_SLIP_BINS = 0.08  # by which noise as strong as the tone moves its frequency


class _Sines(NamedTuple):
    """The strongest tone of each channel (row) in each window (column)."""

    peak_bin: NDArray[np.intp]
    amplitude: Floats  # 0 if it does not stand out
    purity: Floats  # its share of the power
    phase_deg: Floats  # at the window's middle
    frequency_hz: Floats  # NaN if the window is too short
    is_steady: NDArray[np.bool_]
    bin_hz: float


class Relation(NamedTuple):
    """Of two channels that share a tone."""

    first_deg: float  # 0 to 180, in the first window that has the tone
    usual_deg: float
    widest_deg: float
    ratio: float  # of their sizes; 1 or more
    tone_hz: float
    slip_hz: float  # by which one is faster in every window, beyond what noise explains
    window_count: int


class Look:
    """At the first stretch in which any channel has a sine. Reads nothing until it is asked."""

    def __init__(self, source: Source, channels: Sequence[Channel]) -> None:
        self._source = source
        self._rows = {channel: row for row, channel in enumerate(channels)}
        self._relations: dict[tuple[int, int], Relation | None] = {}

    def amplitude(self, channel: Channel) -> float:
        """The largest of its sine, or 0 if it has none."""
        return self._amplitudes[self._rows[channel]]

    def purity(self, channel: Channel) -> float:
        return self._purities[self._rows[channel]]

    def steady_hz(self, channel: Channel) -> float:
        """The frequency at which its sine begins, or 0 unless that is clean and of steady size."""
        return self._steady_hz[self._rows[channel]]

    def relation(self, one: Channel, other: Channel) -> Relation | None:
        """At the first tone that they share: a later one may be a dead line's ringing."""
        rows = self._rows[one], self._rows[other]
        if rows not in self._relations:
            self.compare([(one, other)])
        return self._relations[rows]

    def compare(self, pairs: Iterable[Sequence[Channel]]) -> None:
        """Finds many relations at once, which is far faster than one by one."""
        if rows := [(self._rows[one], self._rows[other]) for one, other in pairs]:
            found = _relations(self._sines, np.transpose(rows))
            self._relations.update(zip(rows, found, strict=True))

    @cached_property
    def _amplitudes(self) -> list[float]:
        return list(map(float, self._sines.amplitude.max(axis=1)))

    @cached_property
    def _purities(self) -> list[float]:
        return list(map(float, np.quantile(self._sines.purity, 0.75, axis=1)))

    @cached_property
    def _steady_hz(self) -> list[float]:
        sines = self._sines
        first = np.arange(len(self._rows)), _is_strong(sines.amplitude).argmax(axis=1)
        return list(map(float, np.nan_to_num(sines.frequency_hz[first]) * sines.is_steady[first]))

    @cached_property
    def _sines(self) -> _Sines:
        sines = _sines_in(np.zeros((len(self._rows), 4)), _ASSUMED_RATE)
        for number, (values, rate) in enumerate(self._stretches()):
            if number == 0 or values.shape[1] >= _WINDOW_S * rate:
                sines = _sines_in(values, rate)
            if sines.amplitude.any():
                break
        return sines

    def _stretches(self) -> Iterator[tuple[Floats, float]]:
        chunks = self._source.read(list(self._rows))
        if (first := next(chunks, None)) is None:
            return
        rate = self._source.samp_rate
        if rate is None and first.times_s is not None and np.ptp(first.times_s[:1000]) > 0:
            rate = (len(first.times_s[:1000]) - 1) / float(np.ptp(first.times_s[:1000]))
        length_s = np.clip(_MOST_VALUES / _ASSUMED_RATE / len(self._rows), _WINDOW_S, _STRETCH_S)
        values = (chunk.values for chunk in chain([first], chunks))
        values = (each for each in values if not np.isnan(each).all())  # a gap may last hours
        yield from stretches(values, rate or _ASSUMED_RATE, length_s)


def _sines_in(values: Floats, rate: float) -> _Sines:
    size = min(max(round(_WINDOW_S * rate), 32), values.shape[1])
    windows = values[:, : values.shape[1] // size * size].reshape(len(values), -1, size)
    scale = np.maximum(np.abs(windows).max(axis=(1, 2), keepdims=True), 1e-30)
    windows = (windows - windows.mean(axis=2, keepdims=True)) / scale
    taper = np.hamming(size)
    spectra = np.fft.rfft(windows * taper, 2 * size).astype(np.complex64)
    power = np.abs(spectra).astype(float) ** 2
    peak_bin = power.argmax(axis=2)
    in_lobe = np.abs(np.arange(size + 1) - peak_bin[..., None]) <= _LOBE_BINS
    lobe = np.sum(power, axis=2, where=in_lobe)
    purity = lobe / (power.sum(axis=2) + 1e-18)  # a constant's rounding errors are no tone
    is_sine = (purity > _LEAST_PURITY) & (peak_bin * rate / (2 * size) >= _LOWEST_HZ)
    amplitude = scale[..., 0] * np.sqrt(2 * lobe / (size * np.sum(taper**2)))
    bin_hz = rate / (2 * size)
    phase_deg, offset_bins, change = _at_peak(windows, peak_bin)
    frequency_hz = np.where(
        peak_bin >= 2 * _LEAST_CYCLES, (peak_bin + offset_bins) * bin_hz, np.nan
    )
    is_steady = is_sine & (purity > _STEADY_PURITY) & (change < _STEADY_CHANGE)
    return _Sines(peak_bin, amplitude * is_sine, purity, phase_deg, frequency_hz, is_steady, bin_hz)


def _at_peak(windows: Floats, peak_bin: NDArray[np.intp]) -> tuple[Floats, Floats, Floats]:
    """The tone's phase, its distance from the bin, and its relative change of size.

    The last two come from the taper's derivative, as in a reassigned spectrogram.
    """
    size = windows.shape[2]
    x = np.pi * (np.arange(size) - (size - 1) / 2) / size
    tapers = np.array([np.cos(x) ** 4, -4 * np.cos(x) ** 3 * np.sin(x)])
    sums = np.zeros((*peak_bin.shape, 2), complex)
    for each in np.unique(peak_bin):
        kernels = (tapers * np.exp(-1j * each * x)).T
        chosen = windows[peak_bin == each]
        sums[peak_bin == each] = chosen @ kernels.real + 1j * (chosen @ kernels.imag)
    phasor, slope = sums[..., 0], sums[..., 1]
    rate = slope * phasor.conj() / (np.abs(phasor) ** 2 + 1e-30)
    return np.angle(phasor, deg=True), -rate.imag, np.pi * np.abs(rate.real)


def _is_strong(amplitudes: Floats) -> NDArray[np.bool_]:
    """In each window, for that channel."""
    strong: NDArray[np.bool_] = amplitudes > 0.3 * amplitudes.max(axis=-1, keepdims=True)
    return strong


def _relations(sines: _Sines, rows: NDArray[np.intp]) -> list[Relation | None]:
    """Of the pairs in the two rows of `rows`."""
    bins, amplitudes = sines.peak_bin[rows], sines.amplitude[rows]
    shared = _is_strong(amplitudes).all(axis=0) & (np.abs(bins[0] - bins[1]) <= 1)
    pair, first = np.arange(len(shared)), shared.argmax(axis=1)
    tone_bin = bins[0, pair, first]
    shared &= np.abs(bins[0] - tone_bin[:, None]) <= 1
    count = shared.sum(axis=1)

    def spread(values: Floats) -> tuple[Floats, Floats, Floats]:
        """The least, the median and the greatest in the shared windows."""
        ranked = np.sort(np.where(shared, values, np.nan), axis=1)
        median = (ranked[pair, (count - 1) // 2] + ranked[pair, count // 2]) / 2
        return ranked[:, 0], median, ranked[pair, count - 1]

    angles_deg = np.abs((np.subtract(*sines.phase_deg[rows]) + 180) % 360 - 180)
    _, usual_deg, widest_deg = spread(angles_deg)
    ratio = np.exp(np.abs(spread(np.subtract(*np.log(amplitudes + 1e-30)))[1]))
    least_hz, _, most_hz = spread(np.subtract(*sines.frequency_hz[rows]))
    noise = np.sqrt(np.abs(1 - spread(sines.purity[rows].min(axis=0))[1]))
    slip_hz = np.fmax(np.maximum(least_hz, -most_hz) - _NOISY_SLIP_BINS * sines.bin_hz * noise, 0)
    first_deg, tone_hz = angles_deg[pair, first], tone_bin * sines.bin_hz
    columns: tuple[Any, ...] = first_deg, usual_deg, widest_deg, ratio, tone_hz, slip_hz, count
    found = map(Relation, *(column.tolist() for column in columns))
    return [each if each.window_count else None for each in found]
