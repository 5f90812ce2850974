# SPDX-License-Identifier: GPL-3.0-or-later
"""Times from a binary counter that overflows."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# A program may divide its counter by a thousand or a million before it prints it.
_PERIODS = [2.0**bits / divisor for bits in (16, 24, 31, 32) for divisor in (1, 1e3, 1e6)]
_MOST_USUAL_STEPS = 8


def usual_step(steps: Floats) -> float:
    forward = steps[(steps > 0) & (steps < 1e300)]
    return float(np.median(forward)) if len(forward) else 0.0


def overflows(steps: Floats, usual: float) -> Floats:
    """What to add to each step: a counter's period, where that makes a step back an ordinary one.

    A restart falls back by any amount, and stays a step back.
    """
    added = np.zeros(len(steps))
    for period in _PERIODS:
        longest = min(_MOST_USUAL_STEPS * usual, period / 4)
        added[(steps >= -period) & (steps <= longest - period)] = period
    return added
