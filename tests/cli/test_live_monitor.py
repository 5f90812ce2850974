# SPDX-License-Identifier: GPL-3.0-or-later
"""`qfe live` as a monitor, from the command line to the store and the page."""

import re
import resource
import signal
import time
import urllib.request
from datetime import datetime, timezone

import comtrade
import numpy as np
import pytest
import soundfile
from gnuradio import blocks, qfe_blocks
from gnuradio.qfe_blocks.monitor.sources import card as card_source
from gnuradio.qfe_blocks.outputs.csv_format import LOG_HEADER
from gnuradio.qfe_blocks.outputs.store.reader import StoreReader
from gnuradio.qfe_blocks.signals.waveforms import PHASE_OFFSETS_RAD
from helpers.alsa_card import Card, grid
from helpers.archives import wait_for
from helpers.live_runs import live, running


@pytest.fixture
def store(tmp_path):
    return tmp_path / "store"


def rows(store):
    return list(StoreReader(store).rows())


def events(store, kind=None):
    return [each for each in StoreReader(store).events() if kind in (None, each["kind"])]


def volts(rate, duration_s, frequency_hz=50.0, level=lambda time_s: 1.0):
    """Three phases of 230 V. The frequency is a number, or a function of time as the level is."""
    time_s = np.arange(round(duration_s * rate)) / rate
    hertz = frequency_hz(time_s) if callable(frequency_hz) else np.full(len(time_s), frequency_hz)
    waves = 325.3 * level(time_s) * np.cos(2 * np.pi * np.cumsum(hertz) / rate + PHASE_OFFSETS_RAD)
    return waves + np.random.default_rng(0).normal(0, 0.1, waves.shape)


def wav(folder, voltages, rate):
    soundfile.write(folder / "grid.wav", voltages.T, rate, "FLOAT")
    return folder / "grid.wav"


def test_replayed_minute(tmp_path, store):
    def level(t):
        return 1 - 0.4 * ((t >= 10) & (t < 10.08)) - 1.0 * ((t >= 25) & (t < 25.7))

    def hertz(t):  # under 49.8 Hz from 42 to 50 s
        return np.interp(t, [40, 44, 48, 52], [50, 49.6, 49.6, 50])

    file = wav(tmp_path, volts(4000, 60, hertz, level), 4000)
    done = live("--replay", file, "--fast", "--store", store, "--report-rate", 1)
    assert (done.returncode, done.stderr) == (0, "")

    found, first_s = events(store), rows(store)[0].utc_s
    assert [each["kind"] for each in found] == ["dip", "interruption", "under_frequency"]
    truths = [(10, 0.08, 0.025), (25, 0.7, 0.025), (42, 8, 0.2)]
    for event, (start_s, duration_s, within_s) in zip(found, truths, strict=True):
        assert not event["active"]
        assert event["duration_s"] == pytest.approx(duration_s, abs=within_s)
        assert event["start_utc_s"] - first_s == pytest.approx(start_s + 0.5, abs=0.7)
        assert qfe_blocks.read_recording(store / event["capture"]).duration > 1
        assert comtrade.load(str(store / event["capture"])).analog_count == 3
        assert re.search(rf"^event .* {event['kind']}  [\d.]+ s", done.stdout, re.M)
    assert len(rows(store)) in (60, 61)


def test_fast_replay_keeps_the_files_time_and_its_last_moment(tmp_path, store):
    rate, start = 1200, datetime(2021, 3, 4, 5, 6, 7, tzinfo=timezone.utc).timestamp()
    voltages = volts(rate, 20, 60.01, lambda t: 1 - 0.5 * (t >= 19.8))
    table = np.vstack([start + np.arange(voltages.shape[1]) / rate, voltages]).T
    file, log = tmp_path / "grid.csv", tmp_path / "log.csv"
    np.savetxt(file, table, "%.6f", ",", header="time,Va,Vb,Vc", comments="")
    done = live("--replay", file, "--fast", "--store", store, "--csv", log, "--report-rate", 2)
    assert (done.returncode, done.stderr) == (0, "")

    assert [row.utc_s - start for row in rows(store)] == list(range(20))
    assert rows(store)[10].mean_hz == pytest.approx(60.01, abs=0.001)
    (dip,) = events(store)
    assert dip["start_utc_s"] - start == pytest.approx(19.8, abs=0.02)
    assert (store / dip["capture"]).exists()
    logged = log.read_text().splitlines()[1:]
    assert [float(line.split(",")[0]) for line in logged] == [n / 2 for n in range(40)]
    assert logged[-1].endswith("2021-03-04T05:06:26.500Z")
    assert re.search(r"Va 2(29|30)", done.stdout)


def test_replay_in_real_time_with_flags_that_override_the_file(tmp_path):
    file, started_s = wav(tmp_path, volts(2000, 30), 2000), time.monotonic()
    flags = ["--rate", 2400, "--nominal", 60, "--channels", 2, "--over-freq", 59.9]
    done = live("--replay", file, *flags, "--duration", 2)
    assert (done.returncode, done.stderr) == (0, "")
    assert time.monotonic() - started_s > 2
    assert re.search(r"(59\.99|60\.00)\d+ Hz .* tracking  ch2 2(29|30)[\d.]*\n", done.stdout)
    assert "over_frequency" in done.stdout


