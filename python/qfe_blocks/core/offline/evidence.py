# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a record is disturbed: the live meter's kink and slide, judged from both sides."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ..design import Design
from ..frequency_model import calm_wander
from .means import CycleMeans, Floats

_USUAL_QUANTILE = 0.25  # so a level stays usual until disturbances fill three quarters of the time
_RELEASE_CYCLES = 0.1
_TURN_CYCLES = 2.0  # the slide includes the change of the amplitude's rate over so long
_KINK_WEIGHT, _SLIDE_WEIGHT = 400.0, 2.0
# As shares of the nominal frequency:
_UNREST = 2e-4  # the noise that the model assumes on top of the usual level
_DISTURBING = 0.015  # with this much excess, ROCOF is half free to step
_STIRRING = 3e-4  # this much starts an aftermath, in which the phase drifts as if with as much
_AFTERMATH_CYCLES = 40.0
_EVENT_GAP_CYCLES = 8.0  # edges closer than this, such as a fault's two, are of one event
EVENT_CYCLES = 185  # an event ends so long after the last stir; the aftermath is then 1 %


@dataclass(frozen=True)
class Evidence:
    """One value a point. lib/filters/frequency_smoother.h explains all but the last."""

    observed_hz: Floats
    measurement: Floats
    drift_hz2: Floats
    disturbance: Floats
    calm_wander: Floats
    aftermath: Floats
    event: NDArray[np.int32]
    calm: NDArray[np.bool_]  # measured, with no unusual kink


def kink_power(means: CycleMeans) -> Floats:
    """The second difference of both means, squared, in Hz². Beside a gap, it is the next one's."""
    power = np.diff(means.frequency_hz, 2) ** 2 + np.diff(means.amplitude_rate_hz, 2) ** 2
    padded = np.pad(power, 2, constant_values=np.nan)[: len(means.frequency_hz) + 2]
    return np.where(np.isnan(padded[1:-1]), np.fmax(padded[:-2], padded[2:]), padded[1:-1])


def weigh(design: Design, bandwidth_hz: float, means: CycleMeans) -> Evidence:
    meter, point_s = design.frequency.meter, design.frequency.model.point_s
    nominal_hz = design.timing.nominal_hz
    points_a_cycle = 1 / (point_s * nominal_hz)
    kink = kink_power(means)
    gaps = np.isnan(kink)
    usual = _usual_level(kink, meter.block_points, meter.block_count)
    limit = meter.floor_hz**2 + meter.level_ratio * usual
    half = round(points_a_cycle / 2)
    padded = np.pad(means.amplitude_rate_hz, half, constant_values=np.nan)
    turning_hz = _TURN_CYCLES * np.nan_to_num(padded[2 * half :] - padded[: -2 * half])
    kink, slide = (
        spread(np.where(gaps, 0, power), _RELEASE_CYCLES * points_a_cycle)
        for power in (kink, means.amplitude_rate_hz**2 + turning_hz**2)
    )
    excess = _KINK_WEIGHT * np.maximum(kink - limit, 0)
    excess += _SLIDE_WEIGHT * np.maximum(slide - limit, 0)
    # The record's ends are no event.
    inside = (np.cumsum(~gaps) > 0) & (np.cumsum(~gaps[::-1])[::-1] > 0)

    def beyond(share: float) -> Floats:
        return inside * np.where(gaps, 1, excess / (excess + (share * nominal_hz) ** 2))

    aftermath = _faded(beyond(_STIRRING), _AFTERMATH_CYCLES * points_a_cycle)
    disturbance = beyond(_DISTURBING)
    disturbance[0] = points_a_cycle  # a record may begin in the middle of an event
    measurement = meter.measurement_s2 * ((_UNREST * nominal_hz) ** 2 + usual)
    return Evidence(
        observed_hz=np.where(gaps, np.nan, means.frequency_hz),
        measurement=measurement,
        drift_hz2=excess + (_STIRRING * nominal_hz) ** 2 * aftermath,
        disturbance=disturbance,
        calm_wander=measurement * calm_wander(1, 2 * math.pi * bandwidth_hz, point_s),
        aftermath=aftermath,
        event=_events(inside & (gaps | (kink > limit)), aftermath, points_a_cycle),
        calm=~gaps & (kink <= meter.clear_ratio * limit),
    )


def _events(
    edges: NDArray[np.bool_], aftermath: Floats, points_a_cycle: float
) -> NDArray[np.int32]:
    """Numbers the events from 1, which is the record's start. It is 0 between them."""
    points = np.arange(len(edges))
    since_edge = points - np.maximum.accumulate(np.where(edges, points, -np.inf))
    onsets = edges & (np.r_[np.inf, since_edge[:-1]] >= _EVENT_GAP_CYCLES * points_a_cycle)
    lasting = aftermath > math.exp(-EVENT_CYCLES / _AFTERMATH_CYCLES)
    lasting |= points < EVENT_CYCLES * points_a_cycle
    return np.where(lasting, 1 + np.cumsum(onsets), 0).astype(np.int32)


def _usual_level(power: Floats, block: int, reach: int) -> Floats:
    """A low quantile of the mean powers of so many blocks on each side."""
    blocks = np.pad(power, (0, -len(power) % block), constant_values=np.nan).reshape(-1, block)
    counts = np.isfinite(blocks).sum(axis=1)
    levels = np.nansum(blocks, axis=1) / np.where(counts, counts, np.nan)
    padded = np.pad(levels, reach, constant_values=np.nan)
    nearby = np.sort(sliding_window_view(padded, 2 * reach + 1), axis=1)  # NaN goes last
    rank = (_USUAL_QUANTILE * np.isfinite(nearby).sum(axis=1)).astype(np.intp)
    return np.nan_to_num(np.repeat(nearby[np.arange(len(nearby)), rank], block)[: len(power)])


def _faded(values: Floats, fade_points: float) -> Floats:
    """Each value fades exponentially from its point on, and the largest counts."""
    slope = np.arange(len(values)) / fade_points
    logarithm = np.log(np.maximum(values, 1e-30))
    return np.exp(np.maximum.accumulate(logarithm + slope) - slope)


def spread(values: Floats, fade_points: float) -> Floats:
    return np.maximum(_faded(values, fade_points), _faded(values[::-1], fade_points)[::-1])
