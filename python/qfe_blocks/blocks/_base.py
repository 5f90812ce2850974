# SPDX-License-Identifier: GPL-3.0-or-later
"""What every Python block here needs to be safe in a flowgraph."""

from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import NDArray

from . import _gnuradio
from ._messages import add_reader, from_pmt, read_message, remember, to_pmt

Buffers = Sequence[NDArray[Any]]

WORK_DONE = -1
_MOST_NOTICES = 100
_HANDED = pmt.intern("qfe_blocks: a batch has been handed over")


def ports(required: int, *types: type[np.generic]) -> Any:
    """A signature whose ports after the first `required` may stay unconnected."""
    return gr.py_io_signature(required, len(types), list(types))


class Block(_gnuradio.SyncBlock):
    """A sync block that outlives its variable, and that ends the flowgraph rather than hang it.

    Subclasses implement `process`. The first input's tags go to every output, once.
    """

    takes_at_once = False  # whether any thread may call its listeners, and they never wait

    def __init__(self, in_sig: Any, out_sig: Any) -> None:
        super().__init__(type(self).__name__, in_sig, out_sig)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.log = gr.logger(self.alias())
        self.error: Exception | None = None
        self._notices: deque[str] = deque(maxlen=_MOST_NOTICES)
        self._handlers: dict[str, Callable[[Any], None]] = {}
        self._takers: dict[str, Callable[[dict[str, Any]], None]] = {}
        self._handed: dict[str, deque[list[dict[str, Any]]]] = {}
        self._thinning: dict[str, tuple[int, int]] = {}  # the step, and how many have come
        self._wake = _gnuradio.poster(self)

    def listen(self, port: str, take: Callable[[dict[str, Any]], None]) -> None:
        """Add a message input, whose dictionaries go to `take`."""

        def handle(message: Any) -> None:
            if pmt.eq(message, _HANDED):
                self._take_all(port, self._handed[port].popleft(), dict)
            else:
                self._take_all(port, self._due(port, [message]), read_message)

        self.message_port_register_in(pmt.intern(port))
        _gnuradio.set_handler(self, port, handle)
        self._handlers[port], self._takers[port], self._handed[port] = handle, take, deque()
        add_reader(self)

    def set_msg_handler(self, which_port: Any, handler_function: Callable[[Any], None]) -> None:
        self._takers.pop(pmt.symbol_to_string(which_port), None)  # another handler needs PMT
        super().set_msg_handler(which_port, handler_function)

    def take_one_in(self, port: str, step: int) -> None:
        """Take the next message on `port`, and from there every `step`th."""
        self._thinning[port] = step, 0

    def listens_to(self, port: str) -> bool:
        return port in self._takers

    def stop(self) -> bool:
        self.take_queued()  # the scheduler stops with messages still queued
        return True

    def hand(self, port: str, messages: list[dict[str, Any]]) -> None:
        """Take messages from any thread of this process, without PMT and with one wake at most."""
        if not (due := self._due(port, messages)):
            return
        if self.takes_at_once:
            self._take_all(port, due, dict)
        else:
            self._handed[port].append(due)
            self._wake(pmt.intern(port), _HANDED)

    def _due(self, port: str, messages: list[Any]) -> list[Any]:
        if port not in self._thinning:
            return messages
        step, count = self._thinning[port]
        self._thinning[port] = step, count + len(messages)
        return messages[-count % step :: step]

    def _take_all(self, port: str, messages: list[Any], read: Callable[[Any], Any]) -> None:
        take = self._takers[port]
        for message in messages:
            try:
                take(read(message))
            except Exception as error:  # one bad message must not end the thread
                self.fail(ValueError(f"cannot use this message on {port!r}: {error!r}"))

    def queued(self) -> int:
        """How many messages or batches wait for the block's thread."""
        return sum(self._native.nmsgs(pmt.intern(port)) for port in self._takers)

    def take_queued(self) -> None:
        """Only while the block's own thread is not running."""
        for port in self._takers:
            for _ in range(self.nmsgs(pmt.intern(port))):
                self._handlers[port](self.delete_head_nowait(pmt.intern(port)))

    def forget_last_run(self) -> None:
        """Drop any "done" from the last flowgraph's blocks, which would end this one's at once."""
        _gnuradio.drop_system_messages(self)

    def to_basic_block(self) -> Any:
        _gnuradio.keep_alive(self)
        return super().to_basic_block()

    def process(self, inputs: Buffers, outputs: Buffers) -> int:
        """Fill the outputs, and return the number of items or WORK_DONE."""
        raise NotImplementedError

    def work(self, input_items: Buffers, output_items: Buffers) -> int:
        try:
            count = self.process(input_items, output_items)
            if input_items and output_items and count > 0:
                self._forward_tags(count, len(output_items))
        except Exception as error:  # an exception that left work() would hang the flowgraph
            self.fail(error)
            return WORK_DONE
        return count

    def fail(self, error: Exception) -> None:
        if str(error) != str(self.error):
            self.log.error(str(error) or repr(error))
        self.error = error

    def notify(self, text: str) -> None:
        """Tell the user of a passing trouble, or of its end. Any thread may call this."""
        self.log.warn(text)
        self._notices.append(text)

    def take_notices(self) -> list[str]:
        """What `notify` was told since the last call."""
        return [self._notices.popleft() for _ in range(len(self._notices))]

    def backlog(self) -> float:
        """How full the block's own queue of work is, from 0 to 1. A fast replay waits on it."""
        return 0.0

    def publish(self, port: str, message: dict[str, Any]) -> None:
        converted = to_pmt(message)
        remember(converted, partial(from_pmt, converted))
        self.message_port_pub(pmt.intern(port), converted)

    def _forward_tags(self, count: int, output_count: int) -> None:
        native = self._native
        first = native.nitems_read(0)
        for tag in native.get_tags_in_range(0, first, first + count):
            offset = tag.offset - first + native.nitems_written(0)
            for port in range(output_count):
                native.add_item_tag(port, offset, tag.key, tag.value, tag.srcid)
