# SPDX-License-Identifier: GPL-3.0-or-later
"""The health of live inputs: their levels, their true rate, and what is wrong with them."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..timing.rate_meter import RateMeter

_INTERVAL_S = 0.5
_BATCH_SAMPLES = 2**15
_DEAD_LEVEL = 3e-4  # of full scale: -70 dB
_DEAD_SHARE = 0.02  # of the strongest channel
_CLIPPED_LEVEL = 0.995
_WRONG_RATE_PPM = 2000  # no crystal is this far off
_VAGUE_PPM = 500


class InputHealth:
    def __init__(self, samp_rate: float, channels: Sequence[int], full_scale: float) -> None:
        self._samp_rate, self._channels, self._full_scale = samp_rate, tuple(channels), full_scale
        self.rate_meter = RateMeter()
        self._samples = self._counted = self._batched = 0
        self._batch: list[NDArray[np.float32]] = []
        self._sums, self._squares, self._peaks = np.zeros((3, len(channels)))
        self._reported_loss_s = 0.0
        self._standing: set[str] = set()
        self.news: list[str] = []  # the last message's warnings that the one before did not have

    def take(
        self, inputs: Sequence[NDArray[np.float32]], arrival_s: float
    ) -> dict[str, Any] | None:
        """Return a health message when one is due. `arrival_s` is on any steady clock."""
        count = len(inputs[0])
        self._samples += count
        self.rate_meter.arrived(self._samples / self._samp_rate, arrival_s)
        self._batch.append(np.array(inputs))
        self._batched += count
        due = self._counted + self._batched >= _INTERVAL_S * self._samp_rate
        if due or self._batched >= _BATCH_SAMPLES:
            self._measure_batch()
        if not due:
            return None
        message = self._message()
        self._sums, self._squares, self._peaks = np.zeros((3, len(inputs)))
        self._counted = 0
        return message

    def _measure_batch(self) -> None:
        values = np.concatenate(self._batch, axis=1, dtype=float)
        with np.errstate(invalid="ignore"):
            sums = values.sum(axis=1)
        if not np.isfinite(sums).all():
            values[~np.isfinite(values)] = 0
            sums = values.sum(axis=1)
        self._sums += sums / self._full_scale
        self._squares += np.einsum("ij,ij->i", values, values) / self._full_scale**2
        peaks = np.maximum(values.max(axis=1), -values.min(axis=1))
        self._peaks = np.maximum(self._peaks, np.abs(peaks) / self._full_scale)
        self._counted += self._batched
        self._batch, self._batched = [], 0

    def _message(self) -> dict[str, Any]:
        variances = self._squares / self._counted - (self._sums / self._counted) ** 2
        levels = np.sqrt(np.maximum(variances, 0)).tolist()
        clock = self.rate_meter.clock_error()
        if clock and clock.uncertainty_ppm > max(_VAGUE_PPM, abs(clock.ppm) / 2):
            clock = None  # such a figure would only mislead
        warnings = self._level_warnings(levels) | self._timing_warnings()
        self.news = [text for key, text in warnings.items() if key not in self._standing]
        self._standing = set(warnings)
        return {
            "time_s": self._samples / self._samp_rate,
            "channels": self._channels,
            "rms": tuple(levels),
            "peak": tuple(map(float, self._peaks)),
            "clock_ppm": clock.ppm if clock else math.nan,
            "clock_uncertainty_ppm": clock.uncertainty_ppm if clock else math.nan,
            "lost_s": self.rate_meter.lost_s,
            "warnings": warnings,
        }

    def _level_warnings(self, levels: list[float]) -> dict[str, str]:
        warnings = {}
        for channel, level, peak in zip(self._channels, levels, self._peaks, strict=True):
            if peak >= _CLIPPED_LEVEL:
                warnings[f"clipped_{channel}"] = f"channel {channel} is clipped: lower its gain"
            elif level < max(_DEAD_LEVEL, _DEAD_SHARE * max(levels)):
                cure = "check its wiring and gain"
                if peak == 0:
                    cure = "it is all zeros, so it is muted or the card has fewer channels"
                warnings[f"dead_{channel}"] = f"channel {channel} is dead: {cure}"
        return warnings

    def _timing_warnings(self) -> dict[str, str]:
        warnings, clock = {}, self.rate_meter.clock_error()
        if clock and abs(clock.ppm) > _WRONG_RATE_PPM + 2 * clock.uncertainty_ppm:
            warnings["wrong_rate"] = (
                f"WRONG RATE: samples arrive at {self._samp_rate * (1 + clock.ppm / 1e6):.0f} S/s, "
                f"not {self._samp_rate:.0f}. If the card runs at that rate, every frequency is "
                "wrong: set the sample rate to one that it has"
            )
        lost_s, self._reported_loss_s = (
            self.rate_meter.lost_s - self._reported_loss_s,
            self.rate_meter.lost_s,
        )
        if lost_s:
            self._standing.discard("lost_samples")
            warnings["lost_samples"] = (
                f"lost about {1000 * lost_s:.0f} ms of samples: lighten the machine's load, "
                "or lower the sample rate"
            )
        return warnings
