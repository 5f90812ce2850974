# SPDX-License-Identifier: GPL-3.0-or-later
"""Publishes readings and events to an MQTT broker."""

import atexit
import math
import os
import threading
import time
from typing import Any

from ..core.setting import takes
from ..outputs.mqtt import payloads
from ..outputs.mqtt.broker import Broker
from ..outputs.mqtt.event_queue import MOST_EVENTS
from ..outputs.mqtt.publisher import Publisher
from ..outputs.mqtt.settings import CA_FILE, DISCOVERY_PREFIX, PASSWORD_FILE, URL
from ._base import Block

_DRAIN_S = 3.0


@takes(URL, PASSWORD_FILE, CA_FILE, DISCOVERY_PREFIX)
class mqtt_publisher(Block):
    """Publishes one of the "reports" a second with the warnings from "health", and all "events".

    A broker that is away or refuses the login is logged once and tried again. It never holds
    the flowgraph up. When it is back, events wait up to 20 s for Home Assistant to return too.

    Raises:
        ValueError: The URL is malformed, or holds a password.
        OSError: The password file or the CA file cannot be read.
        ImportError: paho-mqtt is missing.
    """

    def __init__(
        self,
        url: str,
        *,
        password_file: str | os.PathLike[str] = PASSWORD_FILE.default,
        ca_file: str | os.PathLike[str] = CA_FILE.default,
        discovery_prefix: str = DISCOVERY_PREFIX.default,
    ) -> None:
        super().__init__(None, None)
        broker = Broker(url, os.fspath(password_file or ""), os.fspath(ca_file or ""))
        self._second: int | None = None
        self._standing: dict[str, str] = {}
        self._untold: dict[str, str] = {}  # a warning may come and go between two readings
        self._known_ids: dict[str, None] = {}
        self._publisher = Publisher(broker, discovery_prefix, self.notify)
        self.listen("reports", self._take_report)
        self.listen("health", self._take_health)
        self.listen("events", self._take_event)
        self._runner: int | None = None  # the thread that takes the messages
        atexit.register(self.close)

    def start(self) -> bool:
        # Not sooner: a flowgraph that cannot start must not announce itself as online.
        self._publisher.start()
        self._runner = threading.get_ident()
        return True

    def stop(self) -> bool:
        super().stop()
        self._runner = None
        self._publisher.flush()
        return True

    def close(self) -> None:
        """Send what waits, say "offline" and disconnect. This also happens when Python exits."""
        atexit.unregister(self.close)
        deadline_s = time.monotonic() + _DRAIN_S
        while self.queued() and time.monotonic() < deadline_s:
            if self._runner in (None, threading.get_ident()):
                self.take_queued()
            else:
                time.sleep(0.01)  # two threads must not take from one queue
        self._publisher.close()

    def backlog(self) -> float:
        return self._publisher.backlog()

    def _take_report(self, report: dict[str, Any]) -> None:
        second = math.floor(report["utc_s"])
        if second != self._second:
            self._second = second
            warnings, self._untold = self._untold | self._standing, {}
            self._publisher.send_reading(payloads.reading(report, warnings.values()))

    def _take_health(self, health: dict[str, Any]) -> None:
        self._standing = health["warnings"] or {}
        self._untold |= self._standing

    def _take_event(self, event: dict[str, Any]) -> None:
        self._publisher.send_event(payloads.event(event, event["id"] not in self._known_ids))
        self._known_ids[event["id"]] = None
        if len(self._known_ids) > 10 * MOST_EVENTS:
            del self._known_ids[next(iter(self._known_ids))]
