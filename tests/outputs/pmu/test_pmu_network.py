# SPDX-License-Identifier: GPL-3.0-or-later
"""The server on loopback, with clients good and bad."""

import contextlib
import socket
import struct
from random import Random

import pytest
from gnuradio.qfe_blocks.outputs.listen_address import ListenAddress
from gnuradio.qfe_blocks.outputs.pmu import tcp, udp
from gnuradio.qfe_blocks.outputs.pmu.frames import Kind, Layout
from gnuradio.qfe_blocks.outputs.pmu.server import Server
from helpers.archives import wait_for
from helpers.pmu_clients import PATIENCE_S, dissect
from helpers.pmu_messages import CFG1, CFG2, HEADER, OFF, ON, SECOND, command, report, rubbish

TCP, UDP = socket.SOCK_STREAM, socket.SOCK_DGRAM
either_way = pytest.mark.parametrize("way", [TCP, UDP], ids=["tcp", "udp"])


class Bench(contextlib.ExitStack):
    def start(self, destination="", host="127.0.0.1"):
        self.notices, self.count = [], 0
        layout = Layout(1, "bench", 50, None, "three_phase")
        self.server = Server(layout, ListenAddress(host, 0), destination, self.notices.append)
        self.callback(self.server.close)

    def socket(self, way, host="127.0.0.1"):
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        made = self.enter_context(socket.socket(family, way))
        made.settimeout(PATIENCE_S)
        made.bind((host, 0))
        return made

    def connect(self, way=TCP):
        client = self.socket(way, self.server.address.host)
        client.connect((self.server.address.host, self.server.address.port))
        return client

    def subscribe(self, way=TCP):
        return obeyed(self.connect(way), ON)

    def send(self, count=1):
        for _ in range(count):
            self.count += 1
            self.server.send(report(self.count))


@pytest.fixture
def bench():
    with Bench() as made:
        made.start()
        yield made


def receive(client):
    if client.type == UDP:
        return client.recv(2048)
    frame, size = b"", 4
    while len(frame) < size:
        more = client.recv(size - len(frame))
        assert more
        frame += more
        size = int.from_bytes(frame[2:4], "big") if len(frame) >= 4 else 4
    return frame


def kind(frame):
    return frame[1] >> 4


def number(frame):
    assert kind(frame) == Kind.DATA
    soc, fracsec = struct.unpack_from(">II", frame, 6)
    return 50 * (soc - SECOND) + fracsec // 20_000


def obeyed(client, code):
    """The header comes next, so the command is done and nothing else was on its way."""
    client.send(command(code) + command(HEADER))
    assert kind(receive(client)) == Kind.HEADER
    return client


@either_way
def test_commands(bench, way):
    client = bench.connect(way)
    client.send(command(CFG1) + command(7) + command(CFG2))
    assert [kind(receive(client)) for _ in range(2)] == [Kind.CFG1, Kind.CFG2]
    bench.send()
    obeyed(obeyed(client, ON), ON)
    bench.send(2)
    assert [number(receive(client)) for _ in range(2)] == [2, 3]
    obeyed(client, OFF)
    bench.send()
    obeyed(client, OFF)


@either_way
def test_other_ids_and_damage_are_passed_over(bench, way):
    client, random = bench.connect(way), Random(1)
    for _ in range(30):
        client.send(rubbish(random) + command(CFG2, pmu_id=7))
    obeyed(client, OFF)
    (notice,) = (each for each in bench.notices if "an extended frame" not in each)
    assert "asks for id 7" in notice


def test_a_client_that_has_shut_its_side_still_gets_frames(bench):
    client = bench.subscribe()
    client.shutdown(socket.SHUT_WR)
    wait_for(lambda: not bench.server._tcp.clients[0].events())
    bench.send()
    assert number(receive(client)) == 1


def test_stuck_and_vanished_clients_cost_the_others_nothing(bench, monkeypatch):
    monkeypatch.setattr(tcp, "MOST_UNSENT_BYTES", 20_000)
    bench.subscribe().setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    vanishing, good = bench.subscribe(), bench.subscribe()
    vanishing.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    vanishing.close()
    while len(bench.server._tcp.clients) > 1:
        assert bench.count < 200_000
        bench.send(100)
        numbers = [number(receive(good)) for _ in range(100)]
        assert numbers == list(range(bench.count - 99, bench.count + 1))
    assert ["cut off" in notice for notice in bench.notices] == [True]


def test_a_client_that_falls_behind_loses_nothing(bench):
    client = bench.subscribe()
    while not bench.server._tcp.clients[0].unsent:
        bench.send(100)
    bench.send(100)
    assert [number(receive(client)) for _ in range(bench.count)] == [*range(1, bench.count + 1)]


def test_idle_connections_make_room_but_streaming_ones_do_not(bench):
    for _ in range(tcp.MOST_CLIENTS + 2):
        bench.connect()
    clients = [bench.subscribe() for _ in range(tcp.MOST_CLIENTS)]
    assert bench.connect().recv(1) == b""
    bench.send()
    assert {number(receive(client)) for client in clients} == {1}
    assert ["turned away" in notice for notice in bench.notices] == [True]


def test_udp_subscribers_are_bounded(bench, monkeypatch):
    first, *others, late = [bench.subscribe(UDP) for _ in range(udp.MOST_SUBSCRIBERS + 1)]
    bench.send()
    assert {number(receive(client)) for client in (first, *others)} == {1}
    monkeypatch.setattr(udp, "REPLACEABLE_AFTER_S", 0)
    obeyed(late, ON)
    bench.send()
    assert {number(receive(client)) for client in (*others, late)} == {2}
    obeyed(first, OFF)


@pytest.mark.parametrize("host", ["127.0.0.1", "::1"])
def test_a_closed_udp_port_is_forgotten_and_costs_the_others_nothing(bench, host):
    try:
        bench.start(host=host)
    except OSError:
        pytest.skip(f"this machine has no {host}")
    leaving, good = bench.subscribe(UDP), bench.subscribe(UDP)
    leaving.close()
    bench.send(20)
    assert [number(receive(good)) for _ in range(20)] == list(range(1, 21))
    wait_for(lambda: len(bench.server._udp.subscribers) == 1, PATIENCE_S)


def test_a_destination_gets_the_configuration_first_and_each_minute(bench, tmp_path):
    receiver = bench.socket(UDP)
    bench.start(receiver.getsockname()[1])
    bench.count = 60 * 50 - 3
    bench.send(4)
    packets = dissect([receive(receiver) for _ in range(6)], tmp_path, udp=True)
    assert [int(fields["frtype"][0], 0) for fields in packets] == [3, 0, 0, 3, 0, 0]
    assert len(packets[1]["phasor"]) == 4
