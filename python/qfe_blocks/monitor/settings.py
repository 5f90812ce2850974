# SPDX-License-Identifier: GPL-3.0-or-later
"""What the monitor is to do."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..analysis.events.settings import NOMINAL_VOLTAGE, OVER_FREQ, ROCOF, UNDER_FREQ
from ..core.checks import in_range
from ..core.settings import CLOCK_PPM, INPUT_GAINS, INPUT_PHASES, NOMINAL_FREQ, PROFILE, WIRING
from ..core.wiring import input_count, wiring_for
from ..inputs.files.recording import ENCODING
from ..inputs.live.alsa import DEVICE
from ..inputs.live.subscriber import PHASE_VOLTAGES, STREAM
from ..outputs.log_file import DAILY
from ..outputs.mqtt.settings import CA_FILE, DISCOVERY_PREFIX, PASSWORD_FILE
from ..outputs.pmu.settings import (
    BASIC_FRAMES,
    PMU_ID,
    REPORT_RATE,
    STATION,
    UDP_DESTINATION,
    UDP_ON_COMMAND,
)
from ..outputs.pmu.station import coordinates
from ..outputs.store.size_limit import MAX_SIZE_MB

AUTO = "auto"
USUAL_RATE = 48000.0
GAINS_FLAG = replace(INPUT_GAINS, name="--input-gains")
PHASES_FLAG = replace(INPUT_PHASES, name="--input-phases")
_CHECKED = {
    "under_freq": UNDER_FREQ,
    "over_freq": OVER_FREQ,
    "rocof": ROCOF,
    "nominal_voltage": NOMINAL_VOLTAGE,
    "store_limit": MAX_SIZE_MB,
    "pmu_id": PMU_ID,
    "pmu_rate": REPORT_RATE,
}


@dataclass(frozen=True, kw_only=True)
class MonitorSettings:
    """One field for each flag of `qfe live`, whose help describes it. None is "not given".

    `channels` and `wiring` are filled in from each other, unless a recording is to decide.

    Raises:
        ValueError: A setting is out of range, or does not go with another.
    """

    device: str = DEVICE.default
    simulate: bool = False
    replay: str | None = None
    fast: bool = False
    sv: str | None = None
    sv_stream: str = STREAM.default
    encoding: str | None = ENCODING.default
    sample_type: str | None = None
    channel_count: int | None = None
    rate: float | None = None
    channels: Any = None  # numbers from 1, or the names that a recording or a stream has
    wiring: Any = None
    nominal: float | None = None
    profile: str = PROFILE.default
    clock_ppm: Any = CLOCK_PPM.default  # or AUTO
    duration: float | None = None

    csv: str | None = None
    daily: bool = DAILY.default
    report_rate: float | None = None

    store: str | None = None
    store_limit: float = MAX_SIZE_MB.default
    http: str | None = None
    mqtt: str | None = None
    mqtt_password_file: str = PASSWORD_FILE.default
    mqtt_ca_file: str = CA_FILE.default
    mqtt_discovery_prefix: str = DISCOVERY_PREFIX.default

    under_freq: float | None = UNDER_FREQ.default
    over_freq: float | None = OVER_FREQ.default
    rocof: float | None = None
    nominal_voltage: float | None = NOMINAL_VOLTAGE.default

    pmu: str | None = None
    pmu_id: int = PMU_ID.default
    pmu_station: str = STATION.default
    pmu_rate: int | None = None
    pmu_udp: str = UDP_DESTINATION.default
    pmu_basic_frames: bool = BASIC_FRAMES.default
    pmu_udp_on_command: bool = UDP_ON_COMMAND.default
    pmu_location: Sequence[float] = ()
    pps: int | None = None
    input_gains: Sequence[float] = ()
    input_phases: Sequence[float] = ()

    def __post_init__(self) -> None:
        _check_source(self)
        if not self.replay:
            channels = _stream_channels(self) if self.sv else _card_channels(self)
            object.__setattr__(self, "channels", channels)
            object.__setattr__(self, "wiring", wiring_for(len(channels), self.wiring))
        _check_pmu(self)
        if self.pps is not None:
            _check_pps(self, self.pps)
        _check_ranges(self)
        if self.daily and self.csv in (None, "-"):
            raise ValueError("--daily needs --csv with a file's name")

    @property
    def rate_or_usual(self) -> float:
        return float(USUAL_RATE if self.rate is None else self.rate)

    @property
    def nominal_or_usual(self) -> float:
        return float(NOMINAL_FREQ.default if self.nominal is None else self.nominal)


def wants_events(settings: MonitorSettings) -> bool:
    """Whether a setting asks for events, or for something that takes them."""
    thresholds = settings.under_freq, settings.over_freq, settings.rocof, settings.nominal_voltage
    takers = settings.store, settings.http, settings.mqtt, settings.replay
    return any(value is not None for value in (*thresholds, *takers))


def _check_source(settings: MonitorSettings) -> None:
    for flag in ("store", "http", "mqtt", "replay", "sv", "pmu"):
        if getattr(settings, flag) == "":
            raise ValueError(f"--{flag} is empty")
    if not settings.replay and (settings.sample_type or settings.channel_count is not None):
        raise ValueError("--sample-type and --channel-count need --replay")
    if settings.sv_stream and not settings.sv:
        raise ValueError("--sv-stream needs --sv")
    if settings.sv:
        for flag in ("device", "simulate", "replay", "fast"):
            if getattr(settings, flag):
                raise ValueError(f"--sv and --{flag} do not go together; give only one")
        if settings.pps is not None or settings.clock_ppm == AUTO:
            raise ValueError("--pps and --clock-ppm auto are for a card; --sv brings its own time")
    elif settings.replay:
        if settings.simulate or settings.device:
            raise ValueError("--replay takes the place of --device and --simulate; give only one")
        if settings.clock_ppm == AUTO:
            raise ValueError("--clock-ppm auto measures a card, not a recording; give a number")
    elif settings.fast:
        raise ValueError("--fast needs --replay")


def _stream_channels(settings: MonitorSettings) -> tuple[str, ...]:
    if settings.channels is not None:
        return tuple(map(str, settings.channels))
    count = input_count(settings.wiring or WIRING.default)
    if count == 2:
        raise ValueError("9-2LE has no line voltages; if this stream has, give --channels")
    return PHASE_VOLTAGES[:count]


def _card_channels(settings: MonitorSettings) -> tuple[int, ...]:
    if settings.channels is None:
        return (1, 2, 3)[: input_count(settings.wiring or WIRING.default)]
    texts = list(map(str, settings.channels))
    if not all(text.isdecimal() for text in texts):
        raise ValueError(f"--channels must be numbers from 1, not {','.join(texts)}")
    return tuple(map(int, texts))


def _check_pmu(settings: MonitorSettings) -> None:
    for flag in ("udp", "rate", "location"):
        if not settings.pmu and getattr(settings, f"pmu_{flag}") not in (None, "", (), []):
            raise ValueError(f"--pmu-{flag} needs --pmu")
    if settings.pmu_udp_on_command and not settings.pmu_udp:
        raise ValueError("--pmu-udp-on-command needs --pmu-udp")
    coordinates(settings.pmu_location, "--pmu-location")


def _check_pps(settings: MonitorSettings, channel: int) -> None:
    if settings.simulate or settings.replay:
        raise ValueError("--pps needs a card; --simulate and --replay bring their own time")
    if channel < 1:
        raise ValueError(f"--pps must be a channel's number from 1, not {channel}")
    if channel in settings.channels:
        voltages = ",".join(map(str, settings.channels))
        raise ValueError(f"--pps {channel} is one of --channels {voltages}; it needs its own")
    if settings.clock_ppm == AUTO:
        raise ValueError("--pps corrects the card's clock itself; leave out --clock-ppm auto")


def _check_ranges(settings: MonitorSettings) -> None:
    if settings.duration is not None:
        in_range("--duration", settings.duration, 0.01, 1e10, "s")
    if settings.report_rate is not None:
        in_range("--report-rate", settings.report_rate, 0.01, math.inf, "Hz")
    for flag, setting in _CHECKED.items():  # now, and not only when a missing card has come
        if (value := getattr(settings, flag)) is not None:
            replace(setting, name=f"--{flag.replace('_', '-')}").check(value)
    if settings.clock_ppm != AUTO:
        CLOCK_PPM.check(settings.clock_ppm)
