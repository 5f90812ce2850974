# SPDX-License-Identifier: GPL-3.0-or-later
"""A PMU on the network. Data frames leave on the caller's thread; its own does the rest."""

import contextlib
import select
import socket
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

from ..listen_address import ListenAddress, cause_and_cure
from .commands import DATA_OFF, DATA_ON, EXTENDED, REQUESTS, Command
from .frames import Kind, Layout
from .stream import Stream
from .tcp import Client, TcpPort
from .udp import Destination, UdpPort

_FREE_PORT_TRIES = 20
_REST_A_WORKED_SECOND_S = 9  # so clients that flood take at most a tenth of a core
_LAST_FRAMES_S = 1.0


class Server:
    def __init__(
        self,
        layout: Layout,
        address: ListenAddress,
        destination: str | int,
        notify: Callable[[str], None],
        udp_on_command: bool = False,
    ) -> None:
        if udp_on_command and not destination:
            raise ValueError("udp_on_command needs a udp_destination")
        self._layout, self._udp_on_command = layout, udp_on_command
        self._notify: Callable[[str], None] = lambda text: notify(f"PMU: {text}")
        self._told: set[str] = set()
        self._stream = Stream(layout, self._tell_once)
        self._described_minute: int | None = None
        self._lock = threading.Lock()
        self._end_s: float | None = None
        with contextlib.ExitStack() as opened:
            self._destination = None
            if destination:
                self._destination = Destination(destination, self._notify)
                opened.enter_context(self._destination.socket)
            self._tcp, self._udp = self._listen(address)
            opened.callback(self._tcp.close)
            opened.enter_context(self._udp.socket)
            self._waker, self._woken = map(opened.enter_context, socket.socketpair())
            self._waker.setblocking(False)
            self._sockets = opened.pop_all()
        self.address = ListenAddress(address.host, self._tcp.listener.getsockname()[1])
        self._thread = threading.Thread(target=self._run, name="pmu", daemon=True)
        self._thread.start()

    def send(self, report: dict[str, Any]) -> None:
        with self._lock:
            if self._end_s is not None:
                return
            for frame in self._stream.frames(report):
                of_2011 = self._layout.as_of_2011(frame)
                if self._tcp.send(frame, of_2011):
                    self._wake()
                self._udp.send(frame, of_2011)
                if self._destination:
                    self._send_to(self._destination, frame, of_2011)

    def close(self) -> None:
        with self._lock:
            if self._end_s is None:
                self._end_s = time.monotonic() + _LAST_FRAMES_S
                self._wake()
        self._thread.join()
        self._sockets.close()

    def _listen(self, address: ListenAddress) -> tuple[TcpPort, UdpPort]:
        for _ in range(_FREE_PORT_TRIES if address.port == 0 else 1):
            listener = address.listen()
            try:
                tcp = TcpPort(listener, self._tell_once, carries_data=not self._udp_on_command)
                return tcp, UdpPort(listener, self._tell_once)
            except OSError as error:
                listener.close()
                refusal = error
        raise OSError(f"cannot listen on {address} for UDP: {cause_and_cure(refusal)}")

    def _tell_once(self, topic: str, text: str) -> None:
        if topic not in self._told:
            self._told.add(topic)
            self._notify(text)

    def _send_to(self, destination: Destination, frame: bytes, of_2011: bytes) -> None:
        if not self._udp_on_command:
            stamp = self._stream.stamp()
            if self._described_minute != stamp.soc // 60:
                self._described_minute = stamp.soc // 60
                destination.send(self._layout.description(Kind.CFG2, stamp))
            destination.send(frame)
        elif asking := self._tcp.asking():
            destination.send(of_2011 if all(each.knows_2011 for each in asking) else frame)

    def _wake(self) -> None:
        with contextlib.suppress(BlockingIOError):
            self._waker.send(b".")

    def _run(self) -> None:
        while True:
            began_s = time.thread_time()
            poll = select.poll()
            with self._lock:
                self._tcp.drop_finished()
                clients = {client.connection.fileno(): client for client in self._tcp.clients}
                for number, client in clients.items():
                    poll.register(number, client.events())
                left_ms = None if self._end_s is None else 1e3 * (self._end_s - time.monotonic())
                if left_ms is not None and (
                    left_ms <= 0 or not any(client.unsent for client in clients.values())
                ):
                    return
            for own in (self._woken, self._udp.socket, self._tcp.listener):
                poll.register(own, select.POLLIN)
            # Clients come first, since a new connection may close one of theirs.
            for number, events in sorted(poll.poll(left_ms), key=lambda of: of[0] not in clients):
                with self._lock:
                    if number in clients:
                        self._serve_tcp(clients[number], events)
                    elif number == self._udp.socket.fileno():
                        self._serve_udp(events)
                    elif number == self._woken.fileno():
                        self._woken.recv(4096)
                    else:
                        self._tcp.accept()
            time.sleep(_REST_A_WORKED_SECOND_S * (time.thread_time() - began_s))

    def _serve_tcp(self, client: Client, events: int) -> None:
        for code in self._own_codes(client.serve(events), client.host):
            if code in REQUESTS:
                client.knows_2011 |= REQUESTS[code] == Kind.CFG3
                client.send(self._layout.description(REQUESTS[code], self._stream.stamp()))
            else:
                client.streaming = code == DATA_ON

    def _serve_udp(self, events: int) -> None:
        if events & select.POLLERR:
            self._udp.read_error()
        peer, commands = self._udp.read()
        for code in self._own_codes(commands, peer[0] if peer else ""):
            if code in REQUESTS:
                if REQUESTS[code] == Kind.CFG3:
                    self._udp.note_2011(peer)
                answer = self._layout.description(REQUESTS[code], self._stream.stamp())
                self._udp.send_to(peer, answer)
            else:
                self._udp.set_streaming(peer, code == DATA_ON)

    def _own_codes(self, commands: list[Command], host: str) -> Iterator[int]:
        for pmu_id, code in commands:
            if pmu_id != self._layout.pmu_id:
                self._tell_once(
                    "id",
                    f"{host} asks for id {pmu_id} and gets no answer; "
                    f"set that client to id {self._layout.pmu_id}",
                )
            elif code in REQUESTS or code in (DATA_ON, DATA_OFF):
                yield code
            else:
                what = "an extended frame" if code == EXTENDED else f"command {code}"
                # The codes above it share a topic, so that no client can fill the log.
                topic = f"command {min(code, EXTENDED + 1)}"
                self._tell_once(topic, f"{host} sent {what}, which this PMU does not serve")
