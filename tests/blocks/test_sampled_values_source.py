# SPDX-License-Identifier: GPL-3.0-or-later
"""Through the kernel's packet socket, on loopback and on a virtual pair."""

import socket
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, qfe_blocks
from gnuradio.qfe_blocks.inputs.live import subscriber
from gnuradio.qfe_blocks.inputs.live.process_bus import ProcessBus
from helpers.archives import wait_for
from helpers.merging_unit import MergingUnit, own_network, plug_in
from helpers.sv_frames import VLAN, asdu, frame


@pytest.fixture(autouse=True)
def network():
    with own_network():
        yield


@contextmanager
def running(source):
    top, sink = gr.top_block(), blocks.vector_sink_f()
    top.connect(source, sink)
    top.start()
    try:
        yield sink
    finally:
        top.stop()
        top.wait()
        source.close()


def said(source, words):
    return any(words in notice for notice in list(source._notices))


@pytest.mark.parametrize(("sending", "listening"), [("lo", "lo"), ("unit", "bus"), ("bus", "bus")])
def test_each_frame_comes_once_and_other_traffic_never(sending, listening):
    if sending != "lo":
        plug_in()
    bus, taken = ProcessBus(listening), []
    tags = [b"", VLAN, b"\x81\0\x80\0", b"\x88\xa8\0\7" + VLAN, b"\x89\x2f\0\0\0\1", b""]
    frames = [frame([asdu(n, [n] * 8)], tags=tag) for n, tag in enumerate(tags)]
    with socket.socket(socket.AF_PACKET, socket.SOCK_RAW) as sender:
        sender.bind((sending, 0))
        for each in frames:
            sender.send(each.replace(b"\x88\xba", b"\x88\xb8"))
            sender.send(each)

    def all_came():
        taken.extend(bus.receive(0.1, 100)[0])
        return frames[-1] in taken

    wait_for(all_came)
    bus.close()
    assert [each[-100:] for each in taken] == [each[-100:] for each in frames]


def test_the_interface_is_promiscuous_only_while_it_listens():
    plug_in()

    def flags():
        return subprocess.check_output(["ip", "-d", "link", "show", "bus"], text=True)

    bus = ProcessBus("bus")
    assert "promiscuity 1" in flags()
    bus.close()
    assert "promiscuity 0" in flags()


def test_samples_and_times_of_one_stream_among_two():
    unit = MergingUnit(rate=12800, per_frame=8, framing={"tags": VLAN}, lost=[100], sv_id="BAY2")
    with unit, MergingUnit(volts=1, per_frame=8):
        began_s = time.time()
        source = qfe_blocks.sampled_values_source("lo", "BAY2", ["ub"])
        with running(source) as sink:
            wait_for(lambda: sink.nitems_read(0) > 14_000)
    assert source.samp_rate == 12800
    tags = {str(tag.key): tag for tag in reversed(sink.tags())}
    second, fraction_s = pmt.to_python(tags["rx_time"].value)
    assert began_s - 5 < second + fraction_s < time.time()
    assert tags["rx_time"].offset == tags["time_quality"].offset == 0
    assert pmt.to_python(tags["time_quality"].value)["locked"]
    values = np.array(sink.data())
    counts = (round(fraction_s * 12800) + np.arange(len(values))) % 12800
    came = np.isfinite(values)
    assert not came[counts // 8 == 100].any()
    assert came.mean() > 0.5  # a busy machine can hold the sender up
    assert np.array_equal(values[came], np.float32(0.01 * unit.counts[5, counts[came]]))


def test_an_adapter_is_unplugged_and_comes_back_with_another_rate(monkeypatch):
    monkeypatch.setattr(subscriber, "_GONE_AFTER_S", 0.3)
    plug_in()
    source = qfe_blocks.sampled_values_source("bus", channels=[5], samp_rate=4000)
    with running(source) as sink:
        with MergingUnit("unit", stated_rate=4000, per_frame=8):
            wait_for(lambda: sink.nitems_read(0))
        subprocess.run(["ip", "link", "delete", "bus"], check=True)
        wait_for(lambda: said(source, "MU01 has stopped on bus"))
        wait_for(lambda: np.isnan(sink.data()[-1000:]).all())
        count = sink.nitems_read(0)
        plug_in()
        with MergingUnit("unit", 4800, stated_rate=4800, per_frame=8):
            wait_for(lambda: source.error)
    assert "runs at 4800 S/s, not 4000" in str(source.error)
    assert np.isnan(sink.data()[count:]).all()


def test_without_a_stream_it_says_so_and_stops_when_asked(monkeypatch):
    monkeypatch.setattr(subscriber, "_PATIENCE_S", 0.05)
    with pytest.raises(OSError, match=r"no sampled values came on lo.*VLAN"):
        qfe_blocks.sampled_values_source("lo")
    source = qfe_blocks.sampled_values_source("lo", "MU09", ["UA"], samp_rate=4000)
    with running(source) as sink:
        wait_for(lambda: said(source, "Waiting for the stream"))
        with MergingUnit(per_frame=8):
            wait_for(lambda: "only MU01 (0x4000" in source.subscriber._absence())
    assert not sink.data()


def test_refusals_leave_no_socket_open():
    plug_in(up=False)
    with pytest.raises(OSError, match=r"no network interface 'eth9'; choose one of .*bus"):
        qfe_blocks.sampled_values_source("eth9")
    with pytest.raises(OSError, match="`ip link set bus up`"):
        qfe_blocks.sampled_values_source("bus")
    with MergingUnit(stated_rate=4000, per_frame=8), pytest.raises(ValueError, match="UN or 1 to"):
        qfe_blocks.sampled_values_source("lo", channels="UA,UX")
    assert len(Path("/proc/thread-self/net/packet").read_text().splitlines()) == 1
