# SPDX-License-Identifier: GPL-3.0-or-later
"""Locks to a pulse per second, and holds over without it."""

import math
from collections.abc import Callable

from ..time_line import TimeLine, TimeQuality
from .edges import Edge, EdgeFinder
from .loss_watch import LossWatch
from .naming import SecondNames
from .oscillator import Oscillator
from .shape import PulseShape
from .train import SPAN_S, Train, alike, train_ending_in

_LOCK_LASTS_S = 5.5
_LOCKED_WITHIN_S = 26e-6  # 1 % of total vector error at 60 Hz
_OVERDUE_S = 1.002
_GATE_S, _GATE_SIGMAS = 3e-6, 5.0
_FLOOR_S, _COVERING_SIGMAS = 2e-6, 3.0


class PulseClock:
    """Give `finder` the samples, `losses` their arrivals and `names` the rough time; `update`."""

    def __init__(self, samp_rate: float, tell: Callable[[str], None]) -> None:
        self.finder, self.losses, self.names = EdgeFinder(samp_rate), LossWatch(), SecondNames()
        self.quality = TimeQuality("pps")
        self._sample_s, self._tell, self._told = 1 / samp_rate, tell, set[str]()
        self._recent: list[Edge] = []
        self._shape = PulseShape(self.finder.blur_s, self._sample_s)
        self._oscillator: Oscillator | None = None
        self._pulse = Edge(-math.inf, 1.0, 0.0, 0.0, False)  # the latest that was taken, ...
        self._second = 0  # ... and its name
        self._missing = False

    def update(self, signal_s: float, until_s: float, so_far: TimeLine) -> TimeLine | None:
        """The line from now until the next update, or None if there never was a lock."""
        for edge in self.finder.edges():
            self._recent = [e for e in self._recent if e.signal_s > edge.signal_s - SPAN_S] + [edge]
            if not self._follow(edge) and edge.signal_s > self._pulse.signal_s + 2 * _OVERDUE_S:
                self._acquire(edge, so_far)
        oscillator = self._oscillator
        self._tell_of_absence(signal_s - max(self._pulse.signal_s, 0) > _LOCK_LASTS_S)
        if not oscillator:
            return None
        age_s = oscillator.age_s(signal_s)
        mark_s, scale, _ = oscillator.at(age_s)
        whole = math.floor(age_s)
        begins_s = mark_s - (age_s - whole) * scale - self._shape.lead_s
        line = TimeLine(self._second + whole, begins_s, scale)
        self._judge(oscillator, oscillator.age_s(until_s))
        if self.quality.uncertainty_s < math.inf and age_s < _OVERDUE_S:
            correction = self.names.correction(signal_s, line)
            self._second += correction
            line = line._replace(second=line.second + correction)
        if self.losses.doubts:
            self.losses.pulse_taken(
                self._pulse.signal_s, signal_s, self.names.agree(signal_s, line)
            )
        return line

    def _follow(self, edge: Edge) -> bool:
        if not (oscillator := self._oscillator) or not alike(edge, self._pulse):
            return False
        mark_s = self._shape.mark_s(edge)
        seconds = round(oscillator.age_s(mark_s))
        if not 0 < seconds < _LOCK_LASTS_S:  # later, the gate would be wide enough for a false one
            return False
        due_s, _, sigma_s = oscillator.at(seconds)
        sigma_s = math.hypot(sigma_s, max(oscillator.jitter_s, self._pulse.noise_s))
        if abs(mark_s - due_s) > _GATE_S + _GATE_SIGMAS * sigma_s:
            return False
        self._take(oscillator, seconds, edge)
        return True

    def _take(self, oscillator: Oscillator, seconds: int, edge: Edge) -> None:
        oscillator.take(seconds, self._shape.mark_s(edge), edge.noise_s)
        self._shape.learn(edge)
        self._pulse, self._second = edge, self._second + seconds
        if edge.clipped:
            self._tell_once("the PPS pulse is clipped, which blurs its time: turn it down")

    def _acquire(self, edge: Edge, so_far: TimeLine) -> None:
        train = train_ending_in(edge, self._recent, so_far.scale, self._sample_s)
        if not train or (train.square and not self._leads(train)):
            return
        self._shape = PulseShape(self.finder.blur_s, self._sample_s)
        self._shape.learn(train.pulses[0])
        first_s, middle_s, last_s = map(self._shape.mark_s, train.pulses)
        jitter_s = max(abs(last_s - 2 * middle_s + first_s) / 2, edge.noise_s)
        moved_s = abs(math.remainder(so_far.since_s(last_s - self._shape.lead_s), 1))
        if self._oscillator and not self._missing and moved_s < 2 * self._sample_s:
            jitter_s = max(jitter_s, moved_s / 3)  # the edges are rougher than they had seemed
        name = self.names.again if self._oscillator else self.names.first
        self._second = name(last_s, so_far) - 2
        self._oscillator = Oscillator(first_s, (last_s - first_s) / 2, jitter_s)
        for pulse in train.pulses[1:]:
            self._take(self._oscillator, 1, pulse)

    def _leads(self, train: Train) -> bool:
        """Of a square wave, the rising edge does, unless the rough clock confirms the other."""
        edge = train.pulses[-1]
        if self._oscillator:
            return alike(edge, self._pulse)
        self._tell_once(
            "the PPS pulse lasts half a second, so its end may be taken for its start: shorten it"
        )
        falling_s = edge.signal_s - (0.5 if edge.height > 0 else 0.0)
        return self.names.is_on_the_second(falling_s) == (edge.height < 0)

    def _judge(self, oscillator: Oscillator, age_s: float) -> None:
        scatter_s = _COVERING_SIGMAS * oscillator.at(age_s)[2]
        uncertainty_s = _FLOOR_S + scatter_s + self._shape.uncertainty_s
        # A pulse that comes at another time instead of its own is what lost samples look like.
        searched_s = self.finder.searched_s
        if searched_s > self._pulse.signal_s + _OVERDUE_S and any(
            alike(edge, self._pulse) and not self._is_on_time(oscillator, edge)
            for edge in self._recent
            if edge.signal_s > max(self._pulse.signal_s, searched_s - _OVERDUE_S)
        ):
            uncertainty_s = math.inf
        limit_s = max(_LOCKED_WITHIN_S, 2 * self._sample_s) + self._shape.uncertainty_s
        locked = age_s < _LOCK_LASTS_S and uncertainty_s < limit_s
        self.quality = TimeQuality("pps", locked, uncertainty_s)

    def _is_on_time(self, oscillator: Oscillator, edge: Edge) -> bool:
        mark_s = self._shape.mark_s(edge)
        due_s, _, sigma_s = oscillator.at(round(oscillator.age_s(mark_s)))
        return abs(mark_s - due_s) < _FLOOR_S + _COVERING_SIGMAS * sigma_s

    def _tell_of_absence(self, missing: bool) -> None:
        if missing == self._missing:
            return
        self._missing = missing
        if not missing:
            self._tell("locked to the PPS pulses")
        elif self._oscillator:
            self._tell(
                "the PPS pulses have stopped: time runs on by the converter's clock, unlocked"
            )
        else:
            self._tell(
                "no pulse per second on the PPS input, so time is not locked: "
                "check the channel, its level, and that the receiver has a fix"
            )

    def _tell_once(self, text: str) -> None:
        if text not in self._told:
            self._told.add(text)
            self._tell(text)
