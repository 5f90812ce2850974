# SPDX-License-Identifier: GPL-3.0-or-later
"""Stage 2: averages the increments, keeps the lock, and runs the model four times a cycle."""

import math
from collections import deque
from statistics import fmean
from typing import NamedTuple

import numpy as np

from ..core.design import Design
from ..core.status import WITH_ESTIMATE, Status
from .disturbance_meter import DisturbanceMeter, Rates
from .frequency_ekf import FREQUENCY, ROCOF
from .hypothesis_mixture import HypothesisMixture
from .phase_stage import Increment

RECOVERY = 3  # a measured point pays off so many missing ones, so glimpses cannot prolong a hold
BEAT_SWING = 0.1  # the power of its swing of frequency, to its turn
RESTLESS_SETTLING = 0.25


class Estimate(NamedTuple):
    frequency_hz: float
    rocof_hz_per_s: float
    status: Status


class FrequencyTracker:
    def __init__(self, design: Design) -> None:
        self._timing, self._settings = design.timing, design.frequency
        reach = math.ceil(design.timing.steps(2)) + 2
        self._increments = deque([(0.0, 0.0)] * reach, reach)  # newest first
        self._stride_hz: list[float] = []  # the cycle means since the last point
        self._filtered: deque[tuple[float, float, bool]] = deque(
            maxlen=len(self._settings.smoothing_taps)
        )
        self._meter = DisturbanceMeter(self._settings.meter)
        self._last = Estimate(design.timing.nominal_hz, 0.0, Status.ACQUIRING)
        self._believed_steps = self._missing_points = 0
        self._age_points = 0.0  # of the lock; 0 without one
        self._tune(design.timing.nominal_hz)

    def tuning_hz(self) -> float | None:
        return self._tuning_hz if self._last.status in WITH_ESTIMATE else None

    def step(self, increment: Increment) -> Estimate:
        self._increments.appendleft(increment[:2])
        believed = increment.status == Status.TRACKING
        self._believed_steps = self._believed_steps + 1 if believed else 0
        self._stride_hz.append(self._mean(self._cycle_steps).frequency_hz)
        if len(self._stride_hz) == self._settings.stride_steps:
            self._take_point(increment.status)
            self._last = self._published()
        else:
            f, r, status = self._last
            self._last = Estimate(f + r * self._timing.step_s, r, status)
        return self._last

    def _mean(self, length_steps: float) -> Rates:
        weights = np.clip(length_steps - np.arange(len(self._increments)), 0, 1)
        return Rates(*(weights @ np.array(self._increments) / length_steps))

    def _take_point(self, bank_status: Status) -> None:
        observed_hz, self._stride_hz = fmean(self._stride_hz), []
        whole = self._believed_steps > self._cycle_steps
        self._meter.push(self._mean(self._cycle_steps) if whole else Rates())
        self._review_lock(bank_status, observed_hz)
        if self._age_points or self._meter.measuring():
            self._filter(observed_hz if self._meter.measuring() else math.nan)
        elif self._believed_steps:
            self._tune(self._mean(min(self._believed_steps, self._timing.steps(1))).frequency_hz)

    def _review_lock(self, bank_status: Status, observed_hz: float) -> None:
        """A signal that has proved itself is waited for. Noise cannot keep the bank's belief."""
        settings, meter = self._settings, self._meter
        proven, most = self._age_points > settings.proof_points, settings.patience_points + 1
        present = meter.measuring() if proven else self._believed_steps >= settings.confirm_steps
        missing = self._missing_points + (-RECOVERY if present else 1)
        dead = not proven and bank_status == Status.NO_SIGNAL
        self._missing_points = most if dead else min(max(missing, 0), most)

        searching = bank_status in (Status.ACQUIRING, Status.NO_SIGNAL)
        lost = (searching and not proven) or (self._silent() and not meter.measuring())
        leap_hz2 = settings.leap_hz**2 + BEAT_SWING * meter.turn_hz2()
        another = meter.resuming() and (observed_hz - self._tuning_hz) ** 2 > leap_hz2
        if lost or another:
            self._age_points = 0.0

    def _filter(self, observed_hz: float) -> None:
        settings, meter = self._settings, self._meter
        if not self._age_points:
            meter.restart()
        noise = meter.weigh()
        if not self._age_points:
            self._mixture = HypothesisMixture(settings.model, observed_hz, noise)
        self._mixture.step(observed_hz, noise)
        f, r = self._mixture.x[FREQUENCY], self._mixture.x[ROCOF]
        if not self._timing.lowest_hz <= f <= self._timing.highest_hz:
            self._age_points = 0.0
            return
        self._tune(f)
        self._filtered.append((f, r, meter.holding()))
        # Noise near the nominal frequency can mimic a sine, but briefly and never calmly.
        if self._age_points > settings.settle_points:
            self._age_points += 1
        elif meter.measuring():
            restless = meter.slides_faster_than(settings.calm_hz)
            self._age_points += RESTLESS_SETTLING if restless else 1

    def _published(self) -> Estimate:
        """The low-pass takes f and r alike, so it cannot turn the end of a hold into ROCOF."""
        settings, taps = self._settings, self._settings.smoothing_taps
        if self._age_points <= settings.settle_points + len(taps) - 1 or self._silent():
            status = Status.NO_SIGNAL if self._silent() else Status.ACQUIRING
            return Estimate(self._last.frequency_hz, 0.0, status)
        f, r, _ = taps @ np.array(self._filtered)
        holding = self._filtered[len(taps) // 2][2]
        # A window longer than the nominal cycle lags more; r makes that up.
        extra_lag_s = (self._cycle_steps - self._timing.steps(1)) * self._timing.step_s / 2
        status = Status.HOLDING if holding else Status.TRACKING
        return Estimate(f + r * (settings.lead_s + extra_lag_s), r, status)

    def _tune(self, frequency_hz: float) -> None:
        timing = self._timing
        self._tuning_hz = min(max(frequency_hz, timing.lowest_hz), timing.highest_hz)
        self._cycle_steps = 1 / (self._tuning_hz * timing.step_s)

    def _silent(self) -> bool:
        return self._missing_points > self._settings.patience_points
