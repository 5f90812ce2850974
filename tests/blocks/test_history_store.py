# SPDX-License-Identifier: GPL-3.0-or-later
"""history_store in a flowgraph."""

import numpy as np
import pmt
import pytest
from gnuradio import gr, qfe_blocks
from gnuradio.qfe_blocks.outputs.store.reader import StoreReader
from gnuradio.qfe_blocks.signals.waveforms import Waveform
from helpers.flowgraphs import feed
from helpers.store_messages import T0, event

RATE = 1000


def run(store, first_utc_s):
    top, estimator = gr.top_block(), qfe_blocks.frequency_estimator(RATE, report_rate=50)
    stamp = pmt.make_tuple(pmt.from_uint64(first_utc_s), pmt.from_double(0))
    tag = gr.tag_utils.python_to_tag((0, pmt.intern("rx_time"), stamp, pmt.PMT_F))
    feed(top, estimator, 230 * np.sqrt(2) * Waveform(50.2, 10).sample(RATE), [tag])
    top.msg_connect(estimator, "reports", store, "reports")
    top.run()


def test_rows_events_and_health_over_two_flowgraphs(tmp_path):
    store, reader = qfe_blocks.history_store(tmp_path), StoreReader(tmp_path)
    run(store, T0)
    rows = list(reader.rows())
    assert [row.utc_s - T0 for row in rows] == list(range(10))
    assert 0 < rows[0].estimate_share < 1
    for row in rows[2:]:
        assert (row.mean_hz, row.min_hz, row.max_hz) == pytest.approx([50.2] * 3, abs=1e-3)
        assert (row.rms_1, row.rms_2, row.rms_3) == pytest.approx([230] * 3, abs=0.5)

    run(store, T0 + 10)
    store._post(pmt.intern("events"), pmt.to_pmt(event("a", 9, 1.0)))
    store._post(pmt.intern("health"), pmt.to_pmt({"clock_ppm": 12.5}))
    store.close()
    assert (store.error, store.backlog()) == (None, 0)
    assert len(list(reader.rows())) == 20
    assert reader.events() == [event("a", 9, 1.0)]
    assert len(reader.reports("a")) == pytest.approx(550, abs=2)
    assert reader.memory()["health"] == {"clock_ppm": 12.5}


def test_the_folder_is_its_own_until_it_closes(tmp_path):
    store = qfe_blocks.history_store(tmp_path)
    with pytest.raises(OSError, match="another monitor"):
        qfe_blocks.history_store(tmp_path)
    store.close()
    qfe_blocks.history_store(tmp_path).close()
