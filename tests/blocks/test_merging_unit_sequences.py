# SPDX-License-Identifier: GPL-3.0-or-later
"""What test sets and libiec61850's publishers send, played on loopback."""

import socket
import threading
import time
from itertools import groupby

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, qfe_blocks
from helpers import sv_frames as sv
from helpers.archives import wait_for
from helpers.merging_unit import own_network

RATE = 4000


@pytest.fixture(autouse=True)
def network():
    with own_network():
        yield


def send(packets):
    with socket.socket(socket.AF_PACKET, socket.SOCK_RAW) as sender:
        sender.bind(("lo", 0))
        lag_s = time.monotonic() - packets[0][0]
        for due_s, frame in packets:
            if (early_s := due_s + lag_s - time.monotonic()) > 0:
                time.sleep(early_s)
            sender.send(frame)


def play(packets, sample_count):
    """Return UA, the reports and the notices. The first outputs are currents, and go unused."""
    source = qfe_blocks.sampled_values_source("lo", channels="IA,UA,UB,UC", samp_rate=RATE)
    estimator = qfe_blocks.frequency_estimator(RATE, profile="protection", report_rate=50)
    top, sink, kept = gr.top_block(), blocks.vector_sink_f(), blocks.message_debug()
    top.connect(source, blocks.null_sink(gr.sizeof_float))
    top.connect((source, 1), sink)
    for port in range(3):
        top.connect((source, port + 1), (estimator, port))
    top.msg_connect(estimator, "reports", kept, "store")
    sender = threading.Thread(target=send, args=(packets,))
    top.start()
    sender.start()
    try:
        wait_for(lambda: source.error or sink.nitems_read(0) >= sample_count)
        notices = source.take_notices()
    finally:
        top.stop()
        top.wait()
        sender.join()
        source.close()
    assert source.error is None
    reports = [pmt.to_python(kept.get_message(n)) for n in range(kept.num_messages())]
    return np.array(sink.data()[:sample_count]), reports, notices


def test_a_start_during_a_test_and_every_state_after_it():
    count = 11_200
    real, injected = sv.le_counts(RATE, count), sv.le_counts(RATE, count, volts=60_000)
    quality = np.zeros_like(real)
    quality[1:4, :] = sv.TEST  # currents alone
    quality[5, 4000:4800], quality[6, 4800:6000] = sv.TEST, sv.QUESTIONABLE
    unit = sv.packets(real, RATE, 3000, per_frame=8, quality=quality, synch=0)
    framing = {"simulated": True, "sender": 9}
    test_set = sv.packets(injected, RATE, 3000, per_frame=8, framing=framing, synch=0)
    values, reports, notices = play(sorted(unit[250:] + test_set[:450]), count)
    sent = np.r_[injected[4, :2000], real[4, 2000:]]
    np.testing.assert_array_equal(values, np.float32(0.01 * sent))
    states = [state for state, _ in groupby(each["input_quality"] for each in reports)]
    assert states == ["simulated", "good", "test", "questionable", "good"]
    assert len(notices) == 3  # a state that follows a worse one within a second is not told
    for notice, words in zip(notices, ["simulated", "test values", "good again"], strict=True):
        assert words in notice


def in_bursts(packets):
    return [(n // 400 / 10, frame) for n, (_, frame) in enumerate(packets)]


def test_the_9_2_le_example():
    """It sends 400 frames every 100 ms, but waits 1.1 s after the first."""
    counts = sv.le_counts(RATE, 6000)
    packets = in_bursts(sv.packets(counts, RATE, sv_id="xxxxMUnn01", synch=0))
    packets[400:] = [(due_s + 1, frame) for due_s, frame in packets[400:]]
    values, _, notices = play(packets, 5600)
    np.testing.assert_array_equal(values, np.float32(0.01 * counts[4, 400:]))
    assert notices == []


def test_bursts_with_a_counter_that_wraps_at_65535_once_the_stream_is_found():
    counts = sv.le_counts(RATE, 11_200)
    packets = in_bursts(sv.packets(counts, RATE, 65_535 - 10_400, wraps_at=65_535, synch=0))
    values, _, notices = play(packets, 11_200)
    np.testing.assert_array_equal(values, np.float32(0.01 * counts[4]))
    (notice,) = notices
    assert notice.endswith("does not show the sample rate; 4000 S/s fits the packets' times")
