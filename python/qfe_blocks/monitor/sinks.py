# SPDX-License-Identifier: GPL-3.0-or-later
"""Where the results of `qfe live` go. These blocks outlive a flowgraph."""

import argparse
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import Any

from .._console import explain, tell, warn
from ..blocks._base import Block
from ..blocks.csv_log import csv_log
from .sources.source import Source


def _store(args: argparse.Namespace, source: Source) -> Block:
    from ..blocks.history_store import history_store

    return history_store(args.store, args.store_limit)


def _page(args: argparse.Namespace, source: Source) -> Block:
    from ..blocks.web_page import web_page

    page = web_page(
        args.http,
        args.store or "",
        source.nominal_hz,
        title=source.title,
        names=source.names,
        unit=source.true_unit,
    )
    tell(f"the page is at {page.url}")
    return page


def _broker(args: argparse.Namespace, source: Source) -> Block:
    from ..blocks.mqtt_publisher import mqtt_publisher

    return mqtt_publisher(
        args.mqtt,
        password_file=args.mqtt_password_file,
        ca_file=args.mqtt_ca_file,
        discovery_prefix=args.mqtt_discovery_prefix,
    )


def _pmu(args: argparse.Namespace, source: Source) -> Block:
    from .pmu import LivePmu

    return LivePmu(args, source)


# By flag, in the order of opening. Each block gets the messages that it listens to, and `close`.
_SERVICES: dict[str, Callable[[argparse.Namespace, Source], Any]] = {
    "store": _store,
    "pmu": _pmu,
    "http": _page,
    "mqtt": _broker,
}


class Sinks:
    def __init__(self, args: argparse.Namespace, source: Source, closing: ExitStack) -> None:
        self._args, self._closing, self._log_is_failing = args, closing, False
        self._source = source
        self._recorders: dict[float, Block] = {}
        self.log: Block | None = None
        self.services: dict[str, Any] = {}
        closing.callback(self.show_notices)
        for flag, make in _SERVICES.items():
            if getattr(args, flag):
                self.services[flag] = service = make(args, source)
                service.log.set_level("off")
                closing.callback(service.close)

    def open_log(self) -> None:
        """Call it once the source is there, so that a run that cannot start leaves no file."""
        if not self.log and self._args.csv not in (None, "-"):
            self.log = csv_log(self._args.csv, self._args.daily)
            self._closing.push(partial(_close_log, self.log))

    def recorder(self) -> Block:
        """The same for every flowgraph, unless the card comes back with another rate."""
        from ..blocks.event_recorder import event_recorder

        args, source = self._args, self._source
        if source.samp_rate not in self._recorders:
            self._recorders[source.samp_rate] = event_recorder(
                source.samp_rate,
                source.nominal_hz,
                args.store or "",
                wiring=source.wiring,
                nominal_voltage=args.nominal_voltage,
                under_freq=args.under_freq,
                over_freq=args.over_freq,
                rocof=float(args.rocof),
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
        vital = self.services.values() if self._args.store else self.blocks
        return next((block.error for block in vital if block.error), None)

    def show_notices(self) -> None:
        for block in self.blocks:
            show_notices(block)
        if self._args.store and self.log:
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
