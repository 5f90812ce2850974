# SPDX-License-Identifier: GPL-3.0-or-later
"""Stage 2's filter. The state is the paper's (f, r), and the phase less the measured one."""

import math
from typing import NamedTuple

import numpy as np

from ..core.kernel_settings import Hypothesis

PHASE, FREQUENCY, ROCOF = range(3)
UNKNOWN_HZ2 = 100.0


class Noise(NamedTuple):
    """What the meter says of one point. The phase is in cycles."""

    measurement: float  # the variance of the measured phase
    drift_hz2: float  # the power of the false frequency with which a disturbance moves it
    disturbance: float  # from 0 to 1: how far ROCOF and frequency are free to step


class FrequencyEkf:
    def __init__(
        self, point_s: float, frequency_hz: float, rocof_variance: float, R: float
    ) -> None:
        self._dt = point_s
        self.F = np.array([[1, point_s, point_s**2 / 2], [0, 1, point_s], [0, 0, 1]])
        self.x = np.array([0, frequency_hz, 0])
        self.P = np.diag([R, UNKNOWN_HZ2, rocof_variance])

    def predict(self, hypothesis: Hypothesis, noise: Noise) -> None:
        steps = noise.disturbance * np.array([0, hypothesis.frequency_step, hypothesis.rocof_step])
        Q = np.diag(steps + np.array([0, 0, hypothesis.rocof_wander]))
        self.x = self.F @ self.x
        self.P = self.F @ (self.P + Q) @ self.F.T

    def update(self, observed_hz: float, noise: Noise) -> float:
        """Returns the logarithm of the observation's likelihood, less a constant."""
        self.x[PHASE] -= observed_hz * self._dt
        self.P[PHASE, PHASE] += noise.drift_hz2 * self._dt**2
        innovation, S = -self.x[PHASE], self.P[PHASE, PHASE] + noise.measurement
        K = self.P[:, PHASE] / S
        self.x = self.x + K * innovation
        self.P = self.P - np.outer(K, self.P[PHASE])
        return float(-(innovation**2 / S + math.log(S)) / 2)

    def lose_phase(self, noise: Noise) -> None:
        """In a gap: the next increment counts from wherever the phase is then."""
        self.x[PHASE] = self.P[PHASE, :] = self.P[:, PHASE] = 0
        self.P[PHASE, PHASE] = noise.measurement
