# SPDX-License-Identifier: GPL-3.0-or-later
"""The time step or sample rate that an instrument writes above or beside its samples."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise

from .headings import time_unit_s

# A scope may save fewer points than it took. From this ratio on, the two rates cannot be mistaken.
LEAST_THINNING = 10

# A short word counts only as a whole label: a "trigger interval" is no time step.
_ALONE = r"(?:^|(?<=[,;|\t\"#%(]))\s{0,9}"
_SAMPLE = r"(?:sampl(?:e|ing)|scan|acquisition)[ _.-]?"
_STEP = (
    rf"(?<![a-z])(?:{_SAMPLE}(?:interval|period|step|spacing)|delta[ _-]?[xt]|dt|[δΔ]t"
    r"|(?:time|[xth]|horizontal)[ _.-]?(?:inc(?:r|rement)?|interval|step|resolution|delta)"
    r"|wf_increment|abtast(?:intervall|zeit|periode)|zeitschritt|采样间隔)"
    rf"|{_ALONE}(?:increment|interval|intervall|step|{_SAMPLE}time)"
)
_RATE = (
    rf"(?<![a-z])(?:{_SAMPLE}(?:rate|freq(?:uency)?)|samp_?rate|samples[ _]per[ _]sec(?:ond)?|fs"
    r"|abtast(?:rate|frequenz)|fr[ée]quence d.[ée]chantillonnage|frecuencia de muestreo"
    rf"|частота дискретизации|采样率)|{_ALONE}(?:rate|srate|sps)"
)
_NUMBER = r"\+?(?:\d+(?:[ \xa0\u202f']\d{3}(?![\d.,]))*(?:MARK\d+)*\.?|\.\d+)(?:e[-+]?\d{1,3})?"
_UNIT = r"[^\W\d_]{1,12}(?:/[^\W\d_]{1,6})?"
_LABEL = re.compile(
    rf"(?:(?P<step>{_STEP})|{_RATE})(?![a-z])(?:(?: in |[ _]?[(\[]|[ _/])(?P<unit>{_UNIT})[)\]]?)?",
    re.IGNORECASE,
)
_GLUE = re.compile(r"[\s:=,;|\"'(]*(?:ch?\d+ ?: ?)?", re.IGNORECASE)
_AXIS_UNIT = re.compile(
    r"(?:horizontal ?|[hx][ _]?)(?:units?|dimension)(?:_label)?[\s:=,;\"]+(\w+)", re.IGNORECASE
)
_RATE_UNIT = re.compile(r"([kmg]?)(?:hz|sps|(?:sa?|samples?|pts)(?:/s(?:ec|econd)?)?)|гц", re.I)
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*")


@dataclass(frozen=True)
class StatedRate:
    samp_rate: float
    doubt: float = 0.0  # the relative error that its few digits leave possible
    rival_rate: float | None = None  # another that the heading states too
    overruled_rate: float | None = None  # a stated rate that the stated step contradicts


def is_stated_in(line: str) -> bool:
    return any(_figures(line, ".", ""))


def stated_rate(lines: list[str], rows: list[list[str]], mark: str) -> StatedRate | None:
    """A figure follows its label in one of `lines`, or stands under it in `rows`."""
    lines = lines + [
        f"{label}\t{below}"
        for upper, lower in pairwise(rows)
        if not is_stated_in("\t".join(upper))
        for label, below in zip(upper, lower, strict=False)
        if _LABEL.fullmatch(label)
    ]
    axis = next((found[1] for line in lines if (found := _AXIS_UNIT.search(line))), "")
    if axis.lower() in ("hz", "frequency"):
        return None  # a spectrum
    figures = [figure for line in lines for figure in _figures(line, mark, axis)]
    # A scope may save fewer points than it took, so the step goes before the rate.
    steps = [figure for is_step, figure in figures if is_step]
    rates = [figure for is_step, figure in figures if not is_step]
    if not figures:
        return None
    first, *others = steps or rates
    for other in others:
        if not _agree(first, other):
            return StatedRate(first.samp_rate, first.doubt, other.samp_rate)
    best = min((each for each in rates + steps if _agree(first, each)), key=lambda each: each.doubt)
    for other in rates:
        if not _agree(first, other) and other.samp_rate < LEAST_THINNING * best.samp_rate:
            return StatedRate(best.samp_rate, best.doubt, overruled_rate=other.samp_rate)
    return best


def _agree(one: StatedRate, other: StatedRate) -> bool:
    return abs(one.samp_rate / other.samp_rate - 1) <= one.doubt + other.doubt + 1e-6


def _figures(line: str, mark: str, axis_unit: str) -> Iterator[tuple[bool, StatedRate]]:
    """Each with whether it was a step. A label may have a figure for every channel."""
    for label in _LABEL.finditer(line):
        rest, is_step = line[label.end() :], bool(label["step"])
        while glue := _GLUE.match(rest):
            commas_part = "," in glue[0] and not glue[0].endswith(('"', ";", "\t"))
            number = _NUMBER.replace("MARK", r"\." if commas_part else "[.,]")
            found = re.match(
                rf"({number})(?![\d:/-])(?: ?[(\[]?({_UNIT})[)\]]?(?![\w:])"
                rf"|[\s,;\"]+({_UNIT})\"?(?=[\s,;]*$))?",
                rest[glue.end() :],
                re.IGNORECASE,
            )
            if not found:
                break
            scale_of = time_unit_s if is_step else _rate_unit_hz
            beside = found[3] if found[3] and scale_of(found[3]) else None
            unit = found[2] or beside or label["unit"]
            scale = scale_of(unit) if unit else (is_step and time_unit_s(axis_unit)) or 1.0
            if scale and (figure := _figure(found[1], scale, is_step, mark)):
                yield is_step, figure
            rest = rest[glue.end() + found.end() :]


def _rate_unit_hz(unit: str) -> float | None:
    found = _RATE_UNIT.fullmatch(unit + "Hz" if unit in ("k", "K", "M", "G") else unit)
    if not found or unit in ("s", "ms", "mS"):
        return None
    return {"k": 1e3, "m": 1e6, "g": 1e9}.get((found[1] or "").lower(), 1.0)


def _figure(text: str, scale: float, is_step: bool, mark: str) -> StatedRate | None:
    text = re.sub(r"[\s'+]", "", text)
    if grouped := _GROUPED.fullmatch(text):
        if not is_step and scale == 1:  # 12.8 S/s could not hold a wave
            text = text.replace(grouped[1], "")
        elif is_step and scale < 1e-3 and grouped[1] != mark:
            return None  # 1,000 us can be read two ways
    try:
        digits = Decimal(text.replace(",", "."))
    except ArithmeticError:
        return None
    value = float(digits) * scale
    if not 1e-15 < value < 1e15:
        return None
    rate = float(f"{1 / value if is_step else value:.12g}")
    if math.isclose(rate, round(rate), rel_tol=1e-9):
        return StatedRate(rate)
    return StatedRate(rate, 0.5 * 10.0 ** int(digits.as_tuple().exponent) / float(digits))
