# SPDX-License-Identifier: GPL-3.0-or-later
"""Serves the monitor's page."""

import atexit
import os
from collections.abc import Sequence
from pathlib import Path

from ..core.setting import Setting, takes
from ..core.settings import NOMINAL_FREQ
from ..outputs.listen_address import ListenAddress, is_loopback
from ..outputs.web.app import App, Labels
from ..outputs.web.board import Board
from ..outputs.web.server import Server
from ._base import Block

ADDRESS = Setting(
    "address",
    "Address",
    "[HOST:]PORT. Without a host, only this machine can see the page; 0.0.0.0 opens it to all.",
    "8080",
)
DIRECTORY = Setting("directory", "Store", "The store whose history and captures to show.", "")
TITLE = Setting("title", "Title", "What is measured, for the page's heading.", "")
NAMES = Setting("names", "Voltage names", "One for each voltage; by default, numbers.", ())
UNIT = Setting("unit", "Voltage unit", "Of the voltages, such as V.", "")


@takes(ADDRESS, DIRECTORY, NOMINAL_FREQ, TITLE, NAMES, UNIT)
class web_page(Block):
    """Shows the messages on "reports", "health" and "events" on a read-only page, at `url`.

    /metrics is for Prometheus. It serves from its construction until `close`.

    Raises:
        ImportError: The extra "web" is not installed.
        OSError: It cannot listen there.
        ValueError: The address is not [HOST:]PORT.
    """

    takes_at_once = True

    def __init__(
        self,
        address: str | int = ADDRESS.default,
        directory: str | os.PathLike[str] = DIRECTORY.default,
        nominal_freq: float = NOMINAL_FREQ.default,
        *,
        title: str = TITLE.default,
        names: Sequence[str] = NAMES.default,
        unit: str = UNIT.default,
    ) -> None:
        super().__init__(None, None)
        labels = Labels(title, NOMINAL_FREQ.check(nominal_freq), tuple(map(str, names)), unit)
        store = Path(directory).absolute() if directory else None
        board, wanted = Board(), ListenAddress.parse(address)
        listener = wanted.listen()
        try:
            host, port = listener.getsockname()[:2]
            app = App(board, store, labels, wanted.host if is_loopback(host) else None)
            self._server = Server(app, listener, self.notify)
        except Exception:
            listener.close()
            raise
        atexit.register(self.close)
        shown_host = "localhost" if host in ("0.0.0.0", "::") else wanted.host
        self.url = f"http://{ListenAddress(shown_host, port)}/"
        self.listen("reports", board.post_report)
        self.listen("health", board.post_health)
        self.listen("events", board.post_event)

    def close(self) -> None:
        """End the server, and free its port."""
        atexit.unregister(self.close)
        self._server.close()
