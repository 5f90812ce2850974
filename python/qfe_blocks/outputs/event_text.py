# SPDX-License-Identifier: GPL-3.0-or-later
"""The summary's rows on frequency events, the inertia and the relay."""

import math
from collections.abc import Iterator
from typing import Any

from ..analysis.findings import Outcome
from .digits import deserved

_MOST_SHOWN = 5


def frequency_event_rows(found: Outcome) -> Iterator[tuple[str, str]]:
    events = found["frequency_events"]
    largest = sorted(events, key=lambda each: -abs(each["extreme_hz"] - each["before_hz"]))
    for event in sorted(largest[:_MOST_SHOWN], key=lambda each: each["onset_s"]):
        yield from _event_rows(event)
    if len(events) > _MOST_SHOWN:
        yield "", f"... the largest of {len(events)}; --json has more"
    if found["relay"]:
        yield "Relay", _verdict(found["relay"])


def _event_rows(event: dict[str, Any]) -> Iterator[tuple[str, str]]:
    rocof, falls = event["initial_rocof_hz_per_s"], event["extreme_hz"] < event["before_hz"]
    start = f"at {event['onset_s']:.2f} s, from {event['before_hz']:.3f} Hz"
    if rocof is not None:
        slope = deserved(rocof, event.get("initial_rocof_uncertainty_hz_per_s"), 3, signed=True)
        start += f", {slope.text('Hz/s')} over 200 ms"
    yield "Departure", start
    extreme = deserved(event["extreme_hz"], event.get("extreme_uncertainty_hz"), 3)
    name = "nadir" if falls else "zenith"
    yield "", f"{name} {extreme.text('Hz')} at {event['extreme_time_s']:.2f} s"
    back = f"back within {event['recovery_band_hz']:g} Hz"
    recovery_s = event["recovery_s"]
    yield "", f"not seen {back}" if recovery_s is None else f"{back} after {recovery_s:.1f} s"
    if event["inertia_mw_s"] is not None:
        yield "Inertia", _with_bound(event["inertia_mw_s"], event["inertia_uncertainty_mw_s"])


def _with_bound(mw_s: float, bound_mw_s: float) -> str:
    """Both to the second digit of the bound."""
    decimals = 1 - math.floor(math.log10(bound_mw_s))
    value, bound = (f"{round(x, decimals):.{max(decimals, 0)}f}" for x in (mw_s, bound_mw_s))
    return f"{value} MW s +/- {bound} MW s"


def _verdict(relay: dict[str, Any]) -> str:
    setting = f"{relay['rocof_hz_per_s']:g} Hz/s for {relay['delay_s']:g} s"
    if relay["tripped"] is None:
        return f"{setting}: not known, as the protection profile never tracked"
    if relay["tripped"]:
        return f"{setting}: would have tripped at {relay['trip_s']:.2f} s"
    lost_s = relay["supply_lost_s"]
    blocked = "" if lost_s is None else f"; blocked by the loss of supply at {lost_s:.2f} s"
    return f"{setting}: would not have tripped{blocked}"
