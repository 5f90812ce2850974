# SPDX-License-Identifier: GPL-3.0-or-later
"""The digits that a value deserves, and the terminal's readout of them."""

import math

import numpy as np
import pytest
from gnuradio.qfe_blocks.monitor.display import _readout
from gnuradio.qfe_blocks.outputs.digits import deserved


@pytest.mark.parametrize(
    ("bound", "shown"),
    [
        (0, ("49.6237", "0.0001")),
        (1e-9, ("49.6237", "0.0001")),
        (0.0021, ("49.624", "0.003")),
        (np.float32(0.001), ("49.624", "0.001")),
        (0.0096, ("49.624", "0.010")),
        (np.float32(0.01), ("49.62", "0.01")),
        (0.3, ("49.6", "0.3")),
        (2.5, ("50", "3")),
        (23, ("50", "30")),
        (math.inf, ("50", "inf")),
        (math.nan, ("49.6237", "")),
        (None, ("49.6237", "")),
    ],
)
def test_the_last_digit_is_at_the_bounds_first(bound, shown):
    assert deserved(49.62372, bound, 4) == shown


@pytest.mark.parametrize(("bound", "shown"), [(None, "+0.000"), (0.2, "+0.0"), (40, "+0")])
def test_no_negative_zero(bound, shown):
    assert deserved(-1e-4, bound, 3, signed=True).value == shown


def test_the_terminals_readout_keeps_its_width():
    readouts = [_readout(deserved(49.6, 10.0**power, 4), 4, "Hz") for power in range(-5, 2)]
    assert len({(value.index("Hz"), len(value)) for (value, _), _ in readouts}) == 1
