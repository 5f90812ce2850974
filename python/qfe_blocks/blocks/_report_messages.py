# SPDX-License-Identifier: GPL-3.0-or-later
"""The kernel's reports as PMT dictionaries, in one call each and not one for every value.

Reports differ only in their numbers and a few labels. So PMT serialises one example for each set
of labels, and a report is those bytes with its own numbers put in.
"""

import re
import struct
from collections.abc import Callable
from functools import lru_cache, partial
from operator import itemgetter
from typing import Any

import pmt

from ..core.design import Design
from ..core.reports.table import CAUSE, STATUS, TIME, fields_of
from ..core.status import NAMES
from ..timing.time_line import TimeQuality
from ._messages import remember, to_pmt

# The row, ppm, UTC, whether on the grid, the time's quality, and the input's.
Stamped = tuple[list[float], float, float, bool, TimeQuality, str]
_Labels = tuple[float, float, str, bool, bool, str]

_MARK = b"\x7e\xa5\xc3\x96\x5a\x3c"  # the first bytes of a double that no key or label holds


class ReportMessages:
    def __init__(self, design: Design) -> None:
        self._design = design
        self._maker = lru_cache(64)(self._new_maker)

    def message(self, stamped: Stamped) -> Any:
        numbers, labels = self._parts(stamped)
        message = self._maker(labels, len(numbers))(numbers)
        remember(message, partial(self._dictionary, numbers, labels))
        return message

    def dictionary(self, stamped: Stamped) -> dict[str, Any]:
        """What a reader makes of that message."""
        return self._dictionary(*self._parts(stamped))

    def _parts(self, stamped: Stamped) -> tuple[list[float], _Labels]:
        row, clock_ppm, utc_s, on_grid, quality, input_quality = stamped
        sample = row[TIME] * self._design.samp_rate
        numbers = [*row, sample, clock_ppm, utc_s, quality.uncertainty_s]
        labels = row[STATUS], row[CAUSE], quality.source, quality.locked, on_grid, input_quality
        return numbers, labels

    def _dictionary(self, numbers: list[float], labels: _Labels) -> dict[str, Any]:
        *row, sample, clock_ppm, utc_s, uncertainty_s = numbers
        row[STATUS], row[CAUSE], source, locked, on_grid, input_quality = labels
        fields = fields_of(row, self._design)
        return fields | {
            "status": NAMES[fields["status"]],
            "sample": sample,
            "clock_ppm": clock_ppm,
            "utc_s": utc_s,
            "time_source": source,
            "time_locked": locked,
            "time_uncertainty_s": uncertainty_s,
            "on_grid": on_grid,
            "input_quality": input_quality,
        }

    def _new_maker(self, labels: _Labels, count: int) -> Callable[[list[float]], Any]:
        marks = [struct.unpack(">d", _MARK + n.to_bytes(2, "big"))[0] for n in range(count)]
        example = pmt.serialize_str(to_pmt(self._dictionary(marks, labels)))
        parts = re.split(re.escape(_MARK) + b"(..)", example, flags=re.DOTALL)
        if len(parts) == 1:  # this PMT writes its numbers in another way
            return lambda numbers: to_pmt(self._dictionary(numbers, labels))
        in_order = itemgetter(*(int.from_bytes(index, "big") for index in parts[1::2]))
        layout = struct.Struct(">" + "d".join(f"{len(fixed)}s" for fixed in parts[::2]))

        def make(numbers: list[float]) -> Any:
            parts[1::2] = in_order(numbers)
            return pmt.deserialize_str(layout.pack(*parts))

        return make
