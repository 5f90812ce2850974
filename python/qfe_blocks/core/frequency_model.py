# SPDX-License-Identifier: GPL-3.0-or-later
"""The figures of stage 2's model, which docs/algorithm.md states. Rates are for a 50 Hz grid."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .kernel_settings import (
    FrequencySettings,
    Hypothesis,
    MeterSettings,
    ModelSettings,
    Timing,
    UncertaintySettings,
)
from .profiles import BANDWIDTH, Profile


class Motion(NamedTuple):
    """A hypothesis, as standard deviations of random walks."""

    probability: float
    wander_hz_per_s: float  # of ROCOF, over a second
    step_hz_per_s: float  # of ROCOF, over a disturbed cycle
    step_hz: float = 0.0  # of the frequency itself, over a disturbed cycle


_MOTIONS = (
    Motion(1.0, 0.0, 0.0),  # a large grid: only the profile's bandwidth moves ROCOF
    Motion(3e-5, 2.5, 0.45),  # a loss of generation, or a power swing
    Motion(1e-4, 7.5, 1.35),  # a generator set, an island or a machine near a fault
    Motion(1e-4, 7.5, 1.35, 0.2),  # no inertia
)
# A whole record can afford a finer ladder, since it chooses once an event.
RECORD_MOTIONS = (
    _MOTIONS[0],
    *(Motion(1e-7, wander, 1.5 * 2.1**n) for wander in (0, 1, 2.5, 6.25) for n in range(6)),
    Motion(1e-7, 0.0, 0.0, 3.0),
    Motion(1e-7, 6.25, 6.5, 3.0),
)
_REDRAW_CYCLES = 3.0
_DOUBT_CYCLES = 1.5
_GRID_JITTER = 1e-4  # of the nominal frequency: noise that a bound allows for on the cleanest wave
_PHASE_NOISE_SHARE = (
    0.18  # from the means' noise power, times a cycle cubed, to the phase's density
)
_KAISER_BETA = 7.0
_POINTS_A_CYCLE = 4


def frequency_settings(timing: Timing, profile: Profile) -> FrequencySettings:
    stride = round(timing.steps(1 / _POINTS_A_CYCLE))
    point_s = stride * timing.step_s

    def points(cycles: float) -> int:
        return round(timing.steps(cycles) / stride)

    # A user who narrows the bandwidth wants calm, so every hypothesis narrows with it.
    narrowing = min(profile.bandwidth_hz / BANDWIDTH.default, 1) ** 3
    meter = _meter(timing.nominal_hz, point_s, profile.unrest_hz)
    bandwidth_rad_s = 2 * math.pi * profile.bandwidth_hz
    calm = calm_wander(meter.measurement_s2 * profile.unrest_hz**2, bandwidth_rad_s, point_s)
    motions = [Motion(m.probability, *(narrowing * size for size in m[1:])) for m in _MOTIONS]
    model = ModelSettings(
        point_s=point_s,
        hypotheses=hypotheses(motions, timing.nominal_hz, point_s, calm),
        redraw_probability=point_s * timing.nominal_hz / _REDRAW_CYCLES,
        start_rocof_variance=2 * calm / (bandwidth_rad_s * point_s),  # its steady state
    )
    window = np.kaiser(2 * (points(profile.smoothing_cycles) // 2) + 1, _KAISER_BETA)
    settle_points = points(profile.settle_cycles)
    assumed_hz2 = profile.unrest_hz**2 - (_GRID_JITTER * timing.nominal_hz) ** 2
    return FrequencySettings(
        uncertainty=UncertaintySettings(
            release=math.exp(-point_s * timing.nominal_hz / _DOUBT_CYCLES),
            assumed_measurement=meter.measurement_s2 * assumed_hz2,
            miss_s=1.5 / timing.nominal_hz,
        ),
        meter=meter,
        model=model,
        stride_steps=stride,
        smoothing_taps=window / window.sum(),
        # Outputs are due a stride later than they could be, as the next point is so far off.
        lead_s=profile.lead_cycles / timing.nominal_hz - point_s,
        calm_hz=0.01 * timing.nominal_hz,
        leap_hz=0.05 * timing.nominal_hz,
        confirm_steps=round(timing.steps(2.4)),
        settle_points=settle_points,
        proof_points=min(settle_points + len(window) - 1, points(6.5)),
        patience_points=points(20),
    )


def calm_wander(measurement: float, bandwidth_rad_s: float, point_s: float) -> float:
    """Beside this measurement variance, it puts the poles in a Butterworth pattern."""
    return measurement * bandwidth_rad_s**6 * point_s**2


def hypotheses(
    motions: Iterable[Motion], nominal_hz: float, point_s: float, calm: float = 0
) -> tuple[Hypothesis, ...]:
    """From standard deviations at 50 Hz to variances for one point."""
    listed, scale, cycles = list(motions), nominal_hz / 50, point_s * nominal_hz
    total = sum(each.probability for each in listed)
    return tuple(
        Hypothesis(
            probability=each.probability / total,
            rocof_wander=calm + (scale * each.wander_hz_per_s) ** 2 * point_s,
            rocof_step=(scale * each.step_hz_per_s) ** 2 * cycles,
            frequency_step=(scale * each.step_hz) ** 2 * cycles,
        )
        for each in listed
    )


def _meter(nominal_hz: float, point_s: float, unrest_hz: float) -> MeterSettings:
    cycles = point_s * nominal_hz
    return MeterSettings(
        turn_points=3 / cycles,
        block_points=round(2 / cycles),
        floor_hz=8e-5 * nominal_hz,
        release=math.exp(-cycles / 0.2),
        disturbing_hz=1e-3 * nominal_hz,
        unrest_hz=unrest_hz,
        measurement_s2=_PHASE_NOISE_SHARE / (nominal_hz**3 * point_s),
    )
