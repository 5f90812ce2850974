# SPDX-License-Identifier: GPL-3.0-or-later
"""Where the fields of one sampled-values frame lie."""

from collections.abc import Iterator
from typing import NamedTuple

ETHERTYPE = 0x88BA
# The bytes that a tag takes, with its own type: VLAN tags, and HSR's.
TAG_BYTES = {0x8100: 4, 0x88A8: 4, 0x9100: 4, 0x892F: 6}
_MOST_TAGS = 8
_HEADER_BYTES = 8  # APPID, length, and two reserved words
_SAV_PDU, _ASDUS, _ASDU = 0x60, 0xA2, 0x30
_SV_ID, _SMP_CNT, _REFR_TM, _SMP_SYNCH = 0x80, 0x82, 0x84, 0x85
_SMP_RATE, _DATA, _SMP_MOD = 0x86, 0x87, 0x88
_MOST_ID_BYTES = 129
CHANNEL_BYTES = 8  # a value and its quality


class MalformedError(ValueError):
    """The frame says that it holds sampled values, but they cannot be read."""


class StreamId(NamedTuple):
    sv_id: str  # as sent: pass it through `inert` to show it
    app_id: int
    source_mac: str
    destination_mac: str
    channel_count: int
    simulated: bool = False  # the frame's flag

    @property
    def name(self) -> str:
        return self.sv_id or f"0x{self.app_id:04x}"

    def is_same_stream(self, other: "StreamId") -> bool:
        """A test set simulates a stream from an address of its own."""
        if self.simulated or other.simulated:
            return self == other._replace(source_mac=self.source_mac, simulated=self.simulated)
        return self == other


class Asdu(NamedTuple):
    stream: StreamId
    smp_cnt: range  # of bytes in the frame
    smp_synch: range
    data: range
    stated_rate: int | None  # S/s


class Layout(NamedTuple):
    asdus: list[Asdu]
    mask: bytes  # a frame of equal length that matches where this is set has the same layout


def layout_of(frame: bytes) -> Layout | None:
    """Of an Ethernet frame; None for other traffic. Raises MalformedError."""
    at = 12
    for _ in range(_MOST_TAGS):
        if not (tag_bytes := TAG_BYTES.get(_number(frame, range(at, at + 2)))):
            break
        at += tag_bytes
    if _number(frame, range(at, at + 2)) != ETHERTYPE:
        return None
    header_at = at + 2
    tag, pdu = next(_fields(frame, range(header_at + _HEADER_BYTES, len(frame))), (0, range(0)))
    if tag != _SAV_PDU:
        raise MalformedError("no savPdu")
    # What follows the PDU is padding, PRP's trailer or a checksum.
    mask = bytearray(b"\xff" * pdu.stop).ljust(len(frame), b"\0")
    at = 12
    while at < header_at - 2:  # a tag's content, such as HSR's sequence number, may change
        tag_bytes = TAG_BYTES[_number(frame, range(at, at + 2))]
        mask[at + 2 : at + tag_bytes] = bytes(tag_bytes - 2)
        at += tag_bytes
    sender = StreamId(
        "",
        _number(frame, range(header_at, header_at + 2)),
        frame[6:12].hex(":"),
        frame[:6].hex(":"),
        0,
        bool(frame[header_at + 4] & 0x80),
    )
    asdus = []
    for tag, content in _fields(frame, dict(_fields(frame, pdu)).get(_ASDUS, range(0))):
        if tag != _ASDU:
            raise MalformedError("not an ASDU")
        fields = dict(_fields(frame, content))
        asdus.append(_asdu(frame, fields, sender))
        for changing in (_SMP_CNT, _REFR_TM, _SMP_SYNCH, _DATA):
            if span := fields.get(changing):
                mask[span.start : span.stop] = bytes(len(span))
    if not asdus:
        raise MalformedError("no ASDU")
    return Layout(asdus, bytes(mask))


def _asdu(frame: bytes, fields: dict[int, range], sender: StreamId) -> Asdu:
    name, count, synch, data, rate, mode = (
        fields.get(tag, range(0))
        for tag in (_SV_ID, _SMP_CNT, _SMP_SYNCH, _DATA, _SMP_RATE, _SMP_MOD)
    )
    if not 1 <= len(count) <= 4 or len(name) > _MOST_ID_BYTES or len(rate) > 4:
        raise MalformedError("a bad svID, smpCnt or smpRate")
    if not data or len(data) % CHANNEL_BYTES:
        raise MalformedError("a data set that is not pairs of value and quality")
    stream = sender._replace(
        sv_id=frame[name.start : name.stop].rstrip(b"\0").decode("ascii", "replace"),
        channel_count=len(data) // CHANNEL_BYTES,
    )
    # Otherwise smpRate counts a nominal cycle's samples, and the frame does not say how long it is.
    is_per_second = _number(frame, mode) == 1
    stated_rate = _number(frame, rate) if is_per_second else 0
    return Asdu(stream, count, synch[-1:], data, stated_rate or None)


def _fields(frame: bytes, span: range) -> Iterator[tuple[int, range]]:
    """The tag and content of each BER field in this span."""
    at = span.start
    while at < span.stop:
        if at + 2 > span.stop:
            raise MalformedError("a field is cut off")
        tag, length = frame[at : at + 2]
        at += 2
        if length & 0x80:
            size = length & 0x7F
            if not 1 <= size <= 4:
                raise MalformedError("a bad length")
            length = _number(frame, range(at, at + size))
            at += size
        if at + length > span.stop:
            raise MalformedError("a field is cut off")
        yield tag, range(at, at + length)
        at += length


def _number(frame: bytes, span: range) -> int:
    return int.from_bytes(frame[span.start : span.stop], "big")
