# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio's "rx_time" tag, and the "time_quality" tag that may qualify it at the same sample."""

import math
from collections.abc import Iterator
from typing import Any

import pmt

from ..timing.time_line import TimeQuality
from ._messages import from_pmt, to_pmt

RX_TIME = pmt.intern("rx_time")
TIME_QUALITY = pmt.intern("time_quality")

_AT_ITS_WORD = TimeQuality("rx_time", locked=True)


def time_value(utc_s: float, fraction_s: float = 0.0) -> Any:
    """The two add up. Apart, they keep the digits that one float would lose."""
    whole_s, rest_s = divmod(utc_s, 1)
    carry_s, rest_s = divmod(rest_s + fraction_s, 1)
    return pmt.make_tuple(pmt.from_uint64(int(whole_s + carry_s)), pmt.from_double(rest_s))


def add_time_tags(
    block: Any,
    offset: int,
    utc_s: float,
    fraction_s: float = 0.0,
    *,
    source: str,
    locked: bool = False,
    uncertainty_s: float = math.inf,
) -> None:
    """State the time of the item at the absolute `offset` of a block's first output."""
    quality = TimeQuality(source, bool(locked), float(uncertainty_s))
    block.add_item_tag(0, offset, RX_TIME, time_value(utc_s, fraction_s))
    block.add_item_tag(0, offset, TIME_QUALITY, to_pmt(quality._asdict()))


def stated_times(block: Any, count: int) -> Iterator[tuple[int, float, float, TimeQuality]]:
    """In the first input's next items: (index, whole seconds, fraction, quality), in order."""
    first = block.nitems_read(0)
    tags = block.get_tags_in_range(0, first, first + count, RX_TIME)
    for tag in sorted(tags, key=lambda tag: tag.offset):
        try:
            whole_s, fraction_s = map(float, pmt.to_python(tag.value))
        except (TypeError, ValueError):
            continue
        beside = block.get_tags_in_range(0, tag.offset, tag.offset + 1, TIME_QUALITY)
        quality = _quality_in(beside[-1].value) if beside else _AT_ITS_WORD
        yield tag.offset - first, whole_s, fraction_s, quality


def _quality_in(value: Any) -> TimeQuality:
    """What cannot be read claims nothing."""
    try:
        fields = from_pmt(value)
        source = str(fields.get("source", "rx_time"))
        uncertainty_s = float(fields.get("uncertainty_s", math.inf))
        locked = fields.get("locked") in (True,) and source != "system"
    except (AttributeError, TypeError, ValueError, RuntimeError):
        return TimeQuality("rx_time")
    return TimeQuality(source, locked, uncertainty_s if uncertainty_s >= 0 else math.inf)
