# SPDX-License-Identifier: GPL-3.0-or-later
"""Watches the health of live inputs."""

import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pmt

from ..analysis.input_health import InputHealth
from ..core import settings as shared
from ..core.checks import in_range
from ..core.setting import Setting, takes
from ._base import Block, Buffers

SAMP_RATE = replace(shared.SAMP_RATE, help="The stated rate.", limits=(10, 1e9))
CHANNELS = Setting(
    "channels", "Channels", "One number for each input, to name it in warnings.", (1, 2, 3)
)
FULL_SCALE = Setting(
    "full_scale",
    "Full scale",
    "The largest value that the converter gives.",
    1.0,
    limits=(1e-30, 1e30),
)


@takes(SAMP_RATE, CHANNELS, FULL_SCALE)
class input_monitor(Block):
    """Gives the inputs' levels and the converter's true rate on the port "health", twice a second.

    It warns there, and in the log, of a dead or clipped channel, lost samples and a wrong rate.
    """

    def __init__(
        self,
        samp_rate: float,
        channels: Sequence[int] = CHANNELS.default,
        full_scale: float = FULL_SCALE.default,
    ) -> None:
        in_range("the number of channels", len(channels), 1, 256)
        super().__init__([np.float32] * len(channels), None)
        self._health = InputHealth(
            SAMP_RATE.check(samp_rate), channels, FULL_SCALE.check(full_scale)
        )
        self.rate_meter = self._health.rate_meter
        self.message_port_register_out(pmt.intern("health"))

    def process(self, inputs: Buffers, outputs: Buffers) -> int:
        if message := self._health.take(inputs, time.monotonic()):
            for warning in self._health.news:
                self.log.warn(warning)
            self.publish("health", message)
        return len(inputs[0])
