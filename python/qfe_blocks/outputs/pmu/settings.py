# SPDX-License-Identifier: GPL-3.0-or-later
"""What a user states of a PMU."""

from dataclasses import replace

from ...core import settings as shared
from ...core.profiles import PROFILES
from ...core.setting import Setting

ADDRESS = Setting(
    "address",
    "Address",
    "[HOST:]PORT, for TCP and UDP. Without a host, only this machine can connect.",
    "4712",
)
NOMINAL_FREQ = replace(shared.NOMINAL_FREQ, help="The protocol knows 50 and 60.", limits=None)
PMU_ID = Setting(
    "pmu_id", "PMU id", "The stream's IDCODE, which a client must name.", 1, limits=(1, 65534)
)
STATION = Setting("station", "Station", "Its name: up to 16 ASCII characters.", "gr-qfe")
REPORT_RATE = replace(
    shared.REPORT_RATE,
    help="The estimator's report rate, a whole number. None means one a nominal cycle.",
    default=None,
    limits=(1, 240),
    grc_default="50",
)
UDP_DESTINATION = Setting(
    "udp_destination", "UDP destination", "[HOST:]PORT that gets the stream without asking.", ""
)
BASIC_FRAMES = Setting(
    "basic_frames",
    "Basic frames",
    "For clients that reject the full frames: frequency in whole mHz, ROCOF in 0.01 Hz/s, and "
    "no time error or unlocked time in STAT.",
    False,
)
UDP_ON_COMMAND = Setting(
    "udp_on_command",
    "UDP on command",
    "Commands over TCP, data over UDP: the UDP destination gets data only while a TCP client has "
    "turned it on, and TCP carries none.",
    False,
)
LOCATION = Setting(
    "location",
    "Location",
    "For CFG-3: degrees north, degrees east and optionally metres of elevation, in WGS 84.",
    (),
)
PROFILE = Setting(
    "profile",
    "Profile",
    "The estimator's, from which CFG-3 states the class, the window and the group delay.",
    "unstated",
    choices=("unstated", *PROFILES),
)
