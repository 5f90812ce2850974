# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells voltages from currents, by unit and name."""

import re
import unicodedata
from collections.abc import Sequence

from ..source import Channel

Group = tuple[Channel, ...]

_VOLTS = re.compile(
    r"(?P<prefix>[kmкмuμ]|kilo|milli|千)?(v|в|volts?|вольт|伏特?)"
    r"[ _.]?(ac|~|pk|peak|rms|eff|p|pri|prim|primary|s|sec|secondary)?"
)
_VOLTS_A_UNIT = {"k": 1e3, "к": 1e3, "kilo": 1e3, "千": 1e3, "u": 1e-6, "μ": 1e-6, None: 1.0}
_AMPS = re.compile("[kmкм]?[aа] ?(ac|pk|peak|rms|pri|prim|sec)?|(kilo)?amp(ere)?s?|安培?")  # noqa: RUF001
_OTHER_UNIT = re.compile(
    r"[kmкм]?(hz(/s)?|гц|wh?|вт|va|varh?|вар|ohms?|ω|ом|s|sec|m|pa|bar)|deg.*|grad|град|°.?|rad"
    r"|%|c|k|rpm|nm|db|k?v ?dc"
)
_SUFFIX = "(l?[0-9]{0,2}[neg]?|(l[123]){2}|[abcrstuvwxyzngавс]{1,3}[0-9]?)"  # noqa: RUF001
_VOLTAGE_NAME = re.compile(
    f"volt|spann|tens[iaã]|napi[eę]|nap[eě]t|напр|电压|電壓|電圧|전압|(?<![a-z])[uv]l?{_SUFFIX}(?![a-z])"
)
_CURRENT_NAME = re.compile(
    r"curr|stroo?m|courant|corrente|corriente|prąd|proud|\bток|电流|電流|전류"  # noqa: RUF001
    "|#branch|^c:"  # as ngspice and ATP mark them
    f"|(?<![a-z])(amp(ere)?s?|il?{_SUFFIX})(?![a-z])"
)
_DERIVED_NAME = re.compile(
    r"(?<![a-z])(mag|magnitude|[uv]?rms|angle|ang|phasor|[uv]?dc|[uv]?batt?(ery)?)(?![a-z])"
    "|freq|直流"
)
_RESIDUAL_NAME = re.compile(
    r"(?<![a-z])(3?[uv][0o]|[uv]_?(n|ne|ng|g|e|en|res|x)|n)(?![a-z0-9])|neutr|resid|零序"
)
_LONE_I = re.compile("(?<![a-z0-9])i(?![a-z0-9])")
_NUMERAL_I = re.compile(r"(bus(bar)?|bar|sec(t|tion)?|phase|ch(annel)?|system)[\W_]*i(?![a-z])")
_NUMBERED_INPUT = re.compile(r"(?<![a-z])in[-_ ]?(\d+|[a-d])(?![a-z])")


def plain(text: str) -> str:
    """Without case, padding, or full-width and subscript forms."""
    return unicodedata.normalize("NFKC", text).casefold().strip()


def kind_of(channel: Channel) -> str:
    """One of "voltage", "current", "other" and "unknown"."""
    if channel.kind:
        return channel.kind
    unit, name = plain(channel.unit), plain(channel.name)
    if _AMPS.fullmatch(unit):
        return "current"
    if _DERIVED_NAME.search(name):
        return "other"
    # A current probe reads in volts, so the name overrules that unit.
    in_volts = bool(_VOLTS.fullmatch(unit))
    if _names_a_current(channel.name, in_volts):
        return "current"
    if in_volts:
        return "voltage"
    if _OTHER_UNIT.fullmatch(unit):
        return "other"
    return "voltage" if _VOLTAGE_NAME.search(name) else "unknown"


def kinds_among(channels: Sequence[Channel]) -> dict[Channel, str]:
    """As `kind_of`, but the other names settle what an I stands for.

    "Igrid" is a current beside "Vgrid", "IN1" beside "IA1", and "Line I" is none beside "Line II".
    """
    names = {plain(channel.name) for channel in channels}
    kinds = {channel: kind_of(channel) for channel in channels}
    for channel, kind in kinds.items():
        name, unit = plain(channel.name), plain(channel.unit)
        if channel.kind or kind == "other" or _AMPS.fullmatch(unit):
            continue
        if _LONE_I.search(name) and _LONE_I.sub("ii", name) in names:
            kinds[channel] = kind_of(Channel(0, _LONE_I.sub("ii", name), channel.unit))
        elif not _VOLTAGE_NAME.search(name):
            twins = [re.sub("(?<![a-z])i", letter, name, count=1) for letter in "uve"]
            twins.append(_NUMBERED_INPUT.sub(r"ia\1", name))
            if any(twin != name and twin in names for twin in twins):
                kinds[channel] = "current"
    return kinds


def is_residual(channel: Channel) -> bool:
    """A neutral's or an open delta's voltage. "L1-N" is a phase's."""
    name = re.sub(r"(?<![a-z])([uv]?(l?[123]|[abcrst]))[- _]n\b", r"\1", plain(channel.name))
    return bool(_RESIDUAL_NAME.search(name))


def is_derived_voltage(channel: Channel) -> bool:
    """Such as an RMS value."""
    name, unit = plain(channel.name), plain(channel.unit)
    named = not unit and (_VOLTAGE_NAME.search(name) or re.search("[uv]rms", name))
    return kind_of(channel) == "other" and bool(named or _VOLTS.fullmatch(unit))


def volts_a_unit(channel: Channel) -> float:
    found = _VOLTS.fullmatch(plain(channel.unit))
    return _VOLTS_A_UNIT.get(found["prefix"], 1e-3) if found else 1.0


def _names_a_current(written: str, in_volts: bool) -> bool:
    name = _NUMBERED_INPUT.sub("input", plain(written))
    current, voltage = _CURRENT_NAME.search(name), _VOLTAGE_NAME.search(name)
    if not current:
        return False
    if voltage:
        is_a_word = current.start() and current[0] in ("i", "in")  # "Bus I Ua", "Line in V"
        is_first = current.start() < voltage.start() and not is_a_word and not _is_bus_one(name)
        return name.startswith(("i(", "c:")) or "#branch" in name or (is_first and not in_volts)
    if current[0] == "in" and current.start():  # "Line in", but "Feeder IN"
        return "IN" in written and not in_volts
    return not (current[0] == "i" and in_volts and _NUMERAL_I.search(name))


def _is_bus_one(name: str) -> bool:
    """As in "I bus Ua", where the I is a numeral."""
    return bool(re.match(r"i(?![a-z0-9]).*(?<![a-z])([uv][abcавс]|电压)", name))  # noqa: RUF001
