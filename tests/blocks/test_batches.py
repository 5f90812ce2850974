# SPDX-License-Identifier: GPL-3.0-or-later
"""At a high rate the estimator takes long batches if it can, and waits for none."""

import numpy as np
import pytest
from gnuradio import blocks, gr, qfe_blocks
from helpers.archives import wait_for


def batches(rate, count, outputs, prepare=lambda source, estimator: None):
    top, sizes = gr.top_block(), []
    source = blocks.vector_source_f(np.zeros(count).tolist())
    estimator = qfe_blocks.frequency_estimator(rate, wiring="single_phase")
    process = estimator.process
    estimator.process = lambda ins, outs: sizes.append(len(ins[0])) or process(ins, outs)
    prepare(source, estimator)
    top.connect(source, estimator)
    for port in range(outputs):
        top.connect((estimator, port), blocks.null_sink(gr.sizeof_float))
    top.run()
    assert sum(sizes) == count
    return sizes


@pytest.mark.parametrize("outputs", [0, 1, 2])
def test_batches_are_long_only_at_a_high_rate(outputs):
    assert max(batches(48_000, 200_001, outputs)) >= 32_000
    assert max(batches(4800, 200_001, outputs)) < 16_384


@pytest.mark.parametrize("outputs", [0, 2])
def test_a_trickle_is_taken_as_it_comes(outputs):
    assert sum(batches(1e6, 7, outputs)) == 7


def test_a_throttle_passes_no_more_than_a_third_of_a_second_or_so():
    top, sizes = gr.top_block(), []
    estimator = qfe_blocks.frequency_estimator(48_000, wiring="single_phase")
    throttle = blocks.throttle(gr.sizeof_float, 48_000)
    process = estimator.process
    estimator.process = lambda ins, outs: sizes.append(len(ins[0])) or process(ins, outs)
    top.connect(blocks.vector_source_f([0.0] * 200_000), throttle, estimator)
    top.start()
    wait_for(lambda: sizes)
    top.stop()
    top.wait()
    assert sizes[0] <= 16_384


def test_a_limit_on_the_output_buffer_holds():
    sizes = batches(48_000, 50_000, 1, lambda _, estimator: estimator.set_max_output_buffer(1024))
    assert max(sizes) <= 1024
