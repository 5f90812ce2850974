# SPDX-License-Identifier: GPL-3.0-or-later
"""The damped sines in a series, by the matrix pencil, and how far each stands out.

A pole is per point: its sine goes as exp(pole * n).
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .algebra import Floats, gram, inner, inverted, least_squares, product

Poles = NDArray[np.complex128]

LEAST_POINTS = 12
PROMINENT = 100.0
_BUMP_CYCLES = 1.5  # any bump or kink looks like so much of a swing, which therefore proves nothing
_MOST_DAMPING = 0.3  # beyond it, the third half cycle is under a seventh of the first
_MOST_ORDER, _DELAYS = 10, 18
_LEAST_SINGULAR_SHARE = 1e-4
_NOISE_MARGIN = 2.0  # over the median singular value that no pole can claim
_TREND_DEGREE = 3
LEAST_BEATS = 2.0  # between two modes, within the series
_WORTH_REFINING, _MOST_STEPS = 4.0, 6
_LONGEST_STEP = 0.4  # radians, or nepers
_MOST_DRIFT = 0.15  # of the frequency, over one standard deviation of the time of its energy
_FEW_CYCLES = 5.0  # in fewer, the fit itself takes much of the noise around a mode
_NEIGHBOURS = 6  # the least number of spectral lines above a mode that count as its surroundings


class Mode(NamedTuple):
    pole: complex
    size: float  # the envelope at the end where it is larger
    prominence: float  # its energy over that of a line of the unexplained spectrum around it


def damping_ratio(pole: complex) -> float:
    return -pole.real / abs(pole)


def modes_in(values: Floats, slowest_turn: float) -> list[Mode]:
    """Poles that turn by fewer radians a point than given belong to the trend.

    The pencil also fits noise, and so makes the rest look clean. Therefore the least prominent
    mode goes back into the rest, until all are prominent or one is left.
    """
    poles = _poles(values)
    trend = poles[poles.imag < slowest_turn]
    fast = poles[poles.imag >= slowest_turn]
    fast = fast[np.abs(fast.real) <= _MOST_DAMPING * np.abs(fast)]
    if not len(fast):
        return []
    detrend = _Detrender(trend, len(values))
    values = detrend(values)
    while True:
        sizes, prominences = _weighed(values, detrend(_columns(fast, len(values))), fast)
        doubtful = _unresolved(fast, len(values)) | (prominences < PROMINENT)
        if len(fast) == 1 or not doubtful.any():
            break
        fast = np.delete(fast, np.where(doubtful, prominences, np.inf).argmin())
    if prominences.max() >= _WORTH_REFINING:
        fast, sines = _refined(values, fast, detrend)
        sizes, prominences = _weighed(values, detrend(sines), fast)
    found = zip(fast, sizes, prominences, strict=True)
    return [Mode(complex(pole), float(size), float(each)) for pole, size, each in found]


def _poles(values: Floats) -> Poles:
    """One of each conjugate pair."""
    # A few columns of the Hankel matrix do. Uneven delays leave no frequency unseen.
    reach = len(values) * 2 // 5
    delays = np.unique(np.round(reach * np.linspace(0, 1, _DELAYS) ** 1.3).astype(np.intp))
    hankel = values[np.arange(len(values) - reach)[:, None] + delays]
    hankel = hankel - hankel.mean(axis=0)
    vectors, powers, _ = np.linalg.svd(inner(hankel, hankel))
    most = min(_MOST_ORDER, len(delays) - 2)
    noise = powers[(most + len(delays)) // 2]
    least = max(_NOISE_MARGIN**2 * noise, _LEAST_SINGULAR_SHARE**2 * powers[0], 0)
    order = min(int((powers > least).sum()), most)
    if not order:
        return np.empty(0, np.complex128)
    signal = product(hankel, vectors[:, :order] / np.sqrt(powers[:order]))
    before = np.column_stack([signal[:-1], np.full(len(signal) - 1, len(signal) ** -0.5)])
    shift = least_squares(before, signal[1:])
    roots = np.linalg.eigvals(shift[:order]).astype(np.complex128)
    return np.asarray(np.log(roots[(roots.imag >= 0) & (roots != 0)]), np.complex128)


def _columns(poles: Poles, count: int) -> Floats:
    """A cosine and a sine for each pole, whose envelope is at most 1."""
    points = np.arange(count)[:, None] - (count - 1) * (poles.real > 0)
    return np.ascontiguousarray(np.exp(points * poles)).view(np.float64)


class _Detrender:
    def __init__(self, trend: Poles, count: int) -> None:
        powers = np.vander(np.arange(count) * (2 / count) - 1, _TREND_DEGREE + 1)
        self._basis = np.hstack([powers, _columns(trend, count)])
        self._inverse = inverted(gram(self._basis))

    def __call__(self, columns: Floats) -> Floats:
        weights = self._inverse @ inner(self._basis, columns)
        return np.asarray(columns - product(self._basis, weights), np.float64)


def _unresolved(poles: Poles, count: int) -> NDArray[np.bool_]:
    """One swing whose frequency drifts can pass for two close ones that partly cancel."""
    beats = np.abs(poles.imag[:, None] - poles.imag) * count / (2 * math.pi)
    return np.asarray((beats < LEAST_BEATS).sum(axis=1) > 1)


def _refined(values: Floats, poles: Poles, detrend: _Detrender) -> tuple[Poles, Floats]:
    """Gauss-Newton steps, which also let each frequency drift, as that of a large swing does.

    Gives the poles as they are at the centre of each mode's energy, and the modes' columns.
    """
    count = len(values)
    sines = _columns(poles, count)
    shares = _energy_shares(sines)
    points = np.arange(count)[:, None]
    lags = points - (shares * points).sum(axis=0)
    spreads = np.sqrt((shares * lags**2).sum(axis=0))
    lags /= spreads
    drifts = np.zeros(len(poles))
    for _ in range(_MOST_STEPS):
        plain = detrend(sines)
        weights = least_squares(plain, values).view(np.complex128).conj()
        waves = sines.view(np.complex128) * weights
        slopes = np.hstack([lags * waves.real, -lags * waves.imag, -(lags**2) * waves.imag])
        both = np.hstack([plain, detrend(slopes)])
        steps = least_squares(both, values)[sines.shape[1] :].reshape(3, -1)
        largest = np.abs(steps).max(axis=0)
        growth, turn, drift = steps / np.maximum(largest / _LONGEST_STEP, 1)
        moved = poles + (growth + 1j * turn) / spreads
        if (np.abs(moved.real) > _MOST_DAMPING * moved.imag).any():
            break
        if (2 * np.abs(drifts + drift) / spreads > _MOST_DRIFT * moved.imag).any():
            break
        poles, drifts = moved, drifts + drift
        drifting = _columns(poles, count).view(np.complex128) * np.exp(1j * drifts * lags**2)
        sines = drifting.view(np.float64)
        if largest.max() < _LONGEST_STEP / 10:
            break
    centres = (_energy_shares(sines) * lags).sum(axis=0)
    return poles + 2j * drifts * centres / spreads, sines


def _energy_shares(sines: Floats) -> Floats:
    powers = sines[:, ::2] ** 2 + sines[:, 1::2] ** 2
    return np.asarray(powers / powers.sum(axis=0), np.float64)


def _weighed(values: Floats, sines: Floats, poles: Poles) -> tuple[Floats, Floats]:
    """Each mode's size and prominence."""
    count = len(values)
    inverse = inverted(gram(sines))
    weights = inverse @ inner(sines, values)
    lines = np.abs(np.fft.rfft(values - product(sines, weights))) ** 2 / count
    prominences = np.empty(len(poles))
    for index, pole in enumerate(poles):
        # Only the energy that no other mode could explain in its place.
        pair = slice(2 * index, 2 * index + 2)
        energy = weights[pair] @ inverted(inverse[pair, pair]) @ weights[pair]
        own = pole.imag * count / (2 * math.pi)
        last = min(round(max(1.5 * own, own + _NEIGHBOURS)), len(lines) - 1)
        near = np.arange(max(round(own / 1.5), 1), last + 1)
        # A grid wanders less the faster it does, so the lines above would flatter the mode.
        level = (lines[near] * (near / own) ** 2).mean() if len(near) else math.inf
        level *= 1 + (_FEW_CYCLES / own) ** 4
        prominences[index] = energy * _share_beyond_bump(pole, count) / max(level, 1e-30)
    return np.hypot(weights[::2], weights[1::2]), prominences


def _share_beyond_bump(pole: complex, count: int) -> float:
    rate = 2 * max(abs(pole.real), 1e-12)
    bump = min(2 * math.pi * _BUMP_CYCLES / pole.imag, count)
    return 1 - math.expm1(-rate * bump) / math.expm1(-rate * count)
