# SPDX-License-Identifier: GPL-3.0-or-later
"""Reports go round PMT only where every subscriber is ours, and nobody can tell."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, qfe_blocks
from gnuradio.qfe_blocks.blocks._base import Block
from gnuradio.qfe_blocks.blocks._outlet import Outlet
from gnuradio.qfe_blocks.signals.waveforms import Waveform, jump
from helpers.archives import wait_for
from helpers.flowgraphs import feed

RATE = 2000
VOLTAGES = Waveform(50.2, 4, events=(jump(1, 1),)).sample(RATE)
REPORTS = qfe_blocks.Estimator(RATE, report_rate=50).process(*VOLTAGES).reports
TIMES_S = [report.time_s for report in REPORTS]


class Reader(Block):
    def __init__(self, at_once=False):
        super().__init__(None, None)
        self.takes_at_once, self.reports = at_once, []
        self.listen("reports", self.take)

    def take(self, report):
        self.reports.append(dict(report))
        report.clear()  # which no other reader must see

    def times_s(self):
        return [report["time_s"] for report in self.reports]


@pytest.fixture
def published(monkeypatch):
    """The messages that went out as PMT."""
    sent, publish = [], Outlet.publish
    monkeypatch.setattr(Outlet, "publish", lambda self, m: sent.extend(m) or publish(self, m))
    return sent


def graph(*readers, foreign=False, endless=False):
    top, estimator = gr.top_block(), qfe_blocks.frequency_estimator(RATE, report_rate=50)
    if endless:
        source = qfe_blocks.three_phase_source(RATE, 50.2)
        for port in range(3):
            top.connect((source, port), (estimator, port))
    else:
        feed(top, estimator, VOLTAGES)
    for reader in readers:
        top.msg_connect(estimator, "reports", reader, "reports")
    store = blocks.message_debug()
    if foreign:
        top.msg_connect(estimator, "reports", store, "store")
    return top, estimator, store


def stored(store):
    return [pmt.to_python(store.get_message(n)) for n in range(store.num_messages())]


def test_our_blocks_get_the_same_reports_without_pmt(published):
    readers = Reader(), Reader(at_once=True), Reader()
    readers[2].set_block_alias("renamed_reader")
    graph(*readers)[0].run(300)
    assert not published
    top, _, store = graph(foreign=True)
    top.run(300)
    expected = [report | {"utc_s": 0} for report in stored(store)]
    assert [report["time_s"] for report in expected] == TIMES_S
    for reader in readers:
        np.testing.assert_equal([report | {"utc_s": 0} for report in reader.reports], expected)


@pytest.mark.parametrize("foreign", [False, True])
@pytest.mark.parametrize("at_once", [False, True])
def test_one_in_seven(at_once, foreign):
    reader = Reader(at_once)
    reader.take_one_in("reports", 7)
    graph(reader, foreign=foreign)[0].run(130)
    assert reader.times_s() == TIMES_S[::7]


def test_a_users_handler_on_our_block_gets_pmt():
    class Own(Reader):
        def handle(self, message):
            self.reports.append(pmt.to_python(message))

    reader = Own()
    reader.set_msg_handler(pmt.intern("reports"), reader.handle)
    graph(reader)[0].run()
    assert reader.times_s() == TIMES_S


def test_a_reader_inside_a_hierarchical_block(published):
    reader, outer = Reader(), gr.hier_block2("outer", *[gr.io_signature(0, 0, 0)] * 2)
    outer.message_port_register_hier_in("reports")
    outer.msg_connect(outer, "reports", reader, "reports")
    graph(outer)[0].run()
    assert (reader.times_s(), published) == (TIMES_S, [])


@pytest.mark.parametrize("at_once", [False, True])
def test_a_foreign_subscriber_comes_and_goes(at_once):
    reader = Reader(at_once)
    top, estimator, store = graph(reader, endless=True)
    top.start(200)
    for change in (top.msg_connect, top.msg_disconnect, None):
        wanted = len(reader.reports) + 30
        wait_for(lambda wanted=wanted: len(reader.reports) > wanted)
        if change:
            top.lock()
            change(estimator, "reports", store, "store")
            top.unlock()
            wait_for(store.num_messages)
    top.stop()
    top.wait()
    reader.take_queued()
    np.testing.assert_allclose(np.diff(reader.times_s()), 0.02, atol=1e-6)
    assert reader.times_s()[-1] > estimator.samples_taken / RATE - estimator.delay - 0.1
    seen_s = [report["time_s"] for report in stored(store)]
    first = reader.times_s().index(seen_s[0])
    assert seen_s == reader.times_s()[first : first + len(seen_s)]
