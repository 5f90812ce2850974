# SPDX-License-Identifier: GPL-3.0-or-later
"""The leap-second flags, with a made-up kernel that goes through adjtimex's states."""

import ctypes
import time
from types import SimpleNamespace

import pytest
from gnuradio import qfe_blocks
from gnuradio.qfe_blocks.timing import leap_seconds
from helpers.pmu_clients import GsfSequence, dissect
from helpers.pmu_messages import report

NEW_YEAR, DAY = 1_483_228_800, 86_400  # 2017 began after a leap second
INS, DEL, UNSYNC = 0x10, 0x20, 0x40


@pytest.fixture
def frames_at(monkeypatch):
    """Takes (seconds from the new year, the kernel's state, its status) for each frame."""

    def run(steps, replayed_s=0):
        block = qfe_blocks.pmu_server(0, report_rate=1)
        with GsfSequence(block.port) as pdc:
            frames = [pdc.configuration]
            for since_s, *kernel in steps:
                clock = SimpleNamespace(time=lambda s=since_s: NEW_YEAR + s, gmtime=time.gmtime)
                monkeypatch.setattr(leap_seconds, "time", clock)
                monkeypatch.setattr(leap_seconds, "kernel_state", lambda told=kernel: told)
                block.hand("reports", [report(0, utc_s=NEW_YEAR + since_s - replayed_s)])
                frames.append(pdc.receive())
        block.close()
        return frames

    return run


@pytest.mark.parametrize(("status", "state"), [(INS, 1), (DEL, 2)])
def test_a_leap_second_is_pending_and_then_has_occurred_for_a_day(
    frames_at, tmp_path, status, state
):
    steps = [(since_s, state, status) for since_s in (-3600, -61, -59, -2)]
    steps += [(0, 4, status), (5, 0, 0), (DAY - 1, 0, 0), (DAY, 0, 0)]
    _, *packets = dissect(frames_at(steps), tmp_path)
    shown = {
        flag: "".join(each[f"timeqal.ls{flag}"][0] for each in packets)
        for flag in ("pend", "occ", "dir")
    }
    direction = "00111110" if status == DEL else "00000000"
    assert shown == {"pend": "00110000", "occ": "00001110", "dir": direction}


@pytest.mark.parametrize(
    ("steps", "flags"),
    [
        pytest.param([(-3600, 1, INS), (-30, 0, 0), (5, 0, 0)], [0, 0, 0], id="cancelled"),
        pytest.param([(5, 4, INS)], [2], id="started just after"),
        pytest.param([(-1, 3, INS), (0, 0, 0)], [1, 2], id="started within it"),
        pytest.param([(-9, 5, INS | UNSYNC), (DAY - 9, 5, INS | UNSYNC)], [1, 2], id="left set"),
        pytest.param([(-9, -1, 0), (5, -1, 0)], [0, 0], id="the kernel refuses"),
    ],
)
def test_other_courses(frames_at, steps, flags):
    assert [frame[10] >> 4 for frame in frames_at(steps)[1:]] == flags


def test_a_replay_of_another_day_has_no_flags(frames_at):
    assert frames_at([(-9, 1, INS)], replayed_s=9 * DAY)[1][10] == 0


def test_the_kernel_is_only_read(monkeypatch):
    def adjtimex(pointer):
        assert not any(bytes(pointer._obj))
        words = ctypes.cast(pointer, ctypes.POINTER(ctypes.c_int))
        words[5 * ctypes.sizeof(ctypes.c_long) // ctypes.sizeof(ctypes.c_int)] = INS
        return 1

    assert leap_seconds.kernel_state()[0] in range(-1, 6)
    monkeypatch.setattr(leap_seconds, "_adjtimex", lambda: adjtimex)
    assert leap_seconds.kernel_state() == (1, INS)
