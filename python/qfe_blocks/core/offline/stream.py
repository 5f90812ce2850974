# SPDX-License-Identifier: GPL-3.0-or-later
"""The two-sided estimate of a record of any length, in overlapping pieces."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..design import design
from ..estimator import Estimates, as_samples
from ..native import kernel
from ..setting import Setting
from ..settings import CLOCK_PPM, NOMINAL_FREQ, WIRING
from ..status import Status
from ..wiring import as_three
from .capture import fit_capture
from .evidence import EVENT_CYCLES
from .smoothing import Points, smooth

BANDWIDTH = Setting(
    "bandwidth_hz",
    "Bandwidth",
    "A swing of the frequency at this rate is shown at half its size.",
    2.5,
    unit="Hz",
    limits=(0.1, 50),
)

_CAPTURE_CYCLES = 6.5  # the two passes cannot cover a shorter record, so it gets one frequency;
_LONGEST_CAPTURE_CYCLES = 15.0  # so does one up to this length, if the bank finds nothing
_PIECE_CYCLES = 4000
_MARGIN_CYCLES = EVENT_CYCLES + 40  # with the bank's start and the usual levels
_MARGIN_RADIANS = 24  # of the bandwidth: the smoother forgets all but 1e-5
_OUTPUT_SAMPLES = 1 << 17


class OfflineStream:
    """Gives one value for each input sample, in order, up to a piece behind the input."""

    def __init__(
        self,
        samp_rate: float,
        nominal_freq: float = NOMINAL_FREQ.default,
        *,
        wiring: str = WIRING.default,
        bandwidth_hz: float = BANDWIDTH.default,
        clock_ppm: float = CLOCK_PPM.default,
    ) -> None:
        self._design = design(samp_rate, nominal_freq, clock_ppm=clock_ppm, wiring=wiring)
        self._bandwidth_hz = BANDWIDTH.check(bandwidth_hz)
        timing = self._design.timing
        self._decimator = kernel.DecimatorStream(self._design)
        self._stride = self._design.frequency.stride_steps
        self._point_samples = self._stride * timing.decimation
        margin_s = _MARGIN_RADIANS / (2 * math.pi * self._bandwidth_hz)
        # Whole blocks of the meter, so that every piece finds the same usual levels.
        block = self._design.frequency.meter.block_points
        block_steps = block * self._stride
        margin_steps = timing.steps(_MARGIN_CYCLES) + margin_s / timing.step_s
        self._margin = block * math.ceil(margin_steps / block_steps)
        self._piece = max(
            block * round(timing.steps(_PIECE_CYCLES) / block_steps), 4 * self._margin
        )

        self._steps: list[NDArray[np.float32]] = [np.empty((3, 0), np.float32)]
        self._step_count = 0  # of those kept
        self._done_points = 0  # at the start of the kept steps, as the margin of the next piece
        # The decimator's first outputs have only part of their window.
        self._unfilled_steps = -(-(len(self._design.bank.decimator_taps) - 1) // timing.decimation)
        # Each point stands for the samples up to it. The first lies before the first sample.
        self._early_samples = round(self._design.decimator_delay_s * self._design.samp_rate)
        self._early_samples += self._point_samples - 1
        self._opening: list[NDArray[np.float32]] = []  # the voltages, while they may be a capture
        self._taken = self._given = 0
        self._last_hz = timing.nominal_hz

    def process(self, voltages: NDArray[np.generic]) -> Iterator[Estimates]:
        """Take the next samples, one row a channel. Nothing is taken until this is iterated."""
        rows = [as_samples("voltages", row) for row in voltages]
        self._taken += len(rows[0])
        if self._cycles <= _LONGEST_CAPTURE_CYCLES:
            self._opening.append(np.stack(rows))
        steps = self._decimator.process(*as_three(rows))
        steps[:, : self._unfilled_steps] = np.nan
        self._unfilled_steps = max(self._unfilled_steps - steps.shape[1], 0)
        self._steps.append(steps)
        self._step_count += steps.shape[1]
        while self._step_count >= (needed := self._points_needed * self._stride):
            steps = np.hstack(self._steps)
            points = smooth(self._design, self._bandwidth_hz, steps[:, :needed])
            yield from self._expand(points, self._done_points + self._piece)
            rest = steps[:, needed - 2 * self._margin * self._stride :]
            self._steps, self._step_count, self._done_points = [rest], rest.shape[1], self._margin

    def finish(self) -> Iterator[Estimates]:
        """The remaining estimates. Raises ValueError for a record of less than a cycle."""
        if self._cycles < 0.999:
            shown = math.floor(100 * self._cycles) / 100
            raise ValueError(f"too short: it has {shown:g} cycles, and a frequency needs 1")
        points = None
        if self._cycles > _CAPTURE_CYCLES:
            # Missing steps stand for the last samples, which have not passed the decimator.
            owed = -(-(self._taken - self._given + self._early_samples) // self._point_samples)
            missing = (self._done_points + owed + 1) * self._stride - self._step_count
            steps = np.hstack([*self._steps, np.full((3, max(missing, 0)), np.nan, np.float32)])
            points = smooth(self._design, self._bandwidth_hz, steps)
        if points and (self._cycles > _LONGEST_CAPTURE_CYCLES or points.status.min() == 0):
            yield from self._expand(points, len(points.status))
        else:
            yield self._capture()

    @property
    def _cycles(self) -> float:
        return self._taken * self._design.timing.nominal_hz / self._design.samp_rate

    @property
    def _points_needed(self) -> int:
        return self._done_points + self._piece + self._margin

    def _capture(self) -> Estimates:
        fit = fit_capture(np.hstack(self._opening), self._design.samp_rate, self._design.timing)
        return Estimates(
            np.full(self._taken, fit.frequency_hz if fit else self._last_hz, np.float32),
            np.zeros(self._taken, np.float32),
            np.full(self._taken, Status.TRACKING if fit else Status.NO_SIGNAL, np.uint8),
            uncertainty_hz=fit.uncertainty_hz if fit else None,
            frequency_uncertainty=np.full(
                self._taken, fit.uncertainty_hz if fit else np.nan, np.float32
            ),
            rocof_uncertainty=np.full(self._taken, np.nan, np.float32),
        )

    def _expand(self, points: Points, stop: int) -> Iterator[Estimates]:
        """From points to samples, along each point's own slope."""
        span, length = slice(self._done_points, stop), self._point_samples
        known_hz = np.concatenate([[self._last_hz], points.course.frequency_hz[span]])
        latest = np.maximum.accumulate(np.arange(len(known_hz)) * np.isfinite(known_hz))
        self._last_hz = float(known_hz[latest[-1]])
        frequency = known_hz[latest[1:]].astype(np.float32)
        rocof, *bounds = (each[span].astype(np.float32) for each in points.course[1:])
        columns: list[NDArray[Any]] = [rocof, points.status[span], *bounds]
        ages_s = ((np.arange(length) - (length - 1)) / self._design.samp_rate).astype(np.float32)
        batch = max(_OUTPUT_SAMPLES // length, 1)
        for first in range(0, len(rocof), batch):
            part = slice(first, first + batch)
            samples_hz = rocof[part, None] * ages_s
            samples_hz += frequency[part, None]
            early = min(self._early_samples, samples_hz.size)
            wanted = slice(early, min(early + self._taken - self._given, samples_hz.size))
            self._early_samples -= early
            self._given += wanted.stop - early
            if wanted.stop > early:
                held = [_held(each[part], length)[wanted] for each in columns]
                yield Estimates(
                    samples_hz.ravel()[wanted],
                    held[0],
                    held[1],
                    frequency_uncertainty=held[2],
                    rocof_uncertainty=held[3],
                )


def _held(points: NDArray[Any], length: int) -> NDArray[Any]:
    """As `np.repeat`, but several times as fast."""
    samples = np.empty((len(points), length), points.dtype)
    samples[:] = points[:, None]
    return samples.ravel()
