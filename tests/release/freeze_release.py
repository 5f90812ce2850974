# SPDX-License-Identifier: GPL-3.0-or-later
"""Has the installed release fill a new folder with its surface, examples and stored samples.

usage: PYTHONPATH=tests .venv/bin/python tests/release/freeze_release.py tests/release/releaseN
"""

import base64
import contextlib
import os
import shutil
import sqlite3
import sys
import tempfile
from pathlib import Path

from frozen import ARCHIVE, CAPTURE_RATE, captured_voltages, restore_archive
from helpers.support import ROOT
from public_surface import describers, monitor, printed


def freeze_surface(release):
    facts = {fact for describe in describers(ROOT / "grc").values() for fact in describe()}
    (release / "surface.txt").write_text("".join(f"{fact}\n" for fact in sorted(facts)))


def freeze_examples(release):
    (release / "examples").mkdir()
    for path in (*ROOT.glob("examples/*.grc"), ROOT / "examples/minimal_flowgraph.py"):
        shutil.copyfile(path, release / "examples" / path.name)


def freeze_log(release):
    printed("live", "--simulate", "--duration", 0.3, "--csv", release / "log.csv")


def freeze_capture(release):
    monitor(captured_voltages(), CAPTURE_RATE, "store", last_kind="dip")
    (cfg,) = Path("store/captures").glob("*.cfg")
    (release / "capture.cfg.txt").write_text(cfg.read_text())
    samples = cfg.with_suffix(".dat").read_bytes()
    (release / "capture.dat.b64").write_bytes(base64.encodebytes(samples))


def freeze_archive_run(release):
    folder = Path("archive")
    restore_archive(release, folder)
    printed("analyze", folder, "--csv", release / "batch.csv", "--journal", "journal")
    with contextlib.closing(sqlite3.connect("journal")) as database:
        database.execute(
            "UPDATE outcomes SET file = CAST(replace(file, :real, :saved) AS BLOB), "
            "outcome = replace(outcome, :real, :saved)",
            {"real": str(folder.absolute()), "saved": ARCHIVE},
        )
        lines = [
            "-- SPDX-License-Identifier: GPL-3.0-or-later",
            f"-- The journal of an archive run, with {ARCHIVE} for its folder. Never edit it.",
            *(
                f"PRAGMA {name} = {database.execute(f'PRAGMA {name}').fetchone()[0]};"
                for name in ("application_id", "user_version", "journal_mode")
            ),
            *database.iterdump(),
        ]
    (release / "journal.sql").write_text("".join(f"{line}\n" for line in lines))


if __name__ == "__main__":
    release = Path(sys.argv[1]).absolute()
    release.mkdir()  # a frozen release is never made again
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        freeze_surface(release)
        freeze_examples(release)
        freeze_log(release)
        freeze_capture(release)
        freeze_archive_run(release)
