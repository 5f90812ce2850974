# SPDX-License-Identifier: GPL-3.0-or-later
"""`qfe analyze FOLDER` on this machine: interrupted, resumed, and with processes that die."""

import json
import os
import signal
import sqlite3
from concurrent.futures import Future
from contextlib import closing
from pathlib import Path

import pytest
from gnuradio.qfe_blocks import __version__
from gnuradio.qfe_blocks.archive.journal import open_journal
from gnuradio.qfe_blocks.archive.pool import results
from gnuradio.qfe_blocks.archive.records import Records
from helpers.archives import archive_fixture, wait_for  # noqa: F401
from helpers.sample_files import comtrade_parts, write_pair


@pytest.mark.parametrize("signal_number", [signal.SIGKILL, signal.SIGTERM])
def test_an_interrupted_run_resumes(qfe, archive, signal_number):
    archive.add("a", "b", "c_stalls")
    archive.csv = archive.folder / "out.csv"  # where the next run finds it among the recordings
    run = archive.start()
    wait_for(lambda: len(archive.rows()) == 2 and "c_stalls.wav" in archive.opened())
    command = ("analyze", archive.folder, "--csv", archive.csv)
    qfe(*command).assert_refused("another run")
    run.send_signal(signal_number)
    assert run.wait() != 0
    archive.release()
    assert run.communicate()[1] == ""  # returns once its workers have ended too
    with archive.csv.open("a") as file:
        file.write("half a ro")
    archive.forget_opened()

    done = qfe(*command)
    assert (done.status, set(archive.opened())) == (0, {"c_stalls.wav"})
    assert "2 of 3 rows" in done.err
    archive.assert_complete()
    assert sorted(os.listdir(archive.folder)) == [*archive.truth_hz, "out.csv"]


@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="needs two processors")
def test_a_slow_file_holds_back_no_row_and_a_closed_pipe_loses_none(archive):
    archive.add("a_stalls", *"bcdefgh")
    run = archive.start()
    wait_for(lambda: len(archive.rows()) == 7)
    run.stdout.close()
    archive.release()
    assert run.wait() == 128 + signal.SIGPIPE
    archive.assert_complete()


def test_a_file_that_kills_its_process_costs_no_other_row(qfe, archive):
    archive.add("a", "b_kills", *"cdefg")
    (archive.folder / "d_bad.csv").write_text("nothing here")
    done = qfe("analyze", archive.folder, "--csv", archive.csv)
    assert done.status == 2
    archive.assert_complete(failed=["b_kills.wav", "d_bad.csv"])
    assert "killed" in archive.rows()[1]["error"]
    assert "retries 1 of the files" in done.err
    assert archive.journal.exists()


def test_csv_and_json_agree(qfe, archive):
    write_pair(archive.folder, *comtrade_parts())
    (found,) = json.loads(qfe("analyze", archive.folder, "--json", "--csv", archive.csv).out)
    (row,) = archive.rows()
    assert (row.pop("name"), row.pop("set_count")) == ("event.cfg", "1")
    for column, text in row.items():
        if isinstance(found[column], int | float):
            assert float(text) == pytest.approx(found[column], abs=1e-6)
        else:
            assert text == (found[column] or "")


def test_a_row_is_reused_only_for_the_same_file_and_settings(qfe, archive, monkeypatch):
    def run(*options, folder=archive.folder):
        archive.forget_opened()
        done = qfe("analyze", folder, "--json", "--journal", archive.journal, *options)
        assert done.out == json.dumps(json.loads(done.out), indent=2) + "\n"
        return json.loads(done.out), sorted(archive.opened()), done.err

    archive.add("a", "b")
    first, _, _ = run()
    other, opened, err = run("--profile", "protection")
    assert ([each["profile"] for each in other], len(opened)) == (["protection"] * 2, 2)
    assert "other settings" in err
    assert run()[:2] == (first, [])

    archive.write("b", 50.3)
    (archive.folder / "c.wav").write_text("no audio")
    monkeypatch.chdir(archive.folder.parent)
    (a, b, c), opened, _ = run(folder="records")
    assert (a["file"], opened) == ("records/a.wav", ["b.wav", "c.wav"])
    assert b["mean_hz"] == pytest.approx(50.3, abs=0.002)
    assert c["error"].startswith("records/c.wav: ")


@pytest.mark.parametrize("data_name", ["event.dat", "event.DAT", "EVENT.Dat"])
def test_the_data_half_of_a_pair_counts_as_the_file(tmp_path, data_name):
    header = write_pair(tmp_path, *comtrade_parts())
    data = (tmp_path / "event.dat").rename(tmp_path / data_name)
    records = Records([tmp_path], None, None)
    before = records.stamp(str(header))
    os.utime(data, (0, 0))
    assert records.stamp(str(header)) != before


def test_files_keep_the_order_of_their_paths(tmp_path):
    for name in ("a/z.wav", "a-b.wav", "a.wav", "B.wav", "a/b/c.wav", "ab/a.wav"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    found = Records([tmp_path, tmp_path / "a"], None, None).names
    assert [Path(name) for name in found] == sorted(tmp_path.rglob("*.wav"))


def test_what_is_not_this_release_s_journal_is_left_alone(qfe, archive, tmp_path):
    archive.add("a")
    with open_journal(tmp_path / "later", {}):
        pass
    for name, statement in (("later", "PRAGMA user_version = 2"), ("db", "CREATE TABLE t (x)")):
        with closing(sqlite3.connect(tmp_path / name)) as database:
            database.execute(statement)
    (tmp_path / "notes").write_text("some notes\n")
    (tmp_path / "byte").write_text("x")
    for name, words in (
        ("later", "format 2"),
        ("db", "no journal"),
        ("notes", "journal"),
        ("byte", "journal"),
        ("records/a.wav", "would replace"),
    ):
        before = (tmp_path / name).read_bytes()
        qfe("analyze", archive.folder, "--journal", tmp_path / name).assert_refused(name, words)
        assert (tmp_path / name).read_bytes() == before


def test_jobs_in_flight_are_bounded():
    class Instant:
        submitted = 0

        def capacity(self):
            return 5

        def submit(self, job):
            self.submitted += 1
            future = Future()
            future.set_result(job)
            return future

        def result(self, future):
            return future.result()

    workers = Instant()
    finishing = results(workers, ((n, f"job {n}") for n in range(1000)))
    assert max(workers.submitted - count for count, _ in enumerate(finishing)) == 5
    assert workers.submitted == 1000


def test_options_keep_their_stored_names(qfe, archive, tmp_path):
    archive.add("a")
    flags = ("--rate", 1000, "--nominal", 50, "--channels", "1,2,3")
    assert qfe("analyze", archive.folder, "--journal", tmp_path / "kept", *flags).status == 0
    with closing(sqlite3.connect(tmp_path / "kept")) as database:
        (settings,) = database.execute("SELECT settings FROM outcomes").fetchone()
    assert settings == (
        '{"channels": ["1", "2", "3"], "clock_ppm": 0.0, "encoding": null, "from_s": null, '
        f'"nominal": 50.0, "profile": "offline", "rate": 1000.0, "release": "{__version__}", '
        '"report_rate": null, "to_s": null, "wiring": null}'
    )
