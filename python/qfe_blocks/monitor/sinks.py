# SPDX-License-Identifier: GPL-3.0-or-later
"""Where the results of `qfe live` go. These blocks outlive a flowgraph."""

from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import Any

from .._console import explain, tell, warn
from ..analysis.events.settings import ROCOF
from ..blocks._base import Block
from ..blocks.csv_log import csv_log
from .settings import MonitorSettings
from .sources.source import Source


def _store(settings: MonitorSettings, source: Source) -> Block:
    from ..blocks.history_store import history_store
    from ..outputs.store.schema import NOMINAL_KEY

    store = history_store(settings.store or "", settings.store_limit)
    if (earlier_hz := store.recall(NOMINAL_KEY, source.nominal_hz)) != source.nominal_hz:
        warn(
            f"the store was kept at a nominal {earlier_hz:g} Hz, not {source.nominal_hz:g} Hz: "
            "grid time over both runs has no meaning"
        )
    store.remember(NOMINAL_KEY, source.nominal_hz)
    return store


def _page(settings: MonitorSettings, source: Source) -> Block:
    from ..blocks.web_page import web_page

    page = web_page(
        settings.http or "",
        settings.store or "",
        source.nominal_hz,
        title=source.title,
        names=source.names,
        unit=source.true_unit,
    )
    tell(f"the page is at {page.url}")
    return page


def _broker(settings: MonitorSettings, source: Source) -> Block:
    from ..blocks.mqtt_publisher import mqtt_publisher

    return mqtt_publisher(
        settings.mqtt or "",
        password_file=settings.mqtt_password_file,
        ca_file=settings.mqtt_ca_file,
        discovery_prefix=settings.mqtt_discovery_prefix,
    )


def _pmu(settings: MonitorSettings, source: Source) -> Block:
    from .pmu import LivePmu

    return LivePmu(settings, source)


# By flag, in the order of opening. Each block gets the messages that it listens to, and `close`.
_SERVICES: dict[str, Callable[[MonitorSettings, Source], Any]] = {
    "store": _store,
    "pmu": _pmu,
    "http": _page,
    "mqtt": _broker,
}


class Sinks:
    def __init__(self, settings: MonitorSettings, source: Source, closing: ExitStack) -> None:
        self._settings, self._closing, self._log_is_failing = settings, closing, False
        self._source = source
        self._recorders: dict[float, Block] = {}
        self.log: Block | None = None
        self.services: dict[str, Any] = {}
        closing.callback(self.show_notices)
        for flag, make in _SERVICES.items():
            if getattr(settings, flag):
                self.services[flag] = service = make(settings, source)
                service.log.set_level("off")
                closing.callback(service.close)

    def open_log(self) -> None:
        """Call it once the source is there, so that a run that cannot start leaves no file."""
        if not self.log and self._settings.csv not in (None, "-"):
            self.log = csv_log(self._settings.csv, self._settings.daily)
            self._closing.push(partial(_close_log, self.log))

    def recorder(self) -> Block:
        """The same for every flowgraph, unless the card comes back with another rate."""
        from ..blocks.event_recorder import event_recorder

        settings, source = self._settings, self._source
        if source.samp_rate not in self._recorders:
            self._recorders[source.samp_rate] = event_recorder(
                source.samp_rate,
                source.nominal_hz,
                settings.store or "",
                wiring=source.wiring,
                nominal_voltage=settings.nominal_voltage,
                under_freq=settings.under_freq,
                over_freq=settings.over_freq,
                rocof=ROCOF.default if settings.rocof is None else settings.rocof,
                unit=source.true_unit,
                names=source.names,
                input_gains=source.gains,
            )
        return self._recorders[source.samp_rate]

    @property
    def blocks(self) -> list[Block]:
        return [*self.services.values(), *filter(None, [self.log])]

    def error(self) -> Exception | None:
        """What ends the run. A store is worth keeping up while the log cannot be written."""
        vital = self.services.values() if self._settings.store else self.blocks
        return next((block.error for block in vital if block.error), None)

    def show_notices(self) -> None:
        for block in self.blocks:
            show_notices(block)
        if self._settings.store and self.log:
            error = self.log.error
            if error and not self._log_is_failing:
                warn(f"{explain(error)}; the log's rows wait until they can be written")
            elif self._log_is_failing and not error:
                tell("the log is written again")
            self._log_is_failing = bool(error)


def _close_log(log: Block, earlier_error: object, *_: object) -> None:
    log.error = None
    log.stop()
    if log.error and not earlier_error:  # rows that were still waiting are lost
        raise log.error


def show_notices(block: Block) -> None:
    for notice in block.take_notices():
        warn(notice)
