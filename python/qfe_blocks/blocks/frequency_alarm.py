# SPDX-License-Identifier: GPL-3.0-or-later
"""Alarms on frequency, ROCOF and loss of supply."""

import math
from dataclasses import replace
from typing import Any

import pmt

from ..analysis.supply import (
    LOSS_DELAY,
    NOMINAL_VOLTAGE,
    UNDER_VOLTAGE,
    Supply,
    SupplyWatch,
)
from ..analysis.threshold import Threshold
from ..core.setting import Setting, takes
from ._base import Block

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


@takes(
    UNDER_FREQ,
    OVER_FREQ,
    ROCOF,
    UNDER_DELAY,
    OVER_DELAY,
    ROCOF_DELAY,
    FREQ_HYSTERESIS,
    ROCOF_HYSTERESIS,
    UNDER_VOLTAGE,
    NOMINAL_VOLTAGE,
    LOSS_DELAY,
)
class frequency_alarm(Block):
    """Watches the port "reports", and gives a message on "alarms" as one is raised or cleared.

    This is no certified protection relay. A threshold of None is off; `rocof` counts either way.
    A timer starts when its threshold is passed, and ends when the value is back by the hysteresis.
    Only tracking estimates raise or clear an alarm, and a lost signal ends the timers.
    `under_voltage` blocks them while the voltage is low or rings down, and adds `loss_of_supply`.
    """

    def __init__(
        self,
        under_freq: float | None = UNDER_FREQ.default,
        over_freq: float | None = OVER_FREQ.default,
        rocof: float | None = ROCOF.default,
        *,
        under_delay: float = UNDER_DELAY.default,
        over_delay: float = OVER_DELAY.default,
        rocof_delay: float = ROCOF_DELAY.default,
        freq_hysteresis: float = FREQ_HYSTERESIS.default,
        rocof_hysteresis: float = ROCOF_HYSTERESIS.default,
        under_voltage: float | None = UNDER_VOLTAGE.default,
        nominal_voltage: float | None = NOMINAL_VOLTAGE.default,
        loss_delay: float = LOSS_DELAY.default,
    ) -> None:
        super().__init__(None, None)
        margin_hz = FREQ_HYSTERESIS.check(freq_hysteresis)
        self._elements = []
        if under_freq is not None:
            limit = UNDER_FREQ.check(under_freq)
            delay_s = UNDER_DELAY.check(under_delay)
            self._elements.append(Threshold("under_frequency", limit, margin_hz, delay_s))
        if over_freq is not None:
            limit = OVER_FREQ.check(over_freq, low=under_freq or 0)
            delay_s = OVER_DELAY.check(over_delay)
            self._elements.append(Threshold("over_frequency", limit, margin_hz, delay_s))
        if rocof is not None:
            limit = ROCOF.check(rocof)
            margin = ROCOF_HYSTERESIS.check(rocof_hysteresis, high=0.9 * limit)
            delay_s = ROCOF_DELAY.check(rocof_delay)
            self._elements.append(Threshold("rocof", limit, margin, delay_s))
        self._watch = None
        if under_voltage is not None:
            self._watch = SupplyWatch(under_voltage, nominal_voltage, loss_delay)
            for element in self._elements:
                element.delay_s = max(element.delay_s, _SHORTEST_BLOCKED_DELAY_S)
        elif nominal_voltage is not None:
            raise ValueError("nominal_voltage does nothing without under_voltage; 0.8 is usual")
        elif not self._elements:
            raise ValueError("set at least one of under_freq, over_freq, rocof and under_voltage")
        self.message_port_register_out(pmt.intern("alarms"))
        self.listen("reports", self._take)

    def _take(self, report: dict[str, Any]) -> None:
        supply = self._watch_supply(self._watch, report) if self._watch else Supply.HEALTHY
        for element in self._elements:
            if element.take(report, supply):
                value = element.value_in(report)
                self._announce(element.name, element.active, value, element.threshold, report)

    def _watch_supply(self, watch: SupplyWatch, report: dict[str, Any]) -> Supply:
        was_lost, supply = watch.lost, watch.update(report)
        if watch.lost != was_lost:
            self._announce("loss_of_supply", watch.lost, watch.level_pu, watch.threshold_pu, report)
        return supply

    def _announce(
        self, name: str, active: bool, value: float, threshold: float, report: dict[str, Any]
    ) -> None:
        state = {"alarm": name, "active": active, "value": value, "threshold": threshold}
        self.publish("alarms", state | {key: report[key] for key in ("time_s", "utc_s")})
        verb = "raised" if active else "cleared"
        self.log.warn(f"{name} alarm {verb} at {report['time_s']:.2f} s: {value:.3f}")
