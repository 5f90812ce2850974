# SPDX-License-Identifier: GPL-3.0-or-later
"""When a recording's voltage was cut off from the grid, judged with hindsight.

The grid holds a voltage to its own frequency, however deep a fault pulls it down. What is cut off
from the grid only loses energy: it collapses, or it decays, mostly at a frequency of its own, and
comes back only with the step of a closing breaker.
"""

from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .fundamental import READINGS_A_CYCLE, Batch, Reading, readings

# Levels are shares of the level before the disturbance, and frequencies shares of nominal.
_COLLAPSED = 0.1  # an interruption, in the terms of power quality
_UNCHANGED = 0.97
_RESTORED = 0.5  # less may be what a dead line picks up from its neighbours
_SAME_FREQUENCY = 0.01
_GRID_RANGE = 0.25
_LONGEST_FAULT_S = 0.25  # a fault that leaves no voltage is cleared by then
_LEAST_CYCLES_AT_THE_END = 3
_BREAKER_CYCLES = 5  # how long a step takes to pass through the readings
_LEAD_READINGS = 3  # from just before a collapse to the first reading that shows it
_MEMORY_S = 10.0


@dataclass(frozen=True)
class Outage:
    """In samples. `stop` is None if the supply never returns."""

    start: int
    stop: int | None
    sudden: bool = False  # the voltage collapsed without ringing down


def find_outages(
    chunks: Iterable[NDArray[np.float32]], samp_rate: float, nominal_hz: float
) -> list[Outage]:
    watch = _Watch(nominal_hz * READINGS_A_CYCLE)
    for batch in readings(chunks, samp_rate / nominal_hz):
        for reading in batch.each(watch.pass_over(batch)):
            watch.add(reading)
    return watch.finish()


