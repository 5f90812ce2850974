# SPDX-License-Identifier: GPL-3.0-or-later
"""The store's format, which docs/store.md describes, and how its file is made and recognised."""

import sqlite3
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from ...analysis.events.event import FIGURE_KEYS

FILE_NAME = "history.sqlite"
FORMAT = 2
APPLICATION_ID = int.from_bytes(b"QFEh", "big")
PAGE_BYTES = 1024  # every commit writes whole pages, so small ones spare a flash card

NOMINAL_KEY = "nominal_hz"  # in the table `memory`

AROUND_EVENT_S = 5.0  # reports are kept from this long before an event to this long after
INTO_EVENT_S = 60.0  # of a long event, only this much of the start, and the end


class Row(NamedTuple):
    """One second from `utc_s` on. What is not known is None."""

    utc_s: int
    mean_hz: float | None
    min_hz: float | None
    max_hz: float | None
    peak_rocof_hz_per_s: float | None  # the largest in size, with its sign
    rms_1: float | None
    rms_2: float | None
    rms_3: float | None
    unbalance: float | None
    estimate_share: float


class Details(NamedTuple):
    """The rest of a second's stored columns, which a row of format 1 lacks.

    The extremes of the voltage are kept as small whole numbers, which take a byte and not eight.
    """

    below_steps: int | None  # from the lowest phase's mean down to the lowest report
    above_steps: int | None  # from the highest phase's mean up to the highest report
    input_quality: str | None  # the worst, unless all was good


RMS_STEPS = 10_000  # in the highest phase's mean
SECOND_KEYS = (*Row._fields, "lowest_rms", "highest_rms", "input_quality")


EVENT_KEYS = (
    *("id", "kind", "active", "time_s", "start_utc_s", "duration_s"),
    *("value", "unit", "detail", "capture"),
    *FIGURE_KEYS,
)
REPORT_KEYS = (
    *("utc_s", "time_s", "frequency_hz", "rocof_hz_per_s", "status", "hold_cause"),
    *("rms_1", "rms_2", "rms_3", "unbalance"),
)
ROLL_UPS = {"minutes": 60, "hours": 3600}


def _known_means(prefix: str = "") -> str:
    """SQL's min and max of several values are NULL if any one is."""
    a, b, c = (f"{prefix}rms_{n}" for n in (1, 2, 3))
    return f"coalesce({a}, {b}, {c}), coalesce({b}, {c}, {a}), coalesce({c}, {a}, {b})"


_LOWEST, _HIGHEST = f"min({_known_means()})", f"max({_known_means()})"
_STEP = f"{_HIGHEST} / {RMS_STEPS}.0"
# What format 2 adds at the end of each table: the name, its definition, and its value in old rows.
_ADDED = {
    "seconds": (
        ("below_steps", "INTEGER", "NULL"),
        ("above_steps", "INTEGER", "NULL"),
        ("input_quality", "TEXT", "NULL"),
        ("lowest_rms", f"REAL AS (max({_LOWEST} - below_steps * {_STEP}, 0))", "NULL"),
        ("highest_rms", f"REAL AS ({_HIGHEST} + above_steps * {_STEP})", "NULL"),
    ),
    **dict.fromkeys(ROLL_UPS, (("flagged_count", "INTEGER DEFAULT 0", "0"),)),
    "events": tuple((key, "REAL", "NULL") for key in FIGURE_KEYS),
}
# The tables that it adds: their columns, which are all whole numbers, and their keys.
_ADDED_TABLES = {
    "mean_counts": (("utc_s", "half_mhz", "count"), "utc_s, half_mhz"),
    "counted_hours": (("utc_s", "row_count"), "utc_s"),
}


