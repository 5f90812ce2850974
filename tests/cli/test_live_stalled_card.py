# SPDX-License-Identifier: GPL-3.0-or-later
"""A card that opens but gives nothing, while GNU Radio's real audio source waits in its read."""

import gc
import io
import os
import subprocess
import sys
import threading
import traceback
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest
from gnuradio.qfe_blocks.cli import _build_parser
from gnuradio.qfe_blocks.cli.live import settings_from
from gnuradio.qfe_blocks.inputs.live import alsa_trial
from gnuradio.qfe_blocks.monitor import graph, watch
from gnuradio.qfe_blocks.monitor.engine import open_monitor
from gnuradio.qfe_blocks.monitor.sources import card as card_source
from helpers.alsa_card import PERIOD_FRAMES, Card, grid
from helpers.archives import wait_for
from helpers.support import ROOT


@pytest.fixture
def card(tmp_path, monkeypatch):
    made = Card(tmp_path, grid(50, 1, 48_000), paced=True, repeats=1000)
    monkeypatch.setenv("ALSA_CONFIG_PATH", made.environment["ALSA_CONFIG_PATH"])
    return made


def readers(folder):
    """How often this process has the card open for reading, whether or not it is still there."""
    count = 0
    for link in Path("/proc/self/fd").iterdir():
        with suppress(OSError):
            if os.readlink(link).startswith(str(folder / "card.s32")):
                count += bool(link.lstat().st_mode & 0o400)
    return count


@contextmanager
def monitor(folder):
    args = _build_parser().parse_args(["live", "--device", "card", "--store", f"{folder}/store"])
    output = io.StringIO()
    with open_monitor(settings_from(args), output) as running:
        thread = threading.Thread(target=running.run, daemon=True)
        thread.start()
        try:
            yield running, output.getvalue
        finally:
            running.interrupted.set()
            thread.join()


def test_a_card_that_plays_or_is_absent_is_not_stalled(card):
    assert not alsa_trial.is_stalled("card", 60)
    assert card.periods_s
    assert not alsa_trial.is_stalled("absent", 60)


def main(folder):
    """In a process of its own, since ALSA reads its configuration once and a reader may stick."""
    watch._RETRY_S, graph._STUCK_AFTER_S, card_source._TRIAL_S = 0.01, 0.3, 0.3
    card = Card(folder, grid(50, 1, 48_000), paced=True, repeats=1000)
    os.environ.update(card.environment)
    trials, trial = [], alsa_trial.is_stalled
    alsa_trial.is_stalled = lambda *arguments: trials.append(trial(*arguments)) or trials[-1]
    gc.disable()  # a monitor that only waits may not collect for hours
    with monitor(folder) as (running, shown):
        wait_for(lambda: "tracking" in shown())
        with (folder / "card.s32").open("wb", buffering=0) as late:
            watch._STALL_S = running._patience_s = 0.5
            card.stall()
            wait_for(lambda: len(trials) >= 3)
            assert all(trials)
            assert (readers(folder), running.stuck) == (1, True)

            watch._STALL_S = running._patience_s = 60
            before = shown().count("tracking")
            card.replug()
            wait_for(lambda: shown().count("tracking") > before)
            assert readers(folder) == 2
            late.write(bytes(12 * PERIOD_FRAMES))
            wait_for(lambda: readers(folder) == 1)
            assert not running.stuck


def test_a_stall_costs_one_reader_until_its_read_returns(tmp_path):
    done = subprocess.run(
        [sys.executable, __file__, tmp_path],
        env=os.environ | {"PYTHONPATH": str(ROOT / "tests")},
        capture_output=True,
        text=True,
        timeout=200,
    )
    assert done.returncode == 0, done.stderr
    assert done.stderr.count("stopped giving samples") == done.stderr.count("card is back") == 1


if __name__ == "__main__":
    try:
        main(Path(sys.argv[1]))
    except BaseException:
        traceback.print_exc()
        os._exit(1)
