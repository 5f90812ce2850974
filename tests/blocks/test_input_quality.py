# SPDX-License-Identifier: GPL-3.0-or-later
"""A report's "input_quality" covers the samples that it rests on."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, qfe_blocks
from helpers.sv_frames import le_counts

RATE = 4000
VOLTAGES = le_counts(RATE, 4 * RATE)[4:7] * 0.01


def reports(voltages, tags, most_items=100_000, **settings):
    """Tags are (input, sample, value)."""
    top, kept = gr.top_block(), blocks.message_debug()
    estimator = qfe_blocks.frequency_estimator(RATE, report_rate=50, **settings)
    for port, samples in enumerate(voltages):
        own = [
            gr.tag_utils.python_to_tag((at, pmt.intern("input_quality"), pmt.to_pmt(value)))
            for each, at, value in tags
            if each == port
        ]
        top.connect(blocks.vector_source_f(samples, False, 1, own), (estimator, port))
    top.msg_connect(estimator, "reports", kept, "store")
    top.run(most_items)
    messages = [pmt.to_python(kept.get_message(n)) for n in range(kept.num_messages())]
    keys = ("time_s", "input_quality", "frequency_hz", "positive_sequence")
    return [np.array([each[key] for each in messages]) for key in keys]


@pytest.mark.parametrize("profile", ["protection", "measurement", "monitoring"])
@pytest.mark.parametrize("test_hz", [52, 55])
def test_a_good_report_holds_nothing_of_a_test(profile, test_hz):
    voltages, start, stop = VOLTAGES.copy(), RATE + 13, 2 * RATE
    voltages[:, start:stop] = le_counts(RATE, stop - start, test_hz, start, 60_000)[4:7] * 0.01
    tags = [(2, start, "test"), (2, stop, "good")]
    times_s, quality, hz, volts = reports(voltages, tags, profile=profile)
    is_good = (quality == "good") & (times_s > 0.6)
    assert set(quality[(times_s >= 1) & (times_s <= 2)]) == {"test"}
    assert set(quality[(times_s < 0.8) | (times_s > 3)]) == {"good"}
    assert hz[is_good] == pytest.approx(50, abs=0.001)
    assert volts[is_good] == pytest.approx(63_500, rel=1e-4)


def test_the_worst_input_counts_however_briefly_and_however_batched():
    tags = [(0, 0, "questionable"), (1, 5000, "simulated"), (1, 5001, "good"), (0, 9000, "good")]
    tags += [(2, 14_000, 7)]
    quality = reports(VOLTAGES, tags, profile="protection")[1]
    changes = [quality[0], *quality[1:][quality[1:] != quality[:-1]]]
    assert changes == ["questionable", "simulated", "questionable", "good", "questionable"]
    assert list(reports(VOLTAGES, tags, 37, profile="protection")[1]) == list(quality)
