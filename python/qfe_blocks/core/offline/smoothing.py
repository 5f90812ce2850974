# SPDX-License-Identifier: GPL-3.0-or-later
"""Stage 2 over a record: smooths each stretch that holds one sine."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..design import Design
from ..status import Status
from .course import Course, likeliest_course
from .evidence import kink_power, weigh
from .means import CycleMeans, cycle_means

_PROOF_CYCLES = 12  # noise can mimic a sine for a few cycles, but not for so many,
_CLEAN_KINK = 0.005  # nor with a kink under this share of the nominal frequency
_END_CYCLES = 1.25  # the record's ends lie inside the nearest mean, and so count as measured
_CALM_CYCLES = 2
_PRESENT_POWER_RATIO = 0.1**2


@dataclass(frozen=True)
class Points:
    """Estimates about a quarter of a cycle apart. Where there is none, all but ROCOF are NaN."""

    course: Course
    status: NDArray[np.uint8]


def smooth(design: Design, bandwidth_hz: float, steps: NDArray[np.float32]) -> Points:
    """One point for every `stride_steps` of the decimated voltages, from the first step on."""
    stride = design.frequency.stride_steps
    count = steps.shape[1] // stride
    # A point's mean is the phase increment that leads up to it.
    means = cycle_means(design, steps, (np.arange(count, dtype=np.float64) - 0.5) * stride)
    course = Course(*np.full((4, count), np.nan))
    course.rocof_hz_per_s[:] = 0
    status = np.full(count, Status.NO_SIGNAL, np.uint8)
    for span in _stretches(design, steps, means):
        evidence = weigh(design, bandwidth_hz, means[span])
        if np.isfinite(evidence.observed_hz).any():
            for whole, part in zip(course, likeliest_course(design, evidence), strict=True):
                whole[span] = part
            _mark_status(design, np.flatnonzero(evidence.calm) + span.start, span, status)
    return Points(course, status)


def _mark_status(
    design: Design, calm: NDArray[np.intp], span: slice, status: NDArray[np.uint8]
) -> None:
    points_a_cycle = design.timing.steps(1) / design.frequency.stride_steps
    status[span] = Status.HOLDING
    if not len(calm):
        return
    # A calm moment within a disturbance does not end its hold, and a blip starts none.
    runs = np.split(calm, np.flatnonzero(np.diff(calm) > points_a_cycle) + 1)
    for index, run in enumerate(runs):
        if index in (0, len(runs) - 1) or len(run) >= _CALM_CYCLES * points_a_cycle:
            status[run[0] : run[-1] + 1] = Status.TRACKING
    end_points = math.floor(_END_CYCLES * points_a_cycle) + 1
    if calm[0] <= end_points:
        status[span.start : calm[0]] = Status.TRACKING
    if len(status) - calm[-1] <= end_points + 1:
        status[calm[-1] : span.stop] = Status.TRACKING


def _stretches(design: Design, steps: NDArray[np.float32], means: CycleMeans) -> Iterator[slice]:
    """The spans that hold a sine, cut where it is gone for long. Each has a voltage at its ends."""
    timing, settings = design.timing, design.frequency
    stride, reach, cycle = (
        settings.stride_steps,
        settings.patience_points,
        math.ceil(timing.steps(1)),
    )
    kink = kink_power(means)

    def is_sine(points: NDArray[np.intp]) -> bool:
        runs = np.diff(np.flatnonzero(np.diff(points, prepend=-2, append=-2) != 1))
        if runs.max() * stride >= timing.steps(_PROOF_CYCLES):
            return True
        clean = np.median(kink[points]) < (_CLEAN_KINK * timing.nominal_hz) ** 2
        return bool(clean and len(points) * stride >= timing.steps(1))

    def power(point: int) -> float:
        window = steps[:, max(point * stride - cycle // 2, 0) :][:, :cycle]
        window = window[:, np.isfinite(window).all(axis=0)]
        return float(window.var(axis=1, dtype=np.float64).sum()) if window.size else 0.0

    def last_with_voltage(edge: int, limit: int, direction: int) -> int:
        least = _PRESENT_POWER_RATIO * power(edge)
        return next((n for n in range(limit, edge, -direction) if power(n) > least), edge)

    known = np.flatnonzero(np.isfinite(kink))
    groups = np.split(known, np.flatnonzero(np.diff(known) > reach + 1) + 1)
    found = [(int(each[0]), int(each[-1])) for each in groups if len(each) and is_sine(each)]
    for index, (first, last) in enumerate(found):
        lowest = (found[index - 1][1] + first) // 2 + 1 if index else 0
        highest = (last + found[index + 1][0]) // 2 if index + 1 < len(found) else len(kink) - 1
        start = last_with_voltage(first, max(first - reach, lowest), -1)
        yield slice(start, last_with_voltage(last, min(last + reach, highest), 1) + 1)
