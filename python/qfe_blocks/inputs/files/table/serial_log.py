# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes a plain table of what a microcontroller printed: labelled values, a monitor's stamps."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from . import cells
from .stated_rate import is_stated_in

_LONGEST_LINE = 2000
_OPENING_LINES = 100  # a board restarts as its port opens, so old samples may precede its greeting
_TIME = (
    r"(?P<time>(?:(?:\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|[A-Z][a-z]{2} [ \d]?\d)[ T])?\d\d?:\d\d:\d\d)"
    r"(?:[.,:](?P<fraction>\d{1,9})(?!\d))?(?P<rest> ?[AP]M|Z|[-+]\d\d:\d\d)?"
)
_STAMP = re.compile(rf" ?(?P<open>[\[(])?{_TIME}(?P<close>[\])]?:? ?(?:->|>|\u2192)|[\])]:?|:? )?")
_NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?"
_VALUE = re.compile(
    rf"(?<![\w.])({_NUMBER}|[-+]?(?:nan|inf|ovf|ol|\u221e)(?!\w| ?[:=]))", re.IGNORECASE
)
# What follows a value: its unit, a separator, and the next value's label.
_BETWEEN = re.compile(r"(?: ?([^\W\d_]{1,7}|%)(?=$|[,;|\t}]| +[^\s:=]))?(.*)", re.DOTALL)
_PUNCTUATION = " \t,;|:=>{}\"'"

Shape = tuple[str, ...]  # a line's text around its values


@dataclass(frozen=True)
class SerialLog:
    stamped: bool
    shapes: tuple[Shape, ...]  # the lines that make one row
    first_line: int  # of the samples, from 0
    drops_samples: bool  # there are some before that line

    @property
    def headings(self) -> list[str]:
        """Empty if the values have no labels."""
        names = [name for shape in self.shapes for name in _headings(shape)]
        return ["time"] * self.stamped + names if any(names) else []

    def as_table(
        self, pieces: Iterable[list[str]], warn: Callable[[str], None]
    ) -> Iterator[list[str]]:
        """Line for line, with tabs between the cells."""
        if self.drops_samples:
            warn(f"ignored torn or older samples before line {self.first_line + 1}")
        rows = _Rows(self, warn)
        for lines in pieces:
            yield [rows.plain(line) for line in lines]


