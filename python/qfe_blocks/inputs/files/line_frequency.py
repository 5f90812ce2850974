# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks a header's 50 or 60 Hz against the wave, since recorders are left at their default."""

from collections.abc import Iterable
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .channels.tone import stretches, strongest_tone

_OTHER_GRID_HZ = {50.0: 60.0, 60.0: 50.0}
_WINDOW_S = 0.08
_MOST_WINDOWS = 125
_NEAR_HZ = 1.0
_LIVE_SHARE = 0.25  # of the highest power
_STEADY_SHARE = 0.04


def other_grid_hz(
    chunks: Iterable[NDArray[Any]], samp_rate: float, stated_hz: float
) -> float | None:
    """The other nominal frequency, if the wave opens at it, keeps to it and holds its level.

    An island opens at the header's frequency or returns to it, and a ring-down decays.
    """
    other_hz = _OTHER_GRID_HZ.get(stated_hz)
    if other_hz is None or samp_rate < 4 * other_hz:
        return None
    tones = []
    for values, rate in islice(stretches(chunks, samp_rate, _WINDOW_S), _MOST_WINDOWS):
        if found := strongest_tone(values):
            tones.append((found[0] * rate, found[1]))
            if len(tones) == 1 and abs(tones[0][0] - stated_hz) < _NEAR_HZ:
                return None
    if not tones:
        return None
    hz, power = np.array(tones).T
    live = power > _LIVE_SHARE * power.max()
    hz, power = hz[live], power[live]
    near = np.abs(hz - other_hz) < _NEAR_HZ
    at_stated = np.abs(hz - stated_hz) < _NEAR_HZ
    steady = np.abs(np.diff(power)) < _STEADY_SHARE * power[1:]
    if at_stated[0] or (steady & at_stated[1:] & at_stated[:-1]).any():
        return None
    holds = len(hz) < 3 or (steady & near[1:] & near[:-1]).any()
    drifts = steady.sum() > 2 * (steady & near[1:]).sum()
    return other_hz if near[:2].any() and holds and not drifts else None
