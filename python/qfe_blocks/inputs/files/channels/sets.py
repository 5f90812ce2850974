# SPDX-License-Identifier: GPL-3.0-or-later
"""A file's sets of voltages: which sets of the best cover are offered, and in what order."""

from collections.abc import Mapping, Sequence
from itertools import combinations

from ..source import Channel, Source
from . import names
from .cover import Doubt, best_cover
from .kinds import Group, is_derived_voltage, is_residual, kind_of, kinds_among, volts_a_unit
from .look import Look
from .scores import (
    ANGLE_TOLERANCE_DEG,
    FARTHEST_PARTNER,
    LIKE_SIZE_RATIO,
    Candidate,
    angle_error_deg,
    candidates,
)

_MOST_TRIED = 8  # channels without a sine
_WEAK_SHARE = 0.03  # of the strongest set's amplitude
_LEAST_SUPPLY_V = 20.0  # under any transformer's secondary voltage


def voltage_sets(source: Source, size: int | None = None) -> list[Group]:
    """The live sets and then the dead ones, each in the file's order.

    Args:
        size: The number of channels that a stated wiring takes.
    """
    if source.parts:
        return _one_a_stream(source) if source.has_streams else _of_each_part(source, size)
    kinds = _possible_voltages(source.channels)
    pool = list(kinds)
    if len(pool) <= 1:
        return [(channel,) for channel in pool]
    look = Look(source, pool)
    scored = candidates(kinds, look)
    cover, doubts = best_cover(pool, scored)
    if size and not any(each.naming.points >= 1 for each in cover):
        mains = [each for each in pool if not is_residual(each)]
        loose = [each for each in mains if kinds[each] == "voltage"] or mains
        if size <= len(loose) and len(loose) in (size, 2):  # the wiring leaves no choice
            return _live_first(list(combinations(loose, size)), look)
    groups = _offered(cover, kinds, look) or [(each,) for each in pool if len(pool) <= 3]
    groups = [group for group in groups if len(group) == size] or groups
    _warn_of_close_choice(source, doubts, _live(groups, look))
    _warn_of_false_names(source, scored, cover)
    return groups


def pair_or_singles(source: Source, pair: Group) -> list[Group]:
    """Two channels that were asked for stay a pair, unless their signals rule that out."""
    look = Look(source.part_with(pair), pair)
    if names.named_alike(pair, names.LINE_PAIRS, lambda _: True):
        return [pair]
    found = look.relation(*pair)
    # At 60 degrees they are line voltages with one reversed, as from an open delta.
    fits = found and min(angle_error_deg(found, deg) for deg in (120, 60)) <= ANGLE_TOLERANCE_DEG
    if fits or not any(map(look.amplitude, pair)):
        return [pair]
    return _live_first([(channel,) for channel in pair], look)


def _possible_voltages(channels: Sequence[Channel]) -> dict[Channel, str]:
    kinds = kinds_among(sorted(channels, key=lambda channel: channel.number))
    possible = {each: kind for each, kind in kinds.items() if kind in ("voltage", "unknown")}
    # The analysis of RMS values will say what they lack.
    return possible or {each: "voltage" for each in kinds if is_derived_voltage(each)}


def _offered(cover: list[Candidate], kinds: Mapping[Channel, str], look: Look) -> list[Group]:
    """The sets of voltages. A lone voltage, or what may be currents, only if none is live."""
    fed_buses = {
        each.naming.bus
        for each in _live_candidates(cover, look)
        if not each.naming.is_between_lines
    } - {None}
    # By whether they may be currents, and whether they are single: the best come first.
    ranks: list[list[Group]] = [[], [], [], []]
    for group, _, naming, _ in cover:
        repeats_phases = naming.is_between_lines and naming.bus in fed_buses
        if not repeats_phases and not (len(group) == 1 and is_residual(group[0])):
            may_be_currents = all(kinds[each] == "unknown" for each in group)
            ranks[2 * may_be_currents + (len(group) == 1)].append(group)
    ranks[1], ranks[3] = _singles(ranks[1], look), _singles(ranks[3], look)
    best = next((rank for rank in ranks if _live(rank, look)), next(filter(None, ranks), []))
    return _live_first(best, look) + (ranks[0] if best is not ranks[0] else [])


def _live_candidates(cover: list[Candidate], look: Look) -> list[Candidate]:
    live = set(_live([each.group for each in cover if len(each.group) > 1], look))
    return [each for each in cover if each.group in live]


