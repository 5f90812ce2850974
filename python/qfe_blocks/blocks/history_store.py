# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps the history and the events in a folder."""

import math
import os
import time
from typing import Any

from ..core.setting import takes
from ..outputs.store.size_limit import MAX_SIZE_MB
from ..outputs.store.writer import DIRECTORY, StoreWriter
from ._base import Block

_HEALTH_EVERY_S = 600.0


@takes(DIRECTORY, MAX_SIZE_MB)
class history_store(Block):
    """Keeps a row a second of the messages on "reports", and those on "events", in SQLite.

    Around an event it keeps every report, and of "health" the latest. `qfe history` reads the
    store. While a write fails, the block logs the cause and holds the rows back. It has the folder
    to itself until `close` or the end of the program.

    Raises:
        OSError: The folder cannot be written, or another monitor has it.
        ValueError: Its database is of a newer format, or something else.
    """

    takes_at_once = True

    def __init__(
        self, directory: str | os.PathLike[str], max_size_mb: float = MAX_SIZE_MB.default
    ) -> None:
        super().__init__(None, None)
        self._writer = StoreWriter(directory, max_size_mb, self.notify)
        self.remember, self.recall = self._writer.remember, self._writer.recall
        self._health: dict[str, Any] | None = None
        self._health_kept_s = -math.inf
        self.listen("reports", self._writer.add_report)
        self.listen("events", self._writer.add_event)
        self.listen("health", self._take_health)

    def stop(self) -> bool:
        super().stop()
        self._keep_health()
        self._writer.flush()
        return True

    def close(self) -> None:
        """Write what is left, and free the folder. Call it once the flowgraph has stopped."""
        self.stop()  # a block upstream may have sent its last events after this one stopped
        self._writer.close()

    def backlog(self) -> float:
        return self._writer.backlog()

    def _take_health(self, health: dict[str, Any]) -> None:
        self._health = health
        if time.monotonic() - self._health_kept_s >= _HEALTH_EVERY_S:
            self._keep_health()

    def _keep_health(self) -> None:
        health, self._health = self._health, None
        if health:
            self._health_kept_s = time.monotonic()
            self._writer.remember("health", health)
