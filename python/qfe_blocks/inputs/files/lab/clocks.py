# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the time vector or rate of each row of a workspace."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..table.headings import time_unit_s
from .memory import Vector
from .workspace import Row, Scope, Workspace

_TIME_NAME = re.compile(
    r"(t|tt|tout|tvec|ts|tempo?s?|tiempo|.*(time|zeit)(s|stamps?|vec|vector)?)(?![a-z])(.*)"
)
_AXIS_NAMES = ("", "x", "data", "arr_0")
LONGEST_STEP_S = 0.0031  # a wave needs a third of a kS/s
_TELLING_SAMPLES = 100_000


class Clock(NamedTuple):
    row: Row
    times: Vector
    unit_s: float | None  # if stated
    step: float
    is_named: bool

    @property
    def counts(self) -> bool:
        """It may number the samples, or be in any unit."""
        whole = self.step == 1 or (self.step > LONGEST_STEP_S and not self.is_named)
        return whole and not self.unit_s

    @property
    def label(self) -> str:
        return self.row.name or f"column {(self.row.column or 0) + 1}"


def as_clock(row: Row) -> Clock | None:
    """A time rises. Its name alone is not enough, since T may name a phase."""
    times, name = row.values, row.own_name.lower()
    if times.dtype.kind in "Mm":
        return Clock(row, (times - times[0]) / np.timedelta64(1, "s"), 1.0, 0.0, True)
    steps = np.diff(times[:_TELLING_SAMPLES].astype(float))
    if not (np.mean(steps >= 0) > 0.9 and np.mean(steps > 0) > 0.01):
        return None
    step = float(np.nanmedian(steps) or np.nanmean(steps))
    if _TIME_NAME.fullmatch(name) or time_unit_s(name) or time_unit_s(row.unit):
        last_word = re.split(r"[\W_]+", name.rstrip(")]"))[-1]
        return Clock(row, times, time_unit_s(row.unit) or time_unit_s(last_word), step, True)
    # Unnamed times are even, or lead a matrix as from a solver with a variable step.
    is_even = step > 0 and np.mean(np.abs(steps / step - 1) < 0.3) > 0.9
    if not row.unit and (is_even or row.column == 0) and np.mean(steps > 0) > 0.9:
        return Clock(row, times, None, step, False)
    return None


def _shared_start(one: Sequence[str], other: Sequence[str]) -> int:
    differing = (n for n, (a, b) in enumerate(zip(one, other, strict=False)) if a != b)
    return next(differing, min(len(one), len(other)))


def _nearness(scope: Scope, row: Row, signal_scopes: set[Scope]) -> int:
    """How many structures they share; -1 if `scope` is that of other signals."""
    shared = _shared_start(scope, row.scope)
    return shared if shared == len(scope) or scope not in signal_scopes else -1


def clock_of(
    row: Row, clocks: Sequence[Clock], scopes: set[Scope], has_rate: bool
) -> tuple[Clock | None, str]:
    """With a warning, if another might be meant."""

    def rank(clock: Clock) -> tuple[int, ...]:
        other = clock.row
        in_matrix = other.column is not None and other.values.base is row.values.base
        # As t2 goes with v2, and time_bus with v_bus.
        ending = _shared_start(other.own_name[::-1], row.name.partition(":")[0][::-1])
        nearness = _nearness(other.scope, row, scopes)
        leads = other.column == 0
        return nearness, not clock.counts, clock.is_named, in_matrix, leads, ending

    fitting = [each for each in clocks if len(each.times) == len(row.values) and rank(each)[0] >= 0]
    if not fitting:
        return None, ""
    best = max(fitting, key=rank)
    rivals = (each for each in fitting if rank(each) == rank(best) and not same_times(each, best))
    # A ramp rises too, but a time without a name shows itself by its place or by starting at 0.
    is_axis = best.row.own_name.lower() in _AXIS_NAMES and best.times[0] <= 2 * best.step
    is_plain = best.is_named or best.row.column == 0 or is_axis
    if has_rate and not is_plain:
        return None, ""
    if not best.counts and (any(rivals) or not is_plain):
        return best, f"took {best.label} as the time in seconds; --rate overrides it"
    return best, ""


def stated_rates(row: Row, space: Workspace, scopes: set[Scope]) -> dict[str, float]:
    if row.rate:
        return {"the stated step": row.rate}
    nearness = {key: _nearness(key[:-1], row, scopes) for key in space.rates}
    nearest = max([0, *nearness.values()])
    return {".".join(key): rate for key, rate in space.rates.items() if nearness[key] == nearest}


def same_times(one: Clock | None, other: Clock | None) -> bool:
    if one is other or not one or not other:
        return one is other
    alike = one.unit_s == other.unit_s and one.times[-1] == other.times[-1]
    return alike and np.array_equal(one.times, other.times)
