# SPDX-License-Identifier: GPL-3.0-or-later
"""What a file's own values say, before any resampling: their step, and whether they are a wave."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from .channels.tone import strongest_tone
from .source import Chunk

FEW_COUNTS = 10  # of peak voltage

RMS_LOG = (
    "it looks like a log of RMS values, and those hold no frequency; export the waveform "
    "instead, which a meter may call a transient, oscillography or event capture"
)


def count_sizes(chunks: Iterable[Chunk], channels: int) -> NDArray[np.float64]:
    """Each channel's smallest step, from the first chunk that moves. Infinite if it is still."""
    steps = np.full(channels, np.inf)
    for chunk in chunks:
        for number, row in enumerate(chunk.values):
            levels = np.unique(row[np.isfinite(row)]).astype(float)
            steps[number] = np.diff(levels).min(initial=np.inf)
        if np.isfinite(steps).any():
            break
    return np.minimum(steps, np.where(np.isfinite(steps), np.inf, steps.min()))


def are_levels(chunks: Iterable[Chunk], *, slow: bool) -> bool:
    """Whether the values keep near a positive level.

    Unless the rows are known to be `slow`, that could also be a wave on an offset, or its crest.
    """
    for chunk in chunks:
        values = chunk.values[:, np.isfinite(chunk.values).all(axis=0)].astype(float)
        values = values[values.any(axis=1)]
        if not values.size:
            continue
        level = np.median(values, axis=1)
        swing = np.median(np.abs(values - level[:, None]), axis=1)
        if values.min() < 0 or not (level > 10 * swing).any():
            return False
        if slow:
            return True
        if values.shape[1] < 8 or strongest_tone(values):
            return False
        return bool(np.diff(values, 2).std() >= 0.5 * values.std(axis=1).max())
    return False
