# SPDX-License-Identifier: GPL-3.0-or-later
"""The sets that a file's channels could form, each with a score from its names and its signals.

A score is the sum of points for the names, for each pair of signals, and for the order in the
file. Three balanced signals earn about as much as three clear names. So either is enough alone,
names keep a set whole through a fault, and signals that contradict the names break it up.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import chain, combinations
from typing import NamedTuple

from ..source import Channel
from .kinds import Group, is_residual
from .look import Look, Relation
from .names import Naming, named_sets

ANGLE_TOLERANCE_DEG = 15.0
LIKE_SIZE_RATIO = 1.5
FARTHEST_PARTNER = 12  # channels, where names do not help
_HARMONICS_HZ = (95.0, 355.0)
_FAR_HZ = 2.0
_CLEAR_SLIP_HZ = 0.05
_SLIP_TRUST = (0.15, 0.2, 1.0)  # in one, two and more windows: a fault's phase jump mimics slip
_PICKUP_RATIO = 5.0  # a channel this much weaker may be dead, so its tone proves nothing

# Points for a pair of signals. One that is dead, or at any other angle, earns none.
_BALANCED = 5.5  # less up to one each for the errors of angle and of size
_AT_120_DEG = 3.0
_IN_STEP = -5.0  # one phase of two buses
_OTHER_FREQUENCY = -10.0
# Points for a set.
_LIVE_SINGLE = 1.0
_ONLY_THREE = Naming(0.5)
_SHIFTED = -0.25  # neighbours, but not the first three, the second three and so on
_EVENLY_SPACED = -0.5  # rather than neighbours
_SCATTERED = -1.0
_UNNAMED = Naming(0.0)


class Candidate(NamedTuple):
    group: Group
    score: float
    naming: Naming = _UNNAMED
    mixes_frequencies: bool = False


def candidates(kinds: Mapping[Channel, str], look: Look) -> list[Candidate]:
    """Of the channels in `kinds`, which are in the file's order. Each is also one by itself."""
    pool = list(kinds)
    places = {channel: place for place, channel in enumerate(pool)}
    pair_points = cache(lambda one, other: _pair_points(look, one, other))
    namings = {
        group: naming
        for group, naming in named_sets(pool).items()
        if len(group) == 3 or all(kinds[each] == "voltage" for each in group)
    }
    look.compare(pair for group in namings for pair in combinations(group, 2))
    known = set(map(frozenset, namings))
    for kind in ("voltage", "unknown"):
        alike = [each for each in pool if kinds[each] == kind and not is_residual(each)]
        # Of exactly three, none is dropped for being weak or dead.
        naming = _ONLY_THREE if len(alike) == 3 else _UNNAMED
        groups = [tuple(alike)] if len(alike) == 3 else _balanced_sets(alike, look)
        namings.update((group, naming) for group in groups if frozenset(group) not in known)
    found = [Candidate((each,), _LIVE_SINGLE * bool(look.amplitude(each))) for each in pool]
    for group, naming in namings.items():
        signals = [pair_points(*pair) for pair in combinations(group, 2)]
        score = naming.points + sum(signals) + _order_points([places[each] for each in group])
        found.append(Candidate(group, score, naming, min(signals) < _IN_STEP))
    return found


def angle_error_deg(relation: Relation, angle_deg: float) -> float:
    """As a rule or before a fault, whichever is less."""
    return min(abs(relation.first_deg - angle_deg), abs(relation.usual_deg - angle_deg))


def _pair_points(look: Look, one: Channel, other: Channel) -> float:
    relation = look.relation(one, other)
    # Only supplies can contradict each other. A dead line rings, and a dead input has its noise.
    weaker, stronger = sorted(map(look.amplitude, (one, other)))
    one_hz, other_hz = look.steady_hz(one), look.steady_hz(other)
    are_supplies = bool(one_hz and other_hz) and weaker * _PICKUP_RATIO > stronger
    if relation is None:
        return _OTHER_FREQUENCY if are_supplies and abs(one_hz - other_hz) > _FAR_HZ else 0.0
    error = angle_error_deg(relation, 120) / ANGLE_TOLERANCE_DEG
    if _is_balanced(relation):
        points = _BALANCED - error - math.log(relation.ratio, LIKE_SIZE_RATIO)
    elif error <= 1:
        points = _AT_120_DEG
    else:
        points = _IN_STEP if relation.widest_deg <= ANGLE_TOLERANCE_DEG else 0.0
    trust = _SLIP_TRUST[min(relation.window_count, 3) - 1] * are_supplies
    slipping = trust * min(relation.slip_hz / _CLEAR_SLIP_HZ, 1) ** 2
    return points + slipping * (_OTHER_FREQUENCY - points)


def _order_points(places: list[int]) -> float:
    places.sort()
    if places[-1] - places[0] < len(places):
        return _SHIFTED if places[0] % len(places) else 0.0
    return _EVENLY_SPACED if 2 * places[1] == places[0] + places[-1] else _SCATTERED


def _balanced_sets(pool: Sequence[Channel], look: Look) -> Iterator[Group]:
    """Threes and pairs of like size that are 120 degrees apart."""
    live = [each for each in pool if look.amplitude(each)]
    near = {one: live[k + 1 : k + 1 + FARTHEST_PARTNER] for k, one in enumerate(live)}
    look.compare((one, other) for one in live for other in near[one])
    partners = {
        one: {other: None for other in near[one] if _is_balanced(look.relation(one, other))}
        for one in live
    }
    for one, others in partners.items():
        threes = ((one, *two) for two in combinations(others, 2) if two[1] in partners[two[0]])
        pairs = ((one, other) for other in others if not _may_be_hum(look.relation(one, other)))
        yield from chain(threes, pairs)


def _is_balanced(relation: Relation | None) -> bool:
    if relation is None or relation.ratio > LIKE_SIZE_RATIO:
        return False
    return angle_error_deg(relation, 120) <= ANGLE_TOLERANCE_DEG


def _may_be_hum(relation: Relation | None) -> bool:
    """Two microphones hear a harmonic at any angle."""
    return bool(relation and _HARMONICS_HZ[0] < relation.tone_hz < _HARMONICS_HZ[1])
