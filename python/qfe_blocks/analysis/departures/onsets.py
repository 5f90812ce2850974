# SPDX-License-Identifier: GPL-3.0-or-later
"""Where the frequency departs suddenly."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .course import POINTS_A_SECOND, Course, points

_SPANS_S = (0.08, 0.2, 0.48, 1.2, 2.4, 4.8)  # in which the threshold may be passed
# Than over so many seconds before. The short span keeps an event's aftermath from being another.
_TIMES_FASTER = {30.0: 7.0, 4.0: 3.5}
_LASTING_S, _LEAST_POINTS = 0.3, 4
_CORNER_S = 0.12  # an estimate rounds a corner off, so a fit has to look beyond it
_LEAST_CORNER = 0.025  # a sharp one leaves a cubic off by about 0.1 of the departure
_FIRST_SWING_S = 0.5
ONE_EVENT_S = _SPANS_S[-1] + 1
LOOKS_BACK_S = max(_TIMES_FASTER) + 2 * _SPANS_S[-1]


class Onset(NamedTuple):
    time_s: float
    before_hz: float


def onsets_in(course: Course, threshold_hz: float) -> Iterator[Onset]:
    spans = np.zeros(len(course.hz), int)
    for span in map(points, reversed(_SPANS_S)):
        spans[_sudden(course, span, threshold_hz)] = span
    free_from = 0
    for passed in np.flatnonzero(spans):
        span = spans[passed]
        if passed < free_from or not span or not _lasts(course, passed, span, threshold_hz):
            continue
        if _is_smooth(course, passed, span):
            spans[passed : passed + span][spans[passed : passed + span] >= span] = 0
        else:
            free_from = passed + points(ONE_EVENT_S)
            corner = _onset(course, course.time_s[passed], span / POINTS_A_SECOND)
            yield _at_the_switching(course, corner, threshold_hz / 2)


def _sudden(course: Course, span: int, threshold_hz: float) -> NDArray[np.intp]:
    """The ends of the spans in which the frequency moved far, and much faster than before.

    Wandering, noise and a lasting swing may move as far, but they did so before too.
    """
    hz, step = course.hz, span // 4
    ends = span + np.flatnonzero(np.abs(hz[span:] - hz[:-span]) > threshold_hz)
    ends = ends[ends - span >= max(step, _LEAST_POINTS)]
    ends = ends[course.measured[ends]]
    if not len(ends):
        return ends
    starts = ends - span
    moved_hz = np.concatenate([[0], np.cumsum(np.abs(hz[step:] - hz[:-step]))])
    stop = starts - step + 1
    needed_hz = course.uncertainty_hz[starts] + course.uncertainty_hz[ends]
    for calm_s, times in _TIMES_FASTER.items():
        first = np.maximum(stop - points(calm_s), 0)
        usual_hz = span / step * (moved_hz[stop] - moved_hz[first]) / (stop - first)
        needed_hz = np.maximum(needed_hz, times * usual_hz)
    return ends[np.abs(hz[ends] - hz[starts]) > needed_hz]


def _lasts(course: Course, passed: int, span: int, threshold_hz: float) -> bool:
    """A step of the phase also shows as a departure, but only briefly."""
    time_s, from_hz = course.time_s[passed], course.hz[passed - span]
    before_hz = np.median(course.hz[max(passed - span - points(_LASTING_S), 0) : passed - span + 1])
    after_hz = course.hz[course.between(time_s, time_s + _LASTING_S)]
    away_hz = np.sign(course.hz[passed] - from_hz) * (after_hz - before_hz)
    return len(away_hz) >= _LEAST_POINTS and bool(np.median(away_hz) > threshold_hz)


def _is_smooth(course: Course, passed: int, span: int) -> bool:
    """Wandering may also start from rest, but without a corner."""
    if span < POINTS_A_SECOND:
        return False
    hz = course.hz[max(passed - 2 * span, 0) : passed + span // 4]
    across = np.linspace(-1, 1, len(hz))
    misfit_hz = hz - np.polyval(np.polyfit(across, hz, 3), across)
    return bool(np.abs(misfit_hz).max() < _LEAST_CORNER * np.ptp(hz))


def _onset(course: Course, passed_s: float, span_s: float) -> Onset:
    rough_s = _corner(course, passed_s - span_s - _CORNER_S, passed_s, passed_s + 0.04).time_s
    # Closer in, the departure is straighter.
    reach_s = max((passed_s - rough_s) / 2, _CORNER_S)
    stop_s = rough_s + reach_s
    after = course.between(rough_s, passed_s + _LASTING_S)[:_LEAST_POINTS]
    stop_s = max(stop_s, course.time_s[after[-1]] + 0.005)
    return _corner(course, rough_s - reach_s, min(rough_s + reach_s / 2, passed_s), stop_s)


def _at_the_switching(course: Course, corner: Onset, near_hz: float) -> Onset:
    """A hold marks the true onset if the frequency was calm up to it, and not after it.

    The corner misses it where a bus leaps at a switching, or first swings the other way.
    """
    at = course.between(corner.time_s - _FIRST_SWING_S, corner.time_s + 2 * _CORNER_S)
    at = at[at < len(course.hz) - 1]
    for last in at[~course.measured[at + 1]]:
        last_s = float(course.time_s[last])
        calm_hz = course.hz[course.between(last_s - _FIRST_SWING_S, last_s + 0.005)]
        level_hz = float(np.median(calm_hz))
        since_hz = course.hz[course.between(last_s, corner.time_s)]
        leaps = last_s > corner.time_s
        swung = np.abs(since_hz - level_hz).max(initial=0) > near_hz
        if np.abs(calm_hz - level_hz).max() < near_hz and (leaps or swung):
            return Onset(last_s, corner.before_hz if leaps else level_hz)
    return corner


def _corner(course: Course, earliest_s: float, latest_s: float, stop_s: float) -> Onset:
    """Fit a level that turns into a ramp."""
    calm = course.between(earliest_s - LOOKS_BACK_S, earliest_s)[-_LEAST_POINTS:]
    if len(calm):
        earliest_s = min(earliest_s, course.time_s[calm[-1]])
    earliest_s = max(earliest_s, course.time_s[0])
    at = course.between(earliest_s - max(latest_s - earliest_s, 0.2), stop_s)
    corners_s = np.linspace(earliest_s, latest_s, 200)
    ramps = np.maximum(course.time_s[at] - corners_s[:, None], 0)
    mean_ramps, mean_hz = ramps.mean(axis=1), course.hz[at].mean()
    ramps -= mean_ramps[:, None]
    products = ramps @ (course.hz[at] - mean_hz)
    slopes = products / np.maximum((ramps**2).sum(axis=1), 1e-12)
    # A step behind a hold fits every corner in the hold badly, and the earliest best.
    best = (slopes * products).argmax()
    return Onset(float(corners_s[best]), float(mean_hz - slopes[best] * mean_ramps[best]))
