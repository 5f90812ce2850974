# SPDX-License-Identifier: GPL-3.0-or-later
"""The finished rows of a run, on disk, so that neither memory nor a kill limits it."""

import json
import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

from .. import __version__
from ..analysis.findings import Outcome
from ..analysis.settings import Options

FORMAT_VERSION = 1
_APPLICATION_ID = int.from_bytes(b"qfeJ", "big")
_SCHEMA = f"""
BEGIN;
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
CREATE TABLE outcomes (
    settings TEXT, file BLOB, stamp TEXT, outcome TEXT, PRIMARY KEY (settings, file)
);
COMMIT;
"""
_STORED_NAMES = {"samp_rate": "rate", "nominal_freq": "nominal"}
_LATER_OPTIONS = ("sample_type", "channel_count", "event_threshold_hz", "power_step_mw", "relay")


def settings_of(options: Options) -> dict[str, Any]:
    """What a row must have been made with. Every option counts, so a new one cannot be missed."""
    stored = {_STORED_NAMES.get(name, name): value for name, value in asdict(options).items()}
    # Rows from before these options were made without them.
    for name in _LATER_OPTIONS:
        if stored[name] == getattr(Options, name):
            del stored[name]
    return stored | {"release": __version__}


class Journal:
    """Sees only the rows that were made with its settings, and leaves the others in place."""

    def __init__(self, database: sqlite3.Connection, settings: dict[str, Any]) -> None:
        self._database = database
        self._settings = json.dumps(settings, sort_keys=True)

    def add(self, name: str, stamp: str | None, outcome: Outcome) -> None:
        """Without a stamp, the row serves this run alone."""
        self._database.execute(
            "INSERT OR REPLACE INTO outcomes VALUES (?, ?, ?, ?)",
            (*self._key(name), stamp, json.dumps(outcome)),
        )

    def has(self, name: str, stamp: str) -> bool:
        query = "SELECT stamp FROM outcomes WHERE settings = ? AND file = ?"
        return self._database.execute(query, self._key(name)).fetchone() == (stamp,)

    def outcome(self, name: str) -> Outcome:
        query = "SELECT outcome FROM outcomes WHERE settings = ? AND file = ?"
        return json.loads(self._database.execute(query, self._key(name)).fetchone()[0])

    def has_other_settings(self) -> bool:
        query = "SELECT 1 FROM outcomes WHERE settings != ? LIMIT 1"
        return bool(self._database.execute(query, (self._settings,)).fetchone())

    def _key(self, name: str) -> tuple[str, bytes]:
        # As bytes, because a file's name need not be valid text.
        return self._settings, os.fsencode(os.path.abspath(name))


@contextmanager
def open_journal(path: Path | None, settings: dict[str, Any]) -> Iterator[Journal]:
    """Open or make the journal, and keep other runs out. With no path, it vanishes at the end."""
    if path and path.exists() and not path.is_file():
        raise ValueError(f"{path}: a journal must be a regular file")
    try:
        # SQLite takes no name as a temporary file, which it removes even after a kill.
        name = path.absolute() if path else ""
        with closing(sqlite3.connect(name, timeout=0, isolation_level=None)) as database:
            _prepare(database, path)
            yield Journal(database, settings)
    except sqlite3.Error as error:
        if "locked" in str(error):
            raise ValueError(f"{path}: another run is using this journal") from error
        raise ValueError(f"{path or 'a temporary file'}: unusable as a journal: {error}") from error


def _prepare(database: sqlite3.Connection, path: Path | None) -> None:
    def number(pragma: str) -> int:
        return database.execute(f"PRAGMA {pragma}").fetchone()[0]

    # The lock is then held to the end, and the write-ahead log works on a network drive too.
    database.execute("PRAGMA locking_mode = EXCLUSIVE")
    if number("page_count") == 0 and not (path and path.stat().st_size):
        database.executescript(_SCHEMA)
    if number("application_id") != _APPLICATION_ID:
        raise ValueError(f"{path}: this is no journal of qfe analyze, and is left as it is")
    if (version := number("user_version")) != FORMAT_VERSION:
        raise ValueError(
            f"{path}: this journal has format {version}, and this qfe reads format {FORMAT_VERSION}"
        )
    database.execute("PRAGMA journal_mode = WAL")
    database.execute("PRAGMA synchronous = NORMAL")
    database.executescript("BEGIN EXCLUSIVE; COMMIT")
