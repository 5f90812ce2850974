# SPDX-License-Identifier: GPL-3.0-or-later
"""All that we use of GNU Radio beyond its public interface, and what runs where it is missing.

| What                                    | Why                       | Fallback                  |
|-----------------------------------------|---------------------------|---------------------------|
| a block's `gateway`                     | spares a lookup each call | the block's own methods   |
| `handle_forecast`, `handle_general_work`| cheaper calls of `work`   | GNU Radio's own hooks     |
| `_post`                                 | wakes a block's thread    | `post`                    |
| `_impl`, `top_block_wait_unlocked`      | waits without polling     | `top_block.wait`          |
| the top block in `connect`'s stack frame| it keeps a block alive    | the block is never freed  |
| the message port "system"               | a block can run again     | nothing is dropped        |
| a subscriber is (alias, port)           | reports without PMT       | PMT messages              |
| a handler is looked up by its name      | a closure can be one      | the name is merely unused |
| a decimator's inputs get longer buffers | fewer calls               | buffers of the usual size |

Two more are PMT's: `_messages.py` knows a message again by its wrapper, or else converts it, and
`_report_messages.py` fills in serialised bytes, or else builds each message value by value.
"""

import ctypes
import inspect
import sys
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import NDArray

_CONNECT_DEPTH = 4
_SYSTEM = pmt.intern("system")
_ownerless: set[Any] = set()

# A prototype of our own, because GNU Radio changes the shared one's types as it runs.
_address_in = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)
# One type for all buffers: ctypes would keep a type for each length for ever.
_Memory: Any = ctypes.c_char * (sys.maxsize // 2)


def native(block: Any) -> Any:
    """The C++ block, to which the Python one passes every call that it does not know."""
    return vars(block).get("gateway", block)


class SyncBlock(gr.sync_block):
    """GNU Radio's, with cheaper calls in the releases whose hooks we know."""

    def __init__(self, name: str, in_sig: Any, out_sig: Any) -> None:
        super().__init__(name=name, in_sig=in_sig, out_sig=out_sig)
        self._native = native(self)
        self._types = tuple(self.in_sig()), tuple(self.out_sig())

    if gr.version().startswith("3.10."):
        # GNU Radio's own forms of these two hooks define a class for every buffer in every call,
        # which costs several times what the estimate does.

        def handle_forecast(self, count: int, input_count: int) -> list[int]:
            return [count] * input_count

        def handle_general_work(self, count: int, _: Any, inputs: Any, outputs: Any) -> int:
            done: int = self.work(
                _as_arrays(inputs, self._types[0], count),
                _as_arrays(outputs, self._types[1], count),
            )
            if done > 0:
                self._native.consume_each(done)
            return done


def _as_arrays(capsules: Sequence[Any], types: Sequence[Any], count: int) -> list[NDArray[Any]]:
    return [
        np.frombuffer(_Memory.from_address(_address_in(capsule, None)), dtype, count)
        for capsule, dtype in zip(capsules, types, strict=False)
    ]


def poster(block: Any) -> Callable[[Any, Any], None]:
    """What puts a message into the queue of one of the block's own ports, from any thread."""
    post: Callable[[Any, Any], None] = getattr(native(block), "_post", None) or block.post
    return post


def wait_for(top: Any) -> None:
    """Until the flowgraph has ended. `top.wait` wakes ten times a second, to let Ctrl-C in."""
    wait, inner = getattr(gr, "top_block_wait_unlocked", None), vars(top).get("_impl")
    if wait and inner is not None:
        wait(inner)
    else:
        top.wait()


def keep_alive(block: Any) -> None:
    """Call it from `to_basic_block`.

    GNU Radio holds no reference to a Python block, and crashes if it is collected. So the top
    block that is connecting it keeps it, or else this module does, for good.
    """
    frame = inspect.currentframe()
    for _ in range(_CONNECT_DEPTH):
        frame = frame.f_back if frame else None
        owner = frame.f_locals.get("self") if frame else None
        if isinstance(owner, gr.top_block):
            vars(owner).setdefault("_qfe_blocks", set()).add(block)
            return
    _ownerless.add(block)


def drop_system_messages(block: Any) -> None:
    """Such as the "done" by which blocks end those that they send to."""
    if block.has_msg_port(_SYSTEM):
        for _ in range(block.nmsgs(_SYSTEM)):
            block.delete_head_nowait(_SYSTEM)


def addresses(subscribers: Any) -> list[tuple[str, str]] | None:
    """The alias and port of each of `message_subscribers`, or None if they cannot be read."""
    try:
        pairs = [pmt.nth(n, subscribers) for n in range(pmt.length(subscribers))]
        return [(_text(pmt.car(pair)), _text(pmt.cdr(pair))) for pair in pairs]
    except (TypeError, ValueError, RuntimeError):
        return None


def _text(symbol: Any) -> str:
    return str(pmt.symbol_to_string(symbol))


def set_handler(block: Any, port: str, handle: Callable[[Any], None]) -> None:
    handle.__name__ = f"_handle_{port}"  # GNU Radio finds a handler on the block by its name
    setattr(block, handle.__name__, handle)
    block.set_msg_handler(pmt.intern(port), handle)


def ask_for_long_inputs(block: Any, batch: int) -> None:
    """Pose as a decimator until the buffers exist, and then call `stop_posing`."""
    block.set_relative_rate(1 / batch)


def stop_posing(block: Any) -> None:
    block.set_relative_rate(1.0)
