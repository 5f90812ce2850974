# SPDX-License-Identifier: GPL-3.0-or-later
"""The frequency on an even grid, in stretches without a long gap."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...core.status import Status

POINTS_A_SECOND = 100
_LONGEST_GAP_S = 2.0


@dataclass(frozen=True)
class Course:
    """Where it is not `measured`, `hz` runs straight: a fault swings the phase, not the speed."""

    time_s: NDArray[np.float64]
    hz: NDArray[np.float64]
    measured: NDArray[np.bool_]
    uncertainty_hz: NDArray[np.float64]

    def between(self, start_s: float, stop_s: float) -> NDArray[np.intp]:
        """The indices of the measured points."""
        first, stop = np.searchsorted(self.time_s, [start_s, stop_s])
        return first + np.flatnonzero(self.measured[first:stop])


def points(seconds: float) -> int:
    return round(seconds * POINTS_A_SECOND)


def courses_of(
    time_s: ArrayLike, frequency_hz: ArrayLike, status: ArrayLike, uncertainty_hz: ArrayLike
) -> Iterator[Course]:
    times, hz = np.asarray(time_s, float), np.asarray(frequency_hz, float)
    bounds = np.broadcast_to(np.asarray(uncertainty_hz, float), times.shape)
    usable = (np.asarray(status) == Status.TRACKING.value) & np.isfinite(hz)
    if usable.sum() < 2:
        return
    step_s = max(float(np.median(np.diff(times[:1000]))), 1 / POINTS_A_SECOND)
    times, hz, bounds = times[usable], hz[usable], np.nan_to_num(bounds[usable])
    cuts = np.flatnonzero(np.diff(times) > max(_LONGEST_GAP_S, 1.5 * step_s)) + 1
    for first, stop in zip([0, *cuts], [*cuts, len(times)], strict=True):
        part, at = slice(first, stop), times[first:stop]
        grid = at[0] + np.arange(points(at[-1] - at[0]) + 1) / POINTS_A_SECOND
        measured = np.ones(len(grid), bool)
        for gap in np.flatnonzero(np.diff(at) > 1.5 * step_s):
            measured[points(at[gap] - at[0]) + 1 : points(at[gap + 1] - at[0])] = False
        yield Course(
            grid, np.interp(grid, at, hz[part]), measured, np.interp(grid, at, bounds[part])
        )
