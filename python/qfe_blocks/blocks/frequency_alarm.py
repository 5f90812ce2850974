# SPDX-License-Identifier: GPL-3.0-or-later
"""Alarms on frequency, ROCOF and loss of supply."""

from typing import Any

import pmt

from ..analysis.alarms import (
    FREQ_HYSTERESIS,
    OVER_DELAY,
    OVER_FREQ,
    ROCOF,
    ROCOF_DELAY,
    ROCOF_HYSTERESIS,
    UNDER_DELAY,
    UNDER_FREQ,
    Alarms,
    AlarmSettings,
)
from ..analysis.supply import LOSS_DELAY, NOMINAL_VOLTAGE, UNDER_VOLTAGE
from ..core.setting import takes
from ._base import Block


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
        settings = AlarmSettings(
            under_freq=under_freq,
            over_freq=over_freq,
            rocof=rocof,
            under_delay=under_delay,
            over_delay=over_delay,
            rocof_delay=rocof_delay,
            freq_hysteresis=freq_hysteresis,
            rocof_hysteresis=rocof_hysteresis,
            under_voltage=under_voltage,
            nominal_voltage=nominal_voltage,
            loss_delay=loss_delay,
        )
        self._alarms = Alarms(settings)
        self.message_port_register_out(pmt.intern("alarms"))
        self.listen("reports", self._take)

    def _take(self, report: dict[str, Any]) -> None:
        for message in self._alarms.take(report):
            self.publish("alarms", message)
            verb = "raised" if message["active"] else "cleared"
            when = f"at {message['time_s']:.2f} s: {message['value']:.3f}"
            self.log.warn(f"{message['alarm']} alarm {verb} {when}")
