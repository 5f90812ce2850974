# SPDX-License-Identifier: GPL-3.0-or-later
"""The frequency EKF under several hypotheses at once, as an interacting multiple model filter.

No one bandwidth suits both a large grid and a generator set, and the voltage alone does not say
which it is. So each hypothesis has a filter of its own, and gains probability as it predicts the
phase better than the others. The estimate is the mixture of all.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ..core.kernel_settings import ModelSettings
from .frequency_ekf import FrequencyEkf, Noise

Floats = NDArray[np.float64]


class HypothesisMixture:
    """`x` and `P` are the mixture's mean and covariance."""

    def __init__(self, settings: ModelSettings, frequency_hz: float, noise: Noise) -> None:
        self._settings = settings
        self._prior = self._probability = np.array([h.probability for h in settings.hypotheses])
        start = frequency_hz, settings.start_rocof_variance, noise.measurement
        self._filters = [FrequencyEkf(settings.point_s, *start) for _ in settings.hypotheses]

    def step(self, observed_hz: float, noise: Noise) -> None:
        """`observed_hz` is the mean frequency since the last point, or NaN in a gap."""
        scores = np.zeros(len(self._filters))
        for k, ekf in enumerate(self._filters):
            ekf.predict(self._settings.hypotheses[k], noise)
            if math.isnan(observed_hz):
                ekf.lose_phase(noise)
            else:
                scores[k] = ekf.update(observed_hz, noise)
        weights = self._probability * np.exp(scores - scores.max())
        weights /= weights.sum()
        self.x, self.P = self._merged(weights)

        # A hypothesis either goes on, or is drawn anew from the prior and starts from the mixture.
        redraw = self._settings.redraw_probability
        transitions = (1 - redraw) * np.eye(len(weights)) + redraw * self._prior[:, None]
        self._probability = transitions @ weights
        mixed = [self._merged(row * weights / (row @ weights)) for row in transitions]
        for ekf, (x, P) in zip(self._filters, mixed, strict=True):
            ekf.x, ekf.P = x, P

    def _merged(self, weights: Floats) -> tuple[Floats, Floats]:
        x = weights @ np.array([ekf.x for ekf in self._filters])
        spreads = [ekf.P + np.outer(ekf.x - x, ekf.x - x) for ekf in self._filters]
        return x, np.tensordot(weights, np.array(spreads), 1)
