# SPDX-License-Identifier: GPL-3.0-or-later
"""Clients over TCP. No call here waits."""

import contextlib
import select
import socket
from collections.abc import Callable

from .commands import Command, CommandParser

MOST_CLIENTS = 16
MOST_UNSENT_BYTES = 1 << 20
_SYSTEM_BUFFER_BYTES = 1 << 16
_READ_BYTES = 1024
_PROBED_AFTER_S = 30


class Client:
    """`takes_data` is false if its "data on" is for the UDP destination."""

    def __init__(self, connection: socket.socket, host: str, takes_data: bool) -> None:
        connection.setblocking(False)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SYSTEM_BUFFER_BYTES)
        if not takes_data and hasattr(socket, "TCP_KEEPIDLE"):  # no frame will find it gone
            for option in (socket.TCP_KEEPIDLE, socket.TCP_KEEPINTVL):
                connection.setsockopt(socket.IPPROTO_TCP, option, _PROBED_AFTER_S)
        self.connection, self.host, self._takes_data = connection, host, takes_data
        self.unsent = bytearray()
        self.streaming = self.broken = self.knows_2011 = False
        self._may_send_more = True
        self._parser = CommandParser()

    def events(self) -> int:
        return select.POLLIN * self._may_send_more | select.POLLOUT * bool(self.unsent)

    def is_done(self) -> bool:
        listening = self.streaming and self._takes_data
        finished = not (self._may_send_more or listening or self.unsent)
        return finished or self.broken or len(self.unsent) > MOST_UNSENT_BYTES

    def send(self, frames: bytes) -> bool:
        """Return whether this leaves the server's thread something new to do."""
        was_behind = bool(self.unsent)
        self.unsent += frames
        if not was_behind:
            self._flush()
        return self.is_done() or (bool(self.unsent) and not was_behind)

    def serve(self, events: int) -> list[Command]:
        if events & select.POLLOUT:
            self._flush()
        if events & select.POLLIN:
            return self._read()
        self.broken |= bool(events & (select.POLLERR | select.POLLHUP))
        return []

    def _read(self) -> list[Command]:
        try:
            received = self.connection.recv(_READ_BYTES)
        except OSError as error:
            self.broken |= not isinstance(error, BlockingIOError)
            return []
        self._may_send_more = bool(received)  # one that has shut its side may still listen
        return self._parser.feed(received)

    def _flush(self) -> None:
        try:
            # GNU Radio's generated programs need not ignore SIGPIPE.
            sent = self.connection.send(self.unsent, getattr(socket, "MSG_NOSIGNAL", 0))
            del self.unsent[:sent]
        except OSError as error:
            self.broken |= not isinstance(error, BlockingIOError)


class TcpPort:
    def __init__(
        self, listener: socket.socket, tell_once: Callable[[str, str], None], carries_data: bool
    ) -> None:
        listener.setblocking(False)
        self.listener, self._tell_once = listener, tell_once
        self._carries_data = carries_data
        self.clients: list[Client] = []

    def accept(self) -> None:
        try:
            connection, (host, *_) = self.listener.accept()
        except OSError:
            return
        if len(self.clients) >= MOST_CLIENTS:
            # Connections that take no data must not lock out one that would.
            if idle := next((each for each in self.clients if not each.streaming), None):
                self._drop(idle)
            else:
                self._tell_once("tcp", f"{host} was turned away: there are {MOST_CLIENTS} clients")
                connection.close()
                return
        try:
            self.clients.append(Client(connection, host, self._carries_data))
        except OSError:
            connection.close()

    def asking(self) -> list[Client]:
        """Those that have turned data on."""
        return [client for client in self.clients if client.streaming and not client.is_done()]

    def send(self, frame: bytes, of_2011: bytes) -> bool:
        """Return whether this leaves the server's thread something new to do."""
        taking = self.asking() if self._carries_data else []
        return sum(client.send(of_2011 if client.knows_2011 else frame) for client in taking) > 0

    def drop_finished(self) -> None:
        for client in [client for client in self.clients if client.is_done()]:
            if len(client.unsent) > MOST_UNSENT_BYTES:
                self._tell_once("slow", f"{client.host} did not read its frames, and was cut off")
            self._drop(client)

    def close(self) -> None:
        self.listener.close()
        for client in list(self.clients):
            self._drop(client)

    def _drop(self, client: Client) -> None:
        self.clients.remove(client)
        with contextlib.suppress(OSError):
            client.connection.close()
