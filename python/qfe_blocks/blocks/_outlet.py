# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds out whether a message port may go round PMT."""

from typing import Any

import pmt

from ._base import Block
from ._gnuradio import addresses, native
from ._messages import readers


class Outlet:
    """A message output whose subscribers, if all are our own blocks, take plain dictionaries."""

    def __init__(self, block: Block, port: str) -> None:
        self._sender, self._port = native(block), pmt.intern(port)
        block.message_port_register_out(self._port)
        self._subscribers = pmt.PMT_NIL
        self._readers: list[tuple[Block, str]] | None = []

    def is_connected(self) -> bool:
        return not pmt.is_null(self._sender.message_subscribers(self._port))

    def own_readers(self) -> list[tuple[Block, str]] | None:
        """Each subscriber with its port, or None if messages must go through `publish`.

        After one None there is no way back, as a batch could overtake the messages in a queue.
        """
        if self._readers is not None:
            subscribers = self._sender.message_subscribers(self._port)
            if not pmt.eq(subscribers, self._subscribers):
                self._subscribers, self._readers = subscribers, _own(addresses(subscribers))
        return self._readers

    def publish(self, messages: list[Any]) -> None:
        """Sent together, they wake a reader's thread once."""
        publish, port = self._sender.message_port_pub, self._port
        for message in messages:
            publish(port, message)


def _own(wanted: list[tuple[str, str]] | None) -> list[tuple[Block, str]] | None:
    known = {reader.alias(): reader for reader in readers()}
    if wanted is None or not all(
        alias in known and known[alias].listens_to(port) for alias, port in wanted
    ):
        return None
    return [(known[alias], port) for alias, port in wanted]
