# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples in memory, read like a file whose channels have no names."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .channels import choice as channel_choice
from .recording import FILE_RATE, Recording
from .source import CHUNK_SAMPLES, Channel, Chunk, RecordingError, Source

_NAME = Path("<array>")


class ArraySource(Source):
    format_name = "array"

    def __init__(self, values: ArrayLike, samp_rate: float | None) -> None:
        super().__init__(_NAME)
        self.files = ()
        self._rows = _copied_rows(values)
        if samp_rate is None:
            raise RecordingError(_NAME, "it has no times; give the sample rate as samp_rate")
        self.samp_rate, self.sample_count = FILE_RATE.check(samp_rate), self._rows.shape[1]
        self.channels = [Channel(n + 1) for n in range(len(self._rows))]

    def read(self, channels: Sequence[Channel]) -> Iterator[Chunk]:
        rows = [channel.number - 1 for channel in channels]
        for first in range(0, self._rows.shape[1], CHUNK_SAMPLES):
            yield Chunk(self._rows[rows, first : first + CHUNK_SAMPLES])


def array_sets(
    values: ArrayLike,
    channels: Sequence[int | str] | str | None,
    *,
    samp_rate: float | None,
    nominal_freq: float | None,
    wiring: str | None,
) -> list[Recording]:
    """As `read_sets`."""
    source = ArraySource(values, samp_rate)
    if channels is None or not len(channels):
        groups = channel_choice.standing_out(source, wiring)
    else:
        wanted = channels.split(",") if isinstance(channels, str) else channels
        groups = channel_choice.asked_for(source, wanted, wiring)
    return [Recording(source, group, nominal_freq, wiring) for group in groups]


def _copied_rows(values: ArrayLike) -> NDArray[np.float32]:
    """One row a channel. A copy, since it is read again after the caller may have changed it."""
    if isinstance(values, list | tuple) and values and np.ndim(values[0]):
        shapes = {np.shape(each) for each in values}
        if len(shapes) > 1:
            cause = f"the channels must be of equal length, not of shapes {sorted(shapes)}"
            raise RecordingError(_NAME, cause)
    masked: Any = np.ma  # which has no types in older NumPy
    array = masked.asarray(values)
    if array.dtype.kind not in "iuf":
        raise RecordingError(_NAME, f"it must hold real numbers, not {array.dtype.name}")
    if array.ndim not in (1, 2):
        raise RecordingError(_NAME, f"it must have one or two axes, not the shape {array.shape}")
    if not array.size:
        raise RecordingError(_NAME, "it holds no samples")
    with np.errstate(over="ignore"):
        rows: NDArray[np.float32] = np.atleast_2d(array.astype(np.float32).filled(np.nan))
    return rows if len(rows) <= rows.shape[1] else rows.T
