# SPDX-License-Identifier: GPL-3.0-or-later
"""Voltages, frequency and ROCOF of a recording's sets on one time axis."""

from typing import Any, BinaryIO

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import offset_copy

from ...inputs.files.recording import Recording
from . import captions
from .lettering import choose_fonts
from .panels import Key, Numbered, draw_estimates, draw_voltages, shade
from .trace import FREQUENCY, ROCOF, Trace

_WIDTH_IN, _HEADING_IN, _FOOT_IN, _MARGIN_IN = 10.0, 0.6, 0.7, 0.12
_MOST_VOLTAGE_PANELS = 12
_TRIGGER_STYLE = {"color": "#c00000", "lw": 0.9, "ls": "-.", "clip_on": False, "zorder": 4}
_TIME_UNITS = ((3 * 3600, "h", 3600), (1800, "min", 60), (0.2, "s", 1), (0, "ms", 1e-3))


class Plot:
    """Feed a `trace` for each set of one record, then `save`. Times count from its first sample."""

    def __init__(
        self, profile: str, from_s: float | None = None, to_s: float | None = None
    ) -> None:
        self._profile, self._from_s, self._to_s = profile, from_s, to_s
        self._traces: list[Trace] = []

    def trace(
        self, recording: Recording, first_sample: int = 0, true_rate: float | None = None
    ) -> Trace:
        """The consumer of one set, whose voltages will begin at `first_sample`.

        `true_rate` is the sample rate with the recorder's clock error taken off.
        """
        self._traces.append(Trace(recording, self._from_s, self._to_s, first_sample, true_rate))
        return self._traces[-1]

    def save(self, file: BinaryIO, image_format: str) -> None:
        self.figure().savefig(file, format=image_format, dpi="figure")

    def figure(self) -> Any:
        sets = list(enumerate(self._traces, 1 if len(self._traces) > 1 else 0))
        voltages, estimates = sets[:_MOST_VOLTAGE_PANELS], _estimate_panels(sets)
        heights_in = [2.2 if len(sets) == 1 else 1.6] * len(voltages)
        heights_in += [_height_in(*panel) for panel in estimates]
        size_in = (_WIDTH_IN, _HEADING_IN + sum(heights_in) + _FOOT_IN)
        margins = {"w_pad": _MARGIN_IN, "h_pad": _MARGIN_IN / 2}
        figure = Figure(figsize=size_in, dpi=120, constrained_layout=margins)
        grid = {"height_ratios": heights_in}
        stack = figure.subplots(len(heights_in), sharex=True, squeeze=False, gridspec_kw=grid)[:, 0]
        key: Key = {}
        for axes, (number, trace) in zip(stack, voltages, strict=False):
            draw_voltages(axes, number, trace)
            key |= shade(axes, [trace], self._profile)
        for axes, (shown, quantity, lost) in zip(stack[len(voltages) :], estimates, strict=True):
            key |= draw_estimates(axes, shown, quantity, lost=lost)
            key |= shade(axes, [trace for _, trace in shown], self._profile)
        span_s = float(self._traces[0].edges_s[0]), max(each.stop_s for each in self._traces)
        key |= self._draw_time_axis(stack, *span_s)
        _draw_key(figure, key)
        self._draw_heading(figure)
        figure.align_ylabels()
        choose_fonts(figure)
        return figure

    def _draw_time_axis(self, stack: Any, start_s: float, stop_s: float) -> Key:
        recording = self._traces[0].recording
        stop_s = max(stop_s, start_s + 1 / recording.samp_rate)
        trigger_s, key = recording.trigger_s, {}
        for axes in stack:
            axes.grid(alpha=0.3)
            axes.ticklabel_format(axis="y", useOffset=False, scilimits=(-5, 7))
            if trigger_s is not None and start_s <= trigger_s <= stop_s:
                key["trigger"] = axes.axvline(trigger_s, **_TRIGGER_STYLE)
        extent_s = stop_s - start_s if stop_s - start_s > 1 else min(stop_s, 1)
        unit, unit_s = next((name, size) for least, name, size in _TIME_UNITS if extent_s >= least)
        ticks = MaxNLocator(11, steps=[1, 2, 5, 10]).tick_values(start_s / unit_s, stop_s / unit_s)
        stack[-1].set_xticks(
            [tick * unit_s for tick in ticks], [f"{round(tick, 9):.10g}" for tick in ticks]
        )
        stack[-1].set(xlabel=f"Time from the record's start ({unit})", xlim=(start_s, stop_s))
        return key

    def _draw_heading(self, figure: Any) -> None:
        first = self._traces[0]
        chosen = self._from_s is not None or self._to_s is not None
        span_s = (first.edges_s[0], first.edges_s[-1]) if chosen else None
        subtitle = captions.subtitle(first.recording, self._profile, span_s)
        if len(self._traces) > _MOST_VOLTAGE_PANELS:
            subtitle += f"; voltages of {_MOST_VOLTAGE_PANELS} of {len(self._traces)} sets"
        # The layout makes room for a figure's title only, so that holds a line for the subtitle.
        top = 1 - 0.08 / figure.get_figheight()
        figure.suptitle(captions.title(first.recording) + "\n", size=13, linespacing=1.5)
        below = offset_copy(figure.transFigure, figure, y=-17, units="points")
        figure.text(0.5, top, subtitle, transform=below, ha="center", va="top", size=9, color="0.3")


def _estimate_panels(sets: Numbered) -> list[tuple[Numbered, int, bool]]:
    """Each panel's sets, its quantity, and whether it shows a lost supply. None is empty."""
    panels: list[tuple[Numbered, int, bool]] = []
    for nominal_hz in dict.fromkeys(trace.recording.nominal_freq for _, trace in sets):
        alike = [each for each in sets if each[1].recording.nominal_freq == nominal_hz]
        panels.append((alike, FREQUENCY, False))
    panels.append(([each for each in sets if each[1].uncertainty_hz is None], ROCOF, False))
    panels.append((sets, FREQUENCY, True))
    return [
        (shown, quantity, lost)
        for among, quantity, lost in panels
        if (shown := [each for each in among if each[1].estimate(quantity, lost=lost).known.any()])
    ]


def _height_in(sets: Numbered, quantity: int, lost: bool) -> float:
    short = all(trace.uncertainty_hz is not None for _, trace in sets)
    return 1.5 if lost or short else 1.8 if quantity == ROCOF else 2.4


def _draw_key(figure: Any, key: Key) -> None:
    if not key:
        return
    style = {"frameon": False, "fontsize": "small", "columnspacing": 1.2, "handletextpad": 0.5}
    legend = figure.legend(key.values(), key.keys(), loc="lower center", ncol=len(key), **style)
    legend.set_in_layout(False)
    figure.supxlabel(" ", size=16)  # makes room: before 3.7 the layout ignores a figure's legend
