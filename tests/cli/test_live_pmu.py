# SPDX-License-Identifier: GPL-3.0-or-later
"""`qfe live` as a PMU, from ALSA to other people's readers of C37.118.2."""

import argparse
import json
import re
import socket
import time
import urllib.request
from datetime import datetime, timezone

import comtrade
import numpy as np
import pytest
from gnuradio import audio, gr
from gnuradio.qfe_blocks import sound_card_source
from gnuradio.qfe_blocks.blocks._base import Block
from gnuradio.qfe_blocks.cli.live.arguments import add_arguments, settings_from
from gnuradio.qfe_blocks.monitor.pacing import batch_s, period_for_class, report_rate_and_log_step
from gnuradio.qfe_blocks.monitor.sources import chosen_source
from gnuradio.qfe_blocks.monitor.sources.card_gathering import ReportPacedMonitor
from gnuradio.qfe_blocks.outputs.store.reader import StoreReader
from gnuradio.qfe_blocks.signals.waveforms import PHASE_OFFSETS_RAD
from gnuradio.qfe_blocks.timing.next_report import NextReport
from helpers.alsa_card import Card
from helpers.archives import wait_for
from helpers.live_runs import live, running
from helpers.pmu_clients import Concentrator, GsfSequence, dissect
from helpers.pmu_messages import OFF
from helpers.pps_signal import PpsCard

GRID_HZ, START_RAD = 50.15, 0.7


def true_phasors(time_s, rms):
    """One row a time: a, b, c and the positive sequence."""
    angles = 2 * np.pi * (GRID_HZ - 50) * time_s + START_RAD + PHASE_OFFSETS_RAD[[0, 1, 2, 0]]
    return (rms * np.exp(1j * angles)).T


def waves(time_s, rms, errors_deg=0.0):
    angles = 2 * np.pi * GRID_HZ * time_s + START_RAD + PHASE_OFFSETS_RAD + np.radians(errors_deg)
    return np.sqrt(2) * rms * np.cos(angles)


def pmu_port(said):
    return int(wait_for(lambda: re.search(r"is at 127.0.0.1:(\d+),", said()))[1])


def test_a_card_with_pps_gives_true_phasors(tmp_path):
    crystal, duration_s = PpsCard(ppm=80, drift_ppm_per_s=0), 25
    gains, errors_deg = np.array([[0.0015], [0.0016], [0.0014]]), np.array([[-2.0], [1.5], [3.0]])
    time_s = crystal.true_s(np.arange(duration_s * crystal.rate) / crystal.rate)
    card = Card(
        tmp_path,
        np.vstack([waves(time_s, 230 * gains, errors_deg), crystal.record(duration_s)]),
        paced=True,
        rate=crystal.rate * 1.00008,
        period_frames=144,
        start_s=crystal.start_s,
    )
    flags = ["--device", "card", "--pps", 4, "--pmu", 0, "--pmu-id", 7, "--profile", "protection"]
    flags += ["--input-gains", "0.0015,0.0016,0.0014", "--input-phases", "-2,1.5,3"]
    with (
        running(tmp_path, *flags, environment=card.environment) as (_, said),
        Concentrator(pmu_port(said), pmu_id=7) as client,
    ):
        while not client.read(1)[0].synchronised:
            pass
        readings = client.read(75)
        wait_for(lambda: re.search(r"time pps, locked, \+/- [\d.]+ us", said()))

    assert all(each.valid and each.synchronised for each in readings)
    since_s = np.array([each.utc_s - card.utc_second for each in readings])
    assert np.diff(since_s) == pytest.approx(0.02, abs=1e-6)
    errors = np.array([each.phasors for each in readings]) / true_phasors(since_s, 230) - 1
    assert np.abs(errors).max() < 0.01
    # Uncorrected, the card's clock would take 4 mHz off.
    assert np.mean([each.frequency_hz for each in readings]) == pytest.approx(GRID_HZ, abs=2e-4)
    assert len(dissect(client.frames, tmp_path)) > 75


def test_a_simulation_is_unsynchronised_and_has_no_card_clock(tmp_path):
    flags = ["--simulate", "--nominal", 60, "--rate", 2400, "--pmu", 0, "--pmu-basic-frames"]
    with running(tmp_path, *flags, "--http", 0) as (process, said):
        with Concentrator(pmu_port(said), mended=False) as client:
            readings = client.read(60)[-20:]
        url = wait_for(lambda: re.search(r"http://\S+", said()))[0]
        with urllib.request.urlopen(f"{url}api/live", timeout=60) as answer:
            now = json.load(answer)
        process.terminate()
        assert process.wait(60) == 0
    assert (client.config.get_data_rate(), client.config.get_id_code()) == (60, 1)
    assert np.diff([each.utc_s for each in readings]) == pytest.approx(1 / 60, abs=1e-6)
    assert not any(each.synchronised for each in readings)
    assert now["time"] == {
        "time_source": "system",
        "time_locked": False,
        "time_uncertainty_s": None,
    }
    assert "clock" not in said()


