# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps the flowgraph running and the display fed, and waits for a card that has gone."""

import gc
import threading
import time

from .._console import explain, tell, warn
from ..analysis.events.event import Event
from .clock import ClockKeeper
from .display import Display
from .graph import LiveGraph, Message
from .settings import AUTO, MonitorSettings
from .sinks import Sinks, show_notices
from .sources.card import Card
from .sources.source import Source

_POLL_S, _URGENT_POLL_S = 0.25, 0.1
_STALL_S = 5.0
_RETRY_S = 1.0
_GAP = "no samples from the card"
_STOPPED = "the card stopped giving samples"


class Watch:
    """Runs one flowgraph, or with a store one after another.

    Attributes:
        interrupted: Set it to end the run.
    """

    def __init__(
        self, settings: MonitorSettings, source: Source, sinks: Sinks, display: Display
    ) -> None:
        self._settings, self._source, self._sinks, self._display = settings, source, sinks, display
        self._patient = bool(settings.store) and source.unpluggable
        self._left_s: float = settings.duration or 1e10
        self._clock = ClockKeeper(settings, sinks) if settings.clock_ppm == AUTO else None
        self._gap: Event | None = None
        self._heard_utc_s = time.time()
        self._absence, self._patience_s = "", _STALL_S
        self._poll_s = _URGENT_POLL_S if settings.csv == "-" or settings.fast else _POLL_S
        self._abandoned: list[threading.Thread] = []  # each waits for a flowgraph that is stuck
        self.interrupted = threading.Event()

    @property
    def stuck(self) -> bool:
        """Whether a thread is stuck in a read from the card, and would block the exit."""
        return any(waiter.is_alive() for waiter in self._abandoned)

    def run(self) -> None:
        """Return when the signal is over or on an interrupt; raise what went wrong."""
        try:
            while self._run_once() and not self.interrupted.wait(_RETRY_S):
                self._sinks.show_notices()
        finally:
            self._end_gap(running=False)

    def _run_once(self) -> bool:
        """Return whether to open the source again."""
        self._close_abandoned()
        # Nothing can end GNU Radio's read, so each try of a stalled card would cost a thread.
        if self.stuck and isinstance(self._source, Card) and self._source.is_stalled():
            self._begin_gap(_STOPPED)
            return True
        try:
            graph = LiveGraph(self._settings, self._source, self._left_s)
        except OSError as error:
            if not self._patient:
                raise
            self._begin_gap(explain(error))
            return True
        self._sinks.open_log()
        if self._clock:
            self._clock.begin(graph.estimator, self._source.samp_rate)
        graph.start(self._sinks)
        try:
            self._follow(graph)
        finally:
            graph.stop()
            if not graph.wait(0):
                self._abandoned.append(graph.waiter)
        self._show(graph, running=False)
        if problem := graph.error() or self._sinks.error():
            raise problem
        if self.interrupted.is_set() or graph.reached_duration() or not self._source.unpluggable:
            return False
        if not self._patient:
            raise OSError(f"{_STOPPED}; is it still plugged in?")
        self._begin_gap(_STOPPED)
        self._left_s -= graph.signal_s()
        del graph
        gc.collect()  # only then is the device closed, and it comes back under its old name
        return True

    def _close_abandoned(self) -> None:
        """A read that gives up late leaves the device open, and so busy, until it is collected."""
        waiting = [waiter for waiter in self._abandoned if waiter.is_alive()]
        if len(waiting) < len(self._abandoned):
            self._abandoned = waiting
            gc.collect()

    def _follow(self, graph: LiveGraph) -> None:
        silent_s = 0.0  # counted, not timed: a process that was suspended has not seen a stall
        while not (graph.wait(self._poll_s) or self.interrupted.is_set()):
            if graph.error() or self._sinks.error() or graph.has_taken_all():
                return
            self._close_abandoned()
            silent_s = 0.0 if self._show(graph, running=True) else silent_s + self._poll_s
            if silent_s > self._patience_s and self._source.unpluggable:
                # A source that is slow to start gets longer each time.
                self._patience_s *= 2
                return

    def _show(self, graph: LiveGraph, running: bool) -> bool:
        """Return whether samples have come."""
        messages = graph.take_messages()
        flowing = any(port != "events" for port, _ in messages)
        if flowing and running:
            if self._gap:
                tell("the card is back")
            self._end_gap(running)
        if flowing:
            self._heard_utc_s, self._patience_s = time.time(), _STALL_S
        if self._clock:
            self._clock.follow(graph.estimator, messages)
            self._display.clock_setting = f"{AUTO}, now {self._clock.ppm:+.1f}"
        self._display.show(messages)
        for block in graph.own_blocks:
            show_notices(block)
        self._sinks.show_notices()
        return flowing

    def _begin_gap(self, cause: str) -> None:
        if cause != self._absence:
            warn(f"{cause.rstrip('.')}. Waiting for the card.")
        self._absence = cause
        if not self._gap:
            self._gap = Event("input_gap", 0.0, detail=_GAP, start_utc_s=self._heard_utc_s)
            self._send(self._gap, running=False)

    def _end_gap(self, running: bool) -> None:
        gap, self._gap, self._absence = self._gap, None, ""
        if gap:
            gap.active, gap.duration_s = False, max(time.time() - gap.start_utc_s, 0.0)
            self._send(gap, running)

    def _send(self, event: Event, running: bool) -> None:
        message: Message = ("events", dict(vars(event)))
        for service in self._sinks.services.values():
            if service.listens_to("events"):
                service.hand("events", [message[1]])
            if not running:
                service.take_queued()
        self._display.show([message])
