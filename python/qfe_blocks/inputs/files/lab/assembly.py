# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes a source of a workspace: one part for each clock."""

from datetime import timezone
from typing import Any, NamedTuple

import numpy as np

from ..source import Channel, RecordingError, Source
from .clocks import LONGEST_STEP_S, Clock, as_clock, clock_of, same_times, stated_rates
from .memory import MemorySource, SeveralClocks, agree
from .workspace import Row, Workspace

_MOST_CLOCKS = 256
_MOST_SETTINGS = 256  # values without times beside far longer ones, such as a filter's taps
_MOST_NAMED = 5


class _Group(NamedTuple):
    rows: list[Row]
    clock: Clock | None
    stated: dict[str, float]


def source_of(space: Workspace, format_name: str) -> Source:
    clocks = {row: clock for row in space.rows if (clock := as_clock(row))}
    signals = {row: n for n, row in enumerate(space.rows, 1) if row not in clocks}
    if not signals:
        cause = _unread_text(space) or "it holds no array of samples"
        raise RecordingError(space.path, cause)
    if max(len(clocks), len(space.rates)) > _MOST_CLOCKS:
        cause = f"it is over the limit of {_MOST_CLOCKS} time vectors or rates; save a part of it"
        raise RecordingError(space.path, cause)
    groups, doubts = _by_clock(space, list(signals), list(clocks.values()))
    longest = len(groups[0].rows[0].values)
    parts = []
    for rows, clock, stated in groups:
        channels = {
            Channel(signals[r], r.name, r.unit, skew_s=_lag_s(r, rows[0])): r.values for r in rows
        }
        part = MemorySource(space.path, format_name, channels)
        _set_clock(part, clock, stated)
        if len(groups) > 1:
            part.station = ".".join(rows[0].scope) or rows[0].name
        if stated and not (clock or rows[0].rate) and len(rows[0].values) < longest / 1.1:
            part.warn(
                f"{rows[0].name} is shorter than others, so {min(stated)} may not be its rate"
            )
        if rows[0].start is not None:
            start: Any = rows[0].start.item()
            part.start_time = start.replace(tzinfo=timezone.utc)
        parts.append(part)
    source = parts[0] if len(parts) == 1 else SeveralClocks(parts)
    for text in filter(None, [*doubts, _unread_text(space)]):
        source.warn(text)
    return source


def _by_clock(
    space: Workspace, signals: list[Row], clocks: list[Clock]
) -> tuple[list[_Group], list[str]]:
    """The longest first, and warnings."""
    scopes = {row.scope for row in signals}
    groups: list[_Group] = []
    doubts, longest = [], max(len(row.values) for row in signals)
    for row in signals:
        stated = stated_rates(row, space, scopes)
        clock, doubt = clock_of(row, clocks, scopes, bool(stated))
        if not (clock or row.rate) and len(row.values) < min(_MOST_SETTINGS, longest / 10):
            continue
        doubts += [doubt] if doubt else []
        for rows, other_clock, other_stated in groups[-_MOST_CLOCKS:]:
            same_rates = set(stated.values()) == set(other_stated.values())
            if same_rates and _same_span(row, rows[0]) and same_times(clock, other_clock):
                rows.append(row)
                break
        else:
            groups.append(_Group([row], clock, stated))
    return sorted(groups, key=lambda group: -len(group.rows[0].values)), doubts


def _set_clock(part: MemorySource, clock: Clock | None, stated: dict[str, float]) -> None:
    if not clock:
        part.set_rate(stated)
        return
    unit_s = clock.unit_s
    if not unit_s and clock.step > LONGEST_STEP_S:
        # A stated rate tells the unit of the times, or the step of a counter.
        for rate in stated.values():
            fits = (u for u in (1.0, 1e-3, 1e-6, 1e-9) if agree(rate, 1 / clock.step / u, 0.1))
            unit_s = 1 / rate if clock.step == 1 else next(fits, None)
    if clock.counts and (not unit_s or not agree(min(stated.values()), max(stated.values()))):
        part.no_time_cause = f"{clock.label} rises in no known unit; give the rate with --rate"
        part.set_rate(stated)
    elif timebase := part.set_times(clock.label, clock.times, unit_s or 1.0):
        part.set_rate(stated, timebase)


def _same_span(row: Row, first: Row) -> bool:
    """A multiplexer takes all its channels within one step."""
    in_step = abs(_lag_s(row, first)) * (row.rate or 0) <= 1
    return len(row.values) == len(first.values) and in_step


def _lag_s(row: Row, first: Row) -> float:
    if row.start is None or first.start is None:
        return 0.0
    return float((row.start - first.start) / np.timedelta64(1, "s"))


def _unread_text(space: Workspace) -> str:
    if not space.unread:
        return ""
    items = list(space.unread.items())
    names = ", ".join(f"{name} ({each.what})" for name, each in items[:_MOST_NAMED])
    more = f" and {len(items) - _MOST_NAMED} more" if len(items) > _MOST_NAMED else ""
    return f"{names}{more} cannot be read; {items[0][1].way_out}"
