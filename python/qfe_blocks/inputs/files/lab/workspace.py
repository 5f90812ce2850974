# SPDX-License-Identifier: GPL-3.0-or-later
"""Sorts nested variables into rows of samples, stated rates, and what cannot be read."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..source import RecordingError
from .guards import MOST_CHANNELS
from .memory import Vector

Scope = tuple[str, ...]

_LEAST_SAMPLES = 16  # shorter arrays are settings
_SAMPLING = "(?:samp|sample|sampling)"
_RATE = re.compile(
    rf"(?:fs|sr|sps|s?rate|sfreq|f{_SAMPLING}|{_SAMPLING}(?:rate|freq|frequency)|abtastrate)"
    "(hz|khz|mhz)?"
)
_STEP = re.compile(
    rf"(?:dt|ts|deltat|t{_SAMPLING}|(?:t|x|time)(?:interval|inc|increment|step)"
    rf"|{_SAMPLING}(?:time|period|interval))(s|ms|us|ns)?"
)
_UNITS = {"khz": 1e3, "mhz": 1e6, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_SAMPLE_FIELDS = ("values", "data")
_NAME_FIELD = re.compile("(channel|column|col|ch|signal)?_?(name|label)s?|channels|columns|header")
_UNIT_FIELD = re.compile("y?units?")
_SAYS_NOTHING = re.compile(r"signals|values|data|arr_0|ans|", re.IGNORECASE)


@dataclass(frozen=True)
class Unread:
    """Stands for a variable that is not read."""

    what: str
    way_out: str = "save its samples and times as plain arrays of real numbers"


@dataclass(eq=False)
class Row:
    values: Vector
    scope: Scope  # the structures that hold it
    own_name: str  # without them; "" for a column that has none
    name: str
    unit: str = ""
    column: int | None = None  # from 0, if it is part of a matrix
    rate: float | None = None  # if stated for this row alone
    start: np.datetime64 | None = None  # in UTC


@dataclass
class Workspace:
    path: Path
    rows: list[Row] = field(default_factory=list)
    rates: dict[Scope, float] = field(default_factory=dict)  # by scope and name
    unread: dict[str, Unread] = field(default_factory=dict)

    def add(self, fields: dict[str, Any], scope: Scope = ()) -> None:
        """A value is an array, a text, an `Unread`, or a dict or list of such."""
        for key, value in fields.items():
            if isinstance(value, np.ndarray) and value.dtype.names:
                value = {name: value[name] for name in value.dtype.names}
            if isinstance(value, list):
                for number, each in enumerate(value, 1):
                    self.add({f"{key}({number})" if len(value) > 1 else key: each}, scope)
            elif isinstance(value, dict):
                self.add(value, (*scope, key))
            elif isinstance(value, Unread):
                self.unread[".".join((*scope, key))] = value
            elif isinstance(value, np.ndarray) and value.dtype.kind in "iufcMm":
                self._add_array(value.squeeze(), scope, key, fields)

    def add_row(self, row: Row) -> None:
        if len(self.rows) >= MOST_CHANNELS:
            raise RecordingError(self.path, f"it is over the limit of {MOST_CHANNELS:,} channels")
        self.rows.append(row)

    def add_number(self, scope: Scope, key: str, value: float) -> None:
        spelling = re.sub(r"[\W_]", "", key.lower())
        if 1e-15 < value < 1e15 and (
            found := _RATE.fullmatch(spelling) or _STEP.fullmatch(spelling)
        ):
            value *= _UNITS.get(found[1], 1.0)
            self.rates[(*scope, key)] = float(f"{value if found.re is _RATE else 1 / value:.12g}")

    def _add_array(self, array: Vector, scope: Scope, key: str, fields: dict[str, Any]) -> None:
        if array.ndim == 0 and array.dtype.kind in "iuf":
            self.add_number(scope, key, float(array))
        if not array.size or max(array.shape, default=0) < _LEAST_SAMPLES:
            return
        if array.ndim > 2 or array.dtype.kind == "c":
            what = "complex" if array.dtype.kind == "c" else f"{array.ndim} axes"
            self.unread[".".join((*scope, key)) or "the array"] = Unread(what)
            return
        rows = np.atleast_2d(array)
        rows = rows if len(rows) <= rows.shape[1] else rows.T
        is_described = len(rows) > 1 or key.lower() in _SAMPLE_FIELDS
        labels = _texts(fields, _NAME_FIELD) if is_described else []
        units = _texts(fields, _UNIT_FIELD) if is_described else []
        stem = [each for each in (*scope, key) if not _SAYS_NOTHING.fullmatch(each)]
        if len(labels) == 1 and key.lower() in _SAMPLE_FIELDS:
            stem = labels
        for n, values in enumerate(rows):
            row = Row(values, scope, key, ".".join(stem))
            if len(rows) > 1:
                row.column, row.own_name, row.name = n, "", row.name and f"{row.name}:{n + 1}"
            if len(labels) == len(rows):
                row.own_name = row.name = labels[n]
            if len(units) in (1, len(rows)):
                row.unit = units[n % len(units)]
            self.add_row(row)


def _texts(fields: dict[str, Any], key_form: re.Pattern[str]) -> list[str]:
    """What a field beside an array says of it, or of each of its columns."""
    for key, value in fields.items():
        if not key_form.fullmatch(key.lower()):
            continue
        if isinstance(value, np.ndarray) and value.dtype.kind in "US":
            texts = value.ravel()[:MOST_CHANNELS].tolist()
            value = [t.decode(errors="replace") if isinstance(t, bytes) else t for t in texts]
        texts = value if isinstance(value, list) else [value]
        if all(isinstance(text, str) for text in texts) and any(texts):
            return [str(text).strip() for text in texts]
    return []
