# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws a plot's panels: voltages, and estimates with what was bridged or lost."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ...core.status import Status
from . import captions
from .event_marks import mark_events
from .lettering import plain
from .trace import FREQUENCY, ROCOF, Bins, Curve, Trace

Key = dict[str, Any]  # what each shade or line means
Numbered = Sequence[tuple[int, Trace]]  # the number is 0 for a record's only set

_PHASE_COLOURS = ("#0072b2", "#d55e00", "#009e73")
_SET_COLOURS = ("k", "#b5359c", "#1c9fd6", "#8c6d1f", "#6a4fc9", "#d62728", "#5a9e2f", "#7f7f7f")
_LEAST_SPAN = {FREQUENCY: 0.02, ROCOF: 0.2}
_MOST_SETS_WITH_FIGURES = 4
_MOST_SAMPLES_AS_DOTS = 130
_DASHES = (0, (2, 1.5))
_FIRST_BAND_COLOUR = "#008c7a"  # a shade of black would pass for a lost supply
_BAND_STYLE: dict[str, Any] = {"alpha": 0.18, "linewidth": 0}


def draw_voltages(axes: Any, number: int, trace: Trace) -> None:
    recording = trace.recording
    curves = [trace.voltage(row) for row in range(len(recording.channels))]
    # Not nanmax, which has no `initial` in NumPy 1.21.
    peak = max(np.fmax.reduce(np.abs([each.low, each.high]), None, initial=0) for each in curves)
    unit, scale = ("kV", 1e-3) if recording.unit == "V" and peak >= 5e3 else (recording.unit, 1)
    dots = "." if trace.as_waves and len(curves[0].times_s) <= _MOST_SAMPLES_AS_DOTS else ""
    lines = []
    for row, (curve, colour) in enumerate(zip(curves, _PHASE_COLOURS, strict=False)):
        scaled = Curve(curve.times_s, curve.low * scale, curve.high * scale)
        # Equal RMS values would hide each other, so the lines behind are wider.
        width = 1 if trace.as_waves else 1 + 0.6 * (len(curves) - 1 - row)
        lines.append(_draw(axes, scaled, colour, 2 + row / 10, linewidth=width, marker=dots))
    if not trace.as_waves:
        axes.set_ylim(np.array([-0.04, 1.12]) * (peak * scale or 1))
    name = "voltage" if recording.harmonic == 1 else "signal"
    label = name.capitalize() if trace.as_waves else f"RMS {name}"
    axes.set_ylabel(label + (f" ({plain(unit, 10)})" if unit else ""))
    _legend_above(axes, lines, captions.channel_names(recording), columns=3)
    if number:
        style = {"color": _colour(number), "fontweight": "bold", "fontsize": "medium"}
        axes.set_title(f"Set {number}", loc="left", pad=4, **style)
    if remark := captions.remark(trace):
        box = {"facecolor": "w", "edgecolor": "0.7", "alpha": 0.9}
        axes.text(0.5, 0.08, remark, ha="center", fontsize=9, transform=axes.transAxes, bbox=box)


def draw_estimates(axes: Any, sets: Numbered, quantity: int, *, lost: bool = False) -> Key:
    """The grid's frequency or ROCOF; with `lost`, what follows a loss, on a scale of its own."""
    key: Key = {}
    lines, labels = [], []
    reached: list[float] = []
    for number, trace in sets:
        curve, colour = trace.estimate(quantity, lost=lost), _colour(number)
        measured = trace.has(Status.TRACKING)
        bridged = curve.known & ~measured
        # Joined buses have one frequency: the first set is on top, and the others show around it.
        layer, width = 2 + 1 / (number + 1), 1.1 if number <= 1 else 2
        line = _draw(axes, curve.only(measured), colour, layer, linewidth=width)
        if bridged.any():
            joined = np.convolve(bridged, [1, 1, 1])[1:-1] > 0
            middle = np.where(joined, (curve.low + curve.high) / 2, np.nan)
            axes.plot(curve.times_s, middle, color=colour, lw=1.1, ls=_DASHES, zorder=layer)
            key["not measured"] = Line2D([], [], color="k", linewidth=1, linestyle=_DASHES)
        tint = _FIRST_BAND_COLOUR if colour == _SET_COLOURS[0] else colour
        room = _draw_band(axes, trace, curve, quantity, tint)
        if room:
            key.setdefault("95 % bound", Patch(color=tint, **_BAND_STYLE))
        reached += [float(np.nanmin(curve.low)) - room, float(np.nanmax(curve.high)) + room]
        name, figures = f"Set {number}" if number else "", ""
        if not lost and len(sets) <= _MOST_SETS_WITH_FIGURES:
            describe = captions.rocof_figures if quantity == ROCOF else captions.frequency_figures
            figures = describe(trace)
            if name and quantity == FREQUENCY:
                name += f" ({captions.first_channel(trace.recording)})"
        if label := ":  ".join(filter(None, [name, figures])):
            lines.append(line)
            labels.append(label)
    low, high = min(reached), max(reached)
    half_span = 0.57 * max(high - low, _LEAST_SPAN[quantity])
    axes.set_ylim((low + high) / 2 - half_span, (low + high) / 2 + half_span)
    axes.set_ylabel("ROCOF (Hz/s)" if quantity == ROCOF else "Frequency (Hz)")
    if quantity == FREQUENCY and not lost:
        key |= mark_events(axes, [(_colour(number), trace) for number, trace in sets])
    if lost:
        axes.set_title("Supply lost: not the grid's frequency", loc="left", pad=4, size="medium")
    if labels:
        columns = 1 if max(map(len, labels)) > len("Set 999") else 4 if lost else 8
        short = all(trace.uncertainty_hz is not None for _, trace in sets)
        _legend_above(axes, lines, labels, columns, "large" if short and len(sets) < 4 else "small")
    return key


