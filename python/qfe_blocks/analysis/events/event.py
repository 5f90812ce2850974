# SPDX-License-Identifier: GPL-3.0-or-later
"""One disturbance, as it is told to the store, the page and the broker."""

import math
import uuid
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

FREQUENCY_KINDS = ("under_frequency", "over_frequency", "rocof")
GRID_KINDS = ("dip", "swell", "interruption", "phase_jump", *FREQUENCY_KINDS)
INPUT_KINDS = ("clipped", "dead_channel", "lost_samples", "wrong_rate", "input_gap", "clock_step")


@dataclass
class Event:
    """`vars(event)` is the message. Of those with one `id`, the latest replaces the earlier.

    Attributes:
        kind: One of GRID_KINDS or INPUT_KINDS.
        time_s: Its start, counted from the stream's first sample.
        value: The extreme; NaN if there is none.
        unit: Of `value`: "%" (of the reference voltage), "deg", "Hz", "Hz/s", "s", "ppm" or "".
        detail: A few words for a person.
        duration_s: So far, while it is active.
        active: Whether it is still going on.
        start_utc_s: Its start in POSIX time.
        capture: The path of its waveform's .cfg file, relative to the directory, or "".
        id: Unique across runs.
    """

    kind: str
    time_s: float
    value: float = math.nan
    unit: str = ""
    detail: str = ""
    duration_s: float = 0.0
    active: bool = True
    start_utc_s: float = math.nan
    capture: str = ""
    id: str = field(default_factory=lambda: uuid.uuid4().hex[:16])


@dataclass
class FrequencyEvent(Event):
    """One of FREQUENCY_KINDS, with the `EventFigures` of the sudden departure that caused it.

    They are NaN until they are known, and after a slow drift. Times are on the scale of `time_s`.
    """

    onset_s: float = math.nan
    before_hz: float = math.nan
    initial_rocof_hz_per_s: float = math.nan
    extreme_hz: float = math.nan
    extreme_time_s: float = math.nan
    recovery_s: float = math.nan
    recovery_band_hz: float = math.nan


FIGURE_KEYS = tuple(each.name for each in fields(FrequencyEvent)[len(fields(Event)) :])


def figures_in(message: Mapping[str, Any]) -> dict[str, float | None]:
    """A frequency event's figures, with None for the unknown. Other kinds have none."""
    keys = FIGURE_KEYS if message["kind"] in FREQUENCY_KINDS else ()
    values = {key: math.nan if message.get(key) is None else float(message[key]) for key in keys}
    return {key: value if math.isfinite(value) else None for key, value in values.items()}
