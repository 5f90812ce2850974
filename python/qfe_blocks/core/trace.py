# SPDX-License-Identifier: GPL-3.0-or-later
"""The estimator's inner signals."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .status import HOLD_CAUSES


@dataclass(frozen=True)
class Trace:
    """One value for each input sample, NaN while its stage is not running.

    All but `hold_cause` describe the newest input, so they lead the estimates by about the delay.

    Attributes:
        bank_status: Stage 1's own `Status`. HOLDING means that it is relearning the wave.
        innovation_ratio: The bank's prediction error, as a power. Above 1 it relearns.
        increment_hz: Stage 1's output: the positive sequence's phase increment, as a frequency.
        mean_frequency_hz: Its mean over a cycle, which stage 2 observes.
        amplitude_rate_hz: The same mean for the increment of the amplitude's logarithm.
        kink_ratio: The second difference of both means, as a power, over its usual limit. Above 1
            it is a disturbance, and above 4 the status is HOLDING.
        slide_ratio: The same for the amplitude rate, which is a disturbance but starts no hold.
        weight: 1 on a calm wave, and towards 0 in a disturbance, where ROCOF is free to step.
        distrust: The factor by which the usual noise raises the observation's variance.
        hold_cause: As in `Report`.
    """

    bank_status: NDArray[np.uint8]
    innovation_ratio: NDArray[np.float32]
    increment_hz: NDArray[np.float32]
    mean_frequency_hz: NDArray[np.float32]
    amplitude_rate_hz: NDArray[np.float32]
    kink_ratio: NDArray[np.float32]
    slide_ratio: NDArray[np.float32]
    weight: NDArray[np.float32]
    distrust: NDArray[np.float32]
    hold_cause: NDArray[np.object_]


def trace_of(rows: NDArray[np.float32]) -> Trace:
    """The kernel gives a row a sample, in the order of the fields."""
    status, *signals, cause = rows.T
    causes = np.array(HOLD_CAUSES, object)[cause.astype(int)]
    return Trace(status.astype(np.uint8), *signals, causes)  # type: ignore[call-arg]
