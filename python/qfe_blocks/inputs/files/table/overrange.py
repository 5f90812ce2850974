# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples that an instrument marks as beyond its range.

They recur at every peak, so as gaps they would leave nothing to estimate from. At the end of the
range they are what any other converter would have given.
"""

import numpy as np
from numpy.typing import NDArray

from ..channels.tone import strongest_tone

Floats = NDArray[np.float64]

_LEAST_MARKER = 9e37  # SCPI writes infinity as 9.9e37


def clip_in_place(wave: Floats) -> bool:
    """Whether any marked sample was a peak. The others become missing samples."""
    marked = np.abs(wave) >= _LEAST_MARKER
    if not marked.any():
        return False
    signs = np.where(marked, np.sign(wave), 0)
    wave[marked] = np.nan
    steps = np.abs(np.diff(wave))
    if np.isnan(steps).all():
        return False
    low, high, reach = np.nanmin(wave), np.nanmax(wave), 1.5 * np.nanquantile(steps, 0.99)
    edges = np.flatnonzero(np.diff(signs, prepend=0, append=0))
    starts, stops = (each[marked[edges[:-1]]] for each in (edges[:-1], edges[1:]))
    beside = np.pad(wave, 1, constant_values=np.nan)[[starts, stops + 1]]
    # "OL" has no sign, so its neighbours tell the side.
    is_low = signs[starts] < 0 if signs.min() < 0 else np.fmax(*beside) < (low + high) / 2
    rails = np.where(is_low, low, high)
    rails[(np.abs(beside - rails) > reach).any(axis=0)] = np.nan
    lengths = stops - starts
    wave[marked] = np.repeat(rails, lengths)
    if tone := strongest_tone(wave[None] - (low + high) / 2):
        rails[lengths * tone[0] > 0.6] = np.nan  # a peak lasts half a cycle at most
        wave[marked] = np.repeat(rails, lengths)
    return bool(np.isfinite(rails).any())
