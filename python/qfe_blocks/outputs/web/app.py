# SPDX-License-Identifier: GPL-3.0-or-later
"""The page's addresses, as a WSGI application."""

import json
import math
import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, BinaryIO
from urllib.parse import urlsplit

from ..._extras import import_extra
from ..listen_address import is_loopback
from ..store.frequency_quality import BAND
from . import metrics
from .board import Board
from .capture_files import open_capture
from .past import Past, Span

_STATIC = Path(__file__).with_name("static")
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}
_LIVE_SPAN_S = 60
_MOST_POINTS = 1500


@dataclass(frozen=True)
class Labels:
    """What the page says of the installation."""

    title: str
    nominal_hz: float
    names: tuple[str, ...]
    unit: str


class App:
    """With a `private_host`, it answers only to that name and to those of loopback."""

    def __init__(
        self, board: Board, directory: Path | None, labels: Labels, private_host: str | None
    ) -> None:
        self._bottle = import_extra("bottle", "web", "the web page")
        self._board, self._labels, self._private_host = board, labels, private_host
        self._directory, self._past = directory, Past(board, directory)
        self._files = {path.name: path for path in _STATIC.rglob("*") if path.suffix in _TYPES}
        self._routes = self._bottle.Bottle()
        self._routes.default_error_handler = self._error_text
        self._routes.add_hook("before_request", self._check_host)
        routes: dict[str, Callable[..., Any]] = {
            "/": self._static,
            "/static/<name>": self._static,
            "/metrics": self._metrics,
            "/api/live": self._live,
            "/api/history": self._history,
            "/api/quality": self._quality,
            "/api/events": self._events,
            "/api/event": self._event,
            "/captures/<name>": self._capture,
        }
        self._routes.install(self._telling_of_trouble)
        for path, answer in routes.items():
            self._routes.route(path, "GET", answer)

    def __call__(self, environ: dict[str, Any], start_response: Any) -> Iterable[bytes]:
        def start(status: str, headers: list[tuple[str, str]], *error: Any) -> Any:
            return start_response(status, [*headers, *_HEADERS.items()], *error)

        return self._routes(environ, start)

    def _check_host(self) -> None:
        """Another site could point its own name at loopback, and then read the page as its own."""
        if self._private_host is None:
            return
        try:
            host = urlsplit("//" + self._bottle.request.environ.get("HTTP_HOST", "localhost"))
            name = host.hostname or ""
        except ValueError:
            name = ""
        if not is_loopback(name) and name != self._private_host.lower():
            self._bottle.abort(403, "This page is on loopback: open it as localhost.")

    def _telling_of_trouble(self, answer: Callable[..., Any]) -> Callable[..., Any]:
        def guarded(**parts: str) -> Any:
            try:
                return answer(**parts)
            except (OSError, ValueError):  # their texts name paths, which are not for a visitor
                self._bottle.abort(503, "The store cannot be read; qfe history says why.")

        return guarded

    def _error_text(self, error: Any) -> str:
        self._bottle.response.content_type = "text/plain; charset=utf-8"
        return f"{error.body}\n"

    def _static(self, name: str = "index.html") -> bytes:
        if name not in self._files:
            self._bottle.abort(404, "There is no such file.")
        self._bottle.response.content_type = f"{_TYPES[Path(name).suffix]}; charset=utf-8"
        return self._files[name].read_bytes()

    def _metrics(self) -> str:
        self._bottle.response.content_type = metrics.CONTENT_TYPE
        return metrics.metrics_text(self._board.snapshot(), self._labels.nominal_hz)

    def _live(self) -> str:
        now = self._board.snapshot()
        utc_s = now.report.get("utc_s", math.nan)
        since_s = max(self._number("since", 0), utc_s - _LIVE_SPAN_S)
        return self._json(
            {
                "labels": asdict(self._labels),
                "stored": self._directory is not None,
                "state": now.state,
                "utc_s": utc_s,
                "age_s": now.report_age_s,
                "stale_after_s": now.stale_after_s,
                "reading": now.reading,
                "health": now.current_health,
                "time": now.time_base,
                "event_changes": now.event_changes,
                "points": self._board.points_since(since_s),
            }
        )

    def _history(self) -> str:
        most = min(max(int(self._number("points", _MOST_POINTS)), 2), _MOST_POINTS)
        return self._json(self._past.history(self._span(), abs(self._number("last", 0)), most))

    def _quality(self) -> str:
        try:
            band_hz = BAND.check(self._number("band", BAND.default))
        except ValueError as error:
            return self._bottle.abort(400, f"{error}.")
        last_s, nominal_hz = abs(self._number("last", 0)), self._labels.nominal_hz
        return self._json(self._past.quality(self._span(), last_s, nominal_hz, band_hz))

    def _events(self) -> str:
        return self._json(self._past.events(self._span() or (-math.inf, math.inf)))

    def _event(self) -> str:
        event = self._past.event(self._bottle.request.query.id)
        if not event:
            return self._bottle.abort(404, "This event is no longer kept.")
        return self._json(self._past.close_up(event, self._span()))

    def _capture(self, name: str) -> BinaryIO:
        if self._directory:
            with suppress(OSError):
                file, response = (
                    open_capture(self._directory, f"captures/{name}"),
                    self._bottle.response,
                )
                response.content_type = "application/octet-stream"
                response.content_length = os.fstat(file.fileno()).st_size
                response.set_header("Content-Disposition", "attachment")
                return file
        return self._bottle.abort(404, "There is no such capture.")

    def _span(self) -> Span | None:
        if "start" not in self._bottle.request.query:
            return None
        start_s, stop_s = self._number("start", math.nan), self._number("stop", math.nan)
        if start_s >= stop_s:
            self._bottle.abort(400, "start must be before stop.")
        return start_s, stop_s

    def _number(self, name: str, default: float) -> float:
        try:
            value = float(self._bottle.request.query.get(name, default))
        except ValueError:
            value = math.nan
        if not abs(value) < 1e11:
            self._bottle.abort(400, f"{name} must be a number.")
        return value

    def _json(self, value: Any) -> str:
        self._bottle.response.content_type = "application/json"
        return json.dumps(_plain(value), separators=(",", ":"))


def _plain(value: Any) -> Any:
    """JSON has no NaN and no complex numbers, and knows nothing of NumPy."""
    if isinstance(value, complex):
        return _plain([value.real, value.imag])
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return _plain(value.tolist()) if hasattr(value, "tolist") else value
