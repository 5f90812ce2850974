# SPDX-License-Identifier: GPL-3.0-or-later
"""Which sample completes the estimator's next report. Those before it are in no hurry."""

import math
from collections.abc import Mapping
from typing import Any

_MOST_DRIFT = 2e-3  # of the reports' spacing, while the time base slews


class NextReport:
    def __init__(self, samp_rate: float, report_rate_hz: float, delay_samples: float) -> None:
        self._spacing, self._delay = samp_rate / report_rate_hz, delay_samples
        self.most_missing = math.ceil(self._spacing * (1 + _MOST_DRIFT)) + 1
        self._needed = 0

    def take(self, report: Mapping[str, Any]) -> None:
        spacing = self._spacing * (1 + report["clock_ppm"] / 1e6 + _MOST_DRIFT)
        self._needed = math.floor(report["sample"] + spacing + self._delay + 0.5) + 1

    def missing(self, samples: int) -> int:
        """How many must follow these. Zero once it is due, so a wrong guess holds nothing up."""
        return min(max(self._needed - samples, 0), self.most_missing)
