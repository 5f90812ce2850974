# SPDX-License-Identifier: GPL-3.0-or-later
"""A system's inertia, from the ROCOF that a known step of power caused."""

import math
from typing import NamedTuple

import numpy as np

from .course import Course
from .figures import EventFigures

_LONGEST_FIT_S = 2.0
_LONGEST_SWING_S = 8.0
_SWING_PER_RMS = 2.5  # more than a sine's, as it fades and the trend takes up some of it
_SHARES = (1.0, 0.7, 0.5, 0.35)  # of the longest fit
_TRANSIENT_S = 0.06  # after a switching, a bus follows the network and not the machines
_LEAST_POINTS = 8
_ONSET_DOUBT_S = 0.015


class Inertia(NamedTuple):
    mw_s: float
    uncertainty_mw_s: float


class _Fit(NamedTuple):
    rocof_hz_per_s: float
    doubt_hz_per_s: float


def inertia_of(
    course: Course, event: EventFigures, power_step_mw: float, nominal_hz: float
) -> Inertia | None:
    """By the swing equation. None if the ROCOF at the onset is not known to within a half.

    Governors and load bend the frequency from the start, so the ROCOF is the slope at the onset of
    a parabola. A short fit suffers from swings and noise and a long one from the governors, so
    several are made, and their disagreement counts as uncertainty.
    """
    longest_s = min(_LONGEST_FIT_S, 0.6 * (event.extreme_time_s - event.onset_s))
    swing_hz = _swing_hz(course, event)
    fits = [fit for share in _SHARES if (fit := _fit(course, event, share * longest_s, swing_hz))]
    if len(fits) < 2:
        return None
    rocofs, doubts = np.array(fits).T
    rocof = float(np.average(rocofs, weights=doubts**-2))
    doubt = math.hypot(np.ptp(rocofs), doubts.min(), _drift_hz_per_s(course, event))
    if doubt > abs(rocof) / 2 or rocof * (event.extreme_hz - event.before_hz) < 0:
        return None
    mw_s = abs(power_step_mw * nominal_hz / (2 * rocof))
    return Inertia(mw_s, mw_s * doubt / (abs(rocof) - doubt))


def _fit(course: Course, event: EventFigures, length_s: float, swing_hz: float) -> _Fit | None:
    at = course.between(event.onset_s + _TRANSIENT_S, event.onset_s + length_s)
    if len(at) < _LEAST_POINTS:
        return None
    since_s, moved_hz = course.time_s[at] - event.onset_s, course.hz[at] - event.before_hz
    terms = np.column_stack([since_s, since_s**2])
    solver = np.linalg.pinv(terms)
    coefficients = solver @ moved_hz
    misfit_hz = np.abs(moved_hz - terms @ coefficients).max()
    rocof = float(coefficients[0])
    # Neighbouring estimates err together, so their errors do not average out.
    error_hz = math.hypot(max(misfit_hz, swing_hz), np.median(course.uncertainty_hz[at]), 1e-6)
    shift_hz = rocof * _ONSET_DOUBT_S
    return _Fit(rocof, math.hypot(error_hz * np.abs(solver[0]).sum(), shift_hz * solver[0].sum()))


def _swing_hz(course: Course, event: EventFigures) -> float:
    """The amplitude of what rides on the event, which a fit shorter than its period cannot see."""
    length_s = min(2 * (event.extreme_time_s - event.onset_s), _LONGEST_SWING_S)
    at = course.between(event.onset_s + _TRANSIENT_S, event.onset_s + length_s)
    if len(at) < _LEAST_POINTS:
        return 0.0
    terms = ((course.time_s[at] - event.onset_s) / length_s)[:, None] ** np.arange(1, 6)
    moved_hz = course.hz[at] - event.before_hz
    left_hz = moved_hz - terms @ (np.linalg.pinv(terms) @ moved_hz)
    return _SWING_PER_RMS * float(np.sqrt(np.mean(left_hz**2)))


def _drift_hz_per_s(course: Course, event: EventFigures) -> float:
    """The slope before the onset, which may or may not have gone on."""
    at = course.between(event.onset_s - _LONGEST_FIT_S, event.onset_s)
    if len(at) < 2:
        return 0.0
    return float(np.polyfit(course.time_s[at] - event.onset_s, course.hz[at], 1)[0])
