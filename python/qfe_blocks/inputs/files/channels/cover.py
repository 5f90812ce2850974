# SPDX-License-Identifier: GPL-3.0-or-later
"""Picks the candidates that hold each channel once and have the highest total score.

The search runs along the channels and keeps a few of the best partial covers (a beam search), so
its time grows only with the number of candidates.
"""

from collections.abc import Sequence
from typing import NamedTuple

from ..source import Channel
from .scores import Candidate

_BEAM_WIDTH = 16
_CLOSE_POINTS = 1.5


class Doubt(NamedTuple):
    """Two ways to group the same channels that score almost alike."""

    chosen: list[Candidate]
    rival: list[Candidate]


class _Path(NamedTuple):
    """A partial cover, as a linked list."""

    loss: float
    place: int = -1  # of the first channel of `last`
    last: Candidate | None = None
    before: "_Path | None" = None


def best_cover(
    pool: Sequence[Channel], candidates: Sequence[Candidate]
) -> tuple[list[Candidate], list[Doubt]]:
    """In the order of `pool`. Each channel must be a candidate by itself, too."""
    # Keyed by a bit for each channel from here on that the path has taken.
    beam = {0: _Path(0.0)}
    runners_up: dict[int, tuple[_Path, _Path]] = {}  # by the winner's identity
    for place, options in enumerate(_options(pool, candidates)):
        arrivals: dict[int, list[_Path]] = {}
        for taken, path in beam.items():
            if taken & 1:
                arrivals.setdefault(taken >> 1, []).append(path)
                continue
            free = [option for option in options if not option[1] & taken]
            for loss, bits, candidate in free[:_BEAM_WIDTH]:
                longer = _Path(path.loss + loss, place, candidate, path)
                arrivals.setdefault((taken | bits) >> 1, []).append(longer)
        for paths in arrivals.values():
            paths.sort(key=lambda path: path.loss)
        beam = {}
        for taken in sorted(arrivals, key=lambda key: arrivals[key][0].loss)[:_BEAM_WIDTH]:
            beam[taken], *others = arrivals[taken]
            if others and others[0].loss - beam[taken].loss < _CLOSE_POINTS:
                runners_up[id(beam[taken])] = beam[taken], others[0]
    cover, doubts, path = [], [], beam[0]
    while path.last and path.before:
        cover.append(path.last)
        if id(path) in runners_up:
            doubts.append(_difference(*runners_up[id(path)]))
        path = path.before
    return cover[::-1], doubts[::-1]


def _options(
    pool: Sequence[Channel], candidates: Sequence[Candidate]
) -> list[list[tuple[float, int, Candidate]]]:
    """At each channel, the candidates that start there: their loss, their channels as bits.

    The loss is what its channels would earn at best, less its score. Unlike the score, that is
    fair between partial covers that hold different numbers of channels.
    """
    places = {channel.number: place for place, channel in enumerate(pool)}
    members = [[places[each.number] for each in candidate.group] for candidate in candidates]
    best_share = [0.0] * len(pool)
    for candidate, held in zip(candidates, members, strict=True):
        for place in held:
            best_share[place] = max(best_share[place], candidate.score / len(held))
    options: list[list[tuple[float, int, Candidate]]] = [[] for _ in pool]
    for candidate, held in zip(candidates, members, strict=True):
        first = min(held)
        loss = sum(best_share[place] for place in held) - candidate.score
        options[first].append((loss, sum(1 << place - first for place in held), candidate))
    return [sorted(each, key=lambda option: option[0]) for each in options]


def _difference(winner: _Path, loser: _Path) -> Doubt:
    """Walks back to where the two parted."""
    paths = [winner, loser]
    sides: list[list[Candidate]] = [[], []]
    while paths[0] is not paths[1]:
        side = int(paths[1].place > paths[0].place)
        _, _, last, before = paths[side]
        if last is None or before is None:  # both lead back to the one empty path
            break
        sides[side].append(last)
        paths[side] = before
    shared = set(map(id, sides[0])) & set(map(id, sides[1]))
    return Doubt(*([each for each in side[::-1] if id(each) not in shared] for side in sides))
