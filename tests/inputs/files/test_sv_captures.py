# SPDX-License-Identifier: GPL-3.0-or-later
"""Sampled values in pcap and pcapng, against known truth and against Wireshark."""

import json
import random
import shutil
import struct
import subprocess
import tracemalloc

import numpy as np
import pytest
from gnuradio.qfe_blocks import read_recording
from helpers import sv_frames as sv
from helpers.support import real_recording
from helpers.sv_fuzzing import check_capture

COUNTS = sv.le_counts(4000, 400)
PACKETS = sv.packets(COUNTS, 4000, 3800)
OTHER_TRAFFIC = [(sv.START_S, bytes(12) + b"\x08\x06" + bytes(46)), (sv.START_S, b"")]
HSR = b"\x89\x2f\x00\x70\x12\x34"


@pytest.fixture
def capture(tmp_path):
    def write(data, name="bus.cfg"):
        (tmp_path / name).write_bytes(data if isinstance(data, bytes) else sv.pcap(data))
        return tmp_path / name

    return write


def assert_holds(recording, counts):
    np.testing.assert_array_equal(recording.voltages, (counts[4:7] * 0.01).astype(np.float32))


def by_tshark(path):
    if not shutil.which("tshark"):
        pytest.skip("tshark is not installed")
    command = ["tshark", "-n", "-r", path, "-o", "sv.decode_data_as_phsmeas:TRUE"]
    command += ["-Y", "sv && !_ws.malformed", "-T", "fields", "-e", "sv.meas_value"]
    text = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return np.array(text.replace(",", " ").split(), int).reshape(-1, 8).T


def cooked(link):
    return [(stamp_s, sv.cooked(frame, link)) for stamp_s, frame in PACKETS]


CONTAINERS = {
    "pcap": lambda: sv.pcap(OTHER_TRAFFIC + PACKETS),
    "big-endian nanoseconds": lambda: sv.pcap(PACKETS, ">", nano=True),
    "cooked": lambda: sv.pcap(cooked(113), link=113),
    "cooked 2": lambda: sv.pcapng(cooked(276), links=(1, 276)),
    "sections": lambda: (
        sv.pcapng(PACKETS[:90], ">", 9, links=(113, 1))
        + sv.block(5, bytes(12), ">")
        + sv.pcapng(PACKETS[90:], "<", 128 + 20, offset_s=10**9)
    ),
}


@pytest.mark.parametrize("container", CONTAINERS)
def test_containers_whatever_their_name(capture, container):
    recording = read_recording(capture(CONTAINERS[container]()))
    assert_holds(recording, COUNTS)
    assert (recording.samp_rate, recording.unit, recording.station) == (4000, "V", "MU01")
    assert recording.start_time.isoformat() == "2023-11-14T22:13:20.950000+00:00"
    assert recording.warnings == ()


def test_tshark_reads_every_framing_as_we_do(capture):
    framings = [
        {},
        {"framing": {"tags": sv.VLAN}, "per_frame": 8},
        {"framing": {"tags": b"\x88\xa8\0\1" + sv.VLAN}, "per_frame": 2, "long_form": True},
        {"framing": {"tags": sv.VLAN + HSR}, "stated_rate": 4000},
        {"framing": {"trailer": b"\0\1\xa0\x70\x88\xfb"}},
    ]
    packets = []
    for n, framing in enumerate(framings):
        packets += sv.packets(COUNTS[:, 80 * n : 80 * n + 80], 4000, 3800 + 80 * n, **framing)
    path = capture(sv.pcapng(packets[:50], ">", 9) + sv.pcapng(packets[50:]), "bus.pcapng")
    assert_holds(read_recording(path), COUNTS)
    np.testing.assert_array_equal(by_tshark(path), COUNTS)


def test_a_real_merging_unit(qfe):
    path = real_recording("digital-it/E_pcap.pcapng")
    (outcome,) = json.loads(qfe("analyze", path, "--json").out)
    assert outcome["mean_hz"] == pytest.approx(49.9998, abs=0.001)
    counts = by_tshark(path)
    assert_holds(read_recording(path), counts)
    amps = read_recording(path, "IA,IB,IC").voltages
    np.testing.assert_array_equal(amps, (counts[:3] * 0.001).astype(np.float32))


