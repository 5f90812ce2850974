# SPDX-License-Identifier: GPL-3.0-or-later
"""How often the estimator reports and the card is read, so that every output gets what it needs."""

import math

from ..core.design import Design, design
from ..core.settings import HARMONICS, MOST_REPORTS_A_CYCLE
from ..timing.next_report import NextReport
from .settings import AUTO, MonitorSettings, wants_events

_CLASS_P_FRAMES, _CLASS_M_FRAMES = 2, 7  # the latency that each allows
_LEAST_PERIOD_MS, _USUAL_PERIOD_MS, _LONGEST_BATCH_MS = 2, 10, 200
_LARGEST_RESERVE_MS = 25  # for scheduling and sending


def frame_rate_hz(settings: MonitorSettings, nominal_hz: float) -> float:
    return settings.pmu_rate or nominal_hz


def report_rate_and_log_step(settings: MonitorSettings, nominal_hz: float) -> tuple[float, int]:
    """Events and the store need a report a cycle, however few rows and frames there are to be."""
    logged_hz = settings.report_rate or nominal_hz
    least_step = math.ceil(nominal_hz / logged_hz) if wants_events(settings) else 1
    if not settings.pmu:
        return least_step * logged_hz, least_step
    frames_hz = frame_rate_hz(settings, nominal_hz)
    for multiple in range(1, int(MOST_REPORTS_A_CYCLE * nominal_hz / frames_hz) + 1):
        rate_hz = multiple * frames_hz
        step = round(rate_hz / logged_hz)
        if step >= least_step and math.isclose(step * logged_hz, rate_hz):
            return rate_hz, step
    raise ValueError(
        f"{frames_hz:g} frames and {logged_hz:g} log rows a second cannot come from one series of "
        "reports; choose --pmu-rate and --report-rate so that one divides the other"
    )


def period_for_class(settings: MonitorSettings, samp_rate: float) -> float | None:
    """The card's period in seconds, if a shorter one than usual brings frames within their class.

    Short periods cost CPU, so there is none where it is not needed, or would not be enough.
    """
    if not settings.pmu or settings.profile == "monitoring":  # which is of no class
        return None
    period_ms = _frame_wait_ms(settings, samp_rate)
    return period_ms / 1000 if _LEAST_PERIOD_MS <= period_ms < _USUAL_PERIOD_MS else None


def next_report(settings: MonitorSettings, samp_rate: float) -> NextReport:
    """For a short period: only the one that completes a report needs to wake the flowgraph."""
    report_rate_hz, _ = report_rate_and_log_step(settings, settings.nominal_or_usual)
    used = _design(settings, samp_rate, 0.0 if settings.clock_ppm == AUTO else settings.clock_ppm)
    return NextReport(samp_rate, report_rate_hz, used.delay_s * used.samp_rate)


def batch_s(settings: MonitorSettings, samp_rate: float) -> float:
    """How long samples may gather. Waking a block costs more than what it then does."""
    if settings.pmu:
        return min(max(_frame_wait_ms(settings, samp_rate), 0), _LONGEST_BATCH_MS) / 1000
    return 0.0 if settings.profile == "protection" else _LONGEST_BATCH_MS / 1000


def _frame_wait_ms(settings: MonitorSettings, samp_rate: float) -> int:
    """How long a frame's last sample may wait: what the estimator's delay leaves, less a reserve.

    In whole milliseconds, as USB delivers them.
    """
    frames = _CLASS_P_FRAMES if settings.profile == "protection" else _CLASS_M_FRAMES
    allowed_s = frames / frame_rate_hz(settings, settings.nominal_or_usual)
    spare_ms = 1000 * (allowed_s - _design(settings, samp_rate).delay_s)
    return math.floor(spare_ms - min(spare_ms / 2, _LARGEST_RESERVE_MS))


def _design(settings: MonitorSettings, samp_rate: float, clock_ppm: float = 0.0) -> Design:
    nominal_hz, profile = settings.nominal_or_usual, settings.profile
    return design(samp_rate, nominal_hz, profile, HARMONICS.default, clock_ppm, settings.wiring)
