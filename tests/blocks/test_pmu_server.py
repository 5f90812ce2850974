# SPDX-License-Identifier: GPL-3.0-or-later
"""The block in a flowgraph, as other people's programs read it."""

import re
import socket

import numpy as np
import pmt
import pytest
from gnuradio import gr, qfe_blocks
from gnuradio.qfe_blocks.blocks._messages import to_pmt
from helpers.archives import wait_for
from helpers.flowgraphs import feed
from helpers.pmu_clients import Concentrator, dissect
from helpers.pmu_messages import PHASORS, SECOND, report


@pytest.fixture
def make():
    made = []

    def make(nominal_freq=50.0, **settings):
        made.append(qfe_blocks.pmu_server(0, nominal_freq, **settings))
        return made[-1]

    yield make
    for block in made:
        block.close()


def wait_for_a_client(block):
    wait_for(lambda: any(client.streaming for client in block._server._tcp.clients))


def deliver(block, reports):
    wait_for_a_client(block)
    for each in reports:
        block._post(pmt.intern("reports"), to_pmt(each))
    block.stop()
    assert block.error is None


def test_wireshark_and_synchrophasor_read_what_was_sent(make, tmp_path):
    block = make(60.0, pmu_id=734, station="Lab 2")
    reports = [report(number, 60, frequency_hz=59.9876) for number in range(58, 62)]
    reports[2] |= {"time_locked": False, "time_uncertainty_s": 5e-4}
    reports[3] |= {"status": "no_signal"}
    with Concentrator(block.port, 734) as client:
        deliver(block, reports)
        readings = client.read(4)
    assert "Lab 2" in client.header
    assert client.config.get_station_name().strip() == "Lab 2"
    assert (client.config.get_fnom(), client.config.get_data_rate()) == (60, 60)
    assert [each.utc_s for each in readings] == [each["utc_s"] for each in reports]
    assert readings[0].phasors == pytest.approx(PHASORS)
    assert readings[0].frequency_hz == pytest.approx(59.9876, abs=1e-5)
    assert np.isnan([*readings[3].phasors, readings[3].frequency_hz]).all()

    _, config, *data = dissect(client.frames, tmp_path)
    names = [re.search(r'"(\w+)', name)[1] for name in config["channel_name"]]
    assert names == ["VA", "VB", "VC", "V1"]
    assert (config["conf.fnom"], config["rate_of_transmission"]) == (["0"], ["60"])
    assert config["idcode_stream_source"] == data[0]["idcode_stream_source"] == ["734"]

    def column(name):
        return [int(fields[name][0], 0) for fields in data]

    base = int(config["conf.timebase"][0])
    assert [60 * count for count in column("fracsec_raw")] == [58 * base, 59 * base, 0, base]
    assert column("data.status") == [0, 0, 0, 2]
    assert column("data.sync") == [0, 0, 1, 0]
    assert column("data.pmu_tq") == [3, 3, 5, 3]
    assert column("timeqal.timequalindic") == [0, 0, 7, 0]
    assert float(data[0]["actual_frequency_value"][0]) == pytest.approx(59.9876, abs=1e-4)
    assert float(data[0]["rate_change_frequency"][0]) == -0.25
    shown = [re.search(r"(-?[\d.]+)\+j *(-?[\d.]+)", text).groups() for text in data[0]["phasor"]]
    assert [complex(float(real), float(imag)) for real, imag in shown] == list(PHASORS)


