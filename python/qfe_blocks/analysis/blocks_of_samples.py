# SPDX-License-Identifier: GPL-3.0-or-later
"""Cuts chunks of any length into blocks of one length, copying only a block that spans two."""

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.float32]


class BlockCutter:
    def __init__(self, size: int) -> None:
        self._size = size
        self._rest: Samples | None = None

    def cut(self, chunk: Samples) -> list[Samples]:
        """Two arrays of channels by blocks by samples, in order. Either may hold no block."""
        rest = chunk[:, :0] if self._rest is None else self._rest
        owed = -rest.shape[1] % self._size
        parts: list[Samples] = []
        for part in (np.hstack([rest, chunk[:, :owed]]), chunk[:, owed:]):
            count = part.shape[1] // self._size
            parts.append(part[:, : count * self._size].reshape(len(part), count, self._size))
            if part.size:
                self._rest = part[:, count * self._size :].copy()
        return parts
