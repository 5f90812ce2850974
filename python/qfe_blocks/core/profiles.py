# SPDX-License-Identifier: GPL-3.0-or-later
"""The named settings of the estimator."""

from dataclasses import dataclass

from .setting import Setting, takes

BANDWIDTH = Setting(
    "bandwidth_hz",
    "Bandwidth",
    "Stage 2's bandwidth on a calm wave. It widens by itself when the frequency moves quickly.",
    2.3,
    unit="Hz",
    limits=(0.1, 50),
)
SMOOTHING = Setting(
    "smoothing_cycles",
    "Smoothing",
    "Length of a low-pass on the estimates, or 0 for none. It rejects interharmonics and adds "
    "half its length to the delay.",
    0.0,
    unit="cycles",
    limits=(0, 100),
)
LEAD = Setting(
    "lead_cycles",
    "Lead",
    "How far frequency is projected along ROCOF. A lead shortens the delay; a negative one "
    "lengthens it and lowers the noise.",
    0.1,
    unit="cycles",
    limits=(-5, 0.5),
)
UNREST = Setting(
    "unrest_hz",
    "Assumed noise",
    "How much the wave's one-cycle frequency is taken to jitter when nothing happens. Noise or "
    "flicker above this narrows the filter. Smaller is calmer in noise, and quicker to take a "
    "small change of frequency for an event.",
    0.04,
    unit="Hz",
    limits=(1e-4, 100),
)
SETTLE = Setting(
    "settle_cycles",
    "Settling time",
    "How long stage 2 runs before its first estimate counts as tracking.",
    8.0,
    unit="cycles",
    limits=(0.5, 1000),
)
_FIELDS = (BANDWIDTH, SMOOTHING, LEAD, UNREST, SETTLE)


@takes(*_FIELDS)
@dataclass(frozen=True, kw_only=True)
class Profile:
    """Settings that trade noise against speed. The defaults are those of "monitoring"."""

    bandwidth_hz: float = BANDWIDTH.default
    smoothing_cycles: float = SMOOTHING.default
    lead_cycles: float = LEAD.default
    unrest_hz: float = UNREST.default
    settle_cycles: float = SETTLE.default

    def __post_init__(self) -> None:
        for setting in _FIELDS:
            setting.check(getattr(self, setting.name))


PROFILES = {
    "monitoring": Profile(),
    "protection": Profile(bandwidth_hz=2.7, lead_cycles=-0.85, unrest_hz=0.015, settle_cycles=1.25),
    "measurement": Profile(
        bandwidth_hz=3.3,
        smoothing_cycles=12.2,
        lead_cycles=0.35,
        unrest_hz=0.0085,
        settle_cycles=2.0,
    ),
}


def resolve_profile(profile: str | Profile) -> Profile:
    if isinstance(profile, Profile):
        return profile
    if isinstance(profile, str) and profile in PROFILES:
        return PROFILES[profile]
    names = ", ".join(map(repr, PROFILES))
    raise ValueError(f"profile must be one of {names} or a Profile, not {profile!r}")
