# SPDX-License-Identifier: GPL-3.0-or-later
"""Delivers readings and events on a thread of its own, whatever becomes of the broker."""

import contextlib
import math
import secrets
import socket
import threading
import time
from collections import deque
from collections.abc import Callable

from ..._extras import import_extra
from ..._text import inert
from . import payloads
from .broker import Broker, checked_topic
from .connection import Connection, Refused
from .discovery import announcements
from .event_queue import MOST_EVENTS, EventQueue
from .payloads import OFFLINE, ONLINE, Message

_MOST_READINGS = 1000  # a fast replay gives many at once
_MOST_UNCONFIRMED = 20
_STALE_S = 5.0  # a reading that has waited for so long is dropped
_SILENCE_S = 10.0  # so long without a reading means that the input is gone
_PATIENCE_S = 3.0  # nobody waits for a broker that has taken nothing for so long
_FIRST_RETRY_S, _LONGEST_RETRY_S = 0.5, 10.0
# Home Assistant tries a lost broker every 10 s, and sends its birth message some 6 s after it is
# in. The broker keeps nothing for it meanwhile.
_HOME_RETURN_S = 20.0


class Publisher:
    """Connects and reconnects by itself. `notify` hears of a trouble once, and of its end."""

    def __init__(
        self, broker: Broker, discovery_prefix: str, notify: Callable[[str], None]
    ) -> None:
        self._paho = import_extra("paho.mqtt.client", "mqtt", "MQTT")
        self._broker, self._notify = broker, notify
        home = checked_topic(discovery_prefix, "the discovery prefix")
        self._announcements = announcements(broker.prefix, home) if home else []
        self._home_status = f"{home}/status" if home else ""
        self._online = Message(self._topic(payloads.STATUS), ONLINE, retain=True)
        self._offline = self._online._replace(payload=OFFLINE)
        self._client_id = f"qfe{secrets.token_hex(8)}"

        self._changed = threading.Condition()  # guards the next three
        self._readings: deque[tuple[float, Message]] = deque(maxlen=_MOST_READINGS)
        self._events = EventQueue()
        self._waiting_since_s: float | None = None  # None while all that is due is delivered

        self._last_reading_s = math.inf
        self._troubles: set[str] = set()
        self._retry_s = _FIRST_RETRY_S
        self._closing = threading.Event()
        self._wake, self._woken = socket.socketpair()
        self._wake.setblocking(False)
        self._woken.setblocking(False)
        self._thread = threading.Thread(target=self._run, name="qfe-mqtt", daemon=True)

    def start(self) -> None:
        if self._thread.ident is None and not self._closing.is_set():
            self._waiting_since_s = time.monotonic()
            self._thread.start()

    def send_reading(self, payload: str) -> None:
        with self._changed:
            self._last_reading_s = now_s = time.monotonic()
            self._readings.append((now_s, Message(self._topic(payloads.READING), payload, 0)))
            self._queued()

    def send_event(self, payload: str) -> None:
        with self._changed:
            self._events.add(Message(self._topic(payloads.EVENT), payload))
            self._queued()

    def backlog(self) -> float:
        """From 0 to 1, and 0 while waiting for the broker would be in vain."""
        with self._changed:
            fill = max(len(self._readings) / _MOST_READINGS, self._events.fill())
            return fill if self._patience_s() > 0 or self._events.held_s() else 0.0

    def flush(self) -> None:
        """Wait for all that is not held to leave, as long as the broker keeps taking it."""
        with self._changed:
            while (patience_s := self._patience_s()) > 0:
                self._changed.wait(patience_s)

    def close(self) -> None:
        if self._closing.is_set():
            return
        try:
            with self._changed:
                while held_s := self._events.held_s():
                    self._changed.wait(held_s)
        finally:  # after an interrupt, the broker still gets them
            self._release_events()
            self.flush()
            self._disconnect()

    def _disconnect(self) -> None:
        self._closing.set()
        self._rouse()
        if self._thread.is_alive():
            self._thread.join(_PATIENCE_S)
        self._wake.close()
        self._woken.close()
        if unsent := len(self._events) + self._events.dropped:
            self._notify(f"{unsent} event messages never reached the MQTT broker {self._broker}")

    def _topic(self, name: str) -> str:
        return f"{self._broker.prefix}/{name}"

    def _patience_s(self) -> float:
        if self._troubles or self._waiting_since_s is None:
            return 0.0
        return self._waiting_since_s + _PATIENCE_S - time.monotonic()

    def _queued(self) -> None:
        self._waiting_since_s = self._waiting_since_s or time.monotonic()
        self._rouse()

    def _release_events(self) -> None:
        with self._changed:
            self._events.release()
            if self._events:
                self._queued()
            self._changed.notify_all()

    def _rouse(self) -> None:
        with contextlib.suppress(OSError):  # roused already, or closed
            self._wake.send(b".")

    def _run(self) -> None:
        self._attempt()
        while not self._closing.wait(self._retry_s):
            self._retry_s = min(2 * self._retry_s, _LONGEST_RETRY_S)
            self._attempt()

    def _attempt(self) -> None:
        connection = Connection(self._paho, self._broker, self._client_id, self._offline)
        try:
            connection.open()
            self._serve(connection)
        except Refused as refusal:
            self._complain(str(refusal), f"{refusal}. Trying again meanwhile")
        except Exception as error:  # paho raises all sorts at a peer that is no broker
            cause = getattr(error, "strerror", None) or str(error) or type(error).__name__
            self._complain(
                "away",
                f"cannot be reached ({inert(cause)}): check its address and that it runs. "
                f"Trying again, and keeping the last {MOST_EVENTS} event messages",
            )
        finally:
            connection.close()
            self._take_back(connection.unconfirmed)

    def _complain(self, trouble: str, text: str) -> None:
        if trouble not in self._troubles and not self._closing.is_set():
            self._notify(f"the MQTT broker {self._broker} {text}")
        with self._changed:
            self._troubles.add(trouble)
            self._changed.notify_all()

    def _take_back(self, unconfirmed: list[Message]) -> None:
        with self._changed:
            topic = self._topic(payloads.EVENT)
            self._events.take_back([each for each in unconfirmed if each.topic == topic])
            self._changed.notify_all()

    def _serve(self, connection: Connection) -> None:
        for topic in filter(None, (self._online.topic, self._home_status)):
            connection.subscribe(topic)
        self._announce(connection)
        _await_confirmation(connection)
        self._recovered()
        while not self._closing.is_set():
            with contextlib.suppress(BlockingIOError):
                self._woken.recv(65536)
            self._tell_of_silence()
            with self._changed:  # before sending, or the hold's end could be missed
                held_s = self._events.held_s() or math.inf
            self._send_waiting(connection)
            news = connection.exchange(min(held_s, _SILENCE_S / 2), self._woken)
            # The will of an earlier run can come late, when the broker gives up on it.
            declared_dead = (self._online.topic, OFFLINE.encode()) in news
            home_started = (self._home_status, ONLINE.encode()) in news
            home_started &= self._home_status != self._online.topic
            if declared_dead or home_started:
                self._announce(connection)
            if home_started:
                self._release_events()
        connection.send(self._offline)
        _await_confirmation(connection)
        connection.say_goodbye()

    def _announce(self, connection: Connection) -> None:
        for message in (*self._announcements, self._online):
            connection.send(message)

    def _recovered(self) -> None:
        with self._changed:
            troubled, dropped = bool(self._troubles), self._events.dropped
            self._troubles.clear()
            self._events.dropped, self._waiting_since_s = 0, time.monotonic()
            if troubled:
                self._readings.clear()
            if holding := troubled and bool(self._home_status):
                self._events.hold(_HOME_RETURN_S)
        self._retry_s = _FIRST_RETRY_S
        if troubled or dropped:
            loss = f"; the oldest {dropped} event messages were dropped" if dropped else ""
            wait = f"; events wait up to {_HOME_RETURN_S:g} s for Home Assistant" if holding else ""
            self._notify(f"connected to the MQTT broker {self._broker}{loss}{wait}")

    def _tell_of_silence(self) -> None:
        with self._changed:
            if time.monotonic() - self._last_reading_s > _SILENCE_S:
                nothing = {"status": payloads.NO_INPUT, "utc_s": time.time()}
                self.send_reading(payloads.reading(nothing, ()))
                self._last_reading_s = math.inf

    def _send_waiting(self, connection: Connection) -> None:
        while not connection.congested and (message := self._next(connection)):
            connection.send(message)
        with self._changed:
            due = self._events.is_due() or self._readings
            if not (due or connection.unconfirmed or connection.congested):
                self._waiting_since_s = None
                self._changed.notify_all()

    def _next(self, connection: Connection) -> Message | None:
        with self._changed:
            now_s = time.monotonic()
            while self._readings and now_s - self._readings[0][0] > _STALE_S:
                self._readings.popleft()
            event_due = self._events.is_due()
            due = event_due or self._readings
            if not due or len(connection.unconfirmed) >= _MOST_UNCONFIRMED:
                return None
            self._waiting_since_s = now_s
            return self._events.take() if event_due else self._readings.popleft()[1]


def _await_confirmation(connection: Connection) -> None:
    while connection.unconfirmed:
        connection.exchange(1.0)
