# SPDX-License-Identifier: GPL-3.0-or-later
"""The outputs that frequency_estimator and frequency_ekf have in common."""

from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

from ..core.design import Design
from ..core.status import NAMES, Status
from ._base import Block, Buffers, ports
from ._gnuradio import ask_for_long_inputs, stop_posing

_TYPES = (np.float32, np.float32, np.uint8)
_BATCH_S, _USUAL_BATCH, _LARGEST_BATCH = 1 / 3, 8192, 1 << 16  # a batch is half a buffer
# A throttle passes no more than its own input buffer holds. So from about that length on, longer
# batches do not make its samples come later.
_THROTTLE_BATCH, _LONG_BATCH = 16_000, 1 << 15


class EstimatingBlock(Block):
    """Gives frequency, ROCOF and status; tags each change of status, and logs a lost signal."""

    def __init__(self, in_sig: Any, settings: Design) -> None:
        super().__init__(in_sig, ports(0, *_TYPES))
        self._design = settings
        self._status: Status | None = None
        self._lost = False
        self._spare: Buffers = [np.empty(0, each) for each in _TYPES]
        self._unconnected: Buffers = []  # the spare's first items, as many as in the last call

        batch = min(int(_BATCH_S * settings.samp_rate), _LARGEST_BATCH)
        if batch >= _THROTTLE_BATCH:
            batch = max(batch, _LONG_BATCH)
        if batch > _USUAL_BATCH:
            # A call costs as much as thousands of samples. The block waits for no batch.
            ask_for_long_inputs(self, batch)
            for port in range(len(_TYPES)):
                self.set_min_output_buffer(port, 2 * batch)

    def start(self) -> bool:
        stop_posing(self)
        return True

    @property
    def delay(self) -> float:
        """Seconds by which an output trails the instant that it describes."""
        return self._design.delay_s

    def estimate(self, inputs: Buffers, outputs: Buffers) -> bool:
        """Fill all three outputs, and return whether the status changed."""
        raise NotImplementedError

    def process(self, inputs: Buffers, outputs: Buffers) -> int:
        count = len(inputs[0])
        missing = len(_TYPES) - len(outputs)
        if len(self._unconnected) != missing or (missing and len(self._unconnected[0]) != count):
            if len(self._spare[0]) < count:
                self._spare = [np.empty(count, each) for each in _TYPES]
            self._unconnected = [spare[:count] for spare in self._spare[len(outputs) :]]
        complete = [*outputs, *self._unconnected]
        if self.estimate(inputs, complete) or self._status is None:
            self._announce(complete[2], len(outputs))
        return count

    def _announce(self, statuses: NDArray[np.uint8], output_count: int) -> None:
        for index in (0, *(np.flatnonzero(statuses[1:] != statuses[:-1]) + 1)):
            status = Status(statuses[index])
            if status == self._status:
                continue
            self._status = status
            offset = int(index) + (self.nitems_written(0) if output_count else self.nitems_read(0))
            name = pmt.intern(NAMES[status])
            for port in range(output_count):
                self.add_item_tag(port, offset, pmt.intern("status"), name, self.alias_pmt())
            if status == Status.NO_SIGNAL and not self._lost:
                self._lost = True
                self.log.warn(f"no signal at sample {offset}; holding the last frequency")
            elif status == Status.TRACKING and self._lost:
                self._lost = False
                self.log.info(f"tracking a signal at sample {offset}")