@pytest.mark.parametrize(
    ("rate", "per_frame", "hz"),
    [
        (4800, 1, 60),
        (4800, 2, 50),
        (5760, 1, 60),
        (12800, 8, 50),
        (14400, 6, 60),
        (15360, 8, 60),
        (8000, 4, 50),
        (96000, 1, 50),
    ],
)
def test_rates(capture, rate, per_frame, hz):
    counts = sv.le_counts(rate, rate // 25, hz)
    recording = read_recording(capture(sv.packets(counts, rate, rate - 96, per_frame=per_frame)))
    assert (recording.samp_rate, recording.nominal_freq, recording.warnings) == (rate, hz, ())
    assert_holds(recording, counts)


def test_a_rate_that_smpcnt_does_not_show(capture, qfe):
    packets = sv.packets(COUNTS, 4800, 100)
    recording = read_recording(capture(packets))
    assert recording.samp_rate == 4800
    assert "4800 S/s fits the packets' times" in recording.warnings[0]
    path = capture([(0, frame) for _, frame in packets])
    qfe("analyze", path).assert_refused("smpCnt", "--rate")
    assert "--rate" in qfe("info", path).out
    recording = read_recording(path, samp_rate=4800)
    assert_holds(recording, COUNTS)
    assert (recording.samp_rate, recording.start_time) == (4800, None)
    stated = [(0, frame) for _, frame in sv.packets(COUNTS, 4800, stated_rate=4800)]
    assert read_recording(capture(stated)).samp_rate == 4800


def test_a_counter_that_runs_free(capture):
    recording = read_recording(capture(sv.packets(COUNTS, 4000, 65400, wraps_at=65536)))
    assert recording.samp_rate == 4000
    assert_holds(recording, COUNTS)


def long_packets(rate, first, hz=50.0, **options):
    counts = sv.le_counts(rate, round(0.7 * rate), hz)
    return counts, sv.packets(counts, rate, first, **options)


@pytest.mark.parametrize(
    ("rate", "options", "words"),
    [
        (4800, {"wraps_at": 4000}, "smpCnt wraps at 4000, but 4800 S/s fits"),
        (4000, {"wraps_at": 4800}, "smpCnt wraps at 4800, but 4000 S/s fits"),
        (4000, {"wraps_at": 4001}, "smpCnt wraps at 4001, but 4000 S/s fits"),
        (4800, {"stated_rate": 4000}, "smpRate states 4000, but 4800 S/s fits"),
        (4000, {"wraps_at": 65535}, "4000 S/s fits"),
        (4000, {"wraps_at": 65535, "stated_rate": 4000}, None),
        (4000, {"wraps_at": 5000, "stated_rate": 4000}, None),
    ],
)
def test_the_witnesses_of_the_rate_are_compared(capture, rate, options, words):
    counts, packets = long_packets(rate, options.get("wraps_at", rate) - 900, **options)
    recording = read_recording(capture(packets))
    assert recording.samp_rate == rate
    assert [words in text for text in recording.warnings] == [True] * bool(words)
    assert_holds(recording, counts)


def test_a_replay_at_another_speed_keeps_its_rate(capture):
    packets = [(sv.START_S + (at_s - sv.START_S) * 1.5, frame) for at_s, frame in PACKETS]
    recording = read_recording(capture(packets))
    assert recording.samp_rate == 4000
    assert "arrive at about 2667 S/s" in recording.warnings[0]


@pytest.mark.parametrize(
    ("first", "wraps_at"), [(2000, 4000), (2130, 4000), (0, 4000), (9000, 65535)]
)
def test_frames_that_come_in_bursts(capture, first, wraps_at):
    counts, packets = long_packets(4000, first, wraps_at=wraps_at)
    bursts = [
        (sv.START_S + n // 400 / 10 + n % 400 * 3e-5, each[1]) for n, each in enumerate(packets)
    ]
    recording = read_recording(capture(bursts))
    assert recording.samp_rate == 4000
    assert_holds(recording, counts)


def test_lost_invalid_repeated_and_reordered(capture):
    quality = np.zeros_like(COUNTS)
    quality[4, 10], quality[5, 11], quality[6, 12], quality[7] = 1, 2, sv.QUESTIONABLE, 0x2000
    packets = sv.packets(COUNTS, 4000, 3800, quality=quality)
    packets[:4], packets[198:203] = packets[3::-1], packets[202:197:-1]
    del packets[50:60]
    later = sv.packets(COUNTS, 4000, 4200 + 40 * 4000)
    recording = read_recording(capture(packets + packets[100:150] + later))
    expected = np.hstack([COUNTS, np.full((8, 40 * 4000), np.nan), COUNTS])
    expected[:, 50:60] = expected[4, 10] = expected[5, 11] = np.nan
    assert_holds(recording, expected)
    for words in ("160010 samples are lost", "50 repeated", "2 samples are marked invalid"):
        assert words in " ".join(recording.warnings)


def test_test_and_simulation_are_passing_states(capture):
    counts = sv.le_counts(4000, 2000)
    quality = np.zeros_like(counts)
    quality[:2, 1200:1600] = sv.TEST
    real = sv.packets(counts, 4000, 3800, quality=quality)
    test_set = sv.packets(-counts, 4000, 3800, framing={"simulated": True, "sender": 9})
    test_set = [(at_s + 1e-4, frame) for at_s, frame in test_set]
    recording = read_recording(capture(sorted(real[800:] + test_set[:1000])))
    assert_holds(recording, np.hstack([-counts[:, :800], counts[:, 800:]]))
    assert [text.removeprefix("stream MU01: ") for text in recording.warnings] == [
        "400 samples of IA, IB are marked as test values, between 0.300 and 0.400 s, but kept",
        "800 samples of all channels are marked as simulated, between 0.000 and 0.200 s, but kept",
        "200 simulated samples came beside real ones, and are left out",
    ]


def test_each_stream_is_a_set_with_its_own_clock(capture, qfe):
    def stream(rate, hz, first, volts=63_500, **options):
        counts = sv.le_counts(rate, rate // 2, hz, volts=volts)
        return sv.packets(counts, rate, first, per_frame=2, **options)

    packets = stream(4000, 50.3, 2900, framing={"simulated": True}, sv_id="MU03")
    packets += stream(4000, 50.4, 2900, quality=sv.TEST, sv_id="MU04")
    packets += stream(4000, 50.5, 3000, framing={"simulated": True, "sender": 9})
    packets += stream(4000, 50, 2900, volts=0, sv_id="I1 freq")
    packets += stream(4000, 50.1, 3000)
    packets += stream(4800, 59.9, 4200, framing={"sender": 2})
    packets += sv.packets(COUNTS[:, :1], 4000, sv_id="\x1b[2J")
    path = capture(sorted(packets, key=lambda packet: packet[0]))
    sets = json.loads(qfe("analyze", path, "--json").out)[0]["sets"]
    assert [each["station"] for each in sets] == [
        "MU01#1", "MU01#2", "I1 freq", "MU04", "MU03"
    ]  # fmt: skip
    assert [each["mean_hz"] for each in sets] == pytest.approx(
        [50.1, 59.9, None, 50.4, 50.3], abs=0.001
    )
    assert sets[1]["start_time"].endswith("20.875000+00:00")
    plotted = qfe("analyze", path, "--plot", path.with_suffix(".png"))
    assert "MU01#2: 0.500 s at 4800 S/s, from 2023" in plotted.out
    assert "own start, up to 0.150 s apart" in plotted.err
    info = qfe("info", path)
    assert "4800 S/s" in info.out
    assert "is left out" in info.err
    assert "\x1b" not in info.out + info.err
    qfe("analyze", path, "--channels", "MU01#1 UA,MU01#2 UB").assert_refused("one stream")


@pytest.mark.parametrize(
    ("rows", "chosen"),
    [([0, 1, 2, 4, 5, 6], "456"), ([4, 5, 6, 7], "123"), ([0, 4], "2"), ([4], "1")],
)
def test_other_data_sets(capture, rows, chosen):
    recording = read_recording(capture(sv.packets(COUNTS[rows], 4800, 4700, per_frame=2)))
    assert recording.channels == tuple(f"CH{n}" for n in chosen)
    np.testing.assert_array_equal(recording.voltages[0], COUNTS[4])
    assert "counts" in recording.warnings[0]


def test_folders(capture, qfe, tmp_path):
    for name in ("a.pcap", "b.pcap01", "c"):
        capture(PACKETS, name)
    capture(b"no recording", "notes")
    assert len(qfe("analyze", tmp_path, "--csv", "-").rows) == 3


@pytest.mark.parametrize("write", [sv.pcap, sv.pcapng])
def test_a_cut_or_forged_end_loses_nothing_before_it(capture, write):
    whole = write(PACKETS)
    for cut in (1, 70, len(whole) - len(write(PACKETS[:-1])) - 3):
        recording = read_recording(capture(whole[:-cut]))
        assert_holds(recording, COUNTS[:, :-1])
        assert "cut off" in recording.warnings[0]
    tracemalloc.start()
    recording = read_recording(capture(whole + struct.pack("<4I", 6, *[0xFFFFFFF0] * 3)))
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 20e6
    assert_holds(recording, COUNTS)
    assert "damaged near byte" in recording.warnings[0]


def test_refusals(capture, qfe):
    qfe("info", capture(OTHER_TRAFFIC)).assert_refused("no IEC 61850-9-2")
    qfe("info", capture([(t, f[:64]) for t, f in PACKETS])).assert_refused("captured in part")
    qfe("info", capture(sv.pcap(PACKETS, link=105))).assert_refused("link type 105")
    qfe("info", capture(b"\x1f\x8b", "a.pcap")).assert_refused("neither pcap")
    a_year_on = sv.packets(COUNTS, 4000, 4000 * 31_000_000 + 1000)
    qfe("info", capture(PACKETS + a_year_on)).assert_refused("gaps", "limit")


def test_damaged_captures(tmp_path):
    read = [check_capture(random.Random(seed), tmp_path / "capture") for seed in range(100)]
    assert 20 < sum(read) < 100
