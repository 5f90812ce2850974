# SPDX-License-Identifier: GPL-3.0-or-later
"""What a loss-of-mains relay would have done: the live protection profile, and the ROCOF alarm."""

from typing import Any

from ...core.estimator import Estimator
from ...core.status import NAMES, Status
from ..alarms import ROCOF_HYSTERESIS, Alarms, AlarmSettings
from ..estimation import Estimation, Voltages

_BLOCKED_UNDER_PU = 0.8


class Relay:
    def __init__(self, estimation: Estimation, rocof_hz_per_s: float, delay_s: float) -> None:
        recording, rate = estimation.recording, estimation.true_rate
        self._estimator = Estimator(
            recording.samp_rate,
            recording.nominal_freq,
            "protection",
            wiring=recording.wiring,
            clock_ppm=estimation.options.clock_ppm,
            report_rate=recording.nominal_freq,
        )
        self._alarms = Alarms(
            AlarmSettings(
                rocof=rocof_hz_per_s,
                rocof_delay=delay_s,
                rocof_hysteresis=min(ROCOF_HYSTERESIS.default, rocof_hz_per_s / 10),
                # The level of a hum says nothing of the supply.
                under_voltage=_BLOCKED_UNDER_PU if recording.harmonic == 1 else None,
            )
        )
        self._rocof_hz_per_s, self._asked_delay_s = rocof_hz_per_s, delay_s
        self._first_s = estimation.first_read / rate
        self._start_s, self._stop_s = estimation.start / rate, estimation.stop / rate
        self._raised_s: dict[str, float] = {}
        self._tracked = False

    def add(self, voltages: Voltages) -> None:
        if not voltages.size or (self._tracked and "rocof" in self._raised_s):
            return
        for report in self._estimator.process(*voltages).reports:
            time_s = self._first_s + report.time_s
            if time_s >= self._stop_s:
                return
            in_span = time_s >= self._start_s
            self._tracked |= in_span and report.status == Status.TRACKING
            message = vars(report) | {"status": NAMES[report.status], "utc_s": None}
            for change in self._alarms.take(message):
                if change["active"]:
                    self._raised_s.setdefault(change["alarm"], time_s)
                elif not in_span:
                    self._raised_s.pop(change["alarm"], None)

    def verdict(self) -> dict[str, Any]:
        trip_s = self._raised_s.get("rocof")
        return {
            "rocof_hz_per_s": self._rocof_hz_per_s,
            "delay_s": self._alarms._elements[0].delay_s,
            "tripped": trip_s is not None if self._tracked else None,
            "trip_s": trip_s,
            "supply_lost_s": None if trip_s else self._raised_s.get("loss_of_supply"),
        }

    def warnings(self) -> list[str]:
        if (delay_s := self.verdict()["delay_s"]) == self._asked_delay_s:
            return []
        return [f"the relay waits {delay_s:g} s, the least that its under-voltage blocking needs"]