def _draw_band(axes: Any, trace: Trace, curve: Curve, quantity: int, colour: str) -> float:
    """Returns the room to leave for it: a calm stretch's bound, not a disturbance's."""
    if trace.uncertainty_hz is not None and np.isfinite(trace.uncertainty_hz):
        low, high = np.nanmin(curve.low), np.nanmax(curve.high)
        axes.axhspan(
            low - trace.uncertainty_hz, high + trace.uncertainty_hz, color=colour, **_BAND_STYLE
        )
        return 2 * trace.uncertainty_hz
    bound = trace.bound(quantity).only(curve.known)
    if not bound.known.any():
        return 0.0
    under, over = curve.low - bound.high, curve.high + bound.high
    axes.fill_between(curve.times_s, under, over, color=colour, zorder=1.6, **_BAND_STYLE)
    measured = bound.known & trace.has(Status.TRACKING)
    return float(np.quantile(bound.low[measured if measured.any() else bound.known], 0.25))


def shade(axes: Any, traces: Sequence[Trace], profile: str) -> Key:
    """Mark where the frequency was not measured, or not the grid's, in all of these sets."""
    alike = all(np.array_equal(each.edges_s, traces[0].edges_s) for each in traces)

    def supplied(status: Status) -> list[Bins]:
        return [each.has(status) & ~each.lost for each in traces]

    key: Key = {}
    for label, colour, bins in (
        ("acquiring", "#dde8f5", supplied(Status.ACQUIRING)),
        ("bridged" if profile == "offline" else "holding", "#ffe6ad", supplied(Status.HOLDING)),
        ("no signal or gap", "#f8d3d3", supplied(Status.NO_SIGNAL)),
        ("supply lost", "#e6e6e6", [each.lost for each in traces]),
    ):
        if alike and (spans := _spans(np.logical_and.reduce(bins), traces[0])):
            style = {"color": colour, "linewidth": 0.5, "zorder": 0}
            axes.broken_barh(spans, (0, 1), transform=axes.get_xaxis_transform(), **style)
            key[label] = Patch(color=colour)
    return key


def _spans(bins: Bins, trace: Trace) -> list[tuple[float, float]]:
    """The start and length of each run, in seconds."""
    edges_s = trace.edges_s[np.flatnonzero(np.diff(np.concatenate([[0], bins, [0]])))]
    return [(start, stop - start) for start, stop in edges_s.reshape(-1, 2)]


def _colour(number: int) -> str:
    return _SET_COLOURS[max(number - 1, 0) % len(_SET_COLOURS)]


def _draw(axes: Any, curve: Curve, colour: str, layer: float, **style: Any) -> Any:
    """A line, widened to a band where the values of one bin differ enough to show."""
    known, middle = curve.known, (curve.low + curve.high) / 2
    if known.any() and np.nanmax(curve.high - curve.low) > 0.01 * np.ptp(middle[known]):
        axes.fill_between(curve.times_s, curve.low, curve.high, color=colour, lw=0.5, zorder=layer)
    return axes.plot(curve.times_s, middle, color=colour, zorder=layer, markersize=4, **style)[0]


def _legend_above(
    axes: Any, lines: list[Any], labels: list[str], columns: int, size: str = "small"
) -> None:
    place = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0, "borderpad": 0.3}
    spaced = [" " + label for label in labels]  # a leading underscore would hide a label
    style = {"frameon": False, "fontsize": size, "handletextpad": 0.3, "labelspacing": 0.2}
    axes.legend(lines, spaced, ncol=columns, **place, **style)
