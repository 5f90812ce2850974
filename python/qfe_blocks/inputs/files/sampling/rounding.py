# SPDX-License-Identifier: GPL-3.0-or-later
"""Undoes the rounding of written times, and judges what doubt is left."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

FINEST_S = 5e-7  # clocks that passed through float64 seconds since 1970 jitter by this much
_WORRYING_HZ = 0.005
_SHORTEST_RUN = 32


def worrying_shift_mhz(relative_error: float, nominal_hz: float) -> float:
    """What this error of the clock does to the frequency, or 0 if that is too little to mention."""
    shift_hz = relative_error * nominal_hz
    return 1000 * shift_hz if shift_hz > _WORRYING_HZ else 0.0


def decimal_resolution(values: Floats) -> float:
    """The last decimal place in use. The largest values tell, since digits may be limited."""
    largest = values[np.argsort(np.abs(values))[-100:]]
    spacing = float(np.spacing(np.abs(largest).max()))
    for places in range(13):
        if np.abs(largest - np.round(largest, places)).max() <= 2 * spacing and _has_no_more_digits(
            values, places, spacing
        ):
            return max(10.0**-places, spacing)
    as_float32 = largest.astype(np.float32)
    if np.abs(as_float32 - largest).max() < 1e-13 * np.abs(largest).max():
        return float(np.spacing(np.abs(as_float32).max()))
    return spacing


def _has_no_more_digits(values: Floats, places: int, spacing: float) -> bool:
    """Than the largest values have. A simulator's round times may follow some that are not."""
    sizes = np.abs(values[np.abs(values) > 1e-15])
    decades = np.floor(np.log10(sizes) + 1e-9)
    shifts = 10.0 ** (decades.max(initial=-15) - decades)
    return bool(
        np.all(np.abs(sizes * shifts - np.round(sizes * shifts, places)) <= 16 * spacing * shifts)
    )


def tolerance_s(times_s: Floats, resolution_s: float) -> float:
    """How far from a straight line rounding alone could put these times."""
    steps_s = np.diff(times_s)
    if len(steps_s) and resolution_s > np.median(steps_s) / 4:
        # Steps of a whole few units with rare longer ones are exact, with rows missing.
        odd = np.abs(steps_s - np.median(steps_s)) > resolution_s / 2
        if odd.mean() < 0.02 and np.all(steps_s[odd] > 1.9 * np.median(steps_s)):
            return FINEST_S
    return max(0.9 * resolution_s, FINEST_S)


def fitted_line(times_s: Floats) -> Floats:
    offsets = np.arange(len(times_s)) - (len(times_s) - 1) / 2
    mean_s = times_s.mean()
    slope = np.sum(offsets * (times_s - mean_s)) / max(np.sum(offsets**2), 0.5)
    return np.asarray(mean_s + slope * offsets)


def extended_back(times: Floats, count: int, resolution: float) -> Floats:
    """With `count` earlier times, at the pace of the first few."""
    head = times[:_SHORTEST_RUN]
    line = fitted_line(head)
    if np.abs(head - line).max() > resolution:
        line = head
    step = np.median(np.diff(line)) if len(line) > 1 else 0.0
    return np.append(np.minimum(line[0] - step * np.arange(count, 0, -1), times[0]), times)


def straightened(times_s: Floats, resolution_s: float) -> Floats:
    """The times, evenly spaced wherever only rounding made them uneven."""
    tolerance, result = tolerance_s(times_s, resolution_s), times_s.copy()
    runs = [(0, len(times_s))]
    while runs and resolution_s:
        start, stop = runs.pop()
        run = times_s[start:stop]
        line, steps_s = fitted_line(run), np.diff(run)
        if np.abs(run - line).max() <= tolerance:
            result[start:stop] = line
        elif steps_s.max() > 1.5 * np.median(steps_s) + tolerance * 1.2:
            cut = start + 1 + int(steps_s.argmax())
            runs += [(start, cut), (cut, stop)] if len(run) > 4 else []
        elif len(run) > _SHORTEST_RUN:
            runs += [(start, (start + stop) // 2), ((start + stop) // 2, stop)]
    return result
