"""The CSV columns that `qfe analyze` writes and that logs begin with."""

from .status import Status

HEADER = "time_s,frequency_hz,rocof_hz_per_s,status"

_NAMES = [status.name.lower() for status in Status]


def row(time_s: float, frequency_hz: float, rocof_hz_per_s: float, status: int) -> str:
    if status in (Status.TRACKING, Status.HOLDING):
        return f"{time_s:.6f},{frequency_hz:.6f},{rocof_hz_per_s:.5f},{_NAMES[status]}"
    return f"{time_s:.6f},,,{_NAMES[status]}"
