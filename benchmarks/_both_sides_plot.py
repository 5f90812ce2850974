# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws each estimator's false ROCOF on faults against its lateness on frequency events."""

from dataclasses import dataclass
from itertools import product
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

COLOURS = {"gr-qfe": "#0b57b0", "held PLL": "#c25a00", "GNU Radio PLL": "#23803a"}
OTHER_COLOUR = "#606060"


@dataclass(frozen=True)
class Standing:
    """Each pair is the 90 % figure and the worst."""

    label: str
    late_ms: tuple[float, float]
    false_hz_per_s: tuple[float, float]

    @property
    def ours(self) -> bool:
        return self.label.startswith("gr-qfe")

    @property
    def colour(self) -> str:
        return next((c for key, c in COLOURS.items() if self.label.startswith(key)), OTHER_COLOUR)

    @property
    def place(self) -> tuple[float, float]:
        return self.late_ms[0], self.false_hz_per_s[0]

    @property
    def whisker_ends(self) -> list[tuple[float, float]]:
        return [(self.late_ms[1], self.place[1]), (self.place[0], self.false_hz_per_s[1])]


def draw(standings: list[Standing], fault_count: int, event_count: int, path: Path) -> None:
    figure = Figure(figsize=(9, 6), dpi=100, layout="constrained")
    canvas, axes = FigureCanvasAgg(figure), figure.subplots()
    for standing in standings:
        style = {"color": standing.colour, "zorder": 3 + standing.ours}
        for end, cap in zip(standing.whisker_ends, "|_", strict=True):
            line = {"linewidth": 1.6 if standing.ours else 0.9, "alpha": 0.6, "markevery": [1]}
            axes.plot(*zip(standing.place, end, strict=True), marker=cap, **line, **style)
        axes.plot(*standing.place, "o", markersize=10 if standing.ours else 6, **style)
    axes.set(
        yscale="log",
        title="Lower left is better. Dots are the 90 % figures, and whiskers reach the worst",
        xlabel=f"Lateness of a 0.2 Hz relay on {event_count} simulated frequency events (ms)",
        ylabel=f"False ROCOF on {fault_count} measured faults and switchings (Hz/s)",
    )
    axes.margins(x=0.12)  # room for the labels of the soonest
    axes.yaxis.set_major_formatter("{x:g}")
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.2)
    canvas.draw()
    figure.set_layout_engine("none")
    _label(axes, standings)
    figure.savefig(path)


def _label(axes: Axes, standings: list[Standing]) -> None:
    """The dots move with every retuning, so each label looks for the freest place by its own."""
    pixels = axes.transData.transform
    whiskers = [
        Bbox(pixels([standing.place, end])).padded(2)
        for standing in standings
        for end in standing.whisker_ends
    ]
    solid = [Bbox(pixels([standing.place] * 2)).padded(6) for standing in standings]
    for standing in standings:
        text = axes.annotate(
            standing.label,
            standing.place,
            (0, 0),
            textcoords="offset points",
            color=standing.colour,
            fontsize=9,
            fontweight="bold" if standing.ours else "normal",
            bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 0.5},
            zorder=5,
        )
        options = []
        sides = ((7, "left"), (-7, "right"), (0, "center"))
        for (x, ha), (y, va) in product(sides, ((4, "bottom"), (-6, "top"), (0, "center"))):
            setting = {"position": (x, y), "ha": ha, "va": va}
            text.set(**setting)
            box = text.get_window_extent()
            outside = not all(axes.bbox.contains(*corner) for corner in box.corners())
            cost = 10 * (box.count_overlaps(solid) + outside) + box.count_overlaps(whiskers)
            options.append((cost, setting, box))
        _, setting, box = min(options, key=lambda option: option[0])
        text.set(**setting)
        solid.append(box)
