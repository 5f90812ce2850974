# SPDX-License-Identifier: GPL-3.0-or-later
"""One file's outcome as text for a terminal."""

from collections.abc import Iterator, Mapping
from typing import Any, TextIO

from .._text import inert
from ..analysis.findings import Outcome
from ..analysis.settings import OFFLINE
from .digits import Figure, deserved
from .event_text import frequency_event_rows
from .oscillation_text import oscillation_rows

_MOST_EVENTS_SHOWN = 10
_WINDOWS = {"500ms": "500 ms", "1s": "1 s", "2s": "2 s"}

_OWN_CLOCK = ("station", "start_time", "samp_rate")  # differ only between a capture's streams
_Rows = Iterator[tuple[str, str]]


def print_summary(outcome: Outcome, file: TextIO) -> None:
    sets, rows = outcome["sets"], list(_record_rows(outcome))
    for number, each in enumerate(sets, 1):
        channels = f"{each['channels']}, {each['wiring'].replace('_', ' ')}"
        if each["nominal_hz"] != outcome["nominal_hz"]:
            channels += f", nominal {each['nominal_hz']:g} Hz"
        rows += [("", ""), (f"Set {number}", channels)] if sets[1:] else [("Channels", channels)]
        if any(each[key] != outcome[key] for key in _OWN_CLOCK):
            start = f", from {each['start_time'].replace('T', ' ')}" if each["start_time"] else ""
            rows.append(("Stream", f"{each['station']}: {_size(each)}{start}"))
        rows += [*_figure_rows(each), *frequency_event_rows(each), *oscillation_rows(each)]
        rows += _event_rows(each)
    for label, text in rows:
        print(f"{label:<10} {inert(text)}".rstrip(), file=file)


def _size(found: Outcome) -> str:
    return f"{found['duration_s']:.3f} s at {found['samp_rate']:.8g} S/s"


def _record_rows(outcome: Outcome) -> _Rows:
    yield "File", f"{outcome['file']}: {_size(outcome)}, nominal {outcome['nominal_hz']:g} Hz"
    if outcome["station"]:
        yield "Station", outcome["station"]
    if outcome["start_time"]:
        yield "Start", outcome["start_time"].replace("T", " ")
    if outcome["trigger_s"] is not None:
        yield "Trigger", f"at {outcome['trigger_s']:.3f} s"
    if outcome["from_s"] or outcome["to_s"]:
        yield "Span", _span(outcome["from_s"] or 0, outcome["to_s"] or outcome["duration_s"])
    yield "Profile", outcome["profile"]


def summary_figure(found: Mapping[str, Any], name: str, most_hz_decimals: int = 4) -> Figure:
    """The figure of that name, such as "min". A row of an older journal has no bounds."""
    if name.startswith("peak_rocof"):
        bound = found.get(f"{name}_uncertainty_hz_per_s")
        return deserved(found[f"{name}_hz_per_s"], bound, 3, signed=True)
    bound = found.get("uncertainty_hz") or found.get(f"{name}_uncertainty_hz")
    return deserved(found[f"{name}_hz"], bound, most_hz_decimals)


def _figure_rows(found: Outcome) -> _Rows:
    def extreme(name: str, unit: str) -> str:
        return f"{summary_figure(found, name).text(unit)} at {found[f'{name}_time_s']:.3f} s"

    if (order := found["harmonic"]) != 1:
        yield "Hum", f"carried by harmonic {order}, near {order * found['nominal_hz']:g} Hz"
    if found["mean_hz"] is None:
        yield "Frequency", f"no estimate: {found['no_estimate_reason']}"
        return
    figure = summary_figure(found, "mean")
    mean = f"mean {figure.text('Hz')}" + (" (95 %)" if figure.bound else "")
    if found["uncertainty_hz"] is not None:
        yield "Frequency", f"{mean}, one value for a short capture"
        yield "ROCOF", "not known: too short"
        return
    yield "Frequency", mean
    yield "", f"min  {extreme('min', 'Hz')}"
    yield "", f"max  {extreme('max', 'Hz')}"
    yield "ROCOF", f"peak {extreme('peak_rocof', 'Hz/s')}"
    for name, window in _WINDOWS.items():
        if found[f"peak_rocof_{name}_time_s"] is None:
            yield "", f"peak over {window} not known: no {window} had an estimate throughout"
            break
        yield "", f"peak over {window} {extreme(f'peak_rocof_{name}', 'Hz/s')}"


def _event_rows(found: Outcome) -> _Rows:
    losses = [
        f"lost at {each['start_s']:.3f} s, "
        + (f"back at {each['stop_s']:.3f} s" if each["stop_s"] else "and not back")
        for each in found["supply_losses"]
    ]
    if losses:
        yield "Supply", f"{losses[0]}; the figures leave that time out"
        yield from _listed(losses[1:], "--json has more")
    yield "Events", f"holds: {found['holds']}, losses of signal: {found['signal_losses']}"
    hold = "holding (filled in, not measured)" if found["profile"] == OFFLINE else "holding"
    names = {"holding": hold, "no_signal": "no signal", "acquiring": "acquiring"}
    events = [f"{_span(e['start_s'], e['stop_s'])}  {names[e['status']]}" for e in found["events"]]
    yield from _listed(events, "--json and --csv have more")


def _listed(lines: list[str], where_more: str) -> _Rows:
    yield from (("", line) for line in lines[:_MOST_EVENTS_SHOWN])
    if len(lines) > _MOST_EVENTS_SHOWN:
        yield "", f"... {where_more}"


def _span(start_s: float, stop_s: float) -> str:
    return f"{start_s:.3f} to {stop_s:.3f} s"
