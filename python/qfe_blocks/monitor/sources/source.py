# SPDX-License-Identifier: GPL-3.0-or-later
"""What the flowgraph needs of any source."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from gnuradio import blocks, gr

from ...blocks._base import Block
from ...blocks.input_monitor import input_monitor
from ...core.reports.request import one_an_input
from ...core.setting import Setting
from ..settings import GAINS_FLAG, PHASES_FLAG, MonitorSettings

Outputs = list[tuple[Any, int]]  # a block and its port for each voltage


def in_batches(top: Any, outputs: Outputs, samples: int) -> Outputs:
    """The same streams, through a block that wakes its readers only for that many samples."""
    gate = blocks.copy(gr.sizeof_float)
    gate.set_output_multiple(samples)
    for port, output in enumerate(outputs):
        top.connect(output, (gate, port))
    return [(gate, port) for port in range(len(outputs))]


class UnclockedMonitor(input_monitor):
    """For a source with no converter to clip, and whose pace says nothing of any clock."""

    def publish(self, port: str, message: dict[str, Any]) -> None:
        dead = {key: text for key, text in message["warnings"].items() if key.startswith("dead_")}
        unmeasured = {"clock_ppm": math.nan, "clock_uncertainty_ppm": math.nan, "lost_s": 0.0}
        super().publish(port, message | unmeasured | {"warnings": dead})


class Source:
    """It outlives a flowgraph, and gives each new one its blocks.

    Attributes:
        samp_rate: Final once `connect` has returned.
        title: What is measured, for a heading.
        names: Of the voltages.
        unit: Of the samples.
        full_scale: In that unit, if the source has no converter and the health's levels are
            relative to a scale that it chose; else None.
        unpluggable: Whether it may stop giving samples, and come back.
        has_card_clock: Whether the pace of its samples measures a card's clock.
        unhurried_samples: How many samples the blocks that are in no hurry should wait for.
        blocks: Those of its blocks whose errors end the run.
    """

    title = ""
    names: tuple[str, ...] = ()
    unit = "FS"
    full_scale: float | None = None
    unpluggable = False
    has_card_clock = False
    unhurried_samples = 1

    def __init__(self, settings: MonitorSettings) -> None:
        self._settings = settings
        self.samp_rate, self.nominal_hz = settings.rate_or_usual, settings.nominal_or_usual
        self.wiring: str = settings.wiring
        self.channels: list[int] = list(settings.channels or ())
        self.blocks: list[Block] = []

    def connect(self, top: Any, is_behind: Callable[[int], bool]) -> Outputs:
        """Make the blocks. Raise OSError if the source is not there.

        The outputs are the voltages, and then the pulse of --pps. A source that can wait does so
        while `is_behind(n)`: the flowgraph has not yet dealt with the first n samples.
        """
        raise NotImplementedError

    def monitor(self) -> Block:
        """The block that gives "health"."""
        return input_monitor(self.samp_rate, self.channels)

    def check_calibration(self) -> None:
        """Call it once the voltages are known, and not only when a missing card has come."""
        self._one_each(GAINS_FLAG, self._settings.input_gains)
        self._one_each(PHASES_FLAG, self._settings.input_phases)

    @property
    def gains(self) -> list[float]:
        """One a voltage, or none."""
        return self._one_each(GAINS_FLAG, self._settings.input_gains)

    @property
    def phases_deg(self) -> list[float]:
        return self._one_each(PHASES_FLAG, self._settings.input_phases)

    def _one_each(self, flag: Setting, given: Sequence[float]) -> list[float]:
        count = len(self.channels)
        return one_an_input(flag, list(given) * (count if len(given) == 1 else 1), count)

    @property
    def true_unit(self) -> str:
        """Of the samples over their gains, and so of the reports, the events and the captures."""
        return "V" if self.gains and self.unit in ("", "FS") else self.unit
