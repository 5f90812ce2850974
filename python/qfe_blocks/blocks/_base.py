# SPDX-License-Identifier: GPL-3.0-or-later
"""What every Python block here needs to be safe in a flowgraph."""

import inspect
from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import NDArray

from ._buffers import as_arrays
from ._messages import from_pmt, read_message, readers, remember, to_pmt

Buffers = Sequence[NDArray[Any]]

WORK_DONE = -1
_CONNECT_DEPTH = 3
_MOST_NOTICES = 100
_HANDED = pmt.intern("qfe_blocks: a batch has been handed over")
_ownerless: set["Block"] = set()


def ports(required: int, *types: type[np.generic]) -> Any:
    """A signature whose ports after the first `required` may stay unconnected."""
    return gr.py_io_signature(required, len(types), list(types))


class Block(gr.sync_block):
    """A sync block that outlives its variable, and that ends the flowgraph rather than hang it.

    Subclasses implement `process`. The first input's tags go to every output, once.
    """

    takes_at_once = False  # whether any thread may call its listeners, and they never wait

    def __init__(self, in_sig: Any, out_sig: Any) -> None:
        super().__init__(name=type(self).__name__, in_sig=in_sig, out_sig=out_sig)
        self._types = tuple(self.in_sig()), tuple(self.out_sig())
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.log = gr.logger(self.alias())
        self.error: Exception | None = None
        self._notices: deque[str] = deque(maxlen=_MOST_NOTICES)
        self._handlers: dict[str, Callable[[Any], None]] = {}
        self._takers: dict[str, Callable[[dict[str, Any]], None]] = {}
        self._handed: dict[str, deque[list[dict[str, Any]]]] = {}

    def listen(self, port: str, take: Callable[[dict[str, Any]], None]) -> None:
        """Add a message input, whose dictionaries go to `take`."""
        self._takers[port], self._handed[port] = take, deque()

        def handle(message: Any) -> None:
            if pmt.eq(message, _HANDED):
                self._take_all(port, self._handed[port].popleft(), dict)
            else:
                self._take_all(port, [message], read_message)

        handle.__name__ = f"_handle_{port}"  # GNU Radio finds a handler on the block by its name
        setattr(self, handle.__name__, handle)
        self._handlers[port] = handle
        readers.add(self)
        self.message_port_register_in(pmt.intern(port))
        self.set_msg_handler(pmt.intern(port), handle)

    def listens_to(self, port: str) -> bool:
        return port in self._takers

    def stop(self) -> bool:
        self.take_queued()  # the scheduler stops with messages still queued
        return True

    def hand(self, port: str, messages: list[dict[str, Any]]) -> None:
        """Take messages from any thread of this process, without PMT and with one wake at most."""
        if self.takes_at_once:
            self._take_all(port, messages, dict)
        else:
            self._handed[port].append(messages)
            self._post(pmt.intern(port), _HANDED)

    def _take_all(self, port: str, messages: list[Any], read: Callable[[Any], Any]) -> None:
        take = self._takers[port]
        for message in messages:
            try:
                take(read(message))
            except Exception as error:  # one bad message must not end the thread
                self.fail(ValueError(f"cannot use this message on {port!r}: {error!r}"))

    def _queued(self) -> int:
        return sum(self.nmsgs(pmt.intern(port)) for port in self._handlers)

    def take_queued(self) -> None:
        """Only while the block's own thread is not running."""
        for port, handle in self._handlers.items():
            for _ in range(self.nmsgs(pmt.intern(port))):
                handle(self.delete_head_nowait(pmt.intern(port)))

    def forget_last_run(self) -> None:
        """Drop any "done" from the last flowgraph's blocks, which would end this one's at once."""
        for _ in range(self.nmsgs(pmt.intern("system"))):
            self.delete_head_nowait(pmt.intern("system"))

    def to_basic_block(self) -> Any:
        # GNU Radio holds no reference to a Python block, and crashes if it is collected. So the
        # top block that is connecting it keeps it, or else this module does, for good.
        frame = inspect.currentframe()
        for _ in range(_CONNECT_DEPTH):
            frame = frame.f_back if frame else None
            owner = frame.f_locals.get("self") if frame else None
            if isinstance(owner, gr.top_block):
                vars(owner).setdefault("_qfe_blocks", set()).add(self)
                break
        else:
            _ownerless.add(self)
        return super().to_basic_block()

    if gr.version().startswith("3.10."):
        # GNU Radio's own forms of these two hooks define a class for every buffer in every call,
        # which costs several times what the estimate does. Other releases keep their own.

        def handle_forecast(self, count: int, input_count: int) -> list[int]:
            return [count] * input_count

        def handle_general_work(self, count: int, _: Any, inputs: Any, outputs: Any) -> int:
            done = self.work(
                as_arrays(inputs, self._types[0], count), as_arrays(outputs, self._types[1], count)
            )
            if done > 0:
                self.gateway.consume_each(done)
            return done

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

    def _backlog(self) -> float:
        """How full the block's own queue of work is, from 0 to 1. A fast replay waits on it."""
        return 0.0

    def publish(self, port: str, message: dict[str, Any]) -> None:
        converted = to_pmt(message)
        remember(converted, partial(from_pmt, converted))
        self.message_port_pub(pmt.intern(port), converted)

    def _forward_tags(self, count: int, output_count: int) -> None:
        gateway = self.gateway
        first = gateway.nitems_read(0)
        for tag in gateway.get_tags_in_range(0, first, first + count):
            offset = tag.offset - first + gateway.nitems_written(0)
            for port in range(output_count):
                gateway.add_item_tag(port, offset, tag.key, tag.value, tag.srcid)
