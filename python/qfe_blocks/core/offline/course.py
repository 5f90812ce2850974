# SPDX-License-Identifier: GPL-3.0-or-later
"""The frequency's course over one stretch, and how far the truth may be from it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..design import Design
from ..frequency_model import RECORD_MOTIONS, Motion, hypotheses
from ..native import kernel
from .evidence import Evidence, spread
from .means import Floats

_DEVIATIONS = 1.96
_WARY_BANDWIDTH = 1.7
_WARY_STEP = 2.0
_SPREAD_CYCLES = 1.0  # a difference of two estimates passes through zero, and an error need not


class Course(NamedTuple):
    """One value a point. ROCOF is the slope up to each, and the uncertainties are 95 % bounds."""

    frequency_hz: Floats
    rocof_hz_per_s: Floats
    frequency_uncertainty_hz: Floats
    rocof_uncertainty_hz_per_s: Floats


def likeliest_course(design: Design, evidence: Evidence) -> Course:
    """A filter's covariance holds only if its model does. So the bounds reach as far as those of
    a warier one, which has a wider bandwidth and takes every disturbance for an event."""
    best = _smoothed(design, evidence, RECORD_MOTIONS)
    wide = replace(evidence, calm_wander=_WARY_BANDWIDTH**6 * evidence.calm_wander)
    motions = [m._replace(step_hz_per_s=_WARY_STEP * m.step_hz_per_s) for m in RECORD_MOTIONS[1:]]
    wary = _smoothed(design, wide, motions)
    points = _SPREAD_CYCLES / (design.frequency.model.point_s * design.timing.nominal_hz)
    bounds = (wary[2 + n] + spread(np.abs(wary[n] - best[n]), points) for n in (0, 1))
    return Course(best.frequency_hz, best.rocof_hz_per_s, *bounds)


def _smoothed(design: Design, evidence: Evidence, motions: Sequence[Motion]) -> Course:
    model, nominal_hz = design.frequency.model, design.timing.nominal_hz
    model = replace(model, hypotheses=hypotheses(motions, nominal_hz, model.point_s))
    observed_hz = evidence.observed_hz
    frequency_hz, *variances = np.empty((3, len(observed_hz)))
    start_hz = observed_hz[np.isfinite(observed_hz).argmax()]
    kernel.smooth_frequency(model, start_hz, evidence, frequency_hz, *variances)
    # Not the state's ROCOF, which leaves out a step of the frequency itself.
    slopes = np.diff(frequency_hz) / model.point_s
    return Course(frequency_hz, np.r_[slopes[:1], slopes], *(_DEVIATIONS * np.sqrt(variances)))
