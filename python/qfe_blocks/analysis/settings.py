# SPDX-License-Identifier: GPL-3.0-or-later
"""How a recording is analysed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..core.checks import in_range
from ..core.setting import Setting
from ..core.settings import CLOCK_PPM, PROFILE
from ..inputs.files.radio.layout import Layout
from .departures.figures import THRESHOLD_HZ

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
EVENT_THRESHOLD = Setting(
    "--event-threshold",
    "Event threshold",
    "How far the frequency must depart suddenly to be an event.",
    THRESHOLD_HZ,
    unit="Hz",
    limits=(0.001, 100),
)
POWER_STEP = Setting(
    "--power-step",
    "Power step",
    "The generation or load that was lost in the largest event, to give the inertia.",
    None,
    unit="MW",
    limits=(1e-6, 1e6),
)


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
    event_threshold_hz: float = EVENT_THRESHOLD.default
    power_step_mw: float | None = None
    relay: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        _check_span(self.from_s, self.to_s)
        Layout(self.sample_type, self.channel_count)
        CLOCK_PPM.check(self.clock_ppm)
        EVENT_THRESHOLD.check(self.event_threshold_hz)
        if self.power_step_mw is not None:
            POWER_STEP.check(self.power_step_mw)
        if self.relay is not None:
            object.__setattr__(self, "relay", _checked_relay(self.relay))
        if self.profile not in FILE_PROFILE.choices:
            names = ", ".join(map(repr, FILE_PROFILE.choices))
            raise ValueError(f"profile must be one of {names}, not {self.profile!r}")


def _checked_relay(relay: tuple[float, float]) -> tuple[float, float]:
    try:
        rocof, delay_s = relay
    except (TypeError, ValueError):
        raise ValueError(f"--relay takes a ROCOF in Hz/s and a delay in s, not {relay!r}") from None
    return (
        in_range("the ROCOF of --relay", rocof, 0.001, 1000, "Hz/s"),
        in_range("the delay of --relay", delay_s, 0, math.inf, "s"),
    )


def _check_span(from_s: float | None, to_s: float | None) -> None:
    start_s = 0.0 if from_s is None else SPAN_START.check(from_s)
    if to_s is not None and SPAN_STOP.check(to_s) <= start_s:
        raise ValueError(f"--to must be later than {start_s:g} s, not {to_s:g}")
