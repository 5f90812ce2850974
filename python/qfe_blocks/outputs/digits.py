# SPDX-License-Identifier: GPL-3.0-or-later
"""A value as text, with no more digits than its bound deserves."""

import math
from typing import NamedTuple

_SLACK = 1e-6  # as a float32, 0.001 is a little more and 0.01 a little less


class Figure(NamedTuple):
    value: str
    bound: str  # empty if it is not known

    def text(self, unit: str, plus_minus: str = "+/-") -> str:
        return f"{self.value} {unit}" + (f" {plus_minus} {self.bound} {unit}" if self.bound else "")


def deserved(
    value: float, bound: float | None, most_decimals: int, *, signed: bool = False
) -> Figure:
    """Both end at the place of the bound's first significant digit, and the bound is rounded up.

    Without a bound (None or NaN), the value has `most_decimals`.
    """
    place, bound_text = most_decimals, ""
    if bound == math.inf:
        place, bound_text = 0, "inf"
    elif bound is not None and bound >= 0:
        bound = max(float(bound), 10.0**-most_decimals)
        place = -math.floor(math.log10(bound * (1 + _SLACK)))
        units = math.ceil(bound * 10.0**place * (1 - _SLACK))
        bound_text = f"{units / 10.0**place:.{max(place, 0)}f}"
    rounded = round(float(value), place) + 0.0  # the sum has no negative zero
    return Figure(f"{rounded:{'+' if signed else ''}.{max(place, 0)}f}", bound_text)


def padded(number: str, decimals: int, *, digit: str = " ", point: str = " ") -> str:
    """With blanks for the decimals that it lacks, so that what follows it stays in place."""
    _, has_point, shown = number.partition(".")
    return number + ("" if has_point else point) + digit * (decimals - len(shown))
