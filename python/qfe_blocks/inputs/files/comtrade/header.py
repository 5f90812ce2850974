# SPDX-License-Identifier: GPL-3.0-or-later
"""Parses a COMTRADE header as recorders really write it, and bounds its sizes."""

import math
import re
from typing import NamedTuple

from ..source import Channel, RecordingError
from .dates import start_and_trigger
from .parts import Parts

MOST_CHANNELS = 10_000
MOST_RATES = 10_000
MOST_SAMPLES = 100_000_000
HIGHEST_RATE = 1e9
VALUE_TYPES = {"ASCII": "", "BINARY": "<i2", "BINARY32": "<i4", "FLOAT32": "<f4"}


class Analog(NamedTuple):
    """A channel's values are `scale` * stored + `offset`."""

    channel: Channel
    scale: float
    offset: float
    stored_range: tuple[float, float]


class Header:
    def __init__(self, parts: Parts) -> None:
        self._path = parts.header_path
        self._source = list(enumerate(parts.header.split("\n"), parts.header_line))[::-1]
        self._line_number = parts.header_line
        try:
            self._parse()
        except RecordingError:
            raise
        except ValueError as error:
            raise self._error(str(error)) from None

    def _parse(self) -> None:
        station = self._next("the station's name", blank=True)
        year = station[-1] if len(station) > 2 and station[-1].isdecimal() else "1991"
        self.revision = year
        # Other years, such as 1997 and 2001, name drafts and copies of 1999's text.
        self.edition = 1991 if year == "1991" else 2013 if float(year) >= 2013 else 1999
        self.station = ", ".join(station[: -2 if station[-1] == year else 1]).strip('" ')
        analog_count, self.status_count = self._channel_counts()
        self.analog = [self._analog(n + 1) for n in range(analog_count)]
        for _ in range(self.status_count):
            self._next("a status channel")
        stated_hz = self._next("the nominal frequency", blank=True)[0]
        self.nominal_hz = self._number(stated_hz or "0", "the nominal frequency") or None
        rate_count = int(self._number(self._next("the number of rates")[0], "the number of rates"))
        self.timed_by_stamps = not rate_count
        self.rates = self._rates(rate_count)
        dates = [",".join(self._next("a date", blank=True)) for _ in range(2)]
        data_type = self._next("the data type")[0].upper()
        if data_type not in VALUE_TYPES:
            raise self._error(
                f"the data type {data_type[:20]!r} is none of {', '.join(VALUE_TYPES)}"
            )
        rest = self._next("", blank=True)[0] if self._source and year != "1991" else ""
        timemult = self._number(rest or "1", "timemult") or 1.0
        time_code = self._next("", blank=True)[0] if self._source and self.edition == 2013 else ""
        self.start_time, self.trigger_s = start_and_trigger(
            dates[0], dates[1], time_code, month_first=self.edition == 1991
        )
        self.data_type = data_type
        self.tick_s = min(map(_time_base_s, dates)) * timemult

    def _channel_counts(self) -> tuple[int, int]:
        line = ",".join(self._next("the channel counts"))
        # The total is not needed, and some writers put a letter after it too.
        found = re.match(r"\d* *[A-Z]{0,2},(\d+) *A(?:,(\d+) *D)?", line, re.IGNORECASE)
        if not found:
            raise self._error(f"expected channel counts such as 7,3A,4D, not {line[:40]!r}")
        counts = int(found[1]), int(found[2] or 0)
        self._limit(sum(counts), MOST_CHANNELS, "channels")
        if not counts[0]:
            raise self._error("the record has no analog channel")
        return counts

    def _analog(self, number: int) -> Analog:
        fields = self._next("an analog channel")
        if len(fields) < 7:
            raise self._error(f"analog channel {number} has {len(fields)} fields, not 10 or 13")
        extra = len(fields) - 13 if fields[-1].upper() in ("P", "S") else 0
        if extra > 0:  # commas in the name
            fields[1 : 2 + extra] = [" ".join(fields[1 : 2 + extra]).strip()]
        name, phase, _, unit = fields[1:5]
        texts = fields[5], fields[6] or "0", "".join(fields[7:8]) or "0"
        scale, offset, skew_us = (self._number(each, "a channel's scale") for each in texts)
        try:
            stored_range = float(fields[8]), float(fields[9])
        except (IndexError, ValueError):
            stored_range = 0.0, 0.0
        channel = Channel(number, name, unit, phase, skew_us * 1e-6)
        return Analog(channel, scale, offset, stored_range)

    def _rates(self, count: int) -> list[tuple[float, int]]:
        """Each sample rate, with the number of its last sample."""
        self._limit(count, MOST_RATES, "sample rates")
        rates, previous = [], 0
        for _ in range(max(count, 1)):
            if not count and self._source and "/" in self._source[-1][1]:
                return [(0.0, 0)]  # a date already: the line "0,endsamp" was left out
            rate_text, end_text, *_ = [*self._next("a sample rate"), ""]
            rate, end = self._number(rate_text, "a rate"), int(self._number(end_text, "endsamp"))
            self._limit(rate, HIGHEST_RATE, "samples a second")
            self._limit(end, MOST_SAMPLES, "samples")
            if end < previous:
                raise self._error(f"this rate ends at sample {end}, before the one above it")
            rates.append((rate, end))
            previous = end
        return rates

    def _next(self, expected: str, blank: bool = False) -> list[str]:
        while self._source:
            self._line_number, line = self._source.pop()
            if line.strip() or blank:
                return [field.strip() for field in line.split(",")]
        raise self._error(f"the header ends where {expected} should be")

    def _number(self, text: str, what: str) -> float:
        try:
            if math.isfinite(float(text)):
                return float(text)
        except ValueError:
            pass
        raise self._error(f"{what} should be a number, not {text[:40]!r}")

    def _limit(self, declared: float, most: float, what: str) -> None:
        if not 0 <= declared <= most:
            raise self._error(f"it declares {declared:,.0f} {what}; the limit is {most:,.0f}")

    def _error(self, cause: str) -> RecordingError:
        return RecordingError(self._path, cause, f"line {self._line_number}")


def _time_base_s(date: str) -> float:
    """A date with more than six decimals puts the timestamps in nanoseconds."""
    found = re.search(r":\d+\.(\d+)", date)
    return 1e-9 if found and len(found[1]) > 6 else 1e-6
