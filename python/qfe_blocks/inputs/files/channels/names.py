# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the channels whose names, or marks of phase, make them a set."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from ..source import Channel
from .kinds import Group, kind_of, plain

Labels = Sequence[str]

_LATIN_TWINS = str.maketrans("авс", "abc")
_LETTERED = (
    "a b c, r s t, r y b, r w b, u v w, x y z, a b v, a б b, ж з к, 甲 乙 丙, "  # noqa: RUF001
    "red yellow blue, red white blue, brown black grey"
)
_BETWEEN = "ab bc ca, rs st tr, ry yb br, uv vw wu, 12 23 31"
_MOST_NAME_LENGTH = 128
_MOST_NUMBERS = 4  # in a name, of which each may be the input's
_GAP = "\0"  # where the phase's label stood

# Points, on the scale of scores.py.
_LABELLED = 12.0  # Va Vb Vc, L1 L2 L3
_LABELLED_PAIR = 6.0  # Uab Ubc
_MARKED = 11.0  # neighbours, in the file's own field for the phase
_ENDING = 6.0  # neighbours whose names share nothing but end in A, B and C
_COUNTED = 3.0  # U1 U2 U3, which may as well be three buses
_BESIDE_QUANTITY = 1.0  # in "Bus B Va", the phase is a
_SHARE_BY_NUMBERS_IGNORED = (1.0, 0.75, 0.65)  # none, one, all


class Naming(NamedTuple):
    """What speaks for a set in its names."""

    points: float
    bus: str | None = None  # what the names share, if anything
    is_between_lines: bool = False

    @property
    def is_explicit(self) -> bool:
        return self.points > _COUNTED


def _line_labels() -> Iterator[Labels]:
    for labels in map(str.split, _BETWEEN.split(",")):
        first, second, third = labels
        yield labels
        yield first, second, third[::-1]
        yield first[::-1], second[::-1], third[::-1]
        yield first, second[::-1], third


PHASES: list[Labels] = [labels.split() for labels in _LETTERED.split(",")]
NUMBERED: list[Labels] = [("1", "2", "3")]
LINES = list(_line_labels())
LINE_PAIRS: list[Labels] = [pair for labels in LINES for pair in combinations(labels, 2)]
_LABEL_SETS = [*LINES, *LINE_PAIRS, *PHASES, *NUMBERED]
_COUNTS = {"11", "14", "22"}  # beside these, U12 and U23 are only numbered
_LABELS = sorted({label for labels in _LABEL_SETS for label in labels} | _COUNTS)


def describe(group: Group) -> str:
    numbers = ",".join(str(channel.number) for channel in group)
    names = ", ".join(channel.name for channel in group if channel.name)
    return f"{numbers} ({names})" if names else numbers


def named_sets(pool: Sequence[Channel]) -> dict[Group, Naming]:
    """Every set that the names allow, each in its best reading. They may overlap."""
    found: dict[Group, Naming] = {}
    for group, naming in [*_alike(pool), *_in_a_row(pool)]:
        if naming.points > found.get(group, Naming(0)).points:
            found[group] = naming
    return found


def named_alike(
    pool: Sequence[Channel], label_sets: Sequence[Labels], credible: Callable[[Group], bool]
) -> list[Group]:
    """Sets whose names differ only in these labels."""
    found = _namesakes(pool, label_sets)
    return [group for group, _, _, ignored in found if not ignored and credible(group)]


def _alike(pool: Sequence[Channel]) -> Iterator[tuple[Group, Naming]]:
    for group, labels, stem, ignored in _namesakes(pool, _LABEL_SETS):
        before, _, after = stem.partition(_GAP)
        points = _LABELLED if len(group) == 3 else _LABELLED_PAIR
        # Simulink's "Vabc:1" and "L1" name phases, "U1" may, and "CH1" is only an input.
        if labels in NUMBERED and not re.search(rf"(?<![a-z])[uv]?l{_GAP}|abc.*{_GAP}\D*$", stem):
            is_voltage = kind_of(Channel(0, group[0].name)) == "voltage"
            points = _COUNTED if is_voltage else 0
        elif re.search(r"(?<![a-z])([uve]|ph(ase)?)[\W_]*l?$", before):
            points += _BESIDE_QUANTITY
        points *= _SHARE_BY_NUMBERS_IGNORED[ignored]
        yield group, Naming(points, _bus(before, after), labels in LINES or len(labels) == 2)


