# SPDX-License-Identifier: GPL-3.0-or-later
"""How well any estimator's output shows a frequency event. Less is better in every figure."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..core.status import WITH_ESTIMATE, Status
from ..signals.waveforms import Floats
from .event_truth import Truth

RELAY_HZ = 0.2
_RELAY_LASTING_S = 0.3
_START_UP_S = 0.6
_RECENT_S = 0.6
_RECORD_ENDS_S = 0.1
# Shares are of a size within these bounds, so that a tiny event asks no more than a small one,
# and a huge one excuses no more than a large one.
_SMALL_HZ, _LARGE_HZ, _SMALL_HZ_PER_S = 0.2, 2.0, 0.2

Figures = dict[str, float]
Flags = NDArray[np.bool_]


def live_figures(
    truth: Truth,
    frequency_hz: ArrayLike,
    rocof_hz_per_s: ArrayLike,
    status: ArrayLike = Status.TRACKING,
    delay_s: float = 0.0,
) -> Figures:
    """Of an output with one value a sample. A figure that the event is too small for is left out.

    Returns:
        relay_late_s: From when the truth is 0.2 Hz off nominal, for at least 0.3 s, until the
            estimate is. If it never is, until the record's end.
        wrong_for_s: The time without an estimate, or with one that is off by over 50 mHz plus a
            tenth of the event. `delay_s` is taken off.
        rocof_invented: The largest ratio of ROCOF, while tracking, to 0.2 Hz/s more than the
            largest true one of that sign in the last 0.6 s. Up to 1, nothing is invented. The true
            one is a 20 ms mean, so a live output is taken to trail it by 10 ms or more.
    """
    shown_hz, rocof, states = _outputs(truth, frequency_hz, rocof_hz_per_s, status)
    shown_hz = np.where(np.isin(states, WITH_ESTIMATE), shown_hz, np.nan)
    figures = {"rocof_invented": _rocof_invented(truth, rocof, states == Status.TRACKING)}
    if (late_s := relay_late_s(truth, shown_hz)) is not None:
        figures["relay_late_s"] = late_s
    if truth.size_hz > RELAY_HZ:
        figures["wrong_for_s"] = _wrong_for_s(truth, shown_hz, delay_s)
    return figures


def offline_figures(
    truth: Truth,
    frequency_hz: ArrayLike,
    rocof_hz_per_s: ArrayLike,
    status: ArrayLike = Status.TRACKING,
) -> Figures:
    """Of an output with no delay. Where it has no estimate, it counts as showing nominal.

    Returns:
        frequency_error: The largest, as a share of the event's size, but for the 60 ms after a
            switching.
        rocof_200ms_error, rocof_500ms_error: Of the steepest rise or fall over that time, as a
            share of the true one.
        rocof_too_early: The largest ROCOF until 40 ms before the event, as a share of the event's.
        rocof_mismatch_hz: The most by which 0.2 s of ROCOF miss the change of frequency.
    """
    shown_hz, rocof, states = _outputs(truth, frequency_hz, rocof_hz_per_s, status)
    shown_hz = np.where(np.isin(states, WITH_ESTIMATE), shown_hz, truth.nominal_hz)
    time_s = truth.time_s
    inner = (time_s > _RECORD_ENDS_S) & (time_s < time_s[-1] - _RECORD_ENDS_S)
    size_hz = min(max(truth.size_hz, _SMALL_HZ), _LARGE_HZ)
    early = np.abs(rocof[inner & (time_s < truth.edges_s[0] - 0.04)]).max(initial=0.0)
    unexplained_hz = shown_hz - np.cumsum(rocof) / truth.samp_rate
    figures = {
        "frequency_error": truth.error_hz(shown_hz)[inner & truth.settled].max() / size_hz,
        "rocof_200ms_error": _steepest_error(truth, shown_hz, inner, 0.2),
        "rocof_500ms_error": _steepest_error(truth, shown_hz, inner, 0.5),
        "rocof_too_early": early / _event_rocof_hz_per_s(truth, 0.2),
        "rocof_mismatch_hz": np.abs(_changes(unexplained_hz, truth.samples(0.2))).max(),
    }
    return {name: _nan_as_infinite(value) for name, value in figures.items()}


def relay_late_s(truth: Truth, frequency_hz: NDArray[Any]) -> float | None:
    """The worse of an under- and an over-frequency relay, or None if neither should trip."""
    time_s, lasting = truth.time_s, truth.samples(_RELAY_LASTING_S)
    lateness_s = []
    for sign in (-1, 1):
        off_hz = np.minimum(*(sign * (hz - truth.nominal_hz) for hz in truth.readings_hz))
        # An excursion that the record's end cuts short counts from half the length.
        beyond = np.pad(off_hz > RELAY_HZ, (0, lasting // 2), mode="edge")
        starts = np.flatnonzero(_changes(np.cumsum(np.pad(beyond, (1, 0))), lasting) == lasting)
        if not len(starts):
            continue
        due_s = time_s[starts[0]]
        # No relay is asked to measure during a fault that is about to be cleared.
        due_s = max([due_s, *(edge_s for edge_s in truth.edges_s if edge_s < due_s + 0.15)])
        tripped = (sign * (frequency_hz - truth.nominal_hz) > RELAY_HZ) & (
            time_s > truth.edges_s[0]
        )
        lateness_s.append(max(float(time_s[tripped].min(initial=time_s[-1]) - due_s), 0.0))
    return max(lateness_s, default=None)


def _outputs(
    truth: Truth, frequency_hz: ArrayLike, rocof_hz_per_s: ArrayLike, status: ArrayLike
) -> tuple[Floats, Floats, NDArray[Any]]:
    shown_hz, rocof = np.asarray(frequency_hz, float), np.asarray(rocof_hz_per_s, float)
    if not shown_hz.shape == rocof.shape == truth.time_s.shape:
        raise ValueError(
            f"frequency and ROCOF need {len(truth.time_s)} values each, "
            f"not the shapes {shown_hz.shape} and {rocof.shape}"
        )
    return shown_hz, rocof, np.broadcast_to(status, shown_hz.shape)


def _wrong_for_s(truth: Truth, shown_hz: Floats, delay_s: float) -> float:
    delay, time_s = truth.samples(delay_s), truth.time_s
    error_hz = truth.error_hz(np.pad(shown_hz[delay:], (0, delay), constant_values=np.nan))
    right = error_hz <= 0.05 + 0.1 * min(truth.size_hz, _LARGE_HZ)
    judged = truth.settled & (time_s > _START_UP_S) & (time_s < time_s[-1] - delay_s - 0.01)
    return float(np.count_nonzero(judged & ~right) / truth.samp_rate)


def _rocof_invented(truth: Truth, rocof_hz_per_s: Floats, tracking: Flags) -> float:
    # Over 20 ms, since the phase's rate is a staircase between a track's points.
    reach = truth.samples(0.01)
    true_rocofs = np.array(
        [_changes(np.pad(hz, reach, mode="edge"), 2 * reach) for hz in truth.readings_hz]
    ) * (truth.samp_rate / (2 * reach))
    judged = tracking & (truth.time_s > _START_UP_S)
    ratios = []
    for sign in (-1, 1):
        largest = _trailing_max(
            (sign * true_rocofs).max(axis=0, initial=0.0), truth.samples(_RECENT_S)
        )
        ratios.append((sign * rocof_hz_per_s / (largest + _SMALL_HZ_PER_S))[judged])
    return _nan_as_infinite(np.max(ratios, initial=0.0))


def _steepest_error(truth: Truth, shown_hz: Floats, inner: Flags, window_s: float) -> float:
    window, errors_hz = truth.samples(window_s), []
    for sign in (-1, 1):
        shown, *true = (
            _changes(sign * hz[inner], window).max() for hz in (shown_hz, *truth.readings_hz)
        )
        errors_hz.append(abs(shown - np.clip(shown, min(true), max(true))))
    return float(np.max(errors_hz)) / window_s / _event_rocof_hz_per_s(truth, window_s)


def _event_rocof_hz_per_s(truth: Truth, window_s: float) -> float:
    change_hz = np.abs(_changes(truth.rotor_hz, truth.samples(window_s))).max()
    return max(float(change_hz) / window_s, _SMALL_HZ_PER_S)


def _changes(values: NDArray[Any], samples: int) -> NDArray[Any]:
    return np.asarray(values[samples:] - values[:-samples])


def _trailing_max(values: Floats, samples: int) -> Floats:
    """Each pass doubles the window, so the cost grows only with its logarithm."""
    largest, covered = values.copy(), 1
    while covered < samples:
        shift = min(covered, samples - covered)
        largest[shift:] = np.maximum(largest[shift:], largest[:-shift])
        covered += shift
    return largest


def _nan_as_infinite(value: float) -> float:
    return math.inf if math.isnan(value) else float(value)
