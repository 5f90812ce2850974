# SPDX-License-Identifier: GPL-3.0-or-later
"""Flowgraphs run the same in a GNU Radio that lacks a private name which we lean on."""

import gc
import subprocess
import sys
import weakref

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, qfe_blocks
from gnuradio.qfe_blocks.blocks import _gnuradio, _messages, _outlet
from gnuradio.qfe_blocks.blocks._base import Block
from gnuradio.qfe_blocks.signals.waveforms import Waveform
from helpers.flowgraphs import attach_sinks, collected, feed

RATE = 48_000
VOLTAGES = Waveform(50.2, 1).sample(RATE).astype(np.float32)
EXPECTED = qfe_blocks.Estimator(RATE, report_rate=50).process(*VOLTAGES)


def check_flowgraph(foreign=False):
    top, reports = gr.top_block(), []
    estimator, reader = qfe_blocks.frequency_estimator(RATE, report_rate=50), Block(None, None)
    reader.listen("reports", reports.append)
    reader.forget_last_run()
    feed(top, estimator, VOLTAGES)
    sinks = attach_sinks(top, estimator)
    top.msg_connect(estimator, "reports", reader, "reports")
    if foreign:
        top.msg_connect(estimator, "reports", blocks.message_debug(), "store")
    top.start()
    _gnuradio.wait_for(top)
    assert (estimator.error, reader.error) == (None, None)
    np.testing.assert_array_equal(collected(sinks).frequency, EXPECTED.frequency)
    np.testing.assert_equal(
        [(report["time_s"], report["phasors"]) for report in reports],
        [(report.time_s, report.phasors) for report in EXPECTED.reports],
    )
    return weakref.ref(estimator)


def test_without_post(monkeypatch):
    for owner in gr.block_gateway.__mro__:
        if "_post" in vars(owner):
            monkeypatch.delattr(owner, "_post")
    assert not hasattr(gr.block_gateway, "_post")
    check_flowgraph()


def test_without_the_unlocked_wait(monkeypatch):
    monkeypatch.delattr(gr, "top_block_wait_unlocked")
    check_flowgraph()


@pytest.mark.parametrize(("owner", "name"), [(gr.top_block, "_impl"), (gr.sync_block, "gateway")])
def test_with_the_inner_object_kept_elsewhere(owner, name, monkeypatch):
    elsewhere = property(
        lambda self: object.__getattribute__(self, "elsewhere"),
        lambda self, value: vars(self).update(elsewhere=value),
    )
    monkeypatch.setattr(_messages, "_readers", weakref.WeakSet())  # none made the usual way
    monkeypatch.setattr(owner, name, elsewhere, raising=False)
    check_flowgraph()
    check_flowgraph(foreign=True)


def test_without_the_call_stack_a_block_is_kept_for_good(monkeypatch):
    monkeypatch.setattr(_gnuradio, "_ownerless", set())
    freed = check_flowgraph()
    monkeypatch.setattr(_gnuradio.inspect, "currentframe", lambda: None)
    kept = check_flowgraph()
    gc.collect()
    assert freed() is None
    assert kept() is not None


def test_without_a_system_port(monkeypatch):
    monkeypatch.setattr(_gnuradio, "_SYSTEM", pmt.intern("no such port"))
    check_flowgraph()


@pytest.mark.parametrize("other", [pmt.list1(pmt.intern("alias")), pmt.from_long(1)])
def test_with_subscribers_in_another_form(other, monkeypatch):
    monkeypatch.setattr(_outlet, "addresses", lambda _: _gnuradio.addresses(other))
    assert _gnuradio.addresses(other) is None
    check_flowgraph()


def test_with_buffers_of_the_usual_size(monkeypatch):
    monkeypatch.setattr(gr.block, "set_relative_rate", lambda *_: None)
    check_flowgraph()


def test_with_another_serial_format(monkeypatch):
    serialize = pmt.serialize_str
    monkeypatch.setattr(pmt, "serialize_str", lambda value: serialize(value)[::-1])
    check_flowgraph(foreign=True)


def test_another_release_keeps_its_own_work_hooks():
    program = f"""
import runpy, sys
from gnuradio import gr
gr.version = lambda: "3.11.0.0"
sys.path[:] = {sys.path!r}
tests = runpy.run_path({__file__!r})
assert tests["Block"].handle_general_work is gr.sync_block.handle_general_work
assert tests["Block"].handle_forecast is gr.sync_block.handle_forecast
tests["check_flowgraph"]()
"""
    subprocess.run([sys.executable, "-c", program], check=True, timeout=60)