def as_totals(row: str) -> dict[str, str]:
    """The columns of a roll-up, as SQL over one row of `seconds`."""
    a, b, c = (f"{row}.rms_{n}" for n in (1, 2, 3))
    known = _known_means(f"{row}.")
    return {
        "row_count": "1",
        "estimate_s": f"{row}.estimate_share",
        "sum_hz": f"ifnull({row}.mean_hz * {row}.estimate_share, 0)",
        "min_hz": f"{row}.min_hz",
        "max_hz": f"{row}.max_hz",
        "min_rocof": f"{row}.peak_rocof_hz_per_s",
        "max_rocof": f"{row}.peak_rocof_hz_per_s",
        "rms_count": f"({a} NOTNULL) + ({b} NOTNULL) + ({c} NOTNULL)",
        "sum_rms": f"ifnull({a}, 0) + ifnull({b}, 0) + ifnull({c}, 0)",
        "min_rms": f"ifnull({row}.lowest_rms, min({known}))",
        "max_rms": f"ifnull({row}.highest_rms, max({known}))",
        "flagged_count": f"({row}.input_quality NOTNULL)",
    }


def _trigger(table: str, length_s: int) -> str:
    totals = as_totals("new")
    merged = (
        f"{name} = coalesce({name[:3]}({name}, excluded.{name}), {name}, excluded.{name})"
        if name.startswith(("min_", "max_"))
        else f"{name} = {name} + excluded.{name}"
        for name in totals
    )
    start = f"new.utc_s - (new.utc_s % {length_s} + {length_s}) % {length_s}"
    return f"""
DROP TRIGGER IF EXISTS add_to_{table};
CREATE TRIGGER add_to_{table} AFTER INSERT ON seconds BEGIN
  INSERT INTO {table} VALUES ({start}, {", ".join(totals.values())})
  ON CONFLICT (utc_s) DO UPDATE SET {", ".join(merged)};
END;"""


_TOTALS = """utc_s INTEGER PRIMARY KEY, row_count INTEGER, estimate_s REAL, sum_hz REAL,
  min_hz REAL, max_hz REAL, min_rocof REAL, max_rocof REAL,
  rms_count INTEGER, sum_rms REAL, min_rms REAL, max_rms REAL"""

# Format 1's tables. A new store is upgraded like an old one, so the two cannot differ.
_SCHEMA = f"""
PRAGMA page_size = {PAGE_BYTES};
PRAGMA auto_vacuum = FULL;
PRAGMA journal_mode = OFF;
BEGIN;
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = 1;
CREATE TABLE seconds (
  utc_s INTEGER NOT NULL, repeat INTEGER NOT NULL DEFAULT 0,
  mean_hz REAL, min_hz REAL, max_hz REAL, peak_rocof_hz_per_s REAL,
  rms_1 REAL, rms_2 REAL, rms_3 REAL, unbalance REAL, estimate_share REAL NOT NULL,
  PRIMARY KEY (utc_s, repeat)
) WITHOUT ROWID;
CREATE TABLE minutes ({_TOTALS});
CREATE TABLE hours ({_TOTALS});
CREATE TABLE events (
  id TEXT NOT NULL UNIQUE, kind TEXT NOT NULL, active INTEGER NOT NULL, time_s REAL,
  start_utc_s REAL NOT NULL, duration_s REAL NOT NULL, value REAL, unit TEXT NOT NULL,
  detail TEXT NOT NULL, capture TEXT NOT NULL, run INTEGER NOT NULL
);
CREATE INDEX events_by_start ON events (start_utc_s);
CREATE INDEX events_active ON events (active) WHERE active;
CREATE INDEX events_by_capture ON events (capture);
CREATE TABLE reports (
  utc_s REAL NOT NULL, time_s REAL, frequency_hz REAL, rocof_hz_per_s REAL, status TEXT,
  hold_cause TEXT, rms_1 REAL, rms_2 REAL, rms_3 REAL, unbalance REAL, run INTEGER NOT NULL
);
CREATE INDEX reports_by_time ON reports (utc_s);
CREATE TABLE captures (path TEXT NOT NULL UNIQUE, bytes INTEGER NOT NULL);
CREATE TABLE memory (key TEXT PRIMARY KEY, json TEXT NOT NULL) WITHOUT ROWID;
COMMIT;
PRAGMA journal_mode = WAL;
"""


