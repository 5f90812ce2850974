# SPDX-License-Identifier: GPL-3.0-or-later
"""Under-frequency, over-frequency and ROCOF events, from the estimator's reports."""

import operator
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..supply import Supply, SupplyWatch
from ..threshold import InverseTimeThreshold, Threshold
from .ledger import Ledger, Spell

_BLOCKED_BELOW_PU = 0.8
_FREQ_DELAY_S, _ROCOF_DELAY_S = 0.3, 0.5
_FREQ_HYSTERESIS_HZ, _ROCOF_HYSTERESIS = 0.02, 0.2  # the second is a share of the threshold
_LONGEST_BLIND_S = 4.0
# A governor may end the steepest part of an event within the delay. So ROCOF counts sooner if it
# has already moved the frequency as far as the threshold would in the whole delay.
_SHORTEST_ROCOF_DELAY_S = 0.15
_ROCOF_REVERSAL_S = 0.5  # ROCOF passes through zero at each turn of one and the same event


@dataclass
class _Watched:
    threshold: Threshold
    spell: Spell
    detail: str
    pause_s: float = 0.0  # the event goes on if the timer starts again within this time
    extreme: float = 0.0  # since the timer started


class FrequencyEvents:
    """As in `frequency_alarm`, nothing counts while the voltage is low or ringing down."""

    def __init__(self, ledger: Ledger, under_hz: float, over_hz: float, rocof: float) -> None:
        self._supply = SupplyWatch(_BLOCKED_BELOW_PU)
        usual = (_FREQ_HYSTERESIS_HZ, _FREQ_DELAY_S)
        self._watched = [
            _Watched(
                Threshold("under_frequency", under_hz, *usual),
                Spell(ledger, "under_frequency", "Hz", _LONGEST_BLIND_S, operator.neg),
                f"below {under_hz:g} Hz",
            ),
            _Watched(
                Threshold("over_frequency", over_hz, *usual),
                Spell(ledger, "over_frequency", "Hz", _LONGEST_BLIND_S),
                f"above {over_hz:g} Hz",
            ),
            _Watched(
                InverseTimeThreshold(
                    "rocof",
                    rocof,
                    _ROCOF_HYSTERESIS * rocof,
                    _ROCOF_DELAY_S,
                    shortest_delay_s=_SHORTEST_ROCOF_DELAY_S,
                ),
                Spell(ledger, "rocof", "Hz/s", _LONGEST_BLIND_S),
                f"faster than {rocof:g} Hz/s",
                _ROCOF_REVERSAL_S,
            ),
        ]

    def take(self, report: Mapping[str, Any]) -> None:
        supply = self._supply.update(report)
        for each in self._watched:
            was_timing = each.threshold.since_s is not None
            each.threshold.take(report, supply)
            if each.threshold.since_s is not None or each.spell.event:
                self._follow(each, report, supply, was_timing)

    def _follow(
        self, each: _Watched, report: Mapping[str, Any], supply: Supply, was_timing: bool
    ) -> None:
        threshold, spell, time_s = each.threshold, each.spell, report["time_s"]
        if threshold.since_s is not None and report["status"] == "tracking":
            value = threshold.value_in(report)
            pair = (value, each.extreme if was_timing else value)
            each.extreme = max(pair, key=spell.severity)
            if threshold.active and supply is Supply.HEALTHY:
                spell.holds(threshold.since_s, time_s, each.extreme, each.detail)
                return
        if not threshold.active:
            quiet_until_s = time_s if threshold.since_s is None else threshold.since_s
            if quiet_until_s - spell.end_s >= each.pause_s:
                spell.end()
            spell.expire(time_s)
        elif supply is not Supply.HEALTHY:
            spell.expire(time_s)
            threshold.active = spell.event is not None
