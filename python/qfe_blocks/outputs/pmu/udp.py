# SPDX-License-Identifier: GPL-3.0-or-later
"""Clients over UDP: those that ask, and one that is named. No call here waits."""

import contextlib
import errno
import socket
import sys
import time
from collections import deque
from collections.abc import Callable
from typing import Any

from ..listen_address import ListenAddress
from .commands import Command, CommandParser

MOST_SUBSCRIBERS = 16
REPLACEABLE_AFTER_S = 60.0
_READ_BYTES = 1024
_IP_RECVERR, _IPV6_RECVERR = 11, 25  # Linux's; Python names them only from 3.14

Peer = tuple[Any, ...]


class UdpPort:
    """A concentrator asks once and then only listens, so silence ends no subscription.

    It ends on command, or when the subscriber's machine answers that its port is closed.
    """

    def __init__(self, beside: socket.socket, tell_once: Callable[[str, str], None]) -> None:
        self._tell_once = tell_once
        self.subscribers: dict[Peer, float] = {}  # when each asked
        self._knowing_2011: deque[Peer] = deque(maxlen=4 * MOST_SUBSCRIBERS)
        self.socket = socket.socket(beside.family, socket.SOCK_DGRAM)
        try:
            self.socket.setblocking(False)
            if beside.family == socket.AF_INET6:
                only = socket.IPPROTO_IPV6, socket.IPV6_V6ONLY
                self.socket.setsockopt(*only, beside.getsockopt(*only))
            if sys.platform == "linux":
                self.socket.setsockopt(socket.IPPROTO_IP, _IP_RECVERR, 1)
                if beside.family == socket.AF_INET6:
                    self.socket.setsockopt(socket.IPPROTO_IPV6, _IPV6_RECVERR, 1)
            self.socket.bind(beside.getsockname())
        except OSError:
            self.socket.close()
            raise

    def read(self) -> tuple[Peer, list[Command]]:
        try:
            datagram, peer = self.socket.recvfrom(_READ_BYTES)
        except OSError:
            return (), []
        return peer, CommandParser().feed(datagram)

    def read_error(self) -> None:
        with contextlib.suppress(OSError):
            _, notes, _, peer = self.socket.recvmsg(1, 256, socket.MSG_ERRQUEUE)
            numbers = [int.from_bytes(note[:4], sys.byteorder) for *_, note in notes]
            if errno.ECONNREFUSED in numbers:
                self.subscribers.pop(peer, None)

    def set_streaming(self, peer: Peer, streaming: bool) -> None:
        self.subscribers.pop(peer, None)
        if not streaming:
            return
        now_s = time.monotonic()
        if len(self.subscribers) >= MOST_SUBSCRIBERS:
            # Behind a firewall, a concentrator that restarts leaves its old ports subscribed.
            for old, asked_s in self.subscribers.items():
                if old[0] == peer[0] and now_s - asked_s >= REPLACEABLE_AFTER_S:
                    del self.subscribers[old]
                    break
            else:
                self._tell_once(
                    "udp", f"{peer[0]} was turned away: there are {MOST_SUBSCRIBERS} UDP clients"
                )
                return
        self.subscribers[peer] = now_s

    def note_2011(self, peer: Peer) -> None:
        if peer not in self._knowing_2011:
            self._knowing_2011.append(peer)

    def send(self, frame: bytes, of_2011: bytes) -> None:
        for peer in self.subscribers:
            self.send_to(peer, of_2011 if peer in self._knowing_2011 else frame)

    def send_to(self, peer: Peer, frame: bytes) -> None:
        # The system reports one peer's closed port by failing the next datagram to any peer.
        for _ in range(MOST_SUBSCRIBERS):
            try:
                self.socket.sendto(frame, peer)
            except OSError as error:
                if error.errno in (errno.ECONNREFUSED, errno.EHOSTUNREACH, errno.ENETUNREACH):
                    continue
            return


class Destination:
    """Has a socket of its own, since one that listens on loopback reaches no other machine."""

    def __init__(self, text: str | int, notify: Callable[[str], None]) -> None:
        self._name = name = ListenAddress.parse(text)
        if name.port == 0:
            raise ValueError(f"cannot send to {name}: name the receiver's port")
        try:
            family, self._peer = name.resolve()
        except (socket.gaierror, UnicodeError):
            raise OSError(f"cannot send to {name}: the host's name is unknown") from None
        self._notify, self._failing = notify, False
        self.socket = socket.socket(family, socket.SOCK_DGRAM)
        self.socket.setblocking(False)
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)

    def send(self, frame: bytes) -> None:
        try:
            self.socket.sendto(frame, self._peer)
        except BlockingIOError:
            return  # as if the network had lost it
        except OSError as error:
            if not self._failing:
                self._notify(f"cannot send to {self._name}: {error.strerror}; check the network")
            self._failing = True
        else:
            if self._failing:
                self._notify(f"sending to {self._name} again")
            self._failing = False
