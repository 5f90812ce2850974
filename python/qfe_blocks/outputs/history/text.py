# SPDX-License-Identifier: GPL-3.0-or-later
"""A store's summary, events and rows as JSON values and as lines. Only add keys and columns."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

from ..csv_format import utc_text
from ..store.capture_list import capture_files
from ..store.frequency_quality import FrequencyQuality
from ..store.reader import Point, StoreReader
from ..store.schema import SECOND_KEYS

_FIGURES = Point._fields[3:]
_FORMS = (".6f", ".6f", ".6f", ".5f", ".6g", ".6g", ".6g", ".6f", ".4g", ".6g", ".6g", "s")
_VALUE_FORMS = {"Hz": ".3f", "Hz/s": "+.2f", "s": ".3f"}


def csv_lines(rows: Iterable[tuple[Any, ...]]) -> Iterator[str]:
    yield ",".join(["utc", *SECOND_KEYS]) + "\n"
    for utc_s, *values in rows:
        cells = ("" if v is None else format(v, f) for v, f in zip(values, _FORMS, strict=True))
        yield f"{utc_text(utc_s).replace('.000', '')},{utc_s},{','.join(cells)}\n"


def events(store: StoreReader, start_s: float | None, end_s: float | None) -> list[dict[str, Any]]:
    return [
        {"kind": event["kind"], "start_utc": utc_text(event["start_utc_s"])}
        | {key: _finite(value) for key, value in event.items()}
        | {"capture": event["capture"] if capture_files(store.directory, event["capture"]) else ""}
        for event in store.events(start_s, end_s)
    ]


def event_lines(listed: list[dict[str, Any]]) -> Iterator[str]:
    if not listed:
        yield "No events."
        return
    table = [("Start (UTC)", "Kind", "Duration", "Extreme", "Capture", "Detail")]
    for event in listed:
        start = event["start_utc"].replace("T", " ").rstrip("Z")
        lasted = length_text(event["duration_s"] or 0) + (" so far" if event["active"] else "")
        value, unit = event["value"], event["unit"]
        extreme = "" if value is None else f"{value:{_VALUE_FORMS.get(unit, '.1f')}} {unit}"
        table.append((start, event["kind"], lasted, extreme, event["capture"], event["detail"]))
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for cells, event in zip(table, [{}, *listed], strict=True):
        aligned = zip(cells, "<<>><<", widths, strict=True)
        yield "  ".join(f"{cell:{side}{width}}" for cell, side, width in aligned)
        if event.get("onset_s") is not None:
            yield from (f"    {line}" for line in _figure_lines(event))


def _figure_lines(event: dict[str, Any]) -> Iterator[str]:
    onset_s, rocof = event["onset_s"], event["initial_rocof_hz_per_s"]
    onset = utc_text(event["start_utc_s"] + onset_s - event["time_s"])[11:22]
    slope = "" if rocof is None else f", at first {rocof:+.2f} Hz/s"
    yield f"onset at {onset} from {event['before_hz']:.3f} Hz{slope}"
    extreme = (
        f"extreme {event['extreme_hz']:.3f} Hz after {event['extreme_time_s'] - onset_s:.1f} s"
    )
    back = f"back within {event['recovery_band_hz']:g} Hz"
    recovery_s = event["recovery_s"]
    yield f"{extreme}; " + (
        f"not seen {back}" if recovery_s is None else f"{back} after {recovery_s:.1f} s"
    )


def summary(
    store: StoreReader, start_s: float | None, end_s: float | None, quality: FrequencyQuality
) -> dict[str, Any]:
    whole, event_counts, capture_count, size_bytes = store.overview(start_s, end_s)
    return {
        "start_utc": utc_text(whole.utc_s) if whole else None,
        "end_utc": utc_text(whole.utc_s + whole.span_s) if whole else None,
        "recorded_s": whole.row_count if whole else 0,
        **{key: _finite(getattr(whole, key, None)) for key in _FIGURES},
        **{key: _finite(value) for key, value in quality._asdict().items()},
        "events": event_counts,
        "captures": capture_count,
        "size_bytes": size_bytes,
    }


def summary_lines(
    store: StoreReader, start_s: float | None, end_s: float | None, quality: FrequencyQuality
) -> Iterator[str]:
    whole, event_counts, capture_count, size_bytes = store.overview(start_s, end_s)
    rows = [("Store", f"{store.directory}: {size_bytes / 1e6:.1f} MB, captures: {capture_count}")]
    if whole:
        rows += _figure_rows(store, whole)
        if whole.mean_hz is not None:
            rows += _quality_rows(quality)
    elif everything := store.overview().whole:
        rows.append(("Span", f"nothing then; the store has {span_text(everything)}"))
    else:
        rows.append(("Span", "nothing has been recorded yet"))
    counts = [f"{kind}: {count}" for kind, count in event_counts.items()]
    rows += [("" if n else "Events", text) for n, text in enumerate(counts or ["none"])]
    if counts:
        rows.append(("", "--events lists them"))
    return (f"{label:<10} {text}" for label, text in rows)


def _figure_rows(store: StoreReader, whole: Point) -> Iterator[tuple[str, str]]:
    yield "Span", span_text(whole)
    missing_s = whole.span_s - whole.row_count
    gaps = f", and {length_text(missing_s)} not" if missing_s > 0 else ""
    yield "Recorded", length_text(whole.row_count) + gaps
    yield "Estimate", f"during {_percent(whole.estimate_share)} of the recorded time"
    if whole.flagged_s:
        yield "Flagged", f"{length_text(whole.flagged_s)} of test, simulated or questionable values"
    if whole.mean_hz is not None:
        yield "Frequency", f"mean {whole.mean_hz:.4f} Hz"
        yield "", f"min  {whole.min_hz:.4f} Hz{_when(store, whole, 'min_hz')}"
        yield "", f"max  {whole.max_hz:.4f} Hz{_when(store, whole, 'max_hz')}"
    if (rocof := whole.peak_rocof_hz_per_s) is not None:
        yield "ROCOF", f"peak {rocof:+.3f} Hz/s{_when(store, whole, 'peak_rocof_hz_per_s')}"
    if whole.mean_rms is not None:
        extremes = f"over a cycle, from {whole.min_rms:.5g} to {whole.max_rms:.5g}"
        yield "Voltage", f"mean {whole.mean_rms:.5g} RMS; {extremes}"


def _quality_rows(found: FrequencyQuality) -> Iterator[tuple[str, str]]:
    if found.grid_time_deviation_s is None:
        yield "Grid time", "the store does not name its nominal frequency: give --nominal"
        return
    nominal = f"{found.nominal_hz:g} Hz"
    against = nominal + (" (assumed; see --nominal)" if found.nominal_assumed else "")
    covered_s = found.grid_time_covered_s
    yield "Grid time", f"{round(found.grid_time_deviation_s, 3) + 0.0:+.3f} s against {against}"
    yield "", f"over {length_text(round(covered_s))} with an estimate; gaps add nothing"
    yield "", "the clock's error adds up: 0.086 s a day for each ppm"
    if found.share_within_1_percent is None or found.share_within_band is None:
        yield "10 s means", "none is complete"
        return
    yield "10 s means", f"{found.ten_second_means}, without those in gaps"
    yield "", f"{_percent(found.share_within_1_percent)} within 1 % of {nominal}"
    yield "", f"{_percent(found.share_within_band)} within {found.band_hz:g} Hz of {nominal}"


def _percent(share: float) -> str:
    """Rounded down, so that 100 % means all."""
    return f"{math.floor(share * 1e4 + 1e-6) / 100:g} %"


def _when(store: StoreReader, whole: Point, key: str) -> str:
    """Narrows down to the first second with this extreme, as far as the store still has rows."""
    place, start_s, end_s = whole, whole.utc_s, whole.utc_s + whole.span_s
    while place.span_s > 1:
        points = store.points(start_s, end_s, most=200)
        finer = next((each for each in points if getattr(each, key) == getattr(whole, key)), place)
        if finer.span_s >= place.span_s:
            return f" in the {length_text(place.span_s)} from {_clock_text(place.utc_s)}"
        place = finer
        start_s, end_s = max(start_s, place.utc_s), min(end_s, place.utc_s + place.span_s)
    return f" at {_clock_text(place.utc_s)}"


def span_text(point: Point) -> str:
    return f"{_clock_text(point.utc_s)} to {_clock_text(point.utc_s + point.span_s)} UTC"


def length_text(seconds: float) -> str:
    if abs(seconds) < 120:
        return f"{seconds} s" if isinstance(seconds, int) else f"{seconds:.3f} s"
    minutes, rest_s = divmod(round(abs(seconds)), 60)
    parts = [
        (minutes // 1440, "d"),
        (minutes // 60 % 24, "h"),
        (minutes % 60, "min"),
        (rest_s, "s"),
    ]
    first = next(n for n, (count, _) in enumerate(parts) if count)
    return " ".join(f"{count} {unit}" for count, unit in parts[first : first + 2] if count)


def _clock_text(utc_s: float) -> str:
    return utc_text(utc_s)[:19].replace("T", " ")


def _finite(value: Any) -> Any:
    """JSON has no infinity."""
    return None if isinstance(value, float) and not math.isfinite(value) else value
