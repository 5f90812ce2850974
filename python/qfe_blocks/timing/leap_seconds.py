# SPDX-License-Identifier: GPL-3.0-or-later
"""The leap second that NTP has announced to the kernel. The clock is only read."""

import ctypes
import sys
import time
from functools import cache
from typing import Any, NamedTuple

DAY_S = 86_400
_STA_INS, _STA_DEL = 0x10, 0x20
_TIME_WAIT = 4  # the leap is over, and its announcement not yet taken back
_TOO_LATE_TO_CANCEL_S = 2


class Leap(NamedTuple):
    midnight_s: int  # the POSIX time that follows it
    deleted: bool


class _Timex(ctypes.Structure):
    _fields_ = (
        ("modes", ctypes.c_uint),  # stays 0, which sets nothing
        ("offset_to_esterror", ctypes.c_long * 4),
        ("status", ctypes.c_int),
        ("rest", ctypes.c_byte * 256),
    )


@cache
def _adjtimex() -> Any:
    return getattr(ctypes.CDLL(None), "adjtimex", None) if sys.platform == "linux" else None


def kernel_state() -> tuple[int, int]:
    """The clock's state and its status bits; -1 and none where the kernel does not tell."""
    timex = _Timex()
    state = _adjtimex()(ctypes.byref(timex)) if _adjtimex() else -1
    return state, timex.status


class LeapSeconds:
    """Remembers a leap second after the kernel has forgotten it."""

    def __init__(self) -> None:
        self._leap: Leap | None = None

    def latest(self) -> Leap | None:
        """The one that ends this day, or else the last that was seen."""
        now_s, (state, status) = time.time(), kernel_state()
        if status & (_STA_INS | _STA_DEL):
            midnight_s = DAY_S * (int(now_s // DAY_S) + (state != _TIME_WAIT))
            if time.gmtime(midnight_s).tm_mday == 1:  # any other is a flag that was left set
                self._leap = Leap(midnight_s, deleted=not status & _STA_INS)
        elif self._leap and now_s < self._leap.midnight_s - _TOO_LATE_TO_CANCEL_S:
            self._leap = None
        return self._leap
