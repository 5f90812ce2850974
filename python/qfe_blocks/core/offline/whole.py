# SPDX-License-Identifier: GPL-3.0-or-later
"""The array API of the two-sided estimate."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..estimator import Estimates
from ..settings import NOMINAL_FREQ
from ..wiring import wiring_for
from .stream import BANDWIDTH, OfflineStream

_CHUNK_SAMPLES = 1 << 18
_ARRAYS = ("frequency", "rocof", "status", "frequency_uncertainty", "rocof_uncertainty")


def estimate_offline(
    voltages: ArrayLike,
    samp_rate: float,
    nominal_freq: float = NOMINAL_FREQ.default,
    *,
    wiring: str | None = None,
    bandwidth_hz: float = BANDWIDTH.default,
) -> Estimates:
    """Frequency and ROCOF at every sample of a whole record, with no delay and no start-up.

    The status is HOLDING where a disturbance was bridged. A capture of one to six cycles gets one
    frequency, with `uncertainty_hz`, and a ROCOF of 0.

    Args:
        voltages: One to three channels in any unit, as rows or as columns. NaN is a missing sample.
        samp_rate: Samples a second, at least 20/3 a nominal cycle.
        nominal_freq: The grid's nominal frequency in Hz.
        wiring: As for `Estimator`. By default, what the number of channels implies.
        bandwidth_hz: A swing of the frequency at this rate is shown at half its size.

    Raises:
        ValueError: A setting is out of range, or the record is shorter than a cycle.
    """
    rows = _as_rows(voltages)
    wiring, count = wiring_for(len(rows), wiring), rows.shape[1]
    stream = OfflineStream(samp_rate, nominal_freq, wiring=wiring, bandwidth_hz=bandwidth_hz)

    def pieces() -> Iterator[Estimates]:
        for first in range(0, count, _CHUNK_SAMPLES):
            yield from stream.process(rows[:, first : first + _CHUNK_SAMPLES])
        yield from stream.finish()

    whole: dict[str, Any] = {
        name: np.empty(count, np.uint8 if name == "status" else np.float32) for name in _ARRAYS
    }
    done = 0
    for piece in pieces():
        span = slice(done, done := done + len(piece.status))
        for name, array in whole.items():
            array[span] = getattr(piece, name)
    return Estimates(**whole, uncertainty_hz=piece.uncertainty_hz)


def _as_rows(voltages: ArrayLike) -> NDArray[np.generic]:
    if isinstance(voltages, list | tuple) and len(voltages) <= 3:
        shapes = [np.shape(channel) for channel in voltages]
        if len(set(shapes)) > 1:
            raise ValueError(f"the voltages must be of equal length, not of shapes {shapes}")
    array = np.atleast_2d(np.asarray(voltages))
    if array.ndim != 2 or not any(1 <= side <= 3 for side in array.shape):
        raise ValueError(
            f"voltages must have one to three rows or columns, not the shape {array.shape}"
        )
    return array if 1 <= len(array) <= 3 else array.T
