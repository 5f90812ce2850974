# SPDX-License-Identifier: GPL-3.0-or-later
"""Even samples whose times only say when each reached the computer.

By their times alone they look like bursts with gaps between. The wave tells the two apart: if
the samples are even, it runs smoothly from row to row wherever the times jump.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ..channels.tone import strongest_tone

Floats = NDArray[np.float64]
Rows = NDArray[np.intp]

TELLING_ROWS = 1 << 15

_LEAST_JUMPS = 2
_SMOOTH_SHARE = 0.1  # of the roughness that the wave would have if the times were true
_CATCH_UP_BATCHES = 8  # a delay that lasts longer is a loss
_NO_WEIGHT = 1e-12  # but a run of one stamp still has a mean
_USUAL_RATES = (1024, 1920, 2048, 3840, 4096, 5120, 7680, 8192, 11025, 12800, 22050, 25600, 44100)


@dataclass(frozen=True)
class SampleClock:
    samp_rate: float
    doubt: float  # relative
    gap_rows: Rows  # the first row after each gap
    lost: Floats  # samples lost before the first run, the second, and so on

    def times_s(self, rows: Rows) -> Floats:
        lost = self.lost[np.searchsorted(self.gap_rows, rows, "right")]
        return np.asarray((rows + lost) / self.samp_rate, float)


def rough_step_s(times_s: Floats, values: Floats, resolution_s: float) -> float | None:
    """About the true step if these first rows are stamped on arrival, and otherwise None."""
    if len(times_s) < 32:
        return None
    span, steps_s = len(times_s) // 8, np.diff(times_s)
    step_s = float(np.median(times_s[span:] - times_s[:-span])) / span or float(steps_s.mean())
    noise_s = min(2.5 * resolution_s, 8 * step_s) + 0.05 * step_s
    bends_s = np.abs(np.diff(steps_s))
    if (bends_s > noise_s).sum() < 2 * _LEAST_JUMPS:
        return None
    wave = np.where(np.isfinite(values), values, 0.0)
    wave = wave[wave.std(axis=1).argmax()]
    wave, tone = wave - wave.mean(), strongest_tone(wave[None])
    if not tone or not wave.any():
        return None
    usual_s, mean_s = float(np.median(steps_s)), float(steps_s.mean())
    if _is_mains(tone[0], usual_s):
        if usual_s < 0.8 * step_s:
            return None  # bursts that start at one point of the wave join smoothly too
    elif step_s < 0.6 * mean_s and _is_mains(tone[0], mean_s):
        step_s = mean_s  # a few long batches
    # Lost rows make long steps only; late rows also catch up.
    if np.sum(steps_s < max(0.9 * usual_s, 0.6 * step_s)) < _LEAST_JUMPS:
        return None
    turn = 2 * np.pi * tone[0]
    found = (wave[2:] - 2 * np.cos(turn) * wave[1:-1] + wave[:-2]) ** 2
    expected = wave.var() * np.minimum(turn * bends_s / step_s, 1) ** 2 * (bends_s > noise_s)
    # A few true gaps among the jumps must not outvote them.
    expected = np.minimum(expected, np.quantile(expected[bends_s > noise_s], 0.9))
    if np.sum(expected * np.minimum(found, 2 * expected)) >= _SMOOTH_SHARE * np.sum(expected**2):
        return None
    return None if _follows_its_times(times_s, wave, step_s, turn) else step_s


def _follows_its_times(times_s: Floats, wave: Floats, step_s: float, turn: float) -> bool:
    """Whether uneven times predict samples from their neighbours as well as the row numbers do.

    A simulator may shorten its steps only where the wave is flat, so that the rows look smooth too.
    """
    radian = min(max(round(1 / turn), 1), len(wave) // 2)  # in rows
    fastest = 3 * wave.std() * turn * (times_s[radian:] - times_s[:-radian]) / step_s
    if np.mean(np.abs(wave[radian:] - wave[:-radian]) > fastest) > 0.3:
        return False  # the wave could not move so far in the written time
    times_s, values = (sliding_window_view(each, 5).T for each in (times_s, wave))
    offsets_s, around = np.delete(times_s - times_s[2], 2, axis=0), np.delete(values, 2, axis=0)
    by_row = np.abs(np.array([-1, 4, 4, -1]) @ around / 6 - values[2])
    # Between crowded points a straight line does better than a cubic.
    cubic, line = (_at_zero(offsets_s[k], around[k]) for k in (slice(4), slice(1, 3)))
    by_time = np.fmin(np.abs(cubic - values[2]), np.abs(line - values[2]))
    by_time = np.where(np.isfinite(by_time), by_time, np.ptp(values[1:4], axis=0) / 2)
    slight, noise = 1e-3 * wave.std(), 6 * np.median(by_row)
    smooth = by_row < 0.3 * turn * wave.std() + noise  # at a switching instant neither predicts
    for_rows = smooth & (by_time > 4 * by_row + slight)
    return bool(np.sum(by_row > 4 * by_time + slight + noise) >= for_rows.sum())


def _at_zero(offsets_s: Floats, values: Floats) -> Floats:
    """Lagrange's polynomial through each column's points; not finite where times are equal."""
    total = np.zeros(values.shape[1])
    with np.errstate(all="ignore"):
        for j, offset_s in enumerate(offsets_s):
            others_s = np.delete(offsets_s, j, axis=0)
            total += values[j] * np.prod(others_s / (others_s - offset_s), axis=0)
    return total


def _is_mains(cycles_a_row: float, step_s: float) -> bool:
    return 45 * step_s < cycles_a_row < 65 * step_s


def fitted_clock(
    pieces_s: Iterable[Floats], step_s: float, stated_rate: float | None
) -> SampleClock | None:
    """A batch may be stamped by its first sample or by its last; the straighter line wins."""
    rows, before_s, after_s = [], [], []
    count, first_s, last_s = 0, 0.0, 0.0
    for piece_s in pieces_s:
        if not count:
            first_s = last_s = piece_s[0]
        times_s = np.append(last_s, piece_s)
        jumps = np.flatnonzero(np.diff(times_s) > step_s)
        rows.append(count + jumps)
        before_s.append(times_s[jumps])
        after_s.append(times_s[jumps + 1])
        count, last_s = count + len(piece_s), piece_s[-1]
    starts, ends_s, starts_s = map(np.concatenate, (rows, before_s, after_s))
    # Rounding makes small jumps within a batch, so the clear ones are tried first.
    for least_s in (1.5 * step_s, step_s):
        chosen = starts_s - ends_s > least_s
        if len(firsts := starts[chosen]) < _LEAST_JUMPS:
            continue
        fits = [
            _fit(np.append(0, firsts), np.append(first_s, starts_s[chosen]), firsts),
            _fit(np.append(firsts, count) - 1, np.append(ends_s[chosen], last_s), firsts),
        ]
        if sound := [fit for fit in fits if fit and 3 * len(fit.gap_rows) < len(firsts)]:
            best = min(sound, key=lambda fit: (round(fit.doubt, 9), len(fit.gap_rows)))
            return _at_a_known_rate(best, stated_rate)
    return None


def _fit(rows: Rows, times_s: Floats, starts: Rows) -> SampleClock | None:
    """One slope through one stamp a batch, with an offset for each run between gaps."""
    reach = min(max(len(rows) // 8, 1), 64)
    slopes_s = (times_s[reach:] - times_s[:-reach]) / (rows[reach:] - rows[:-reach])
    step_s = float(np.median(slopes_s))
    lags_s, sizes = times_s - rows * step_s, np.diff(rows)
    # A batch that an end of the file cuts short is off the line by the rows that it lacks.
    lacking = np.maximum(np.quantile(sizes, 0.95) - sizes[[0, -1]], 0)
    lags_s[[0, -1]] += lacking * [step_s, -step_s]
    gaps = _lasting_delays(lags_s, step_s)
    runs, whole = np.append(0, np.cumsum(gaps)), np.ones(len(rows))
    whole[[0, -1]] = np.where(lacking > 0, _NO_WEIGHT, 1)
    kept: Floats = whole

    def means(values: Rows | Floats) -> Floats:
        return np.asarray(np.bincount(runs, values * kept) / np.bincount(runs, kept))

    for _ in range(3):  # each pass leaves out the stamps that came very late
        offsets = rows - means(rows)[runs]
        if not (spread := np.sum(kept * offsets**2)):
            return None
        step_s = float(np.sum(kept * offsets * (times_s - means(times_s)[runs])) / spread)
        lags_s = means(times_s - rows * step_s)
        errors_s = times_s - rows * step_s - lags_s[runs]
        scatter_s = np.sqrt(np.sum(kept * errors_s**2) / max(kept.sum() - len(lags_s) - 1, 1))
        kept = np.where(np.abs(errors_s) <= 3 * scatter_s, whole, _NO_WEIGHT)
    if step_s <= 0:
        return None
    lost = np.append(0, np.cumsum(np.maximum(np.round(np.diff(lags_s) / step_s), 1)))
    doubt = float(3 * scatter_s / np.sqrt(spread) / step_s)
    return SampleClock(1 / step_s, doubt, starts[gaps], lost)


def _lasting_delays(lags_s: Floats, step_s: float) -> NDArray[np.bool_]:
    """Between which neighbours the lag rises and stays up."""
    rises_s = np.diff(lags_s)
    least_s = max(5 * float(np.median(np.abs(rises_s))), 1.5 * step_s)
    padded_s = np.pad(lags_s, _CATCH_UP_BATCHES - 1, constant_values=np.inf)
    floors_s = sliding_window_view(padded_s, _CATCH_UP_BATCHES).min(axis=1)
    before_s, after_s = floors_s[: len(rises_s)], floors_s[_CATCH_UP_BATCHES:]
    lasting = (after_s - before_s > least_s) & (after_s > lags_s[:-1])
    # The last few stamps have no time to catch up, so they must be later than any delay that did.
    tail = np.arange(len(rises_s)) >= len(rises_s) - 2
    passing_s = rises_s[~lasting & ~tail].max(initial=0)
    return np.asarray(lasting & (rises_s > np.where(tail, max(least_s, 2 * passing_s), least_s)))


def _at_a_known_rate(clock: SampleClock, stated_rate: float | None) -> SampleClock:
    """The stated rate, or else a round one, if the stamps cannot tell it from theirs."""
    if stated_rate and abs(stated_rate / clock.samp_rate - 1) <= 2 * clock.doubt + 2e-4:
        return SampleClock(stated_rate, 0.0, clock.gap_rows, clock.lost)
    usual = (float(f"{clock.samp_rate:.2g}"), *_USUAL_RATES)
    rate = min(usual, key=lambda each: abs(each - clock.samp_rate))
    if (off := abs(rate / clock.samp_rate - 1)) <= clock.doubt + 1e-9:
        return SampleClock(float(rate), clock.doubt + off, clock.gap_rows, clock.lost)
    return clock
