# SPDX-License-Identifier: GPL-3.0-or-later
"""Marks the frequency events on a panel."""

from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.lines import Line2D

from . import captions
from .trace import Trace

_LABEL_WIDTH = 0.25  # of the time axis
_LABEL_HEIGHT = 0.13  # of the frequency axis
_MOST_LARGE_MARKS = 20
_MARK_STYLE: dict[str, Any] = {"ls": "", "markerfacecolor": "w", "markeredgewidth": 1.1}
_MARKS = (
    ("event's onset", "o", "onset_s", "before_hz"),
    ("its extreme", "D", "extreme_time_s", "extreme_hz"),
)

Event = Mapping[str, Any]


def mark_events(axes: Any, sets: Sequence[tuple[str, Trace]]) -> dict[str, Any]:
    """Each set comes with its colour. Returns what the marks mean."""
    events = [
        (event, colour, trace)
        for colour, trace in sets
        for event in trace.outcome.get("frequency_events", [])
    ]
    if not events:
        return {}
    size = 5.5 if len(events) <= _MOST_LARGE_MARKS else 3
    for colour, trace in reversed(sets):  # the first set on top
        own = trace.outcome.get("frequency_events", [])
        for _, marker, *keys in _MARKS if own else ():
            times_s, values_hz = ([event[key] for event in own] for key in keys)
            axes.plot(
                times_s, values_hz, marker=marker, ms=size, color=colour, zorder=5, **_MARK_STYLE
            )
    _label_the_largest(axes, events)
    return {
        meaning: Line2D([], [], marker=marker, ms=5.5, color="k", **_MARK_STYLE)
        for meaning, marker, *_ in _MARKS
    }


def _label_the_largest(axes: Any, events: list[tuple[Event, str, Trace]]) -> None:
    """As many as fit side by side, in a strip above the curves."""
    low, high = axes.get_ylim()
    axes.set_ylim(low, high + _LABEL_HEIGHT * (high - low))
    start_s = min(trace.edges_s[0] for *_, trace in events)
    span_s = max(trace.stop_s for trace in {trace for *_, trace in events}) - start_s
    taken: list[float] = []
    for event, colour, _ in sorted(events, key=lambda each: -_size_hz(each[0])):
        onset = (event["onset_s"] - start_s) / span_s
        leftwards = onset > 1 - _LABEL_WIDTH
        left = onset - _LABEL_WIDTH * leftwards
        if not 0 <= onset <= 1 or any(abs(left - other) < _LABEL_WIDTH for other in taken):
            continue
        taken.append(left)
        axes.axvline(event["onset_s"], color=colour, lw=0.8, ls=":", zorder=1.8)
        axes.annotate(
            captions.event_figures(event),
            (event["onset_s"], 1),
            xycoords=axes.get_xaxis_transform(),
            xytext=(-3 if leftwards else 3, -4),
            textcoords="offset points",
            ha="right" if leftwards else "left",
            va="top",
            size=8,
            color=colour,
            bbox={"facecolor": "w", "edgecolor": "none", "alpha": 0.8, "pad": 1},
            zorder=6,
        )


def _size_hz(event: Event) -> float:
    return float(abs(event["extreme_hz"] - event["before_hz"]))
