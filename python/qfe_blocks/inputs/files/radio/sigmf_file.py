# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF: samples in one file, described by JSON in another."""

import hashlib
import json
import re
import warnings
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

from ...._extras import import_extra
from ..comtrade.parts import siblings
from ..source import RecordingError
from .interleaved import COMPLEX_WARNING, InterleavedFile, Run
from .layout import CHANNEL_COUNT

MOST_META_BYTES = 1 << 24
_MOST_GAP_SAMPLES = 100_000_000
_STAMP_DOUBT_S = 0.01
_DATATYPE = re.compile(r"[rc](f32|f64|[iu](8|16|32))(_[lb]e)?")


class SigmfFile(InterleavedFile):
    lacks_times = True
    no_time_cause = "it states no core:sample_rate; give the sample rate with --rate"

    def __init__(self, path: Path, samp_rate: float | None) -> None:
        super().__init__(path)
        self._library = import_extra("sigmf.sigmffile", "sigmf", f"{path}: SigMF")
        self._utils = import_extra("sigmf.utils", "sigmf", "SigMF")
        meta_path = self._half(".sigmf-meta")
        if meta_path.stat().st_size > MOST_META_BYTES:
            cause = f"over the limit of {MOST_META_BYTES >> 20} MiB for SigMF metadata"
            raise RecordingError(path, cause)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                described = self._library.SigMFFile(dict(json.loads(meta_path.read_bytes())))
                self._describe(meta_path, described, samp_rate)
        except RecordingError:
            raise
        except KeyError as error:
            raise RecordingError(path, f"it lacks {error}", "metadata") from None
        except (ValueError, TypeError, AttributeError, OverflowError, RecursionError) as error:
            raise RecordingError(path, f"not valid SigMF ({error})"[:200], "metadata") from None

    def _describe(self, meta_path: Path, described: Any, samp_rate: float | None) -> None:
        facts, captures = described.get_global_info(), described.get_captures() or [{}]
        datatype = facts["core:datatype"]
        if not _DATATYPE.fullmatch(datatype):
            raise ValueError(f"core:datatype is {datatype!r}")
        form = self._library.dtype_info(datatype)
        count = _whole(facts, "core:num_channels", 1)
        CHANNEL_COUNT.check(count)
        stated_rate = facts.get("core:sample_rate")
        if stated_rate is not None and not 1 <= stated_rate <= 1e12:
            raise ValueError(f"core:sample_rate is {stated_rate}")
        self.samp_rate = samp_rate or (float(stated_rate) if stated_rate else None)
        self.format_name = f"SigMF {datatype}"
        data_path = self._data_of(facts)
        self.files = (meta_path, data_path)
        end = data_path.stat().st_size - _whole(facts, "core:trailing_bytes")
        runs = self._runs_of(captures, form["sample_size"] * count, end, facts)
        self._lay_out(data_path, form["component_dtype"], form["is_complex"], count, runs)
        if form["is_complex"]:
            self._undo_tuning({float(each.get("core:frequency", 0)) for each in captures})
        if digest := facts.get("core:sha512"):
            hashing = hashlib.sha512()
            with data_path.open("rb") as file:
                while block := file.read(1 << 20):
                    hashing.update(block)
            if hashing.hexdigest() != digest.lower():
                self.warn("its samples do not match their checksum; they were changed or cut off")

    def _runs_of(
        self, captures: list[Any], frame_bytes: int, end: int, facts: dict[str, Any]
    ) -> list[Run]:
        """One for each capture, and one for each pause between two."""
        starts = [_whole(each, "core:sample_start") for each in captures]
        if starts[0] >= (offset := _whole(facts, "core:offset")):
            starts = [start - offset for start in starts]
        if starts != sorted(starts):
            raise ValueError("its captures are out of order")
        runs, position, lost = [], starts[0] * frame_bytes, 0
        self.start_time = self._time_of(captures[0])
        for n, capture in enumerate(captures):
            position += _whole(capture, "core:header_bytes")
            left, spare = divmod(max(end - position, 0), frame_bytes)
            is_last = n + 1 == len(captures)
            count = left if is_last else starts[n + 1] - starts[n]
            runs.append(Run(min(position, max(end, 0)), min(count, left)))
            if count > left or (is_last and spare):
                self.warn("its samples end early, and may be cut off")
            if is_last or count > left:
                break
            position += count * frame_bytes
            if pause := self._pause(capture, captures[n + 1], count):
                runs.append(Run(None, pause))
                lost += pause
        if lost > _MOST_GAP_SAMPLES:
            cause = f"the pauses between its captures pass {_MOST_GAP_SAMPLES:,} samples"
            raise RecordingError(self.path, cause)
        return runs

    def _pause(self, capture: Any, following: Any, count: int) -> int:
        """The samples that were not recorded between two captures."""
        key, doubt = "core:global_index", 0.0
        if key in following:
            before = _whole(capture, key, _whole(capture, "core:sample_start"))
            pause = _whole(following, key) - before - count
        else:
            start, stop = self._time_of(capture), self._time_of(following)
            if not (start and stop and self.samp_rate):
                return 0
            pause = round((stop - start).total_seconds() * self.samp_rate) - count
            has_fraction = start.microsecond or stop.microsecond
            doubt = self.samp_rate * (_STAMP_DOUBT_S if has_fraction else 0.999)
        if pause > doubt:
            return pause
        if pause:
            self.warn("its captures' times do not quite follow on; they are joined end to end")
        return 0

    def _time_of(self, capture: Any) -> datetime | None:
        if not (text := capture.get("core:datetime")):
            return None
        try:
            time: datetime = self._utils.parse_iso8601_datetime(text)
        except ValueError:
            self.warn(f"the time {text[:40]!r} is not in SigMF's form, and is left out")
            return None
        return time.replace(tzinfo=time.tzinfo or timezone.utc)

    def _undo_tuning(self, centres_hz: set[float]) -> None:
        centre_hz = max(centres_hz, key=abs)
        if centres_hz == {0.0}:
            self.warn(COMPLEX_WARNING)
        elif len(centres_hz) == 1 and abs(centre_hz) <= (self.samp_rate or 0) / 4:
            self._shift_turns = centre_hz / (self.samp_rate or 1)
            self.warn(f"the samples are complex, and are shifted back up by {centre_hz:g} Hz")
        else:
            raise RecordingError(
                self.path,
                f"it holds complex samples tuned to {centre_hz:g} Hz, not a voltage's wave; "
                "demodulate them, and save real samples",
            )

    def _data_of(self, facts: dict[str, Any]) -> Path:
        if not (name := facts.get("core:dataset")):
            return self._half(".sigmf-data")
        if Path(name).name != name or not self.path.with_name(name).is_file():
            raise RecordingError(self.path, f"its core:dataset, {name[:80]}, is no file beside it")
        return self.path.with_name(name)

    def _half(self, suffix: str) -> Path:
        for found in siblings(self.path, suffix):
            if found.is_file():
                return found
        cause = f"the other half of this SigMF recording, {self.path.stem}{suffix}, is missing"
        raise RecordingError(self.path, cause)


def _whole(fields: dict[str, Any], key: str, default: int = 0) -> int:
    value = fields.get(key, default)
    if not isinstance(value, int | float) or value < 0 or value % 1:
        raise ValueError(f"{key} is {value!r}")
    return int(value)
