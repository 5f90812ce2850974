# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a time base against a simulated system clock."""

from types import SimpleNamespace
from unittest import mock

import numpy as np
from gnuradio.qfe_blocks.timing import arrival_clock, slewed_clock
from gnuradio.qfe_blocks.timing.time_base import TimeBase

SECOND = 1_700_000_000


def run_time_base(
    rate, duration_s, true_s, pps=None, *, arrival_s=None, clock_error_s=lambda _: 0, batch_s=None
):
    """`true_s` maps the signal's time; `arrival_s` and `clock_error_s` map true time.

    Each row is what a report would be told, just before the next update. With `batch_s`, samples
    come that many at once, and each batch has a row.
    """
    now, told, rows = SimpleNamespace(s=0.0), [], []
    clock = SimpleNamespace(
        monotonic=lambda: now.s, time=lambda: SECOND + now.s + clock_error_s(now.s)
    )
    base = TimeBase(rate, 0.05, told.append, pps=pps is not None, utc_grid=True)
    size = round(batch_s * rate) if batch_s else rate // 20
    with (
        mock.patch.object(arrival_clock, "time", clock),
        mock.patch.object(slewed_clock, "time", clock),
    ):
        for first in range(0, int(duration_s * rate) - size, size):
            end_s = true_s((first + size) / rate)
            now.s = max(now.s, arrival_s(end_s) if arrival_s else end_s + 0.01)
            base.arrived(first + size)
            if (line := base.line) and (batch_s or base.due <= first):
                at_s = true_s(first / rate)
                error_s = line.second - SECOND + line.since_s(first / rate) - at_s
                rows.append((at_s, error_s, base.scale, *base.quality(first / rate)))
            if base.due <= first:
                base.update(first, 1.0)
            if pps is not None:
                base.hear(pps[first : first + size])
    names = "true_s,error_s,scale,source,locked,uncertainty_s"
    return np.rec.fromrecords(rows, names=names), told