@pytest.mark.parametrize(("flags", "is_lost"), [("--device card", True), ("--simulate", False)])
def test_only_a_card_loses_samples_by_falling_behind(monkeypatch, flags, is_lost):
    monitor, health = chosen_source(parsed(f"{flags} --rate 1000")).monitor(), []
    monkeypatch.setattr(Block, "publish", lambda _, port, message: health.append(message))
    with monkeypatch.context() as patch:
        for chunk in range(1000):
            patch.setattr(time, "monotonic", lambda n=chunk: n / 100 + 0.3 * (n > 400))
            monitor.process(list(waves(np.arange(10) / 1000, 0.3).astype("f")), [])
    assert any("lost_samples" in each["warnings"] for each in health) == is_lost
    assert (health[-1]["lost_s"] > 0) == is_lost


def test_a_card_is_gathered_up_to_each_report_and_no_further(monkeypatch):
    class Gate:
        written = 0

        def set_output_multiple(self, multiple):
            self.multiple = multiple

    gate, rate, period, delay = Gate(), 48_000, 144, 1600
    source, due = chosen_source(parsed("--pmu 0")), NextReport(rate, 50, delay)
    monitor = ReportPacedMonitor(source, gate, period, 7, due)
    monitor.start()
    monkeypatch.setattr(Block, "publish", lambda *_: None)
    monkeypatch.setattr(time, "monotonic", lambda: gate.written / rate)
    instant, batches, lateness = 0, [], []
    while gate.written < 8 * rate:
        batches.append(gate.multiple)
        gate.written += gate.multiple
        monitor.process(list(np.zeros((3, gate.multiple), "f")), [])
        if instant + delay < gate.written:
            lateness.append(gate.written - instant - delay)
            monitor.hand("reports", [{"sample": instant, "clock_ppm": 0.0}])
            instant += 960 + 500 * (len(lateness) == 300)  # the time base leaps once
    assert set(batches[:100]) == {period}  # until the card has shown that it is read directly
    assert set(batches[-50:]) == {6 * period, 7 * period}
    assert max(lateness) <= period + 3


def test_a_replay_keeps_its_time_and_names_and_is_sent_in_volts(tmp_path):
    """The file is in kV, reads 2 % high, and dips to 85 % after 2 s."""
    start, rate = datetime(2021, 3, 4, 5, 6, 7, tzinfo=timezone.utc), 2000
    time_s = 0.123 + np.arange(3 * rate) / rate
    kilovolts = waves(time_s, 1.02 * 11) * np.where(time_s > 2.123, 0.85, 1)
    names = ["BUS1 UA", "BUS1 UB", "BUS1 UC"]
    channels = [f"{n},{name},,,kV,0.001,0,0,-32767,32767,1,1,P" for n, name in enumerate(names, 1)]
    stamp = "04/03/2021,05:06:07.123000"
    lines = ["Bay,1,1999", "3,3A,0D", *channels, "50", "1", f"{rate},{len(time_s)}", stamp, stamp]
    (tmp_path / "a.cfg").write_text("\n".join([*lines, "ASCII", "1\n"]))
    numbers = np.arange(len(time_s))
    table = np.c_[numbers + 1, 500 * numbers, np.round(1000 * kilovolts.T)]
    np.savetxt(tmp_path / "a.dat", table, "%d", ",")

    with socket.socket(type=socket.SOCK_DGRAM) as receiver:
        receiver.bind(("127.0.0.1", 0))
        receiver.settimeout(60)
        flags = ["--pmu", 0, "--pmu-rate", 10, "--pmu-udp", receiver.getsockname()[1]]
        flags += ["--input-gains", 1.02, "--nominal-voltage", 11, "--store", tmp_path / "store"]
        done = live("--replay", tmp_path / "a.cfg", "--fast", *flags)
        assert (done.returncode, done.stderr.count("\n")) == (0, 1), done.stderr
        frames = [receiver.recv(1000) for _ in range(19)]
    assert "time recording, not locked" in done.stdout

    dissect(frames, tmp_path, udp=True)
    layout = [("head", "V6"), ("soc", ">u4"), ("fraction", ">u4"), ("stat", ">u2")]
    data = np.frombuffer(b"".join(frames[6:]), [*layout, ("phasors", ">c8", 4), ("rest", "V10")])
    since_s = data["soc"] - start.timestamp() + (data["fraction"] & 0xFFFFFF) / 1e6
    assert np.diff(since_s) == pytest.approx(0.1)
    assert set(data["stat"] & 0xF000) == {0x2000}  # valid, and unsynchronised
    assert np.abs(data["phasors"] / true_phasors(since_s, 11_000) - 1).max() < 0.002

    (dip,) = StoreReader(tmp_path / "store").events()
    assert (dip["kind"], dip["value"]) == ("dip", pytest.approx(85, abs=0.5))
    capture = comtrade.load(str(tmp_path / "store" / dip["capture"]))
    assert capture.analog_channel_ids == names
    assert np.max(capture.analog) == pytest.approx(11 * np.sqrt(2), rel=0.002)


