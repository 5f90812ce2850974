# SPDX-License-Identifier: GPL-3.0-or-later
"""The bytes of the frames that a PMU sends."""

import math
import struct
from binascii import crc_hqx
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

from ...core.setting import Setting
from ...core.wiring import input_count
from .settings import NOMINAL_FREQ, PMU_ID, PROFILE, REPORT_RATE
from .station import coordinates, method_of

_NAME_BYTES = 16
_FLOAT_PHASORS, _FLOAT_ANALOGS, _FLOAT_FREQUENCY = 2, 4, 8
_ONE_VOLT = 100_000  # PHUNIT; it should not apply to floats, but does no harm where it is applied
_MOST_INT16 = 32767
_ABSENT_INT16 = b"\x80\x00"
_MOST_FLOAT32 = 3.4e38
_PHASOR_NAMES = {
    "three_phase": ("VA", "VB", "VC", "V1"),
    "line_to_line": ("VAB", "VBC", "VCA", "V1"),
    "single_phase": ("V",),
}
_COMPONENTS = (4, 5, 6, 1)  # CFG-3's codes for the phases A, B and C, and the positive sequence


class Kind(IntEnum):
    DATA = 0
    HEADER = 1
    CFG1 = 2
    CFG2 = 3
    CFG3 = 5


class Stamp(NamedTuple):
    soc: int
    fracsec: int
    quality: int  # the message time quality


class Values(NamedTuple):
    phasors: Sequence[complex]
    frequency_hz: float
    rocof_hz_per_s: float

    def numbers(self) -> list[float]:
        parts = [part for phasor in self.phasors for part in (phasor.real, phasor.imag)]
        return [*parts, self.frequency_hz, self.rocof_hz_per_s]

    def fit_a_frame(self) -> bool:
        return all(abs(number) < _MOST_FLOAT32 for number in self.numbers())


def checksum(content: bytes) -> bytes:
    return crc_hqx(content, 0xFFFF).to_bytes(2, "big")


class Layout:
    """One PMU's configuration, and the frames that follow from it."""

    def __init__(
        self,
        pmu_id: int,
        station: str,
        nominal_hz: float,
        report_rate: float | None,
        wiring: str,
        basic: bool = False,
        location: Sequence[float] = (),
        profile: str = PROFILE.default,
    ) -> None:
        if NOMINAL_FREQ.check(nominal_hz) not in (50, 60):
            raise ValueError(f"C37.118.2 knows only grids of 50 and 60 Hz, not {nominal_hz:g} Hz")
        printable = isinstance(station, str) and station.isascii() and station.isprintable()
        if not printable or len(station) > _NAME_BYTES:
            raise ValueError(f"station must be up to 16 ASCII characters, not {station!r}")
        input_count(wiring)
        self.pmu_id = _whole(PMU_ID, pmu_id)
        self.rate = _whole(REPORT_RATE, nominal_hz if report_rate is None else report_rate)
        # About a microsecond, but such that every instant of the grid is a whole count.
        self.time_base = self.rate * math.ceil(1e6 / self.rate)
        self.wiring, self.basic = wiring, bool(basic)
        self.phasor_names = _PHASOR_NAMES[wiring]
        self._station, self._nominal_hz = station, nominal_hz
        count = len(self.phasor_names)
        self._data = struct.Struct(f">H{2 * count}f{'hh' if basic else 'ff'}")
        self._absent = Values([complex(math.nan, math.nan)] * count, math.nan, math.nan)
        self._absent_bytes = self.data(Stamp(0, 0, 0), 0, None)[16:-2]
        self._form = _FLOAT_PHASORS | _FLOAT_ANALOGS | (0 if basic else _FLOAT_FREQUENCY)
        self._ending = struct.pack(">HHh", nominal_hz == 50, 0, self.rate)  # FNOM, CFGCNT, rate
        configuration = self._configuration()
        self._descriptions = {
            Kind.HEADER: self._header(),
            Kind.CFG1: configuration,
            Kind.CFG2: configuration,
            Kind.CFG3: self._configuration_3(location, profile),
        }

    def description(self, kind: Kind, stamp: Stamp) -> bytes:
        return self._frame(kind, stamp, self._descriptions[kind])

    def data(self, stamp: Stamp, stat: int, values: Values | None) -> bytes:
        numbers = (values or self._absent).numbers()
        if self.basic:
            numbers[-2:] = (
                _int16(1000 * (numbers[-2] - self._nominal_hz)),
                _int16(100 * numbers[-1]),
            )
        return self._frame(Kind.DATA, stamp, self._data.pack(stat, *numbers))

    def as_of_2011(self, frame: bytes) -> bytes:
        """A data frame with that edition's mark for absent integers. Some clients reject it."""
        if not self.basic or frame[16:-2] != self._absent_bytes:
            return frame
        content = frame[:-6] + 2 * _ABSENT_INT16
        return content + checksum(content)

    def _frame(self, kind: Kind, stamp: Stamp, body: bytes) -> bytes:
        version = 2 if kind == Kind.CFG3 else 1  # the edition of 2011 keeps 1 for the older kinds
        sync = 0xAA00 | kind << 4 | version
        fracsec = stamp.quality << 24 | stamp.fracsec
        content = (
            struct.pack(">HHHII", sync, 16 + len(body), self.pmu_id, stamp.soc, fracsec) + body
        )
        return content + checksum(content)

    def _header(self) -> bytes:
        return (
            f"{self._station}: gr-qfe, PMU {self.pmu_id}, {self._nominal_hz:g} Hz, {self.rate} "
            f"frames a second. RMS phasors {', '.join(self.phasor_names)}, frequency and ROCOF."
        ).encode()

    def _configuration(self) -> bytes:
        count = len(self.phasor_names)
        return b"".join(
            [
                struct.pack(">IH", self.time_base, 1),
                self._station.ljust(_NAME_BYTES).encode(),
                struct.pack(">5H", self.pmu_id, self._form, count, 0, 0),
                *(name.ljust(_NAME_BYTES).encode() for name in self.phasor_names),
                struct.pack(">I", _ONE_VOLT) * count,
                self._ending,
            ]
        )

    def _configuration_3(self, location: Sequence[float], profile: str) -> bytes:
        count = len(self.phasor_names)
        return b"".join(
            [
                struct.pack(">HIH", 0, self.time_base, 1),  # not in fragments, and of one PMU
                _counted(self._station),
                struct.pack(">H16x4H", self.pmu_id, self._form, count, 0, 0),  # no global id
                *map(_counted, self.phasor_names),
                # Voltages, with a scale of 1 and no angle to add.
                *(struct.pack(">2xBxff", component, 1, 0) for component in _COMPONENTS[:count]),
                struct.pack(">3f", *coordinates(location)),
                struct.pack(">cii", *method_of(profile, self._nominal_hz)),
                self._ending,
            ]
        )


def _counted(name: str) -> bytes:
    return bytes([len(name)]) + name.encode()


def _whole(setting: Setting, value: float) -> int:
    if not setting.check(value).is_integer():
        raise ValueError(f"{setting.name} must be a whole number for C37.118.2, not {value!r}")
    return int(value)


def _int16(number: float) -> int:
    """What is absent or does not fit goes to the end of the range, where no grid is."""
    return (
        -_MOST_INT16 if math.isnan(number) else round(max(-_MOST_INT16, min(number, _MOST_INT16)))
    )
