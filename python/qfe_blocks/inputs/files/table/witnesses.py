# SPDX-License-Identifier: GPL-3.0-or-later
"""Compares what a table's heading and its time columns each say of the rate."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ..sampling import rounding, wrapping
from .stated_rate import LEAST_THINNING, StatedRate

Floats = NDArray[np.float64]
Warn = Callable[[str], None]

WORRYING_DOUBT = 1e-4  # 5 mHz at 50 Hz
ADVICE = "If you know the true sample rate, give it with --rate"

_LEAST_UNITS_A_STEP = 10  # a coarser step would be the rounding of almost any heading


def stretch_to_heading(
    stated: StatedRate, times_s: Floats, resolution_s: float, warn: Warn
) -> float:
    """The factor that corrects times which add up the heading's step, rounded or cut; or 1."""
    steps_s = np.diff(times_s)
    usual_s = steps_s[steps_s <= 1.5 * wrapping.usual_step(steps_s) + resolution_s / 2]
    if not (span_s := float(usual_s.sum())) > 0:
        return 1.0
    rate, runs = len(usual_s) / span_s, 1 + len(steps_s) - len(usual_s)
    if (
        np.ptp(usual_s) < resolution_s / 100
        and rate * resolution_s * _LEAST_UNITS_A_STEP < 1.001
        and abs(1 / rate - 1 / stated.samp_rate) < 0.999 * resolution_s
        and _is_exact(stated, rate)
    ):
        if abs(rate / stated.samp_rate - 1) > WORRYING_DOUBT:
            warn(
                f"the times give {rate:.7g} S/s, but their step looks rounded, so the heading's "
                f"{stated.samp_rate:.7g} S/s is used. {ADVICE}"
            )
        return rate / stated.samp_rate
    compare_with_heading(stated, rate, 3 * float(usual_s.std()) * runs**0.5 / span_s, warn)
    return 1.0


def compare_with_heading(stated: StatedRate, rate: float, doubt: float, warn: Warn) -> None:
    allowed = doubt + 2 * stated.doubt + WORRYING_DOUBT
    claims = filter(None, (stated.samp_rate, stated.rival_rate))
    if all(abs(claim / rate - 1) > allowed and claim < LEAST_THINNING * rate for claim in claims):
        warn(
            f"the heading states {stated.samp_rate:.7g} S/s, but the times give {rate:.7g} S/s, "
            f"which is used. {ADVICE}"
        )


def compare_clocks(times_s: Floats, stamps_s: Floats, warn: Warn) -> None:
    """A device's own times, against the time of day at which the same rows arrived."""
    lags_s = stamps_s - times_s
    if len(lags_s) < 32 or not np.isfinite(lags_s).all() or not (span_s := np.ptp(times_s)):
        return
    line_s = rounding.fitted_line(lags_s)
    drift = (line_s[-1] - line_s[0]) / span_s
    if abs(drift) > np.ptp(lags_s - line_s) / span_s + WORRYING_DOUBT and np.ptp(stamps_s):
        warn(
            f"the time of day runs {abs(drift):.2%} {'long' if drift > 0 else 'short'} of the "
            f"other time column, which is used. {ADVICE}"
        )


def _is_exact(stated: StatedRate, rate: float) -> bool:
    """893 S/s beside steps of 1120 us is the rounded one of the two; 960 or 1024 S/s is not."""
    is_round = stated.samp_rate % 10 == 0 or stated.samp_rate % 64 == 0
    apart = abs(rate - stated.samp_rate)
    return not stated.rival_rate and (is_round or apart > max(1, 2 * stated.doubt * rate))
