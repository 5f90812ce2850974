# SPDX-License-Identifier: GPL-3.0-or-later
"""The "input_quality" tag. Its symbol holds for that one signal, until the next such tag."""

import math
from collections import deque
from typing import Any

import pmt

from ..core.design import Design
from ..core.status import Status
from ..inputs.sampled_values.quality import GOOD, QUALITY_NAMES, QUESTIONABLE

_KEY = pmt.intern("input_quality")
_SYMBOLS = tuple(map(pmt.intern, QUALITY_NAMES))
_HELD = (Status.HOLDING, Status.ACQUIRING)  # not a dead line, which may last for days


def add_quality_tag(block: Any, port: int, offset: int, grade: int) -> None:
    block.add_item_tag(port, offset, _KEY, _SYMBOLS[grade])


class InputQuality:
    """The worst quality of any input, within the samples that a report rests on."""

    def __init__(self, design: Design) -> None:
        self._grades = [GOOD] * design.bank.input_count
        self._changes = deque([(-math.inf, GOOD)])  # the sample, and the worst grade from there
        self._ahead = (design.delay_s + design.timing.step_s) * design.samp_rate
        # The filters forget by degrees. After one cold start's time, over 1 mHz may be left.
        self._behind = 2 * design.lock_s * design.samp_rate

    def read(self, block: Any, first: int, count: int) -> None:
        """Take the tags of the inputs' next items, of which the first is sample `first`."""
        start = block.nitems_read(0)
        tags = [
            (tag.offset, port, _grade_of(tag.value))
            for port in range(len(self._grades))
            for tag in block.get_tags_in_range(port, start, start + count, _KEY)
        ]
        for offset, port, grade in sorted(tags):
            self._grades[port], sample = grade, first + offset - start
            if self._changes[-1][0] == sample and len(self._changes) > 1:
                self._changes.pop()
            if (worst := max(self._grades)) != self._changes[-1][1]:
                self._changes.append((sample, worst))

    def of_report(self, sample: float, status: float) -> str:
        """Ask in order of time. A held frequency still rests on what came before the hold."""
        changes, is_held = self._changes, status in _HELD
        while len(changes) > 1 and not is_held and changes[1][0] <= sample - self._behind:
            changes.popleft()
        worst = GOOD
        for since, grade in changes:
            if since > sample + self._ahead:
                break
            worst = max(worst, grade)
        return QUALITY_NAMES[worst]


def _grade_of(value: Any) -> int:
    """What cannot be read is not good."""
    return next((n for n, each in enumerate(_SYMBOLS) if pmt.eq(each, value)), QUESTIONABLE)
