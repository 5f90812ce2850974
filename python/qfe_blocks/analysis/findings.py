# SPDX-License-Identifier: GPL-3.0-or-later
"""The summary of one set of voltages, as a plain record that can cross between processes."""

import math
from collections.abc import Callable, Sequence
from dataclasses import asdict
from typing import Any, Protocol

from ..inputs.files.channels.choice import describe
from .departures.finding import FrequencyEventFinding
from .diagnosis import why_no_estimate, wrong_rate_warning
from .estimation import Estimation
from .lost_samples import lost_samples_warning
from .oscillations.finding import OscillationFinding
from .pieces import Consumer, Piece
from .summary import Summary

Outcome = dict[str, Any]


class Finding(Consumer, Protocol):
    """Sees every piece once, in memory that must not grow with the record's length."""

    def fields(self) -> Outcome:
        """What it adds to the summary, in JSON's types. Its "warnings" join the others."""


class _Course:
    """The frequency's mean and extremes, and the spans without an estimate or a supply."""

    def __init__(self, estimation: Estimation) -> None:
        self._estimation, self._summary = estimation, Summary(estimation.true_rate)
        # Before the estimator takes its memory.
        self._seams = lost_samples_warning(
            estimation.recorded(estimation.start),
            estimation.true_rate,
            estimation.recording.harmonic,
        )

    def add(self, piece: Piece) -> None:
        self._summary.add(piece)

    def fields(self) -> Outcome:
        estimation, summary = self._estimation, self._summary
        recording, rate = estimation.recording, estimation.true_rate
        losses = [
            {"start_s": each.start / rate, "stop_s": each.stop and each.stop / rate}
            for each in estimation.outages
        ]
        reason = None
        if summary.mean_hz is None and losses:
            reason = "the supply was lost"
        elif summary.mean_hz is None:
            start, stop = estimation.start, estimation.stop
            dead = any(low <= start and stop <= high for low, high in estimation.dead)
            reason = why_no_estimate(recording, estimation.recorded(start), only_pickup=dead)
        doubts = [wrong_rate_warning(recording, summary)]
        if summary.mean_hz is not None:
            doubts.append(self._seams)
        return {
            **_figures(summary),
            "no_estimate_reason": reason,
            "supply_lost_s": losses[0]["start_s"] if losses else None,
            "supply_losses": losses,
            "holds": summary.event_counts["holding"],
            "signal_losses": summary.event_counts["no_signal"],
            "events": [asdict(event) for event in summary.events],
            "warnings": [doubt for doubt in doubts if doubt],
        }


# What is listed here appears in --json, in an archive's journal and on an `Analysis`.
_FINDINGS: tuple[Callable[[Estimation], Finding], ...] = (
    _Course,
    FrequencyEventFinding,
    OscillationFinding,
)


def summarise(estimation: Estimation, consumers: Sequence[Consumer] = ()) -> Outcome:
    """Run the estimation once, for the findings and these consumers."""
    findings = [make(estimation) for make in _FINDINGS]
    estimation.feed([*findings, *consumers])
    outcome, doubts = _facts(estimation), []
    for finding in findings:
        outcome |= finding.fields()
        doubts += outcome.pop("warnings", [])
    return outcome | {"warnings": [*estimation.recording.warnings, *doubts]}


def _facts(estimation: Estimation) -> Outcome:
    recording = estimation.recording
    return {
        "file": str(recording.path),
        "error": None,
        "station": recording.station or None,
        "start_time": recording.start_time and recording.start_time.isoformat(),
        "trigger_s": recording.trigger_s,
        "channels": describe(recording._group),
        "wiring": recording.wiring,
        "harmonic": recording.harmonic,
        "samp_rate": recording.samp_rate,
        "duration_s": recording.duration,
        "from_s": estimation.start / estimation.true_rate if estimation.start else None,
        "to_s": None
        if estimation.stop == recording.sample_count
        else (estimation.stop - 1) / estimation.true_rate,
        "nominal_hz": recording.nominal_freq,
        "profile": estimation.profile,
        "profile_reason": "",
    }


def _figures(summary: Summary) -> Outcome:
    figures: Outcome = {"mean_hz": summary.mean_hz, "uncertainty_hz": summary.uncertainty_hz}
    figures["mean_uncertainty_hz"] = _if_known(summary.mean_bound_hz)
    windows = summary.peak_window_rocof.items()
    for name, unit, extreme in (
        ("min", "hz", summary.lowest_hz),
        ("max", "hz", summary.highest_hz),
        ("peak_rocof", "hz_per_s", summary.peak_rocof),
        *((f"peak_rocof_{window}", "hz_per_s", peak) for window, peak in windows),
    ):
        figures[f"{name}_{unit}"] = extreme.value if extreme else None
        figures[f"{name}_time_s"] = extreme.time_s if extreme else None
        figures[f"{name}_uncertainty_{unit}"] = _if_known(extreme.bound) if extreme else None
    return figures


def _if_known(bound: float) -> float | None:
    return bound if math.isfinite(bound) else None