def test_synchrophasor_reads_basic_frames_as_published(make, tmp_path):
    block = make(basic_frames=True, wiring="single_phase")
    changes = [{}, {"time_locked": False}, {"status": "acquiring"}, {"rocof_hz_per_s": 1e6}]
    with Concentrator(block.port, mended=False) as client:
        deliver(block, [report(n, phasors=PHASORS[:1], **each) for n, each in enumerate(changes)])
        good, unlocked, absent, wild = client.read(4)
    assert good.utc_s == SECOND
    assert good.phasors == pytest.approx(PHASORS[:1])
    assert (good.frequency_hz, good.rocof_hz_per_s) == (50.012, -0.25)
    assert (good.stat, unlocked.stat, absent.stat) == (0, 0x2000, 0x8000)
    assert wild.rocof_hz_per_s == 327.67
    assert dissect(client.frames, tmp_path)[2]["frequency_deviation_from_nominal"] == ["12"]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"nominal_freq": 16.7}, "50 and 60"),
        ({"pmu_id": 0}, "pmu_id"),
        ({"pmu_id": 1.5}, "whole"),
        ({"report_rate": 12.5}, "whole"),
        ({"report_rate": 0}, "report_rate"),
        ({"station": "x" * 17}, "station"),
        ({"station": "Süd"}, "ASCII"),
        ({"wiring": "star"}, "wiring"),
        ({"location": (48, 181)}, "longitude"),
        ({"location": (48, 11, float("nan"))}, "elevation"),
        ({"location": 48}, "latitude, longitude"),
        ({"location": "48,11"}, "latitude, longitude"),
        ({"profile": "fast"}, "profile"),
        ({"udp_on_command": True}, "needs a udp_destination"),
        ({"udp_destination": "localhost"}, "PORT"),
        ({"udp_destination": "127.0.0.1:0"}, "port"),
    ],
)
def test_refuses_what_the_protocol_cannot_state(make, settings, words):
    with pytest.raises(ValueError, match=words):
        make(**settings)


def test_a_taken_port_is_named_and_a_closed_one_is_free(make):
    first = make()
    assert first.address == f"127.0.0.1:{first.port}"
    with pytest.raises(OSError, match="another program has that port"):
        qfe_blocks.pmu_server(first.port)
    first.close()
    with socket.socket(type=socket.SOCK_DGRAM) as other:
        other.bind(("127.0.0.1", first.port))
        with pytest.raises(OSError, match="for UDP: another program"):
            qfe_blocks.pmu_server(first.port)
    qfe_blocks.pmu_server(first.port).close()


def run_estimator(block, tagged, report_rate):
    time_s = np.arange(7200) / 4800
    turns = 50.2 * time_s - np.arange(3)[:, None] / 3
    start = pmt.make_tuple(pmt.from_uint64(SECOND), pmt.from_double(0.3071))
    tags = [gr.tag_utils.python_to_tag((0, pmt.intern("rx_time"), start, pmt.PMT_F))] * tagged
    top, estimator = gr.top_block(), qfe_blocks.frequency_estimator(4800, report_rate=report_rate)
    feed(top, estimator, 230 * np.sqrt(2) * np.cos(2 * np.pi * turns), tags)
    top.msg_connect(estimator, "reports", block, "reports")
    wait_for_a_client(block)
    top.run()


def test_the_estimators_phasors_arrive_on_the_grid(make):
    block = make()
    with Concentrator(block.port) as client:
        run_estimator(block, True, 50)
        readings = client.read(65)
    assert np.diff([each.utc_s for each in readings]) == pytest.approx(0.02, abs=1e-6)
    assert not readings[0].valid
    for each in readings[-20:]:
        since_s = each.utc_s - SECOND
        true = 230 * np.exp(2j * np.pi * (50.2 * (since_s - 0.3071) - 50 * since_s))
        assert each.valid
        assert each.phasors == pytest.approx(
            true * np.exp(-2j * np.pi * np.array([0, 1, 2, 0]) / 3), rel=1e-3
        )
    assert not block._notices


@pytest.mark.parametrize(
    ("tagged", "rate", "cure"), [(False, 50, "utc_grid=True"), (True, 10, "same report_rate")]
)
def test_an_estimator_that_is_set_otherwise_is_told_of(make, tagged, rate, cure):
    block = make()
    with Concentrator(block.port) as client:
        run_estimator(block, tagged, rate)
        assert not any(each.synchronised for each in client.read(12) if each.valid)
    assert [cure in notice for notice in block._notices] == [True]
