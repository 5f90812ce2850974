# SPDX-License-Identifier: GPL-3.0-or-later
"""The codes in which frames say how good their time and their values are."""

from bisect import bisect_left, bisect_right

from ...timing.leap_seconds import DAY_S, Leap

INVALID = 0x8000  # "in test mode, or absent data: do not use the values"
_PMU_ERROR = 0x4000  # "no information about the data"
UNSYNCHRONISED = 0x2000
SORT_BY_ARRIVAL = 0x1000
TIME_UNRELIABLE = 0xF

_DATA_ERRORS = {"good": 0, "test": INVALID, "simulated": INVALID}
_LEAP_PENDING, _LEAP_OCCURRED, _LEAP_DELETED = 0x10, 0x20, 0x40
_PENDING_S = 59  # the standard allows a notice of 1 to 60 s
_MESSAGE_BOUNDS_S = (1e-9, 1e-8, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1, 1.0, 10.0)
_PMU_BOUNDS_S = (1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2)
_UNLOCKED_BOUNDS_S = (10.0, 100.0, 1000.0)


def data_error(input_quality: str) -> int:
    """STAT's bits 15 and 14, for a frame with values. An unknown word counts as questionable."""
    return _DATA_ERRORS.get(input_quality, _PMU_ERROR)


def leap_flags(leap: Leap | None, soc: int) -> int:
    """The high half of FRACSEC's first byte."""
    if not leap or not -_PENDING_S <= soc - leap.midnight_s < DAY_S:
        return 0
    flag = _LEAP_PENDING if soc < leap.midnight_s else _LEAP_OCCURRED
    return flag | _LEAP_DELETED * leap.deleted


def message_quality(locked: bool, uncertainty_s: float) -> int:
    """The low half of FRACSEC's first byte."""
    if locked:
        return 0
    if uncertainty_s <= _MESSAGE_BOUNDS_S[-1]:
        return 1 + bisect_left(_MESSAGE_BOUNDS_S, uncertainty_s)
    return TIME_UNRELIABLE


def time_details(uncertainty_s: float, unlocked_s: float) -> int:
    """STAT's fields PMU_TQ and unlocked time."""
    error = 1 + bisect_right(_PMU_BOUNDS_S, uncertainty_s)
    return error << 6 | bisect_right(_UNLOCKED_BOUNDS_S, unlocked_s) << 4
