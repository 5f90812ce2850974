# SPDX-License-Identifier: GPL-3.0-or-later
"""What the analysis of a recording hands on, piece by piece."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ..core.estimator import Estimates
from ..core.status import Status


@dataclass(frozen=True)
class Piece:
    """The next voltages, and the estimates that describe the instants from `first` on.

    The estimates trail the voltages, and either may be empty.
    """

    voltages: NDArray[np.float32]
    first: int
    estimates: Estimates
    supplied: bool = True  # else the estimates are of a voltage that is cut off from the grid
    bridged: bool = False  # a hold was estimated with hindsight; a live one only coasts


class Consumer(Protocol):
    def add(self, piece: Piece) -> None: ...


def without_estimate(count: int) -> Estimates:
    zeros, unknown = np.zeros(count, np.float32), np.full(count, np.nan, np.float32)
    status = np.full(count, Status.NO_SIGNAL, np.uint8)
    return Estimates(zeros, zeros, status, frequency_uncertainty=unknown, rocof_uncertainty=unknown)


def part_of(out: Estimates, start: int, stop: int | None = None) -> Estimates:
    part = slice(start, stop)
    frequency_bound, rocof_bound = bounds_of(out)
    return Estimates(
        out.frequency[part],
        out.rocof[part],
        out.status[part],
        uncertainty_hz=out.uncertainty_hz,
        frequency_uncertainty=frequency_bound[part],
        rocof_uncertainty=rocof_bound[part],
    )


def bounds_of(out: Estimates) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """The 95 % bounds of frequency and of ROCOF; NaN where they are not known."""
    if out.frequency_uncertainty is None or out.rocof_uncertainty is None:
        unknown = np.full(len(out.status), np.nan, np.float32)
        return unknown, unknown
    return out.frequency_uncertainty, out.rocof_uncertainty


def has_estimate(status: NDArray[np.uint8]) -> NDArray[np.bool_]:
    return (status == Status.TRACKING.value) | (status == Status.HOLDING.value)
