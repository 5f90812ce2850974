# SPDX-License-Identifier: GPL-3.0-or-later
"""Puts the monitor together."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TextIO

from .display import Display
from .settings import MonitorSettings
from .sinks import Sinks
from .sources import chosen_source
from .watch import Watch


@contextmanager
def open_monitor(settings: MonitorSettings, output: TextIO) -> Iterator[Watch]:
    """Open the source and the services, and close them afterwards. Call `run` on what it yields.

    Readings go to `output`, and warnings to standard error.
    """
    with ExitStack() as closing:
        source = chosen_source(settings)
        source.check_calibration()
        sinks = Sinks(settings, source, closing)
        display = closing.enter_context(Display(output, settings, source))
        yield Watch(settings, source, sinks, display)
