# SPDX-License-Identifier: GPL-3.0-or-later
"""Alarms on frequency, ROCOF and loss of supply, from a series of reports."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from ..core.setting import Setting
from .supply import LOSS_DELAY, NOMINAL_VOLTAGE, UNDER_VOLTAGE, Supply, SupplyWatch
from .threshold import Threshold

# When a line is opened its frequency leaves at once, and its voltage needs this long to tell.
_SHORTEST_BLOCKED_DELAY_S = 0.15

_NOT_NEGATIVE = (0, math.inf)
UNDER_FREQ = Setting(
    "under_freq",
    "Under",
    "The lowest frequency.",
    None,
    unit="Hz",
    limits=_NOT_NEGATIVE,
    grc_default="49.8",
)
OVER_FREQ = Setting(
    "over_freq",
    "Over",
    "The highest frequency.",
    None,
    unit="Hz",
    limits=_NOT_NEGATIVE,
    grc_default="50.2",
)
ROCOF = Setting(
    "rocof",
    "ROCOF",
    "The largest ROCOF.",
    None,
    unit="Hz/s",
    limits=_NOT_NEGATIVE,
    grc_default="1.0",
)
UNDER_DELAY = Setting(
    "under_delay",
    "Under delay",
    "How long the threshold must stay passed.",
    0.5,
    unit="s",
    limits=_NOT_NEGATIVE,
)
OVER_DELAY = replace(UNDER_DELAY, name="over_delay", label="Over delay")
ROCOF_DELAY = replace(UNDER_DELAY, name="rocof_delay", label="ROCOF delay")
FREQ_HYSTERESIS = Setting(
    "freq_hysteresis",
    "Hysteresis",
    "How far the value must come back to clear the alarm.",
    0.02,
    unit="Hz",
    limits=_NOT_NEGATIVE,
)
ROCOF_HYSTERESIS = replace(FREQ_HYSTERESIS, name="rocof_hysteresis", default=0.1, unit="Hz/s")


@dataclass(frozen=True, kw_only=True)
class AlarmSettings:
    """A threshold of None is off."""

    under_freq: float | None = UNDER_FREQ.default
    over_freq: float | None = OVER_FREQ.default
    rocof: float | None = ROCOF.default
    under_delay: float = UNDER_DELAY.default
    over_delay: float = OVER_DELAY.default
    rocof_delay: float = ROCOF_DELAY.default
    freq_hysteresis: float = FREQ_HYSTERESIS.default
    rocof_hysteresis: float = ROCOF_HYSTERESIS.default
    under_voltage: float | None = UNDER_VOLTAGE.default
    nominal_voltage: float | None = NOMINAL_VOLTAGE.default
    loss_delay: float = LOSS_DELAY.default


class Alarms:
    def __init__(self, settings: AlarmSettings) -> None:
        self._elements = _thresholds(settings)
        self._watch = None
        if settings.under_voltage is not None:
            self._watch = SupplyWatch(
                settings.under_voltage, settings.nominal_voltage, settings.loss_delay
            )
            for element in self._elements:
                element.delay_s = max(element.delay_s, _SHORTEST_BLOCKED_DELAY_S)
        elif settings.nominal_voltage is not None:
            raise ValueError("nominal_voltage does nothing without under_voltage; 0.8 is usual")
        elif not self._elements:
            raise ValueError("set at least one of under_freq, over_freq, rocof and under_voltage")

    def take(self, report: Mapping[str, Any]) -> list[dict[str, Any]]:
        """A message for each alarm that this report raises or clears."""
        changes, supply = [], Supply.HEALTHY
        if watch := self._watch:
            was_lost, supply = watch.lost, watch.update(report)
            if watch.lost != was_lost:
                changes.append(("loss_of_supply", watch.lost, watch.level_pu, watch.threshold_pu))
        changes += [
            (each.name, each.active, each.value_in(report), each.threshold)
            for each in self._elements
            if each.take(report, supply)
        ]
        return [
            {"alarm": name, "active": active, "value": value, "threshold": threshold}
            | {key: report[key] for key in ("time_s", "utc_s")}
            for name, active, value, threshold in changes
        ]


def _thresholds(settings: AlarmSettings) -> list[Threshold]:
    margin_hz, elements = FREQ_HYSTERESIS.check(settings.freq_hysteresis), []
    if settings.under_freq is not None:
        limit = UNDER_FREQ.check(settings.under_freq)
        delay_s = UNDER_DELAY.check(settings.under_delay)
        elements.append(Threshold("under_frequency", limit, margin_hz, delay_s))
    if settings.over_freq is not None:
        limit = OVER_FREQ.check(settings.over_freq, low=settings.under_freq or 0)
        delay_s = OVER_DELAY.check(settings.over_delay)
        elements.append(Threshold("over_frequency", limit, margin_hz, delay_s))
    if settings.rocof is not None:
        limit = ROCOF.check(settings.rocof)
        margin = ROCOF_HYSTERESIS.check(settings.rocof_hysteresis, high=0.9 * limit)
        elements.append(Threshold("rocof", limit, margin, ROCOF_DELAY.check(settings.rocof_delay)))
    return elements
