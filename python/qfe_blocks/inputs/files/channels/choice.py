# SPDX-License-Identifier: GPL-3.0-or-later
"""Which channels to analyse."""

from collections.abc import Sequence

from ....core.wiring import INPUT_COUNTS
from ..source import Channel, RecordingError, Source
from .kinds import Group, kinds_among
from .names import describe
from .sets import pair_or_singles, voltage_sets

__all__ = ["asked_for", "describe", "first_of_several", "standing_out"]

_MOST_LISTED = 12


def asked_for(source: Source, wanted: Sequence[int | str], wiring: str | None) -> list[Group]:
    group = tuple(_find(source, str(each).strip()) for each in wanted)
    if not 1 <= len(group) <= 3 or len(set(group)) < len(group):
        raise RecordingError(source.path, "choose one, two or three different channels")
    kinds = kinds_among(source.channels)
    for channel in group:
        if kinds[channel] == "current":
            source.warn(f"channel {channel.label} is a current; its phase moves with the load")
    groups = pair_or_singles(source, group) if len(group) == 2 and not wiring else [group]
    if len(groups) > 1:
        source.warn(
            f"channels {describe(group)} are not 120 degrees apart, so each is taken as a single "
            "phase; if they are line voltages, say so with --wiring line_to_line"
        )
    return groups


def standing_out(source: Source, wiring: str | None) -> list[Group]:
    groups = voltage_sets(source, INPUT_COUNTS.get(str(wiring)))
    if not groups:
        listed = _listing([channel.label for channel in source.channels], ", ")
        cause = f"no set of voltages stands out; choose with --channels from {listed}"
        raise RecordingError(source.path, cause)
    return groups


def first_of_several(groups: list[Group]) -> str:
    others = _listing([describe(group) for group in groups[1:]], "; ")
    return f"it has several sets of voltages; took {describe(groups[0])} and left {others}"


def _find(source: Source, key: str) -> Channel:
    channels = source.channels
    found = (
        [each for each in channels if key.isdecimal() and each.number == int(key)]
        or [each for each in channels if key and key in (each.name, f"{each.name} ({each.unit})")]
        or [each for each in channels if key and each.name.casefold() == key.casefold()]
    )
    if len(found) == 1:
        return found[0]
    listed = _listing([channel.label for channel in found or channels], ", ")
    cause = f"several channels are named {key!r}" if found else f"it has no channel {key!r}"
    raise RecordingError(source.path, f"{cause}; choose from {listed}")


def _listing(items: list[str], separator: str) -> str:
    more = f"{separator}... (`qfe info` lists all)" if len(items) > _MOST_LISTED else ""
    return separator.join(items[:_MOST_LISTED]) + more
