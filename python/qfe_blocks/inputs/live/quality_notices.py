# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells of each change in the quality of a live stream's chosen values."""

from collections.abc import Callable

from ..sampled_values.quality import GOOD

_TEXTS = (
    "the stream's values are good again",
    "the stream marks its values as questionable",
    "the stream marks its values as test values; they may not be the grid's",
    "the stream's values are simulated, and not the grid's",
)


class QualityNotices:
    """A worse grade is told at once, and a better one after a second: a flicker is one change."""

    def __init__(self, notify: Callable[[str], None]) -> None:
        self._notify, self._told = notify, GOOD
        self._better, self._better_s = GOOD, 0.0

    def add(self, grade: int, duration_s: float) -> None:
        if grade < self._told:
            self._better, self._better_s = max(self._better, grade), self._better_s + duration_s
            if self._better_s < 1:
                return
            grade = self._better
        self._better, self._better_s = GOOD, 0.0
        if grade != self._told:
            self._told = grade
            self._notify(_TEXTS[grade])
