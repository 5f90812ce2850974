# SPDX-License-Identifier: GPL-3.0-or-later
"""Other people's readers of C37.118.2: Wireshark's dissector, and the package synchrophasor.

with Concentrator(port) as client:
    readings = client.read(100)  # as synchrophasor decodes them
packets = dissect(client.frames, tmp_path)  # as tshark does; asserts that all are sound
"""

import cmath
import collections
import collections.abc
import contextlib
import logging
import shutil
import socket
import struct
import subprocess
from dataclasses import dataclass
from unittest import mock
from xml.etree import ElementTree

import pytest

from .pmu_messages import CFG3, HEADER, OFF, ON, command

PATIENCE_S = 60
_ERROR_SEVERITY = 0x00800000


@dataclass
class Reading:
    utc_s: float
    phasors: list[complex]
    frequency_hz: float
    rocof_hz_per_s: float
    stat: int
    time_quality: int

    @property
    def valid(self):
        return not self.stat & 0xC000

    @property
    def synchronised(self):
        return not self.stat & 0x2000


class Concentrator(contextlib.ExitStack):
    """synchrophasor's client, which has read `header` and `config` and asked for data.

    As published, it raises on a float FREQ above 32.767 Hz and on any STAT with PMU_TQ or an
    unlocked time. With `mended`, that range check and that table are bypassed.
    """

    def __init__(self, port, pmu_id=1, mended=True):
        super().__init__()
        pdc = pytest.importorskip("synchrophasor.pdc", reason="run scripts/setup --dev")
        self.enter_context(
            mock.patch.object(collections, "Sequence", collections.abc.Sequence, create=True)
        )
        if mended:
            self.enter_context(mock.patch.object(pdc.DataFrame, "_int2stat", int))
            self.enter_context(mock.patch.object(pdc.DataFrame, "_freq2int", _float_bits))
        pdc.Pdc.logger.setLevel(logging.ERROR)
        # With a larger buffer, it loses frames that arrive together.
        self._pdc = pdc.Pdc(pmu_id, "127.0.0.1", port, buffer_size=4)
        self._pdc.pmu_socket = self._socket = self.enter_context(_RecordingSocket())
        self._socket.settimeout(PATIENCE_S)
        self._socket.connect(("127.0.0.1", port))
        self.header = self._pdc.get_header().get_header()
        self.config = self._pdc.get_config()
        self._pdc.start()

    @property
    def frames(self):
        return split_frames(self._socket.received)

    def read(self, count):
        return [self._reading() for _ in range(count)]

    def _reading(self):
        start = len(self._socket.received)
        frame = self._pdc.get()
        assert frame is not None, "synchrophasor cannot decode the frame"
        floats = self.config.get_data_format()[3]
        return Reading(
            frame.get_soc() + frame.get_frasec()[0] / self.config.get_time_base(),
            [cmath.rect(*phasor) for phasor in frame.get_phasors()],
            frame.get_freq() if floats else self.config.get_fnom() + frame.get_freq() / 1000,
            frame.get_dfreq() / (1 if floats else 100),
            int.from_bytes(
                self._socket.received[start + 14 : start + 16], "big"
            ),  # it garbles STAT
            frame.get_frasec()[4],
        )


class GsfSequence(contextlib.ExitStack):
    """Opens as gsf does: "data off", one request, and "data on" once `configuration` has come."""

    def __init__(self, port, pmu_id=1, way=socket.SOCK_STREAM, request=CFG3):
        super().__init__()
        self.socket, self._pmu_id = self.enter_context(socket.socket(type=way)), pmu_id
        self.socket.settimeout(PATIENCE_S)
        self.socket.connect(("127.0.0.1", port))
        for code in (OFF, request):
            self.socket.send(command(code, pmu_id))
        self.configuration = self.receive()
        self.order(ON)

    def order(self, code):
        """Unlike gsf, it then asks for the header, to know that the command is done."""
        self.socket.send(command(code, self._pmu_id) + command(HEADER, self._pmu_id))
        assert self.receive()[1] >> 4 == 1

    def receive(self):
        if self.socket.type == socket.SOCK_DGRAM:
            return self.socket.recv(2048)
        frame = b""
        while missing := (int.from_bytes(frame[2:4], "big") if frame[3:] else 4) - len(frame):
            more = self.socket.recv(missing)
            assert more, "the PMU closed the connection"
            frame += more
        return frame


def _float_bits(frequency_hz, _):
    return int.from_bytes(struct.pack(">f", frequency_hz), "big")


class _RecordingSocket(socket.socket):
    def __init__(self):
        super().__init__()
        self.received = bytearray()

    def recv(self, count):
        data = super().recv(count)
        assert data, "the PMU closed the connection"
        self.received += data
        return data


def split_frames(data):
    frames, at = [], 0
    while at < len(data):
        size = int.from_bytes(data[at + 2 : at + 4], "big")
        assert 16 <= size <= len(data) - at
        frames.append(bytes(data[at : at + size]))
        at += size
    return frames


def dissect(frames, folder, udp=False):
    """For each frame, tshark's fields without "synphasor.", each as a list of texts."""
    if not shutil.which("tshark"):
        pytest.skip("tshark is missing; run scripts/setup --dev")
    dump, capture = folder / "frames.txt", folder / "frames.pcap"
    dump.write_text("".join(f"000000 {frame.hex(' ')}\n" for frame in frames))
    ports = ("-u", "4713,50000") if udp else ("-T", "4712,50000")
    subprocess.run(["text2pcap", "-q", *ports, dump, capture], check=True, capture_output=True)
    shown = subprocess.run(
        ["tshark", "-nr", capture, "-T", "pdml"], check=True, capture_output=True
    )
    packets = [_fields(packet) for packet in ElementTree.fromstring(shown.stdout).iter("packet")]
    assert len(packets) == len(frames)
    for fields in packets:
        assert "_ws.malformed" not in fields, fields
        assert fields["checksum.status"] == ["1"], "bad checksum"
        if int(fields["frtype"][0], 0) == 0:  # tshark passes over data that it cannot lay out
            assert "rate_change_frequency" in fields, "no configuration describes this frame"
        assert "data.unknown" not in fields
        assert all(int(each) < _ERROR_SEVERITY for each in fields.get("_ws.expert.severity", ()))
    return packets


def _fields(packet):
    fields = {}
    for field in packet.iter():
        name = field.get("name", "").removeprefix("synphasor.")
        # The dissector gives these two only as the line that Wireshark shows.
        text = field.get("showname" if name in ("phasor", "channel_name") else "show")
        fields.setdefault(name, []).append({"True": "1", "False": "0"}.get(text, text))
    return fields