def recognised(lines: list[str]) -> SerialLog | None:
    """From a file's first lines; None for an ordinary table."""
    later = [line for line in lines[len(lines) // 2 :][:200] if line.strip()]
    stamped = 2 * sum(bool(_unstamped(line)[0]) for line in later) > len(later)
    counts = Counter(_shape_and_values(_unstamped(line)[1])[0] for line in later)
    most = max(counts.values(), default=0)
    usual = [shape for shape, count in counts.items() if 2 * count > most > 3 and len(shape) > 1]
    if 2 * sum(counts[shape] for shape in usual) <= len(later):
        return None
    if not all(map(_is_labelled, usual)) and not (stamped and len(usual) == 1):
        return None
    opening = [_unstamped(line)[1] for line in lines[: min(_OPENING_LINES, len(lines) // 2)]]
    shapes = [_shape_and_values(text)[0] for text in opening]
    others = [n for n, text in enumerate(opening) if text and shapes[n] not in usual]
    first = max(others, default=-1) + 1
    if opening and not first and len(_unstamped(lines[0])[0]) < len(_unstamped(lines[1])[0]):
        first = 1  # the capture began within a stamp
    order = [shape for shape in dict.fromkeys(shapes[first:] + usual) if shape in usual]
    torn = first == 1 and len(shapes[0]) > 1 and not is_stated_in(opening[0])
    return SerialLog(stamped, tuple(order), first, torn or any(s in usual for s in shapes[:first]))


class _Rows:
    def __init__(self, log: SerialLog, warn: Callable[[str], None]) -> None:
        self._log, self._warn = log, warn
        self._number = 0
        self._values: dict[Shape, list[str]] = {}
        self._labels = {word for shape in log.shapes for word in _words("\t".join(shape))}
        self._warned: set[str] = set()

    def plain(self, line: str) -> str:
        log, (stamp, text) = self._log, _unstamped(line)
        self._number += 1
        shape, values = _shape_and_values(text)
        if self._number <= log.first_line:
            return "" if shape in log.shapes else self._heading(text)
        if shape not in log.shapes or (log.stamped and not stamp):
            if not text:
                return ""
            if any(all(word not in label for label in self._labels) for word in _words(text)):
                self._warn_once("ignored messages among the samples")
                return ""
            self._warn_once("took garbled lines for missing samples")
            return self._row(stamp) if len(log.shapes) == 1 and (stamp or not log.stamped) else ""
        row = self._row(stamp) if shape in self._values else ""  # its last line never came
        self._values[shape] = values
        return row or (self._row(stamp) if shape == log.shapes[-1] else "")

    def _heading(self, text: str) -> str:
        """A line that names every column does so for the table; the others may state the rate."""
        names = re.split(r" ?[,;|\t] ?" if re.search(r"[,;|\t]", text) else " +", text)
        names = [name for name in names if name.lower() != "date"]
        if self._log.stamped and len(names) == len(self._log.shapes[0]) and "time" in text.lower():
            names = names[1:]
        if not any(map(cells.is_value, names)) and len(names) == len(self._log.shapes[0]) - 1:
            return "\t".join(["time"] * self._log.stamped + names)
        return f"# {text}".replace("\t", " ") if _words(text) else ""

    def _row(self, stamp: str) -> str:
        row = [stamp] * self._log.stamped
        for shape in self._log.shapes:
            row += self._values.pop(shape, ["nan"] * (len(shape) - 1))
        return "\t".join(row)

    def _warn_once(self, text: str) -> None:
        if text not in self._warned:
            self._warned.add(text)
            self._warn(f"{text}, first at line {self._number}")


def _unstamped(line: str) -> tuple[str, str]:
    """A monitor's stamp, if there is one, and the rest. A table's cell is no such stamp."""
    found, line = _STAMP.match(line), line[:_LONGEST_LINE]
    if not found or not found["close"]:
        return "", line.strip()
    stamp = f"{found['time']}.{found['fraction'] or 0}{found['rest'] or ''}"
    rest = line[found.end() :]
    if found["close"] == " " and (re.match(r" *[,;|\t]", rest) or re.search(r",\d+[ ;\t]", rest)):
        return "", line.strip()
    return stamp, rest.strip()


def _shape_and_values(text: str) -> tuple[Shape, list[str]]:
    # Where something else parts the values, a comma between digits is a decimal mark.
    if ";" in text or (
        re.search(r"\d[^\d\s]{0,3}\s+\w+ ?[:=]", text) and not re.search(r",\d+,-?\d", text)
    ):
        text = re.sub(r"(?<=\d),(?=\d)", ".", text)
    parts = _VALUE.split(re.sub(" +", " ", text))
    return tuple(part.strip(" ") for part in parts[::2]), parts[1::2]


def _is_labelled(shape: Shape) -> bool:
    """The first value or most follow a name and ":" or "=", and none is a time of day."""
    labels = [bool(re.search(r"[\w)\]][\"']? ?[:=]$", text)) for text in shape[:-1]]
    marked = labels[0] or 2 * sum(labels) >= len(labels)
    return (marked or _has_bare_labels(shape)) and ":" not in shape


def _has_bare_labels(shape: Shape) -> bool:
    return not shape[-1] and all(re.fullmatch(r"[,;]?\s*\w+", text) for text in shape[:-1])


def _headings(shape: Shape) -> list[str]:
    if _has_bare_labels(shape):
        return [text.strip(_PUNCTUATION) for text in shape[:-1]]
    after = [found.groups("") for text in shape[1:] if (found := _BETWEEN.match(text))]
    labels = [shape[0], *(label for _, label in after)]
    names = [re.split(r"[,;|\t]", label.strip(_PUNCTUATION))[-1].strip() for label in labels]
    return [
        f"{n} ({unit})" if n and unit else n for n, (unit, _) in zip(names, after, strict=False)
    ]


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W\d]{3,}", text)
