# SPDX-License-Identifier: GPL-3.0-or-later
"""What only CFG-3 says of a PMU: where it stands, and how it measures."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ...core.checks import in_range
from ...core.design import design
from .settings import LOCATION, PROFILE

_USUAL_RATE = 48_000.0
_RANGES = (("latitude", 90, "degrees"), ("longitude", 180, "degrees"), ("elevation", 10_000, "m"))


class Method(NamedTuple):
    """The protocol has no code for an unknown class."""

    service_class: bytes = b"M"
    window_us: int = 0
    group_delay_us: int = 0


def method_of(profile: str, nominal_hz: float) -> Method:
    if profile not in PROFILE.choices:
        raise ValueError(f"profile must be one of {', '.join(PROFILE.choices)}, not {profile!r}")
    if profile == PROFILE.default:
        return Method()
    used = design(_USUAL_RATE, nominal_hz, profile)
    window_s = used.reports.window_cycles / nominal_hz + 2 * used.decimator_delay_s
    service_class = b"P" if profile == "protection" else b"M"
    return Method(service_class, round(1e6 * window_s), round(1e6 * used.delay_s))


def coordinates(location: Sequence[float], name: str = LOCATION.name) -> list[float]:
    """Latitude, longitude and elevation. Infinity is the protocol's "unspecified"."""
    given = list(location) if isinstance(location, Iterable) else [location]
    if len(given) not in (0, 2, 3):
        raise ValueError(
            f"{name} must be latitude, longitude and optionally elevation, not {location!r}"
        )
    checked = [
        in_range(f"the {part} of {name}", value, -most, most, unit)
        for value, (part, most, unit) in zip(given, _RANGES, strict=False)
    ]
    return checked + [math.inf] * (3 - len(checked))
