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
    zeros = np.zeros(count, np.float32)
    return Estimates(zeros, zeros, np.full(count, Status.NO_SIGNAL, np.uint8))


def part_of(out: Estimates, start: int, stop: int | None = None) -> Estimates:
    part = slice(start, stop)
    arrays = out.frequency[part], out.rocof[part], out.status[part]
    return Estimates(*arrays, uncertainty_hz=out.uncertainty_hz)


def has_estimate(status: NDArray[np.uint8]) -> NDArray[np.bool_]:
    return (status == Status.TRACKING.value) | (status == Status.HOLDING.value)
