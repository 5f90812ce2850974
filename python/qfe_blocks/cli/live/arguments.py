# SPDX-License-Identifier: GPL-3.0-or-later
"""The flags of `qfe live`."""

import argparse
import re
from dataclasses import fields

from ...analysis.events.settings import NOMINAL_VOLTAGE, OVER_FREQ, ROCOF, UNDER_FREQ
from ...core.settings import (
    CLOCK_PPM,
    NOMINAL_FREQ,
    PROFILE,
    SAMP_RATE,
)
from ...inputs.files.recording import ENCODING
from ...inputs.live.alsa import DEVICE
from ...inputs.live.subscriber import STREAM
from ...monitor.settings import AUTO, GAINS_FLAG, PHASES_FLAG, USUAL_RATE, MonitorSettings
from ...outputs.log_file import DAILY
from ...outputs.mqtt.settings import CA_FILE, DISCOVERY_PREFIX, PASSWORD_FILE, URL
from ...outputs.pmu.settings import (
    BASIC_FRAMES,
    LOCATION,
    PMU_ID,
    STATION,
    UDP_DESTINATION,
    UDP_ON_COMMAND,
)
from ...outputs.store.size_limit import MAX_SIZE_MB
from .._common import add_raw_layout, add_setting, add_wiring, channel_list


class _Default(float):
    """A flag's value that the user did not give, so that a file's own may replace it."""


def settings_from(args: argparse.Namespace) -> MonitorSettings:
    names = (field.name for field in fields(MonitorSettings))
    given = {name: getattr(args, name) for name in names}
    return MonitorSettings(**{k: v for k, v in given.items() if not isinstance(v, _Default)})


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _add_input(parser.add_argument_group("input"))
    _add_log(parser.add_argument_group("log"))
    _add_monitor(parser.add_argument_group("history, page and broker"))
    _add_events(parser.add_argument_group("events"))
    _add_synchrophasors(parser.add_argument_group("synchrophasors"))
    # Or else a list such as -0.2,0,0.1 would be taken for a flag.
    parser._negative_number_matcher = re.compile(r"-\.?\d")


def _add_input(group: argparse._ArgumentGroup) -> None:
    group.add_argument("--list", action="store_true", help="show the capture devices")
    add_setting(group, "--device", DEVICE)
    group.add_argument("--simulate", action="store_true", help="use a test signal, and no card")
    group.add_argument(
        "--replay",
        metavar="FILE",
        help="play a recording, at its own rate, nominal and channels unless they are given",
    )
    group.add_argument("--fast", action="store_true", help="replay as fast as nothing is lost")
    group.add_argument(
        "--sv",
        metavar="IFACE",
        help="receive IEC 61850-9-2 sampled values on this network interface, at the stream's own "
        "rate and nominal; --channels is then UA,UB,UC",
    )
    add_setting(group, "--sv-stream", STREAM, metavar="NAME")
    add_setting(group, "--encoding", ENCODING)
    add_raw_layout(group)
    add_setting(group, "--rate", SAMP_RATE, default=_Default(USUAL_RATE))
    group.add_argument(
        "--channels",
        type=channel_list,
        metavar="1,2,3",
        help="three phases, two line voltages or one phase (default: 1,2,3)",
    )
    add_wiring(group)
    add_setting(group, "--nominal", NOMINAL_FREQ, default=_Default(NOMINAL_FREQ.default))
    add_setting(group, "--profile", PROFILE)
    group.add_argument(
        "--clock-ppm",
        type=_ppm_or_auto,
        default=CLOCK_PPM.default,
        metavar="X",
        help="how fast the card's clock runs; auto measures it, and the store remembers it "
        f"(in ppm; default: {CLOCK_PPM.default:g})",
    )
    group.add_argument("--duration", type=float, metavar="S", help="stop after S seconds of signal")


def _add_log(group: argparse._ArgumentGroup) -> None:
    group.add_argument("--csv", metavar="OUT", help="append to this log; - is standard output")
    add_setting(group, "--daily", DAILY)
    group.add_argument(
        "--report-rate", type=float, metavar="HZ", help="log rows a second (default: one a cycle)"
    )


def _add_monitor(group: argparse._ArgumentGroup) -> None:
    group.add_argument(
        "--store", metavar="DIR", help="keep a row a second, the events and their waveforms here"
    )
    add_setting(group, "--store-limit", MAX_SIZE_MB, metavar="MB")
    group.add_argument(
        "--http", metavar="[HOST:]PORT", help="serve the page; on loopback unless a host is given"
    )
    add_setting(group, "--mqtt", URL, metavar="URL")
    add_setting(group, "--mqtt-password-file", PASSWORD_FILE, metavar="FILE")
    add_setting(group, "--mqtt-ca-file", CA_FILE, metavar="FILE")
    add_setting(group, "--mqtt-discovery-prefix", DISCOVERY_PREFIX, metavar="TOPIC")


def _add_events(group: argparse._ArgumentGroup) -> None:
    add_setting(group, "--under-freq", UNDER_FREQ, metavar="HZ")
    add_setting(group, "--over-freq", OVER_FREQ, metavar="HZ")
    add_setting(group, "--rocof", ROCOF, metavar="HZ/S", default=_Default(ROCOF.default))
    add_setting(group, "--nominal-voltage", NOMINAL_VOLTAGE, metavar="RMS")


def _add_synchrophasors(group: argparse._ArgumentGroup) -> None:
    group.add_argument(
        "--pmu",
        metavar="[HOST:]PORT",
        help="serve IEEE C37.118.2 over TCP and UDP; on loopback unless a host is given",
    )
    add_setting(group, "--pmu-id", PMU_ID, type=int, metavar="N")
    add_setting(group, "--pmu-station", STATION, metavar="NAME")
    group.add_argument(
        "--pmu-rate", type=int, metavar="N", help="frames a second (default: one a nominal cycle)"
    )
    add_setting(group, "--pmu-udp", UDP_DESTINATION, metavar="[HOST:]PORT")
    add_setting(group, "--pmu-udp-on-command", UDP_ON_COMMAND)
    group.add_argument(
        "--pmu-location",
        type=_numbers,
        default=LOCATION.default,
        metavar="LAT,LON[,M]",
        help="the station's degrees north, degrees east and metres of elevation, for CFG-3",
    )
    add_setting(group, "--pmu-basic-frames", BASIC_FRAMES)
    group.add_argument(
        "--pps", type=int, metavar="CHANNEL", help="the card's input with a GPS pulse each second"
    )
    group.add_argument(
        GAINS_FLAG.name,
        type=_numbers,
        default=[],
        metavar="A,B,C",
        help="what each input reads for one true volt, or one figure for all; phasors, levels, "
        "--nominal-voltage and captures are then in volts",
    )
    group.add_argument(
        PHASES_FLAG.name,
        type=_numbers,
        default=[],
        metavar="A,B,C",
        help="how far each input reads ahead of the true angle, or one figure for all (in degrees)",
    )


def _numbers(text: str) -> list[float]:
    try:
        return [float(item) for item in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"must be numbers with commas, not {text!r}") from None


def _ppm_or_auto(text: str) -> float | str:
    try:
        return AUTO if text == AUTO else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"must be a number or auto, not {text!r}") from None
