# SPDX-License-Identifier: GPL-3.0-or-later
"""The block against the sequence of gsf, the library behind openPDC, as its source gives it."""

import socket
import struct
from binascii import crc_hqx

import pytest
from gnuradio import qfe_blocks
from helpers.archives import wait_for
from helpers.pmu_clients import PATIENCE_S, GsfSequence, dissect
from helpers.pmu_messages import CFG2, CFG3, OFF, ON, PHASORS, command, report

TCP, UDP = socket.SOCK_STREAM, socket.SOCK_DGRAM


@pytest.fixture
def pmu():
    made = []

    def make(**settings):
        made.append(qfe_blocks.pmu_server(0, **settings))
        return made[-1]

    yield make
    for block in made:
        block.close()


@pytest.fixture
def receiver():
    with socket.socket(type=UDP) as made:
        made.bind(("127.0.0.1", 0))
        made.settimeout(PATIENCE_S)
        yield made


def send(block, number, **changes):
    block.hand("reports", [report(number, **changes)])


def number(frame):
    assert frame[1] >> 4 == 0
    return int.from_bytes(frame[11:14], "big") // 20_000


@pytest.mark.parametrize("way", [TCP, UDP], ids=["tcp", "udp"])
def test_cfg3_alone_describes_the_stream(pmu, way, tmp_path):
    block = pmu(pmu_id=734, station="Lab 2", location=(-33.875, 151.25, 58), profile="protection")
    with GsfSequence(block.port, 734, way) as pdc:
        send(block, 0)
        frames = [pdc.configuration, pdc.receive()]
    config, data = dissect(frames, tmp_path, udp=way == UDP)
    assert "_ws.expert" not in config
    delay_us = 1e6 * qfe_blocks.Estimator(48_000, profile="protection").delay
    assert int(config["conf.grp_dly"][0]) == pytest.approx(delay_us, abs=1)
    assert 20_000 <= int(config["conf.window"][0]) <= 2 * delay_us
    expected = {
        "version": ["2"],
        "conf.contindx": ["0"],
        "station_name": ["Lab 2"],
        "idcode_data_source": ["734"],
        "conf.chnam": ["VA", "VB", "VC", "V1"],
        "conf.phasor_type": ["0"] * 4,
        "conf.phasor_scale_factor": ["1"] * 4,
        "conf.phasor_angle_offset": ["0"] * 4,
        "conf.pmu_latitude": ["-33.875"],
        "conf.pmu_longitude": ["151.25"],
        "conf.pmu_elevation": ["58"],
        "conf.svc_class": ["Protection"],
        "conf.fnom": ["1"],
        "rate_of_transmission": ["50"],
    }
    assert {key: config[key] for key in expected} == expected
    assert [int(each, 0) for each in config["conf.phasor_component"]] == [4, 5, 6, 1]
    assert float(data["actual_frequency_value"][0]) == pytest.approx(50.0123)
    assert f"{abs(PHASORS[0]):.3f}V" in data["phasor"][0]


def test_cfg3_of_one_phase_with_nothing_stated(pmu, tmp_path):
    block = pmu(station="", wiring="single_phase", basic_frames=True)
    with GsfSequence(block.port) as pdc:
        send(block, 0, phasors=PHASORS[:1])
        config, data = dissect([pdc.configuration, pdc.receive()], tmp_path)
    assert "_ws.expert" not in config
    assert config["conf.pmu_latitude"] == config["conf.pmu_elevation"] == ["inf"]
    assert config["conf.window"] == config["conf.grp_dly"] == ["0"]
    assert data["frequency_deviation_from_nominal"] == ["12"]


@pytest.mark.parametrize("ending", ["data off", "closing"])
def test_commands_over_tcp_and_data_over_udp(pmu, receiver, ending):
    block = pmu(udp_destination=receiver.getsockname()[1], udp_on_command=True)
    send(block, 0)
    with GsfSequence(block.port) as pdc:
        send(block, 1)
        with GsfSequence(block.port) as visitor:
            visitor.order(OFF)  # which is for its own wish only
        send(block, 2)
        pdc.order(OFF if ending == "data off" else ON)  # and no data frame precedes the answer
    wait_for(lambda: not block._server._tcp.clients)
    send(block, 3)
    with GsfSequence(block.port) as pdc:
        send(block, 4)
        pdc.order(OFF)
        send(block, 5)
        pdc.order(ON)
        send(block, 6)
    assert [number(receiver.recv(2048)) for _ in range(4)] == [1, 2, 4, 6]


def test_a_plain_destination_does_not_heed_commands(pmu, receiver):
    block = pmu(udp_destination=receiver.getsockname()[1])
    with GsfSequence(block.port) as pdc:
        send(block, 0)
        assert number(pdc.receive()) == 0
        pdc.order(OFF)
        send(block, 1)
    assert receiver.recv(2048)[1] >> 4 == 3
    assert [number(receiver.recv(2048)) for _ in range(2)] == [0, 1]


@pytest.mark.parametrize("way", ["tcp", "udp", "both"])
@pytest.mark.parametrize(("asked", "mark"), [(CFG3, -32768), (CFG2, -32767)])
def test_absent_integers_are_marked_as_the_clients_edition_has_it(pmu, receiver, way, asked, mark):
    mode = {"udp_destination": receiver.getsockname()[1], "udp_on_command": True}
    block = pmu(basic_frames=True, **mode if way == "both" else {})
    with GsfSequence(block.port, way=UDP if way == "udp" else TCP, request=asked) as pdc:
        send(block, 0, status="no_signal")
        send(block, 1, frequency_hz=1.0, rocof_hz_per_s=-1e6)
        frames = [receiver.recv(2048) if way == "both" else pdc.receive() for _ in range(2)]
    assert [struct.unpack(">hh", each[-6:-2]) for each in frames] == [(mark,) * 2, (-32767,) * 2]
    assert crc_hqx(frames[0], 0xFFFF) == 0


@pytest.mark.parametrize("way", [TCP, UDP], ids=["tcp", "udp"])
def test_a_command_that_is_not_served_is_told_of_once(pmu, monkeypatch, way):
    told = []
    monkeypatch.setattr(qfe_blocks.pmu_server, "notify", lambda _, text: told.append(text))
    with GsfSequence(pmu().port, way=way) as pdc:
        assert not told
        for code in (7, 7, *range(256, 300)):
            pdc.order(code)
        pdc.socket.send(2 * command(8, extension=b"reset"))
        pdc.order(ON)
    assert told == [
        f"PMU: 127.0.0.1 sent {what}, which this PMU does not serve"
        for what in ("command 7", "command 256", "an extended frame")
    ]