class _Watch:
    def __init__(self, readings_a_second: float) -> None:
        self._fault_count = round(_LONGEST_FAULT_S * readings_a_second)
        self._memory_count = round(_MEMORY_S * readings_a_second)
        self._outages: list[Outage] = []
        self._level, self._frequency_pu = 0.0, 1.0  # the supply's; level 0 until there is one
        self._seen = 0
        self._calm: deque[Reading] = deque(maxlen=self._memory_count)
        self._disturbed: list[Reading] = []  # since the grid last held the voltage
        self._lost_at: int | None = None
        self._lowest, self._sudden = 0.0, False

    def pass_over(self, batch: Batch) -> int:
        """Take all but the end of a batch in which nothing happens at once, and say how many."""
        count = len(batch.level) - self._fault_count - 1
        if count <= 0 or self._disturbed or self._lost_at is not None or not batch.calm.all():
            return 0
        drift = np.abs(batch.frequency_pu - self._frequency_pu).max()
        if (
            drift > _SAME_FREQUENCY / 2
            or np.abs(batch.level - self._level).max() > 0.1 * self._level
        ):
            return 0
        self._seen += count
        share = 1 - (1 - 1 / self._memory_count) ** count
        self._level += share * (float(batch.level[:count].mean()) - self._level)
        return count

    def add(self, now: Reading) -> None:
        self._seen += 1
        if now.calm:
            self._calm.append(now)
        else:
            self._calm.clear()
        if not self._level:
            self._await_supply(now)
        elif self._lost_at is None:
            self._follow(now)
        if self._lost_at is not None:
            self._await_return(now, self._lost_at)

    def finish(self) -> list[Outage]:
        if self._lost_at is None:
            self._judge(min(self._fault_count, _LEAST_CYCLES_AT_THE_END * READINGS_A_CYCLE))
        if self._lost_at is None:
            return self._outages
        return [*self._outages, Outage(self._lost_at, None, self._sudden)]

    def _await_supply(self, now: Reading) -> None:
        # A recorder may keep only a few cycles before the fault. Later, noise must not pass.
        convincing = now.purity > 0.9 if self._seen == 1 else len(self._calm) > _BREAKER_CYCLES
        if convincing and now.purity > 0.6 and abs(now.frequency_pu - 1) < _GRID_RANGE:
            self._level, self._frequency_pu = now.level, now.frequency_pu

    def _is_held(self, now: Reading) -> bool:
        least = _COLLAPSED if now.calm else _UNCHANGED
        in_step = abs(now.frequency_pu - self._frequency_pu) < _SAME_FREQUENCY
        return in_step and now.level >= least * self._level

    def _has_settled(self, now: Reading) -> bool:
        """Only a source keeps a level up, at whatever frequency."""
        if len(self._calm) <= self._fault_count or now.level < _COLLAPSED * self._level:
            return False
        return now.level > 0.99 * self._calm[-self._fault_count].level

    def _follow(self, now: Reading) -> None:
        held = self._is_held(now)
        if not (held or self._has_settled(now) or len(self._disturbed) >= self._memory_count):
            self._disturbed.append(now)
            return
        if self._disturbed:
            self._judge(self._fault_count)
        if self._lost_at is None and (held or now.calm):
            self._frequency_pu += (0.2 if held else 1) * (now.frequency_pu - self._frequency_pu)
            energised = now.calm and _RESTORED * now.level > self._level
            self._level += (now.level - self._level) / (1 if energised else self._memory_count)

    def _judge(self, least_count: int) -> None:
        disturbed, self._disturbed = self._disturbed, []
        if len(disturbed) < least_count:
            return
        levels = np.array([each.level for each in disturbed]) / self._level
        collapsed = np.flatnonzero(levels < _COLLAPSED)
        step_count = _BREAKER_CYCLES * READINGS_A_CYCLE
        self._lowest = float(levels.min()) * self._level
        if len(collapsed) >= least_count:
            # What came before is a ring-down, or else the fault that tripped the breaker.
            edge = max(int(collapsed[0]) - _LEAD_READINGS, 0)
            self._sudden = not self._rings_down(disturbed[:edge])
            self._lose(disturbed, edge if self._sudden else 0)
            return
        fall = int(np.flatnonzero(levels <= 1.2 * levels.min())[-1]) + 1
        # Machines that slip poles also pull the voltage down, but let it rise as slowly.
        rise = levels[fall : fall + step_count]
        stays_down = len(rise) < step_count or levels[fall:].max() < _RESTORED
        abrupt = stays_down or rise.max() > 0.9 * max(levels[fall:].max(), _UNCHANGED)
        if abrupt and fall >= max(least_count, step_count) and self._rings_down(disturbed[:fall]):
            self._sudden = False
            self._lose(disturbed, 0)

    def _lose(self, disturbed: Sequence[Reading], index: int) -> None:
        opening = self._seen - len(disturbed) <= _BREAKER_CYCLES * READINGS_A_CYCLE
        began_cut_off = opening and abs(self._frequency_pu - 1) > 2 * _SAME_FREQUENCY
        self._lost_at = 0 if began_cut_off else disturbed[index].sample

    def _rings_down(self, span: Sequence[Reading]) -> bool:
        if len(span) < 3 * READINGS_A_CYCLE:
            return False
        levels = np.array([each.level for each in span]) / self._level
        early, middle, late = (np.median(third) for third in np.array_split(levels, 3))
        offset = np.median([abs(each.frequency_pu - self._frequency_pu) for each in span])
        keeps, ends_below = (0.98, 0.9) if offset > _SAME_FREQUENCY else (0.85, _RESTORED)
        return bool(middle < keeps * early and late < min(keeps * middle, ends_below))

    def _await_return(self, now: Reading, lost_at: int) -> None:
        self._lowest = min(self._lowest, now.level)
        risen = now.level > max(_RESTORED * self._level, 1.1 * self._lowest)
        stayed = len(self._calm) == self._memory_count and self._has_settled(now)
        if stayed or (risen and (now.calm or (self._is_held(now) and now.purity > 0.9))):
            back = self._calm[0] if self._calm and self._calm[0].sample > lost_at else now
            self._outages.append(Outage(lost_at, back.sample, self._sudden))
            self._lost_at, self._level, self._frequency_pu = None, now.level, now.frequency_pu
