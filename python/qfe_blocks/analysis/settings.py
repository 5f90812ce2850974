# SPDX-License-Identifier: GPL-3.0-or-later
"""How a recording is analysed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..core.setting import Setting
from ..core.settings import CLOCK_PPM, PROFILE
from ..inputs.files.radio.layout import Layout

OFFLINE = "offline"

FILE_PROFILE = replace(
    PROFILE,
    help="Offline uses the whole record; the others show what a live estimator would have said.",
    default=OFFLINE,
    choices=(OFFLINE, *PROFILE.choices),
)
SPAN_START = Setting(
    "--from",
    "From",
    "Report from this time on, counted from the first sample.",
    None,
    unit="s",
    limits=(0, math.inf),
)
SPAN_STOP = replace(SPAN_START, name="--to", label="To", help="Report up to this time.")


@dataclass(frozen=True, kw_only=True)
class Options:
    """All that steers an analysis. Each field is a keyword of `analyze`, which describes it.

    What depends on the recording is checked when that is opened.
    """

    channels: Sequence[int | str] | str | None = None
    samp_rate: float | None = None
    nominal_freq: float | None = None
    wiring: str | None = None
    encoding: str | None = None
    sample_type: str | None = None
    channel_count: int | None = None
    profile: str = OFFLINE
    from_s: float | None = None
    to_s: float | None = None
    clock_ppm: float = CLOCK_PPM.default
    report_rate: float | None = None

    def __post_init__(self) -> None:
        _check_span(self.from_s, self.to_s)
        Layout(self.sample_type, self.channel_count)
        CLOCK_PPM.check(self.clock_ppm)
        if self.profile not in FILE_PROFILE.choices:
            names = ", ".join(map(repr, FILE_PROFILE.choices))
            raise ValueError(f"profile must be one of {names}, not {self.profile!r}")


def _check_span(from_s: float | None, to_s: float | None) -> None:
    start_s = 0.0 if from_s is None else SPAN_START.check(from_s)
    if to_s is not None and SPAN_STOP.check(to_s) <= start_s:
        raise ValueError(f"--to must be later than {start_s:g} s, not {to_s:g}")
