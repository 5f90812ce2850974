# SPDX-License-Identifier: GPL-3.0-or-later
"""The flowgraph behind `qfe live`: one for each time that the source is opened."""

import threading
from collections import deque
from functools import partial
from typing import Any

from gnuradio import blocks, gr

from ..blocks._base import Block
from ..blocks._gnuradio import wait_for
from ..blocks.frequency_estimator import frequency_estimator
from .pacing import report_rate_and_log_step
from .settings import AUTO, MonitorSettings, wants_events
from .sinks import Sinks
from .sources.source import Source

Message = tuple[str, dict[str, Any]]

_STUCK_AFTER_S = 3.0
_BUFFER_S = 0.8  # so that a batch passes whole
_MOST_QUEUED = 25  # messages or batches of reports at one block, before a source that can wait does
_MOST_UNSHOWN = 2000


class _Inbox(Block):
    """Hands messages to the main thread."""

    takes_at_once = True

    def __init__(self) -> None:
        super().__init__(None, None)
        self.messages: deque[Message] = deque()
        for port in ("reports", "health", "events"):
            self.listen(port, partial(self._take, port))

    def _take(self, port: str, message: dict[str, Any]) -> None:
        self.messages.append((port, message))

    def backlog(self) -> float:
        return len(self.messages) / _MOST_UNSHOWN


class LiveGraph:
    """Raises OSError if the source is not there. `duration_s` is what is left of --duration."""

    def __init__(self, settings: MonitorSettings, source: Source, duration_s: float) -> None:
        self._settings, self._source, self._top = settings, source, gr.top_block()
        self._inputs = source.connect(self._top, self._is_behind)
        self._sample_limit = round(duration_s * source.samp_rate)
        self._head = blocks.head(gr.sizeof_float, self._sample_limit)
        self._head.set_min_output_buffer(0, round(_BUFFER_S * source.samp_rate))
        self.waiter = threading.Thread(target=wait_for, args=(self._top,), daemon=True)

        report_rate_hz, self._log_step = report_rate_and_log_step(settings, source.nominal_hz)
        self.estimator = frequency_estimator(
            source.samp_rate,
            source.nominal_hz,
            settings.profile,
            wiring=source.wiring,
            clock_ppm=0.0 if settings.clock_ppm == AUTO else settings.clock_ppm,
            report_rate=report_rate_hz,
            input_gains=source.gains,
            input_phases_deg=source.phases_deg,
            pps=bool(settings.pps),
            utc_grid=bool(settings.pmu),
        )
        self._senders: dict[str, Block] = {"reports": self.estimator, "health": source.monitor()}
        self._inbox = _Inbox()
        self._recorder: Any = None
        self.own_blocks: list[Block] = []
        self._blocks: list[Block] = []  # each before those that it sends to

    def start(self, sinks: Sinks) -> None:
        top, senders = self._top, self._senders
        if wants_events(self._settings):
            senders["events"] = self._recorder = sinks.recorder()
        # The three that send are those on the sample stream.
        if not self._settings.replay:  # which ends by itself, and only when all is dealt with
            top.connect(self._inputs[0], self._head)
            self._inputs[0] = (self._head, 0)
        for block in senders.values():
            is_urgent = block is self.estimator
            count = None if is_urgent else len(self._source.channels)  # without the pulse
            for port, output in enumerate(self._inputs[:count]):
                top.connect(output, (block, port))
            if not is_urgent:
                block.set_output_multiple(self._source.unhurried_samples)
        for block in (*sinks.blocks, *senders.values(), self._inbox):
            for name in filter(block.listens_to, senders):
                top.msg_connect(senders[name], name, block, name)
        for block in filter(None, (sinks.log, self._inbox)):
            block.take_one_in("reports", self._log_step)
        self.own_blocks = [*self._source.blocks, *senders.values(), self._inbox]
        self._blocks = [*self.own_blocks, *sinks.blocks]
        for block in self._blocks:
            block.log.set_level("off")  # the display says it instead
            block.forget_last_run()
        try:
            top.start()
        except RuntimeError as error:
            raise OSError(
                f"the card refused these settings ({error}); try its plughw: name"
            ) from None
        self.waiter.start()

    def wait(self, timeout_s: float | None) -> bool:
        """Return whether the flowgraph has finished."""
        if self.waiter.is_alive():
            self.waiter.join(timeout_s)
        return not self.waiter.is_alive()

    def stop(self) -> None:
        self._top.stop()
        self.wait(_STUCK_AFTER_S if self._source.unpluggable else None)
        # The threads end in any order, so a block may have been sent more after its own ended.
        for block in self._blocks:
            block.take_queued()
            if block is self._recorder:
                self._recorder.close()

    def signal_s(self) -> float:
        """How much signal has come."""
        return self.estimator.samples_taken / self._source.samp_rate

    def reached_duration(self) -> bool:
        return self.estimator.samples_taken >= self._sample_limit

    def has_taken_all(self) -> bool:
        """Past the duration, a source runs on until its buffers fill, which may take long."""
        last_batch = self._sample_limit - self._source.unhurried_samples
        return (
            not self._settings.replay
            and self.reached_duration()
            and all(block.nitems_read(0) > last_batch for block in self._senders.values())
        )

    def error(self) -> Exception | None:
        return next((block.error for block in self.own_blocks if block.error), None)

    def take_messages(self) -> list[Message]:
        return [self._inbox.messages.popleft() for _ in range(len(self._inbox.messages))]

    def _is_behind(self, sample_count: int) -> bool:
        return any(block.nitems_read(0) < sample_count for block in self._senders.values()) or any(
            block.queued() > _MOST_QUEUED or block.backlog() > 0.5 for block in self._blocks
        )
