# SPDX-License-Identifier: GPL-3.0-or-later
"""Sleeps until a stream has sent so many more samples. A batch costs far more than a frame."""

import math
import time
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

_PEEK_S = 0.0005


def await_samples(
    count: int,
    samp_rate: int,
    arrivals_s: NDArray[np.float64],
    frame_count: int,
    has_frames: Callable[[int], bool],
    patience_s: float,
) -> None:
    """Return no later than `patience_s` after the samples should have come.

    Args:
        count: The samples that are wanted after the last batch.
        samp_rate: The stream's.
        arrivals_s: The POSIX time at which each sample of the last batch came.
        frame_count: The frames of that batch, of whatever stream.
        has_frames: Whether so many frames are waiting.
        patience_s: For frames that the network holds up.
    """
    # The sample that was least delayed dates them best.
    to_come_s = (count + np.arange(len(arrivals_s))[::-1]) / samp_rate
    wait_s = float((arrivals_s + to_come_s).min()) - time.time()
    wait_s = min(wait_s, count / samp_rate)  # the system clock may have been set
    end_s = time.monotonic() + wait_s + patience_s
    wanted = math.ceil(count * frame_count / len(arrivals_s))
    if wait_s > 0 and not has_frames(wanted):
        time.sleep(wait_s)
    while not has_frames(wanted) and (left_s := end_s - time.monotonic()) > 0:
        time.sleep(min(left_s, _PEEK_S))
