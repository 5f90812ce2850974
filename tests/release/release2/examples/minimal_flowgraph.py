#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""The shortest flowgraph: a test source, the estimator, and two seconds of its output."""

from gnuradio import blocks, gr, qfe_blocks

SAMP_RATE = 4800

top = gr.top_block()
source = qfe_blocks.three_phase_source(SAMP_RATE, frequency=49.9, snr_db=60)
estimator = qfe_blocks.frequency_estimator(SAMP_RATE, nominal_freq=50)
frequency = blocks.vector_sink_f()

for phase in range(3):
    top.connect((source, phase), (estimator, phase))
top.connect(estimator, blocks.head(gr.sizeof_float, 2 * SAMP_RATE), frequency)
top.run()

print(f"{frequency.data()[-1]:.3f} Hz")
