# SPDX-License-Identifier: GPL-3.0-or-later
"""How often the stated uncertainty covers the truth, and how wide it is."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.estimator import Estimator
from ..core.offline.whole import estimate_offline
from ..core.wiring import wiring_for
from ..signals.waveforms import Waveform, dip, jump, paper_fault

Floats = NDArray[np.float64]

_ROCOF_SPAN_S = 0.01  # of the difference that gives the true ROCOF


def _wave(snr_db: float, **course: Any) -> Waveform:
    return Waveform(50.1, 6, harmonics={5: 0.03}, snr_db=snr_db, **course)


SPAN_S = (0.5, 5.8)
SIGNALS: dict[str, Callable[[float], Waveform]] = {
    "steady": _wave,
    "swing": partial(_wave, modulation_hz=0.7, phase_modulation_rad=0.1),
    "ramp": partial(_wave, change_s=2, ramp_hz_per_s=-0.5, ramp_s=2),
    "faults": partial(_wave, events=(paper_fault(2, 2.1), jump(3, 0.3), dip(4, 0, 4.2))),
}


class Coverage(NamedTuple):
    """Shares of the instants with an estimate, and the bounds' medians."""

    frequency_share: float
    rocof_share: float
    frequency_bound_hz: float
    rocof_bound_hz_per_s: float


def coverage(
    voltages: NDArray[Any],
    samp_rate: float,
    nominal_hz: float,
    profile: str,
    true_hz: Callable[[Floats], Floats],
    span_s: tuple[float, float],
) -> Coverage:
    """`profile` may be "offline"."""
    columns = _estimates(voltages, samp_rate, nominal_hz, profile)
    judged = (columns[0] >= span_s[0]) & (columns[0] < span_s[1]) & np.isfinite(columns[3])
    time_s, frequency, rocof, frequency_bound, rocof_bound = columns[:, judged]
    half_s = _ROCOF_SPAN_S / 2
    true_rocof = (true_hz(time_s + half_s) - true_hz(time_s - half_s)) / _ROCOF_SPAN_S
    return Coverage(
        float(np.mean(np.abs(frequency - true_hz(time_s)) <= frequency_bound)),
        float(np.mean(np.abs(rocof - true_rocof) <= rocof_bound)),
        float(np.median(frequency_bound)),
        float(np.median(rocof_bound)),
    )


def _estimates(voltages: NDArray[Any], samp_rate: float, nominal_hz: float, profile: str) -> Floats:
    """Rows of time, frequency, ROCOF and their two bounds."""
    if profile == "offline":
        out = estimate_offline(voltages, samp_rate, nominal_hz)
        bounds = out.frequency_uncertainty, out.rocof_uncertainty
        return np.array([np.arange(len(out.status)) / samp_rate, out.frequency, out.rocof, *bounds])
    wiring = wiring_for(len(voltages), None)
    estimator = Estimator(samp_rate, nominal_hz, profile, wiring=wiring, report_rate=nominal_hz)
    return np.array(
        [
            (
                r.time_s,
                r.frequency_hz,
                r.rocof_hz_per_s,
                r.frequency_uncertainty_hz,
                r.rocof_uncertainty_hz_per_s,
            )
            for r in estimator.process(*voltages).reports
        ]
    ).T
