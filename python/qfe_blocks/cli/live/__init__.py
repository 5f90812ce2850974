# SPDX-License-Identifier: GPL-3.0-or-later
"""qfe live: watch and log the grid through a sound card."""

import argparse
import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TextIO

from ..._console import complain
from ..._environment import require_gnuradio
from ..._text import inert
from ...inputs.live.alsa import capture_devices
from .._common import EXIT_ERROR
from .arguments import add_arguments, settings_from


def add_parser(subcommands: Any) -> None:
    parser = subcommands.add_parser(
        "live",
        help="watch and log the grid through a sound card",
        description="Never connect mains to a sound card: use isolating transformers.",
    )
    add_arguments(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    if args.list:
        return _list_devices()
    settings = settings_from(args)
    require_gnuradio("qfe live")
    from ...monitor.engine import open_monitor

    watch = None
    try:
        with (
            _own_standard_output() as output,
            open_monitor(settings, output) as watch,
            _on_interrupt(watch.interrupted.set),
        ):
            watch.run()
    except Exception as problem:
        if not (watch and watch.stuck):
            raise
        complain(problem)
        os._exit(EXIT_ERROR)
    if watch and watch.stuck:
        os._exit(0)
    return 0


@contextmanager
def _own_standard_output() -> Iterator[TextIO]:
    """GNU Radio logs to standard output, where its lines would get into ours."""
    sys.stdout.flush()
    with open(os.dup(1), "w", buffering=1, errors="backslashreplace") as output:
        os.dup2(2, 1)
        try:
            yield output
        finally:
            os.dup2(output.fileno(), 1)


@contextmanager
def _on_interrupt(act: Callable[[], None]) -> Iterator[None]:
    numbers = (signal.SIGINT, signal.SIGTERM)
    usual = [signal.signal(number, lambda *_: act()) for number in numbers]
    try:
        yield
    finally:
        for number, handler in zip(numbers, usual, strict=True):
            signal.signal(number, handler)


def _list_devices() -> int:
    devices = capture_devices()
    for name, description in devices.items():
        print(f"{inert(name):<32} {inert(description)}".rstrip())
    if not devices:
        print("ALSA lists no capture device. `qfe live --simulate` runs without one.")
    return 0
