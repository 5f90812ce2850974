# SPDX-License-Identifier: GPL-3.0-or-later
"""Dictionaries to and from PMT, as pmt.to_pmt and pmt.to_python do it but many times faster.

Those two search a table of types for each value, which costs far more than the estimate.
"""

import threading
from collections import OrderedDict
from collections.abc import Callable
from typing import Any
from weakref import WeakSet

import pmt

_MOST_REMEMBERED = 1024
# By the id of a PMT's wrapper. While that is kept, every reader is handed the same one.
_remembered: OrderedDict[int, list[Any]] = OrderedDict()
_readers: WeakSet[Any] = WeakSet()  # the blocks that call `read_message`
_readers_lock = threading.Lock()  # one may be made while another flowgraph runs


def add_reader(block: Any) -> None:
    with _readers_lock:
        _readers.add(block)


def readers() -> list[Any]:
    with _readers_lock:
        return list(_readers)


def remember(message: Any, dictionary: Callable[[], dict[str, Any]]) -> None:
    """Spare this process's readers of a message its conversion."""
    if _readers:
        _remembered[id(message)] = [message, dictionary]
    if len(_remembered) > _MOST_REMEMBERED:
        _remembered.popitem(last=False)


def read_message(message: Any) -> Any:
    if (entry := _remembered.get(id(message))) is None:
        return from_pmt(message)
    if callable(dictionary := entry[1]):
        dictionary = entry[1] = dictionary()
    return dict(dictionary)


def to_pmt(value: Any) -> Any:
    if isinstance(value, float):
        return pmt.from_double(value)
    if isinstance(value, str):
        return pmt.intern(value)
    if isinstance(value, complex):
        return pmt.from_complex(value)
    if isinstance(value, tuple):
        return pmt.make_tuple(*map(to_pmt, value)) if len(value) < 9 else pmt.to_pmt(value)
    if isinstance(value, dict):
        result = pmt.make_dict()
        for key, item in value.items():
            result = pmt.dict_add(result, to_pmt(key), to_pmt(item))
        return result
    return pmt.from_long(value) if type(value) is int else pmt.to_pmt(value)


def from_pmt(value: Any) -> Any:
    if pmt.is_real(value):
        return pmt.to_double(value)
    if pmt.is_symbol(value):
        return pmt.symbol_to_string(value)
    if pmt.is_integer(value):
        return pmt.to_long(value)
    if pmt.is_complex(value):
        return pmt.to_complex(value)
    if pmt.is_tuple(value):
        return tuple(from_pmt(pmt.tuple_ref(value, n)) for n in range(pmt.length(value)))
    if pmt.is_dict(value):
        pairs = (pmt.nth(n, value) for n in range(pmt.length(value)))
        return {from_pmt(pmt.car(pair)): from_pmt(pmt.cdr(pair)) for pair in pairs}
    return pmt.to_python(value)