def _namesakes(
    pool: Sequence[Channel], label_sets: Sequence[Labels]
) -> Iterator[tuple[Group, Labels, str, int]]:
    """Sets with their labels, their stem, and which numbers were ignored to make that alike."""
    by_stem: dict[tuple[str, int], dict[str, list[Channel]]] = {}
    for channel in pool:
        for label, stem in _readings(_spelling(channel.name)):
            for key in _without_numbers(stem):
                by_stem.setdefault(key, {}).setdefault(label, []).append(channel)
    for (stem, ignored), by_label in by_stem.items():
        for labels in label_sets if len(by_label) > 1 else ():
            is_count = labels[0] in ("12", "21", "23", "32") and _COUNTS & by_label.keys()
            if labels[0] in by_label and not is_count:
                # Where names recur, the first of each go together, and then the second.
                for group in zip(*(by_label.get(label, ()) for label in labels), strict=False):
                    if len(set(group)) == len(group):
                        yield group, labels, stem, ignored


def _readings(name: str) -> Iterator[tuple[str, str]]:
    """Each label that the name may hold, and the name without it."""
    for label in (each for each in _LABELS if each in name):
        pattern = rf"(?<!\d)0*{label}(?!\d)" if label.isdigit() else label
        for found in re.finditer(pattern, name):
            yield label, name[: found.start()] + _GAP + name[found.end() :]
        # A branch names the phase at both its ends, as in ATP's "BUS1A-LOADA".
        stem, count = re.subn(f"{pattern}(?![a-z0-9])", _GAP, name)
        if count > 1:
            yield label, stem


def _without_numbers(stem: str) -> Iterator[tuple[str, int]]:
    """A number may be the bus's, which a set shares, or the input's, which it does not."""
    yield stem, 0
    numbers = list(re.finditer(r"\d+", stem))
    for found in numbers[:_MOST_NUMBERS]:
        yield f"{stem[: found.start()]}#{stem[found.end() :]}", 1
    if len(numbers) > 1:
        yield re.sub(r"\d+", "#", stem), 2


def _in_a_row(pool: Sequence[Channel]) -> Iterator[tuple[Group, Naming]]:
    """Neighbours that are marked as the three phases, or whose names end so."""
    marks = [re.sub("^[luv](?=.)|(?<=.)[-neg]+$", "", _spelling(each.phase)) for each in pool]
    names = [_spelling(each.name) for each in pool]
    lettered = {tuple(labels) for labels in PHASES + LINES[:-4]}
    for first in range(len(pool) - 2):
        span = slice(first, first + 3)
        if tuple(marks[span]) in lettered or tuple(marks[span]) in NUMBERED:
            yield tuple(pool[span]), Naming(_COUNTED if marks[first] == "1" else _MARKED)
        if any(tuple(name[-size:] for name in names[span]) in lettered for size in (1, 2)):
            yield tuple(pool[span]), Naming(_ENDING)


def _bus(before: str, after: str) -> str:
    """What is left of a name without its label, the L of "L1" and the N of "AN"."""
    after = re.sub("^[-_ ]?[neg0](?![a-z])", "", after)
    return re.sub(r"[\W_]", "", before.removesuffix("l") + after)


def _spelling(name: str) -> str:
    """With "L1-L2" as "l12", and "A-B" or "A,B" as "ab"."""
    name = plain(name[:_MOST_NAME_LENGTH]).translate(_LATIN_TWINS)
    name = re.sub(r"l([123])[-_ ]?l([123])", r"l\1\2", name)
    return re.sub(r"(?<![a-z])([uv]?[abcrst])[-,]([abcrst])(?![a-z])", r"\1\2", name)
