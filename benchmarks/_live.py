# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs `qfe live` on a simulated card in real time, with clients, and reads its CPU time."""

import json
import os
import re
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.request import urlopen

import numpy as np
import pytest
from _tables import ROOT
from gnuradio.qfe_blocks.monitor.pacing import period_for_class
from gnuradio.qfe_blocks.monitor.settings import MonitorSettings

sys.path.insert(0, str(ROOT / "tests"))
from helpers.alsa_card import Card, grid
from helpers.live_runs import COMMAND
from helpers.merging_unit import MergingUnit, own_network
from helpers.pmu_messages import ON, command

RATE = 48_000
_SETTLE_S, _SPELL_S, _SPELLS = 5, 10, 3
_PAGE_POLL_S = 0.5  # as page.js
_CARD = ("--device", "card", "--channels", "1,2,3")
_LOG = ("--csv", "log.csv")
_CLASS_P = ("--pmu", "0", "--profile", "protection")
_MONITOR = ("--store", "store", "--http", "0", "--pmu", "0")

CPU_HEADER = ["`qfe live`", "At most, %", "CPU, % of a core"]
_CPU_CASES = (
    ("with a log of 50 rows a second", 3, (*_CARD, *_LOG)),
    ("the same on a terminal", 3, (*_CARD, *_LOG)),
    ("with the store, an open page and one PMU client", 6, (*_CARD, *_MONITOR)),
    ("`--profile protection`, with that log", "", (*_CARD, *_LOG, "--profile", "protection")),
    ("as class P, with one PMU client", "", (*_CARD, *_CLASS_P)),
    ("`--simulate`", "", ("--simulate",)),
)
_BUS = ("--sv", "lo", "--store", "store")
_BUS_CASES = (
    ("`--sv --store`, 4000 frames a second", _BUS),
    ("the same with one PMU client", (*_BUS, "--pmu", "0")),
    ("the same as class P", (*_BUS, *_CLASS_P)),
)


@contextmanager
def live_on_card(
    voltages: np.ndarray, flags: Sequence[str], output: int = subprocess.DEVNULL, **card: Any
) -> Iterator[subprocess.Popen]:
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | Card(Path(folder), voltages, paced=True, **card).environment
        with subprocess.Popen(
            [*COMMAND, *flags],
            cwd=folder,
            env=environment | {"TERM": "xterm"},
            stdout=output,
            stderr=subprocess.PIPE,
            text=True,
        ) as live:
            try:
                yield live
            finally:
                live.kill()


def period_frames(profile: str) -> int:
    """What `qfe live --pmu` reads at once, and so what the simulated card has to give."""
    return round(RATE * period_for_class(MonitorSettings(pmu="0", profile=profile), RATE))


def next_port(live: subprocess.Popen) -> int:
    """The next that it says it serves on."""
    return next(
        int(found[1]) for line in live.stderr if (found := re.search(r" is at \S+:(\d+)", line))
    )


def pmu_frames(port: int) -> Iterator[bytes]:
    """Each without its first four bytes."""
    with socket.create_connection(("127.0.0.1", port), timeout=60) as client:
        client.sendall(command(ON))
        while size := int.from_bytes(client.recv(4, socket.MSG_WAITALL)[2:], "big"):
            yield client.recv(size - 4, socket.MSG_WAITALL)


def cpu_s(process: subprocess.Popen) -> float:
    """Over all threads."""
    if process.poll() is not None:
        raise SystemExit(f"qfe live ended: {process.stderr.read()}")
    fields = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def cpu_rows() -> Iterator[list[object]]:
    for label, most, flags in _CPU_CASES:
        yield [label, most, _cpu_percent(flags, on_terminal="terminal" in label)]
    for label, flags in _BUS_CASES:
        try:
            with own_network(), MergingUnit(freq_hz=50):
                yield [label, "", _cpu_percent(flags, on_terminal=False)]
        except pytest.skip.Exception:
            yield [label, "", "needs root"]


def _cpu_percent(flags: Sequence[str], on_terminal: bool) -> float:
    screen, output = os.openpty() if on_terminal else os.pipe()
    period = {"period_frames": period_frames("protection")} if set(_CLASS_P) <= set(flags) else {}
    with live_on_card(grid(50.1, 10, RATE), flags, output, repeats=100, **period) as live:
        os.close(output)
        _drain(iter(lambda: os.read(screen, 1 << 16), b""))
        kinds = {"--pmu": pmu_frames, "--http": _page_views}  # in the order that they open
        clients = [_drain(kinds[flag](next_port(live))) for flag in kinds if flag in flags]
        time.sleep(_SETTLE_S)
        readings_s = [cpu_s(live)]
        for _ in range(_SPELLS):
            time.sleep(_SPELL_S)
            readings_s.append(cpu_s(live))
        if not all(client.is_alive() for client in clients):
            raise SystemExit("a client of qfe live was cut off")
    return 100 * float(np.median(np.diff(readings_s))) / _SPELL_S


def _page_views(port: int) -> Iterator[object]:
    since_s = 0.0
    while True:
        with urlopen(f"http://127.0.0.1:{port}/api/live?since={since_s}", timeout=60) as answer:
            since_s = json.load(answer)["utc_s"] or 0.0
        yield time.sleep(_PAGE_POLL_S)


def _drain(items: Iterator[object]) -> threading.Thread:
    def take_all() -> None:
        with suppress(OSError):  # the process has been ended
            for _ in items:
                pass

    thread = threading.Thread(target=take_all, daemon=True)
    thread.start()
    return thread
