# SPDX-License-Identifier: GPL-3.0-or-later
"""What a table's headings say: each column's name and unit, and which columns are times."""

import re
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..sampling.wrapping import usual_step
from ..source import Channel

_TIME_UNITS = {
    1.0: "s|secs?|seconds?|sekunden?|с|сек|秒",  # noqa: RUF001
    1e-3: "ms|msecs?|milli(s|seconds?)|мс|毫秒",
    1e-6: "us|usecs?|micro(s|seconds?)|[^\0-\x7f]s|мкс|微秒",  # a micro sign in any code page
    1e-9: "ns|nsecs?|nano(s|seconds?)",
}
_LONGEST_STEP_S = 0.0031
_TIME_NAME = re.compile(r"time|zeit|temps|tiempo|tempo|tijd|czas|время|时间|時間|^t$|^t[ _]")
_INDEX_NAME = re.compile(r"#|n|k|no\.?|nr\.?|id|idx|index|row|sequence|samples?.*|unnamed.*")
_ELECTRIC_UNIT = re.compile(r"[km]?[va]|volts?|amp(ere)?s?|p\.?u\.?|counts?", re.IGNORECASE)
_UNIT_IN_HEADING = re.compile(r"(.+?)\s*(?:[(\[]\s*([^()\[\]]{1,12}?)\s*[)\]]|(?: in |/ ?)(\w+))")


@dataclass(frozen=True)
class TimeColumn:
    number: int
    unit_s: float | None  # None for clock text
    guessed: bool = False
    counts_rows: bool = False  # then the unit is the stated step
    usual_step: float = 0.0  # as written
    is_steady: bool = False


def names_and_units(above: list[list[str]], numeric: list[int]) -> tuple[list[str], list[str]]:
    """From the rows above the data; either may be absent."""
    if not above or (sum(map(bool, above[-1])) == 1 and len(numeric) > 1):
        return [], []  # at most a title
    last = [above[-1][k].strip("()[] ") for k in numeric if k < len(above[-1])]
    filled = [cell for cell in last if cell not in ("", "-") and cell.lower() != "sequence"]
    units = [cell for cell in filled if _ELECTRIC_UNIT.fullmatch(cell) or time_unit_s(cell)]
    if len(above) > 1 and 2 * len(units) > len(filled):
        return above[-2], above[-1]
    return above[-1], []


def channel_of(number: int, heading: str, unit: str) -> Channel:
    name = heading.lstrip("#% ") or heading
    if not unit and (found := _UNIT_IN_HEADING.fullmatch(name)):
        stem, suffix = found[1], found[2] or found[3]
        # In "U (A)", "Voltage (B)" and SPICE's "V(va)" the bracket holds a phase or a node.
        is_phase = (
            re.fullmatch("[uv]|volt.*", stem, re.IGNORECASE) and suffix in ("A", "B", "C")
        ) or re.fullmatch(r"[uv](?:oltage)? ?\((?:v?[as]|(?-i:v))\)", name, re.IGNORECASE)
        if not is_phase and (
            _ELECTRIC_UNIT.fullmatch(suffix) or time_unit_s(suffix) or suffix == "Hz"
        ):
            name, unit = stem, suffix
    return Channel(number, name, unit.strip("()[] "))


def time_unit_s(text: str) -> float | None:
    return next((s for s, form in _TIME_UNITS.items() if re.fullmatch(form, text.lower())), None)


def counts_rows(
    channel: Channel, steps: NDArray[np.float64], leading: bool, step_is_stated: bool
) -> bool:
    """Where the heading states the step, 0, 1, 2 under "Time" is no time either."""
    unit_s = _stated_unit_s(channel)
    timely = _TIME_NAME.search(channel.name.lower()) or unit_s
    if not _rising(steps) or (timely and not (step_is_stated and unit_s in (None, 1))):
        return False
    if timely or not leading:
        return bool(np.mean(steps == 1) > 0.9)
    return bool(np.median(steps) == 1 or _INDEX_NAME.fullmatch(channel.name.lower()))


def as_time(channel: Channel, steps: NDArray[np.float64], leading: bool) -> TimeColumn | None:
    """A time column shows two of three signs: a time's heading, first place, and rising values.

    The heading alone is not enough, since T may name a phase.
    """
    named = time_unit_s(channel.unit) or _TIME_NAME.search(channel.name.lower())
    return _time_column(channel, steps) if bool(named) + leading + _rising(steps) > 1 else None


def as_unnamed_time(channel: Channel, steps: NDArray[np.float64]) -> TimeColumn | None:
    """In any place and under any name but a voltage's or a current's, even steps are a sign too."""
    if _ELECTRIC_UNIT.fullmatch(channel.unit) or not _rising(steps) or not _steady(steps):
        return None
    return _time_column(channel, steps)


def _time_column(channel: Channel, steps: NDArray[np.float64]) -> TimeColumn:
    column = TimeColumn(channel.number, 1, usual_step=usual_step(steps), is_steady=_steady(steps))
    if unit_s := _stated_unit_s(channel):
        return replace(column, unit_s=unit_s)
    # A wave needs a third of a kS/s, which leaves one plausible unit for each size of step.
    step = (np.median(steps) or steps.mean()) if len(steps) else 0
    unit_s = next((unit for unit in _TIME_UNITS if step * unit <= _LONGEST_STEP_S), 1e-9)
    return replace(column, unit_s=unit_s, guessed=unit_s != 1)


def _steady(steps: NDArray[np.float64]) -> bool:
    """Rounding may double a step."""
    usual = usual_step(steps)
    return len(steps) > 8 and bool(np.mean((steps > 0.45 * usual) & (steps < 2.1 * usual)) > 0.9)


def _stated_unit_s(channel: Channel) -> float | None:
    last_word = re.split("[ _]", channel.name.removesuffix("()"))[-1]
    return time_unit_s(channel.unit) or time_unit_s(last_word)


def _rising(steps: NDArray[np.float64]) -> bool:
    return len(steps) > 0 and bool(np.mean(steps >= 0) > 0.99 and np.mean(steps > 0) > 0.01)