def create(path: Path) -> None:
    """Make an empty store, whole or not at all. The caller holds the folder's lock."""
    draft = Path(f"{path}-draft")
    # The log of a database that was deleted would be replayed into the new one.
    for suffix in ("-draft", "-draft-wal", "-draft-shm", "-wal", "-shm"):
        Path(f"{path}{suffix}").unlink(missing_ok=True)
    try:
        with closing(sqlite3.connect(draft)) as database:
            database.executescript(_SCHEMA)
            upgrade(database)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def upgrade(database: sqlite3.Connection) -> None:
    """Bring an older store to this format, wholly or not at all. No row is rewritten."""
    if _format_of(database) == FORMAT:
        return
    steps = [
        f"ALTER TABLE {table} ADD COLUMN {name} {definition};"
        for table, columns in _ADDED.items()
        for name, definition, _ in columns
    ]
    steps += [f"CREATE TABLE {_definition(table)};" for table in _ADDED_TABLES]
    steps += [_trigger(*each) for each in ROLL_UPS.items()]
    with database:
        database.executescript(f"BEGIN; {''.join(steps)} PRAGMA user_version = {FORMAT};")


def show_as_current(database: sqlite3.Connection) -> None:
    """For a reader, which may change nothing: lends an older store the new columns and tables."""
    if _format_of(database) < FORMAT:
        for table, columns in _ADDED.items():
            added = ", ".join(f"{value} AS {name}" for name, _, value in columns)
            added += ", rowid AS rowid" if table == "events" else ""  # a view has none of its own
            database.execute(f"CREATE TEMP VIEW {table} AS SELECT *, {added} FROM main.{table}")
        for table in _ADDED_TABLES:
            database.execute(f"CREATE TEMP TABLE {_definition(table)}")


def _definition(table: str) -> str:
    columns, key = _ADDED_TABLES[table]
    return f"{table} ({' INTEGER, '.join(columns)} INTEGER, PRIMARY KEY ({key})) WITHOUT ROWID"


def _format_of(database: sqlite3.Connection) -> int:
    return int(database.execute("PRAGMA user_version").fetchone()[0])


def connect_to_read(path: Path, *, at_rest: bool = False) -> sqlite3.Connection:
    """`at_rest` makes no file beside the database, and is safe only while nobody writes."""
    uri = f"{path.absolute().as_uri()}?mode=ro"
    if at_rest:
        return sqlite3.connect(f"{uri}&immutable=1", uri=True)
    database = sqlite3.connect(uri, uri=True)
    try:
        _format_of(database)
    except sqlite3.DatabaseError as error:
        database.close()
        if not isinstance(error, sqlite3.OperationalError):
            raise
        # On a full or read-only disk, SQLite cannot make the files it shares with a writer.
        if is_at_rest(path):
            return connect_to_read(path, at_rest=True)
        if Path(f"{path.resolve()}-shm").exists():
            raise
        # Without that file there is no writer, so the log's index may be ours alone.
        database = sqlite3.connect(f"{uri}&vfs=unix-none", uri=True)
        database.execute("PRAGMA locking_mode = EXCLUSIVE")
    return database


def is_at_rest(path: Path) -> bool:
    """Whether all of the database is in its own file, and none in the write-ahead log."""
    try:
        return not Path(f"{path.resolve()}-wal").stat().st_size
    except FileNotFoundError:
        return True


def check_format(path: Path) -> None:
    """Raise ValueError unless this is a store that we can use. It changes nothing."""
    try:
        with closing(connect_to_read(path, at_rest=is_at_rest(path))) as database:
            (application,) = database.execute("PRAGMA application_id").fetchone()
            version = _format_of(database)
    except sqlite3.OperationalError as error:
        raise OSError(f"cannot open {path}: {error}") from None
    except sqlite3.DatabaseError as error:
        raise ValueError(f"{path} is damaged, or is no qfe store: {error}") from None
    if application != APPLICATION_ID or version < 1:
        raise ValueError(f"{path} is another program's database, not a qfe store")
    if version > FORMAT:
        raise ValueError(
            f"{path} has format {version}, from a newer gr-qfe; this one knows format {FORMAT}: "
            "upgrade it, or use another folder"
        )
