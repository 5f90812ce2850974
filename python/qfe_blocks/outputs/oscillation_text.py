# SPDX-License-Identifier: GPL-3.0-or-later
"""The summary's rows on the swings of the frequency."""

from collections.abc import Iterator

from ..analysis.findings import Outcome

_MOST_SHOWN = 5


def oscillation_rows(found: Outcome) -> Iterator[tuple[str, str]]:
    oscillations = found.get("oscillations", [])  # an older journal has none
    for index, each in enumerate(oscillations[:_MOST_SHOWN]):
        yield "" if index else "Swings", _described(each)
    if len(oscillations) > _MOST_SHOWN:
        yield "", "... --json has more"


def _described(swing: Outcome) -> str:
    percent = round(100 * swing["damping_ratio"], 1) + 0.0  # no "-0.0"
    parts = [f"{swing['frequency_hz']:#.3g} Hz"]
    if swing["amplitude_hz"] is not None:
        parts.append(f"amplitude {swing['amplitude_hz']:.3f} Hz")
    parts.append(f"damping {percent:.1f} %" + (" (growing)" if percent < 0 else ""))
    return ", ".join([*parts, f"{swing['start_s']:.1f} to {swing['stop_s']:.1f} s"])
