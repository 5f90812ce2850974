# SPDX-License-Identifier: GPL-3.0-or-later
"""When each sample of a COMTRADE record was taken.

The rate table is exact where timestamps are rounded, so it rules. Timestamps and sample numbers
show the gaps, which the table cannot.
"""

import numpy as np
from numpy.typing import NDArray

from ..sampling.rounding import worrying_shift_mhz
from ..source import RecordingError, Source
from .header import Header

Floats = NDArray[np.float64]

_WRAP = 2.0**32
_LEAST_STEPS = 16


def sample_times(
    source: Source, header: Header, numbers: Floats, stamps: Floats
) -> tuple[Floats, float]:
    """The times in seconds, and the resolution to which they are rounded."""
    tick_s = header.tick_s
    ticks = _ticks_between(stamps)
    rates, ends = np.array(header.rates).T
    if header.timed_by_stamps or not rates.all():
        times_s = _from_stamps(source, stamps, ticks, tick_s)
        if len(rates) == 1 and rates[0]:
            _compare_with_unused_rate(source, np.diff(times_s), rates[0])
        return times_s, tick_s

    skips = np.diff(numbers)
    skips = np.where(skips > 1, skips, 1) if np.mean(skips == 1) > 0.5 else np.ones(len(skips))
    # The table counts sample numbers, and the step into a sample has that sample's rate.
    by_number = ends[-1] > len(numbers)
    positions = 1 + np.cumsum(skips if by_number else np.ones(len(skips)))
    segments = np.minimum(np.searchsorted(ends, positions), len(rates) - 1)
    steps_s = skips / rates[segments]
    if np.nansum(ticks) > 0:
        warned = len(source.warnings)
        steps_s = _with_gaps(source, steps_s, ticks * tick_s)
        if len(rates) > 1 and len(source.warnings) == warned:
            _compare_each_rate(source, rates, segments, ticks * tick_s / skips)
    # Long double: over millions of samples, a plain sum would drift from the table.
    return np.cumsum(np.append(0, steps_s), dtype=np.longdouble).astype(float), 0.0


def _ticks_between(stamps: Floats) -> Floats:
    ticks = np.diff(stamps)
    ticks[ticks < -_WRAP / 2] += _WRAP
    return ticks


def _from_stamps(source: Source, stamps: Floats, ticks: Floats, tick_s: float) -> Floats:
    known = np.flatnonzero(np.isfinite(stamps))
    if len(known) < 2 or not np.nansum(ticks) > 0:
        raise RecordingError(
            source.path, "it has neither a sample rate nor timestamps; give --rate"
        )
    steps = _ticks_between(stamps[known])
    if np.any(steps < 0):
        place = f"sample {known[np.argmax(steps < 0) + 1] + 1}"
        raise RecordingError(source.path, "the timestamps run backwards; give --rate", place)
    return np.interp(np.arange(len(stamps)), known, np.cumsum(np.append(0, steps))) * tick_s


def _stamped_rate(stamped_s: Floats, rate: float, nominal_hz: float | None) -> float | None:
    """The rate of these steps between timestamps, if rounding cannot explain how it differs."""
    if np.sum(stamped_s > 0) < _LEAST_STEPS:
        return None
    usual_s = stamped_s[(stamped_s >= 0) & (stamped_s < 2.5 * np.median(stamped_s[stamped_s > 0]))]
    breaks = len(stamped_s) - len(usual_s)
    error = (abs(usual_s.sum() - len(usual_s) / rate) - (1 + breaks) * np.ptp(usual_s)) * rate
    worrying = worrying_shift_mhz(error / len(usual_s), nominal_hz or 50.0)
    return float(1 / usual_s.mean()) if worrying else None


def _compare_with_unused_rate(source: Source, steps_s: Floats, rate: float) -> None:
    if stamped := _stamped_rate(steps_s, rate, source.nominal_hz):
        source.warn(
            f"the header states {rate:g} S/s, but leaves the time to the timestamps, which give "
            f"{stamped:.7g} S/s; if the header is right, give its rate with --rate"
        )


def _compare_each_rate(
    source: Source, rates: Floats, segments: NDArray[np.intp], stamped_s: Floats
) -> None:
    """One wrong rate of several may vanish in the whole record's length, or pass for gaps."""
    firsts = np.flatnonzero(np.diff(segments, prepend=-1))
    for first, steps_s in zip(firsts, np.split(stamped_s, firsts[1:]), strict=True):
        rate = rates[segments[first]]
        if stamped := _stamped_rate(steps_s[1:], rate, source.nominal_hz):
            source.warn(
                f"from sample {first + 1}, the rate table states {rate:g} S/s, "
                f"but the timestamps give {stamped:.7g} S/s"
            )
            return


def _with_gaps(source: Source, steps_s: Floats, stamped_s: Floats) -> Floats:
    coarse = np.mean(stamped_s == 0) > 0.05  # several samples share a timestamp
    typical = float(np.nanmedian((stamped_s / steps_s)[stamped_s > 0]))
    if coarse:
        gaps = stamped_s > 2.5 * typical * steps_s
    else:
        gaps = stamped_s > 1.6 * max(typical, 1) * steps_s
        # Recorders differ on which rate the step between two rates has; the timestamp knows.
        at_change = np.abs(np.diff(steps_s, prepend=steps_s[0])) > steps_s / 2
        gaps |= at_change & (stamped_s > 0) & (np.abs(stamped_s / steps_s - 1) > 0.1)
    # One wrong timestamp makes a step forwards and a step back, and no gap.
    glitches = np.convolve(stamped_s < 0, [1, 1, 1])[1:-1] > 0
    gaps &= ~glitches
    usual = ~gaps & ~glitches & (stamped_s >= 0)
    if not stamped_s[usual].sum() > 0:
        return steps_s
    ratio = stamped_s[usual].sum() / steps_s[usual].sum()
    rounding = typical * steps_s.mean() / steps_s[usual].sum() if coarse else 0.0
    if shift_mhz := worrying_shift_mhz(abs(ratio - 1) - rounding, source.nominal_hz or 50.0):
        mismatch = f"{abs(ratio - 1):.2%} {'long' if ratio > 1 else 'short'}"
        source.warn(
            f"the timestamps run {mismatch} of the rate table, which is used; "
            f"if they are right, the result is off by {shift_mhz:.0f} mHz"
        )
    return np.where(gaps, stamped_s / (ratio if abs(ratio - 1) > 0.5 else 1), steps_s)
