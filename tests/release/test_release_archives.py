# SPDX-License-Identifier: GPL-3.0-or-later
"""The journal of a release's archive run still opens, and its CSV's columns are kept."""

import csv
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from frozen import ARCHIVE, CAPTURE_HZ, distinct, restore, restore_archive

COMMAND = ("analyze", "archive", "--csv", "-", "--journal", "journal")
# The other cells hang on the estimate, or are prose.
FACTS = ("file", "channels", "samp_rate", "duration_s", "nominal_hz", "start_time", "trigger_s")


@pytest.fixture(params=distinct("journal.sql"))
def release(request, tmp_path, monkeypatch):
    """Its archive and its journal are in the current folder, as if it had just run there."""
    monkeypatch.chdir(tmp_path)
    folder = Path("archive").absolute()
    restore_archive(request.param.parent, folder)
    restore(request.param, "journal")
    in_journal(
        "UPDATE outcomes SET file = CAST(replace(file, :saved, :real) AS BLOB), "
        "outcome = replace(outcome, :saved, :real)",
        saved=ARCHIVE,
        real=str(folder),
    )
    return request.param.parent


def in_journal(statement, **values):
    with closing(sqlite3.connect("journal", isolation_level=None)) as database:
        return set(database.execute(statement, values))


def journal_rows():
    return in_journal("SELECT settings, file, stamp, outcome FROM outcomes")


def test_its_journal_opens_whole(release, qfe):
    before = journal_rows()
    done = qfe(*COMMAND)
    assert len(done.rows) == len(before) == 2, done.err
    assert before <= journal_rows()
    assert in_journal("PRAGMA integrity_check") == {("ok",)}


def test_its_csv_columns_are_kept(release, qfe):
    saved = list(csv.DictReader((release / "batch.csv").read_text().splitlines()))
    done = qfe("analyze", "archive", "--csv", "-")
    assert done.status == 2
    for old, new in zip(saved, done.rows, strict=True):
        assert list(new)[: len(old)] == list(old)
        assert [new[column] for column in FACTS] == [old[column] for column in FACTS]
        assert bool(new["error"]) == bool(old["error"])
    assert float(done.rows[0]["mean_hz"]) == pytest.approx(float(saved[0]["mean_hz"]), abs=0.02)


def test_its_rows_are_not_reused_and_stay(release, qfe):
    """Estimates differ between releases. This fails until the version is raised after a freeze."""
    in_journal("UPDATE outcomes SET outcome = json_set(outcome, '$.mean_hz', 12.5)")
    before = journal_rows()

    done = qfe(*COMMAND)
    assert float(done.rows[0]["mean_hz"]) == pytest.approx(CAPTURE_HZ, abs=0.02)
    assert done.rows[1]["mean_hz"] == ""
    assert "another release" in done.err
    after = journal_rows()
    assert before < after
    assert len(after) == 2 * len(before)

    assert qfe(*COMMAND).out == done.out
    assert journal_rows() == after