def test_simulation_shows_an_event_and_survives_a_rival_and_a_kill(tmp_path, store):
    flags = ["--simulate", "--rate", 4000, "--store", store]
    with running(tmp_path, *flags, "--http", 0) as (monitor, said):
        url = wait_for(lambda: re.search(r"http://\S+", said()))[0]
        rival = live(*flags)
        assert rival.returncode == 2
        assert re.fullmatch(r"qfe: error: .*monitor.*\n", rival.stderr)
        wait_for(lambda: any(each["capture"] for each in events(store, "dip")))
        with urllib.request.urlopen(f"{url}metrics", timeout=60) as page:
            assert b'kind="dip"' in page.read()
        monitor.send_signal(signal.SIGKILL)
        monitor.wait()
    shown = re.findall(r"^(\S+)Z  ", said(), re.M)[-1]
    kept = rows(store)
    assert kept[-1].utc_s + 1 >= datetime.fromisoformat(f"{shown}+00:00").timestamp() - 2
    assert live(*flags, "--duration", 2).returncode == 0
    assert len(rows(store)) > len(kept)


def test_unplugged_card_is_waited_for(tmp_path, store):
    card = Card(tmp_path, grid(50, 2, 48_000), paced=True, repeats=100)
    flags = ["--device", "card", "--store", store, "--http", 0, "--pmu", 0]
    with running(tmp_path, *flags, environment=card.environment) as (monitor, said):
        wait_for(lambda: "tracking" in said())
        card.unplug()
        unplugged_s = time.time()
        wait_for(lambda: "cannot record" in said() and events(store, "input_gap"))
        assert events(store, "input_gap")[0]["active"]
        with urllib.request.urlopen(re.search(r"http://\S+", said())[0], timeout=60) as page:
            assert page.status == 200
        replugged_s = time.time()
        card.replug()
        wait_for(lambda: any(row.utc_s > replugged_s and row.mean_hz for row in rows(store)))
        monitor.terminate()
        assert monitor.wait(60) == 0, said()
    (gap,) = events(store, "input_gap")
    assert not gap["active"]
    assert gap["start_utc_s"] == pytest.approx(unplugged_s, abs=2)
    assert replugged_s < gap["start_utc_s"] + gap["duration_s"] < time.time()
    assert said().count("cannot record") == said().count("the card is back") == 1
    assert not re.search("Traceback|ALSA lib|audio_alsa_source :error", said())


def test_card_whose_stream_ends_is_reopened(qfe, store, monkeypatch):
    """So GNU Radio meets a driver's error. ALSA's plugins cannot be made to give one."""

    class BriefCard(blocks.vector_source_f):
        samp_rate, period = 2000, 0.01

    def open_card(*_, **__):
        return BriefCard(grid(50, 1, 2000)[0])

    monkeypatch.setattr(card_source, "sound_card_source", open_card)
    log = store.parent / "log.csv"
    flags = ["--rate", 2000, "--channels", 1, "--duration", 2.5, "--csv", log]
    done = qfe("live", *flags, "--store", store)
    assert done.status == 0, done.err
    assert len(log.read_text().splitlines()) - 1 == 125
    assert events(store, "input_gap")
    assert not any(each["active"] for each in events(store))


def test_store_goes_on_while_the_log_is_full(tmp_path, store):
    log = tmp_path / "log.csv"
    log.write_text(LOG_HEADER + "\n" * (2**22 - 1000))
    flags = ["--simulate", "--rate", 2000, "--duration", 3, "--store", store, "--csv", log]
    done = live(*flags, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, [2**22] * 2))
    assert done.stderr.count("File too large; the log's rows wait") == 1
    assert done.returncode == 2  # in the end, those rows are lost
    assert len(rows(store)) >= 3


def test_card_that_is_missing_at_the_start(tmp_path, store):
    card = Card(tmp_path, grid(50, 0.1, 48_000))
    flags = ["--device", "absent", "--store", store]
    with running(tmp_path, *flags, environment=card.environment) as (monitor, said):
        wait_for(lambda: "`qfe live --list` shows the devices. Waiting for the card." in said())
        monitor.terminate()
        assert monitor.wait(60) == 0, said()
    assert [(each["kind"], each["active"]) for each in events(store)] == [("input_gap", False)]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--simulate", "--fast"], "--fast needs --replay"),
        (["--simulate", "--replay", "a.wav"], "give only one"),
        (["--replay", "absent.wav"], "absent.wav"),
        (["--replay", "a.wav", "--clock-ppm", "auto"], "not a recording"),
        (["--simulate", "--rocof", "0"], "--rocof must be"),
        (["--simulate", "--store", ""], "--store is empty"),
        (["--simulate", "--http", "eighty"], "eighty"),
    ],
)
def test_bad_monitor_arguments(qfe, arguments, words):
    qfe("live", *arguments).assert_refused(words)
