# SPDX-License-Identifier: GPL-3.0-or-later
"""The event messages that wait for the broker, or for Home Assistant to return to it."""

import time
from collections import deque

from .payloads import Message

MOST_EVENTS = 1000


class EventQueue:
    """Drops the oldest when it is full, and counts them. The caller does the locking."""

    def __init__(self) -> None:
        self.dropped = 0
        self._messages: deque[Message] = deque()
        self._room = MOST_EVENTS
        self._held_until_s = 0.0

    def __len__(self) -> int:
        return len(self._messages)

    def add(self, message: Message) -> None:
        self._messages.append(message)
        self._drop_excess()

    def take(self) -> Message:
        return self._messages.popleft()

    def take_back(self, unconfirmed: list[Message]) -> None:
        """The connection is lost, and these may not have arrived."""
        self._messages.extendleft(reversed(unconfirmed))
        self._room = MOST_EVENTS
        self._drop_excess()
        self.release()

    def hold(self, longest_s: float) -> None:
        """Those that come meanwhile get room of their own, so that waiting drops none."""
        self._held_until_s, self._room = time.monotonic() + longest_s, MOST_EVENTS + len(self)

    def release(self) -> None:
        self._held_until_s = 0.0

    def held_s(self) -> float:
        """How much longer the waiting messages are held at most; 0 if there are none."""
        return max(self._held_until_s - time.monotonic(), 0.0) if self._messages else 0.0

    def is_due(self) -> bool:
        return bool(self._messages) and not self.held_s()

    def fill(self) -> float:
        return len(self) / self._room

    def _drop_excess(self) -> None:
        while len(self) > self._room:
            self._messages.popleft()
            self.dropped += 1
