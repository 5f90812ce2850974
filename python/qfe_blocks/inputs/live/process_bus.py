# SPDX-License-Identifier: GPL-3.0-or-later
"""Ethernet frames of sampled values from a network interface, through Linux's packet socket."""

import ctypes
import errno
import mmap
import select
import socket
import struct

from ..._text import inert
from ..sampled_values.layout import ETHERTYPE, TAG_BYTES

# From linux/if_packet.h, if_ether.h, if_arp.h and filter.h; Python's socket module lacks them.
_SOL_PACKET, _ADD_MEMBERSHIP, _RX_RING, _VERSION = 263, 1, 5, 10
_PROMISCUOUS, _TPACKET_V2, _SO_ATTACH_FILTER = 1, 1, 26
_ALL_PROTOCOLS, _LOOPBACK_HARDWARE = 3, 772
_LOAD_HALF, _LOAD_WORD, _JUMP_IF_EQUAL, _RETURN = 0x28, 0x20, 0x15, 0x06
_PACKET_TYPE, _OUTGOING = 0xFFFFF004, 4

_SLOT_BYTES, _SLOT_COUNT, _BLOCK_BYTES = 2048, 8192, 2**16  # two seconds of 4000 frames
_SLOT_STATUS = struct.Struct("=I")
_SLOT_HEADER = struct.Struct("=8xIH2xII")  # length, start, seconds, nanoseconds
_FILLED, _FREE = 1, bytes(4)
# A filter's step: its operation, the steps to skip if true and if false, and its operand.
_ACCEPT, _REJECT = (_RETURN, 0, 0, _SLOT_BYTES), (_RETURN, 0, 0, 0)


class ProcessBus:
    """Only listens. A ring that the kernel fills holds the frames until they are taken.

    A plain socket would hold 60 ms of them for an ordinary user, and cost a system call each.

    Raises:
        PermissionError: The process may not open a packet socket.
        OSError: The interface is missing or down.
    """

    def __init__(self, interface: str) -> None:
        if not hasattr(socket, "AF_PACKET"):
            raise OSError("live sampled values need Linux; elsewhere, capture them to a pcap file")
        self.interface = interface
        self._index = _index_of(interface)
        if not self._index:
            names = ", ".join(inert(name) for _, name in socket.if_nameindex())
            raise OSError(f"there is no network interface {interface!r}; choose one of {names}")
        try:
            self._socket = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)  # deaf until bound
        except PermissionError:
            raise PermissionError(
                f"no permission to listen on {interface}: that needs CAP_NET_RAW. Run as root, or "
                "give a service AmbientCapabilities=CAP_NET_RAW, or a container --cap-add NET_RAW"
            ) from None
        try:
            self._listen()
        except OSError as error:
            self._socket.close()
            cure = f"; `ip link set {interface} up` cures that" * (error.errno == errno.ENETDOWN)
            raise OSError(f"cannot listen on {interface}: {error.strerror}{cure}") from None
        self._slot = 0
        self._poll = select.poll()
        self._poll.register(self._socket, select.POLLIN)

    def _listen(self) -> None:
        listener = self._socket
        listener.bind((self.interface, 0))
        # What this machine sends counts too, but loopback would then give each frame twice.
        _attach_filter(listener, skip_outgoing=listener.getsockname()[3] == _LOOPBACK_HARDWARE)
        listener.setsockopt(_SOL_PACKET, _VERSION, _TPACKET_V2)
        size = _SLOT_BYTES * _SLOT_COUNT
        layout = struct.pack("4I", _BLOCK_BYTES, size // _BLOCK_BYTES, _SLOT_BYTES, _SLOT_COUNT)
        listener.setsockopt(_SOL_PACKET, _RX_RING, layout)
        # Asked only for all multicast, Intel's e1000e keeps its VLAN filter on. The kernel ends
        # this membership with the socket.
        membership = struct.pack("iHH8x", self._index, _PROMISCUOUS, 0)
        listener.setsockopt(_SOL_PACKET, _ADD_MEMBERSHIP, membership)
        # Bound to the ethertype, it would miss all frames of an interface that is in a bridge.
        listener.bind((self.interface, _ALL_PROTOCOLS))
        if code := self._take_error():
            raise OSError(code, "it is down")
        self._ring = mmap.mmap(listener.fileno(), size)

    def receive(self, timeout_s: float, most: int) -> tuple[list[bytes], list[float]]:
        """The waiting frames, and the POSIX times of their arrival. Waits only if there is none."""
        ring, frames, arrivals_s = self._ring, [], []
        if not _SLOT_STATUS.unpack_from(ring, self._slot * _SLOT_BYTES)[0] & _FILLED:
            ready = self._poll.poll(1000 * timeout_s)
            if ready and ready[0][1] & select.POLLERR:  # it is down; frames resume when it is up
                self._take_error()
        for _ in range(most):
            at = self._slot * _SLOT_BYTES
            if not _SLOT_STATUS.unpack_from(ring, at)[0] & _FILLED:
                break
            length, start, whole_s, nanoseconds = _SLOT_HEADER.unpack_from(ring, at)
            frames.append(ring[at + start : at + start + length])
            arrivals_s.append(whole_s + 1e-9 * nanoseconds)
            ring[at : at + 4] = _FREE
            self._slot = (self._slot + 1) % _SLOT_COUNT
        return frames, arrivals_s

    def has_frames(self, count: int) -> bool:
        """Whether at least so many are waiting."""
        slot = (self._slot + min(count, _SLOT_COUNT) - 1) % _SLOT_COUNT
        return bool(_SLOT_STATUS.unpack_from(self._ring, slot * _SLOT_BYTES)[0] & _FILLED)

    def _take_error(self) -> int:
        return self._socket.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR)

    def was_replaced(self) -> bool:
        """Whether the name now means another interface, as when an adapter is plugged in again."""
        return _index_of(self.interface) not in (0, self._index)

    def close(self) -> None:
        self._ring.close()
        self._socket.close()


def _index_of(interface: str) -> int:
    try:
        return socket.if_nametoindex(interface)
    except (OSError, ValueError):
        return 0


def _attach_filter(listener: socket.socket, skip_outgoing: bool) -> None:
    """Pass sampled values, bare or behind one or two tags. The parser has the last word."""
    tests = [(_LOAD_HALF, 0, 0, 12), (_JUMP_IF_EQUAL, 0, 1, ETHERTYPE), _ACCEPT]
    tests += [(_JUMP_IF_EQUAL, len(TAG_BYTES) - n, 0, tag) for n, tag in enumerate(TAG_BYTES)]
    tests.append(_REJECT)
    sizes = set(TAG_BYTES.values())
    for size in {first + second for first in sizes for second in (0, *sizes)}:
        tests += [(_LOAD_HALF, 0, 0, 12 + size), (_JUMP_IF_EQUAL, 0, 1, ETHERTYPE), _ACCEPT]
    outgoing = [(_LOAD_WORD, 0, 0, _PACKET_TYPE), (_JUMP_IF_EQUAL, 0, 1, _OUTGOING), _REJECT]
    program = [*outgoing * skip_outgoing, *tests, _REJECT]
    code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *step) for step in program))
    described = struct.pack("HP", len(program), ctypes.addressof(code))
    listener.setsockopt(socket.SOL_SOCKET, _SO_ATTACH_FILTER, described)