def parsed(flags):
    add_arguments(parser := argparse.ArgumentParser())
    return settings_from(parser.parse_args(flags.split()))


@pytest.mark.parametrize(
    ("flags", "period_s"),
    [
        ("--pmu 0 --profile protection", 0.003),
        ("--pmu 0 --profile protection --nominal 60", 0.002),
        ("--pmu 0 --profile protection --pmu-rate 25", None),
        ("--pmu 0 --profile measurement", 0.005),
        ("--pmu 0", None),
        ("--profile protection", None),
    ],
)
def test_the_period_is_short_only_where_that_meets_a_class(flags, period_s):
    assert period_for_class(parsed(flags), 48_000) == period_s


@pytest.mark.parametrize(
    ("flags", "expected_s"),
    [
        ("", 0.2),
        ("--profile measurement", 0.2),
        ("--profile protection", 0),
        ("--pmu 0", 0.1),
        ("--pmu 0 --pmu-rate 100", 0.03),
        ("--pmu 0 --profile protection", 0.003),
        ("--pmu 0 --profile measurement --pmu-rate 100", 0),
    ],
)
def test_samples_gather_only_as_long_as_latency_allows(flags, expected_s):
    assert batch_s(parsed(flags), 48_000) == expected_s


@pytest.mark.parametrize(
    ("flags", "rate_and_step"),
    [
        ("--pmu 0 --report-rate 1", (50, 50)),
        ("--pmu 0 --report-rate 100", (100, 1)),
        ("--pmu 0 --pmu-rate 100", (100, 2)),
        ("--pmu 0 --pmu-rate 10 --report-rate 1", (10, 10)),
        ("--pmu 0 --pmu-rate 10 --report-rate 1 --http 0", (50, 50)),
        ("--pmu 0 --pmu-rate 30", (150, 3)),
    ],
)
def test_one_series_of_reports_serves_frames_log_and_events(flags, rate_and_step):
    assert report_rate_and_log_step(parsed(flags), 50) == rate_and_step


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--pps 3", "one of --channels 1,2,3"),
        ("--pps 0", "number from 1"),
        ("--pps 4 --clock-ppm auto", "corrects the card's clock itself"),
        ("--pps 4 --simulate", "needs a card"),
        ("--simulate --pmu-udp 4713", "needs --pmu"),
        ("--simulate --pmu 0 --pmu-id 0", "--pmu-id must be"),
        ("--simulate --pmu 0 --nominal 400", "50 and 60"),
        ("--simulate --pmu 0 --report-rate 7", "one divides the other"),
        ("--simulate --input-gains 1,2", "--input-gains must list a number for each of 3"),
        ("--simulate --input-gains 1,0,1", "--input-gains must be"),
        ("--simulate --input-phases nan", "--input-phases must be"),
    ],
)
def test_refusals(qfe, flags, words):
    qfe("live", *flags.split()).assert_refused(words)


def test_a_short_period_keeps_the_buffer_and_leaves_other_sources_alone(monkeypatch):
    asked, source = [], audio.source

    def spy(*arguments):
        settings = (
            gr.prefs().get_double("audio_alsa", key, 0) for key in ("period_time", "nperiods")
        )
        asked.append(np.prod(list(settings)))
        return source(*arguments)

    monkeypatch.setattr(audio, "source", spy)
    cards = [sound_card_source(48_000, "null", period=period) for period in (None, 0.003, None, 1)]
    usual_s = cards[0].period
    assert [card.period for card in cards] == [usual_s, 0.003, usual_s, usual_s]
    assert asked == pytest.approx([asked[0]] * 4, abs=0.003)


def test_a_concentrator_that_commands_over_tcp_and_takes_data_over_udp(tmp_path):
    with socket.socket(type=socket.SOCK_DGRAM) as receiver:
        receiver.bind(("127.0.0.1", 0))
        receiver.settimeout(60)
        flags = ["--simulate", "--rate", 2400, "--profile", "protection", "--pmu", 0]
        flags += ["--pmu-udp", receiver.getsockname()[1], "--pmu-udp-on-command"]
        with (
            running(tmp_path, *flags, "--pmu-location", "-33.875,-70.5") as (_, said),
            GsfSequence(pmu_port(said)) as pdc,
        ):
            frames = [pdc.configuration, receiver.recv(1000)]
            pdc.order(OFF)
    config, data = dissect(frames, tmp_path, udp=True)
    fields = ("pmu_latitude", "pmu_longitude", "pmu_elevation", "svc_class")
    assert [config[f"conf.{key}"][0] for key in fields] == ["-33.875", "-70.5", "inf", "Protection"]
    assert len(data["phasor"]) == 4


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--pmu-location 1,2", "--pmu-location needs --pmu"),
        ("--pmu 0 --pmu-location 91,2", "latitude of --pmu-location"),
        ("--pmu 0 --pmu-location 48", "latitude, longitude"),
        ("--pmu 0 --pmu-udp-on-command", "needs --pmu-udp"),
    ],
)
def test_wrong_settings_for_a_concentrator_are_named(flags, words):
    with pytest.raises(ValueError, match=words):
        parsed(flags)