def _singles(singles: list[Group], look: Look) -> list[Group]:
    """Each live signal once. A distorted one may be a current, so it goes last."""
    kept: list[Channel] = []
    live = [channel for (channel,) in _live(singles, look)]
    near = [live[max(k - FARTHEST_PARTNER, 0) : k] for k in range(len(live))]
    look.compare((other, one) for one, others in zip(live, near, strict=True) for other in others)
    for one, others in zip(live, near, strict=True):
        relations = filter(None, (look.relation(other, one) for other in others))
        if not any(each.ratio <= 1.01 and each.widest_deg <= 0.5 for each in relations):
            kept.append(one)
    if not kept and len(singles) <= _MOST_TRIED:  # hum may yet lie under the noise
        return sorted(singles, key=lambda single: -round(look.purity(single[0]), 1))
    purest = max(map(look.purity, kept), default=0.0)
    return [(each,) for each in sorted(kept, key=lambda c: look.purity(c) < purest - 0.01)]


def _warn_of_close_choice(source: Source, doubts: list[Doubt], live: list[Group]) -> None:
    sets = {group for group in live if len(group) > 1}
    for chosen, rivals in doubts:
        if group := next((each.group for each in chosen if each.group in sets), None):
            overlapping = [each.group for each in rivals if set(each.group) & set(group)]
            rival = max(overlapping, key=lambda each: len(set(each) & set(group)))
            source.warn(
                f"the choice of channels is close: took {names.describe(group)}, but "
                f"{names.describe(rival)} fits almost as well; --channels chooses"
            )
            return


def _warn_of_false_names(source: Source, scored: list[Candidate], cover: list[Candidate]) -> None:
    """Unless another reading of the names has placed those channels."""
    placed = {channel for each in cover if each.naming.points for channel in each.group}
    for group, _, naming, mixes_frequencies in scored:
        if mixes_frequencies and naming.is_explicit and placed.isdisjoint(group):
            source.warn(
                f"channels {names.describe(group)} are named as one set, but do not share one "
                "frequency, so they are not taken together; --channels chooses"
            )
            return


def _of_each_part(source: Source, size: int | None) -> list[Group]:
    """Slow logs beside the waveforms, which hold no sine, count only if nothing else does."""
    live: list[Group] = []
    dead: list[Group] = []
    for part in source.parts:
        for group in voltage_sets(part, size):
            (live if _live([group], Look(part, group)) else dead).append(group)
    sets = sorted(live, key=lambda group: len(group) == 1)
    return sets + [group for group in dead if len(group) > 1 or not live]


def _one_a_stream(source: Source) -> list[Group]:
    """Real streams before simulated ones, and then live before dead."""
    streams = [part for part in source.parts if part.samp_rate] or source.parts
    ranks = {}
    for part in source.parts:
        if part not in streams:
            source.warn(f"stream {part.station} is left out: {part.no_time_cause}")
            continue
        group = tuple(each for each in part.channels if kind_of(each) == "voltage")[:3]
        look = Look(part, group or part.channels)
        if not group:
            # IEC 61869-9 puts the currents first.
            kinds = dict.fromkeys(part.channels, "unknown")
            cover = [each.group for each in best_cover(part.channels, candidates(kinds, look))[0]]
            group = max(cover[::-1], key=lambda each: (len(each), look.amplitude(each[0]) > 0))
        is_dead = len(streams) > 1 and max(map(look.amplitude, group)) < _LEAST_SUPPLY_V
        ranks[group] = part.is_simulated, is_dead
    return sorted(ranks, key=ranks.__getitem__)


def _live(groups: Sequence[Group], look: Look) -> list[Group]:
    """Those with a sine that is more than pick-up from a stronger set."""
    volts = {group: [look.amplitude(c) * volts_a_unit(c) for c in group] for group in groups}
    strongest = max(map(max, volts.values()), default=0.0)

    def is_live(sizes: list[float]) -> bool:
        # A set may be far weaker than another for being in secondary volts.
        is_supply = min(sizes) > max(_LEAST_SUPPLY_V, max(sizes) / LIKE_SIZE_RATIO)
        return is_supply or max(sizes) > _WEAK_SHARE * strongest

    return [group for group in groups if is_live(volts[group])]


def _live_first(groups: Sequence[Group], look: Look) -> list[Group]:
    live = set(_live(groups, look))
    return sorted(groups, key=lambda group: group not in live)
