# SPDX-License-Identifier: GPL-3.0-or-later
"""Frequency, ROCOF, voltage and events of a span of a store, on one time axis."""

from datetime import timezone
from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.figure import Figure

from ..recording_plot.lettering import choose_fonts, plain
from ..store.reader import Point, StoreReader
from .text import length_text, span_text

_COLUMNS = 1100  # about one a pixel
_MOST_EVENTS, _MOST_KINDS = 100_000, 16
_LINE, _BAND, _EVENT = "#004a75", "#8fc3e3", "#d55e00"
_LEAST_SPAN_HZ, _LEAST_SPAN_HZ_PER_S, _LEAST_SPAN_SHARE = 0.02, 0.2, 0.02


def history_figure(store: StoreReader, start_s: float | None, end_s: float | None) -> Any:
    points = store.points(start_s, end_s, most=_COLUMNS)
    events = store.events(start_s, end_s, most=_MOST_EVENTS)
    whole = store.overview(start_s, end_s).whole
    kinds = sorted({event["kind"] for event in events})[:_MOST_KINDS]
    heights_in = [2.6, 1.6, 1.8, 0.25 + 0.22 * max(len(kinds), 1)]
    figure = Figure(figsize=(10, sum(heights_in) + 1.2), dpi=120, constrained_layout=True)
    stack = figure.subplots(4, sharex=True, gridspec_kw={"height_ratios": heights_in})
    title = plain(store.directory.resolve().name, 40)
    for axes, label in zip(
        stack[:3], ("Frequency (Hz)", "Peak ROCOF (Hz/s)", "RMS voltage"), strict=True
    ):
        axes.set_ylabel(label)
        axes.ticklabel_format(axis="y", useOffset=False, scilimits=(-5, 7))
    if whole and points:
        title += f": {span_text(whole)}"
        _draw_rows(stack, points, whole)
        _draw_events(stack[3], events, kinds, whole)
        _draw_time_axis(stack, whole)
    else:
        _remark(stack[0], "nothing was recorded in this span")
        for axes in stack:
            axes.set(xticks=[], yticks=[])
    figure.suptitle(title, size=13)
    figure.align_ylabels(stack[:3])
    choose_fonts(figure)
    return figure


def _draw_rows(stack: Any, points: list[Point], whole: Point) -> None:
    """Each point is a step as wide as its span, so a lone one shows and a gap stays open."""
    corners = []
    for point, following in zip(points, [*points[1:], None], strict=True):
        stop_s = point.utc_s + point.span_s
        corners += [point, point._replace(utc_s=stop_s)]
        if following and following.utc_s > stop_s:
            corners.append(Point(stop_s, 0, 0, None, None, None, None, None, None, None, 0))
    table = dict(zip(Point._fields, np.array(corners, float).T, strict=True))
    days = _days(table["utc_s"])
    for axes, name, least_span in (
        (stack[0], "hz", _LEAST_SPAN_HZ),
        (stack[2], "rms", _LEAST_SPAN_SHARE * (whole.max_rms or 0)),
    ):
        low, high = table[f"min_{name}"], table[f"max_{name}"]
        axes.plot(days, table[f"mean_{name}"], color=_LINE, lw=0.9, label="mean")
        axes.fill_between(days, low, high, color=_BAND, lw=0.8, label="lowest to highest")
        _widen(axes, least_span)
    if whole.flagged_s:
        across = {"transform": stack[0].get_xaxis_transform(), "color": "0.85", "zorder": 0}
        flagged = table["flagged_s"] > 0
        stack[0].fill_between(days, 0, 1, flagged, label="test or doubtful values", **across)
    stack[1].fill_between(days, table["peak_rocof_hz_per_s"], color=_LINE, lw=0.6)
    _widen(stack[1], _LEAST_SPAN_HZ_PER_S)
    for axes, figure in zip(
        stack[:3], (whole.mean_hz, whole.peak_rocof_hz_per_s, whole.mean_rms), strict=True
    ):
        if figure is None:
            _remark(axes, "no estimate")
            axes.set_yticks([])
    step = length_text(min(point.span_s for point in points))
    stack[0].set_title(f"one step is {step}", loc="left", size="small", color="0.3")
    style = {"ncol": 3, "frameon": False, "fontsize": "small", "borderaxespad": 0}
    stack[0].legend(loc="lower right", bbox_to_anchor=(1, 1), **style)


def _draw_events(axes: Any, events: list[dict[str, Any]], kinds: list[str], whole: Point) -> None:
    labels, column_s = [], whole.span_s / _COLUMNS
    for row, kind in enumerate(kinds):
        spans = np.array([(e["start_utc_s"], e["duration_s"]) for e in events if e["kind"] == kind])
        labels.append(f"{plain(kind, 20)} ({len(spans)})")
        # Of the events that start within one pixel, only the longest is drawn.
        spans = spans[np.argsort(-spans[:, 1])]
        starts_s, lengths_s = spans[np.unique(spans[:, 0] // column_s, return_index=True)[1]].T
        axes.hlines(
            [row] * len(starts_s), _days(starts_s), _days(starts_s + lengths_s), _EVENT, lw=8
        )
        axes.plot(_days(starts_s), [row] * len(starts_s), "|", color=_EVENT, ms=8, mew=1.5)
    axes.set_yticks(range(len(kinds)), labels, size="small")
    axes.set_ylim(max(len(kinds), 1) - 0.3, -0.7)
    if not events:
        _remark(axes, "no events")
    elif len(events) == _MOST_EVENTS:
        axes.set_title(f"the latest {_MOST_EVENTS:,} events", loc="left", size="small")


def _draw_time_axis(stack: Any, whole: Point) -> None:
    margin_s = max(0.005 * whole.span_s, (6 - whole.span_s) / 2)
    limits_s = np.array([whole.utc_s - margin_s, whole.utc_s + whole.span_s + margin_s])
    locator = dates.AutoDateLocator(tz=timezone.utc)
    stack[-1].xaxis.set_major_locator(locator)
    formats = ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%H:%M:%S"]
    at_zero = ["", "%Y", "%d %b", "%d %b", "%H:%M", "%H:%M:%S"]
    stack[-1].xaxis.set_major_formatter(
        dates.ConciseDateFormatter(locator, timezone.utc, formats, None, at_zero, False)
    )
    stack[-1].set(xlim=_days(limits_s), xlabel="Time (UTC)")
    for axes in stack:
        axes.grid(alpha=0.3)


def _widen(axes: Any, least_span: float) -> None:
    """So that a steady value's last digits do not look like swings."""
    low, high = axes.get_ylim()
    if (lacking := least_span - (high - low)) > 0:
        axes.set_ylim(low - lacking / 2, high + lacking / 2)


def _remark(axes: Any, text: str) -> None:
    axes.text(0.5, 0.5, text, ha="center", va="center", color="0.3", transform=axes.transAxes)


def _days(utc_s: Any) -> Any:
    return dates.date2num(np.datetime64(0, "s")) + utc_s / 86_400
