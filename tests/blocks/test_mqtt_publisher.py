# SPDX-License-Identifier: GPL-3.0-or-later
import math
import re
import signal
import subprocess
import sys
import threading

import jinja2
import numpy as np
import pmt
import pytest
import soundfile
from gnuradio import blocks, gr, qfe_blocks
from gnuradio.qfe_blocks.analysis.events.event import Event
from gnuradio.qfe_blocks.blocks._messages import to_pmt
from gnuradio.qfe_blocks.outputs.mqtt import connection, publisher
from helpers.archives import wait_for
from helpers.flowgraphs import messages_from
from helpers.mosquitto import PASSWORD, USER, Mosquitto, strict_json

pytest.importorskip("paho.mqtt")
UTC_S = 1_800_000_000.0


@pytest.fixture
def idle_broker(tmp_path):
    broker = Mosquitto(tmp_path)
    yield broker
    broker.close()


@pytest.fixture
def broker(idle_broker):
    idle_broker.start()
    return idle_broker


@pytest.fixture
def connect(idle_broker, monkeypatch):
    monkeypatch.delenv("QFE_MQTT_PASSWORD", raising=False)
    monkeypatch.setattr(publisher, "_FIRST_RETRY_S", 0.02)
    monkeypatch.setattr(publisher, "_LONGEST_RETRY_S", 0.05)
    monkeypatch.setattr(publisher, "_HOME_RETURN_S", 0.1)
    made = []

    def make(url=idle_broker.url, **settings):
        made.append(qfe_blocks.mqtt_publisher(url, **settings))
        made[-1].start()
        return made[-1]

    yield make
    for block in made:
        block.close()


def give(block, port, message):
    block._handlers[port](to_pmt(message))
    assert block.error is None


def report(second=0, status="tracking"):
    values = {"frequency_hz": 49.9, "rocof_hz_per_s": 0.1, "rms": (1.0, 2.0), "unbalance": 0.02}
    return {"utc_s": UTC_S + second, "status": status, **values}


def dip(name="a", **changes):
    return vars(Event("dip", 1.0, start_utc_s=UTC_S, id=name, **changes))


def await_retries(monkeypatch):
    opened, real = [], connection.Connection.open
    monkeypatch.setattr(connection.Connection, "open", lambda self: opened.append(1) or real(self))
    wait_for(lambda: len(opened) > 2)


def test_a_reading_a_second_and_null_once_the_signal_is_gone(broker, connect):
    seen, block = broker.watch(), connect(broker.url + "/grid/cellar")
    wait_for(lambda: seen.texts("grid/cellar/status"))
    time_s = np.arange(8 * 2000) / 2000
    waves = [325 * np.cos(2 * np.pi * (50.2 * time_s - n / 3)) * (time_s < 4) for n in range(3)]
    reports = messages_from([qfe_blocks.frequency_estimator(2000)], "reports", waves)
    for each in reports:
        give(block, "reports", each | {"utc_s": UTC_S + each["time_s"] + 1e-3})
    block.close()
    wait_for(lambda: "offline" in seen.texts("grid/cellar/status"))
    readings = seen.json("grid/cellar/reading")
    assert [each["utc"][:19] for each in readings] == [f"2027-01-15T08:00:0{n}" for n in range(8)]
    assert readings[2]["frequency_hz"] == pytest.approx(50.2, abs=1e-3)
    assert readings[2]["voltage"] == pytest.approx(325 / math.sqrt(2), rel=1e-3)
    assert readings[-1]["status"] == "no_signal"
    for key in ("frequency_hz", "rocof_hz_per_s", "voltage", "unbalance"):
        assert readings[-1][key] is None
    assert not block._notices


def test_a_reading_has_the_bounds_of_its_estimate(broker, connect):
    seen, block = broker.watch(), connect()
    seen.await_status("online")
    bounds = {"frequency_uncertainty_hz": 0.002, "rocof_uncertainty_hz_per_s": 0.03}
    for each in (report(0) | bounds, report(1, "acquiring") | bounds, report(2)):
        give(block, "reports", each)
    found = [[each[key] for key in bounds] for each in seen.json("qfe/reading", 3)]
    assert found == [[0.002, 0.03], [None, None], [None, None]]


def test_it_outlasts_a_flowgraph(broker, connect):
    seen, block = broker.watch(), connect()
    seen.await_status("online")
    for _ in range(2):
        before = len(seen.texts("qfe/reading"))
        messages_from([qfe_blocks.frequency_estimator(2000), block], None, np.zeros((3, 6000)))
        seen.json("qfe/reading", before + 1)
    assert seen.texts("qfe/status") == ["online"]


def test_null_when_the_reports_stop(broker, connect, monkeypatch):
    monkeypatch.setattr(publisher, "_SILENCE_S", 0.05)
    seen, block = broker.watch(), connect()
    seen.await_status("online")
    give(block, "reports", report())
    last = seen.json("qfe/reading", 2)[-1]
    assert (last["status"], last["frequency_hz"]) == ("no_input", None)


def test_what_home_assistant_makes_of_it(broker, connect):
    seen, block = broker.watch(), connect()
    seen.await_status("online")
    give(block, "reports", report())
    give(block, "health", {"warnings": {"lost_samples": "lost some"}})
    give(block, "health", {"warnings": {}})
    give(block, "reports", report(1, "acquiring"))
    give(block, "events", dip())
    give(block, "events", dip(active=False, duration_s=0.08, capture="captures/a.cfg"))
    start, end = seen.json("qfe/event", 2)
    assert (start["value"], start["capture"], start["active"]) == (None, None, True)
    assert (end["duration_s"], end["capture"], end["active"]) == (0.08, "captures/a.cfg", False)
    seen.json("qfe/reading", 2)

    states, configs = {}, {}
    for topic, text in seen.messages:
        if found := re.fullmatch(r"homeassistant/\w+/[\w-]+/([\w-]+)/config", topic):
            configs[found[1]] = config = strict_json(text)
            assert seen.texts(config["availability_topic"]) == ["online"]
            template = jinja2.Template(config["value_template"], undefined=jinja2.StrictUndefined)
            values = seen.json(config["state_topic"])
            states[found[1]] = [template.render(value_json=value) for value in values]
    fired, update = states.pop("event")
    assert (strict_json(fired)["event_type"], update) == ("dip", "")
    assert "dip" in configs["event"]["event_types"]
    assert states == {
        "frequency": ["49.9", "None"],
        "rocof": ["0.1", "None"],
        "voltage": ["1.5", "1.5"],
        "unbalance": ["2.0", "None"],
        "status": ["tracking", "acquiring"],
        "input": ["OFF", "ON"],
    }

    topic = "homeassistant/sensor/qfe_qfe/frequency/config"
    broker.publish("homeassistant/status", "online")
    seen.json(topic, 2)
    latecomer = broker.watch()
    latecomer.json(topic)
    latecomer.await_status("online")
    assert not latecomer.texts("qfe/reading")


def test_discovery_can_be_off(broker, connect):
    seen = broker.watch()
    connect(discovery_prefix="")
    seen.await_status("online")
    assert {topic for topic, _ in seen.messages} == {"ready", "qfe/status"}


@pytest.mark.parametrize("killed", [True, False])
def test_offline_however_the_process_ends(broker, killed):
    seen = broker.watch()
    code = f"import gnuradio.qfe_blocks as q; q.mqtt_publisher({broker.url!r}).start(); input()"
    with subprocess.Popen([sys.executable, "-c", code], stdin=subprocess.PIPE) as child:
        seen.await_status("online")
        if killed:
            child.kill()
        child.communicate(b"\n")
    assert child.returncode == (-signal.SIGKILL if killed else 0)
    seen.await_status("online", "offline")
    broker.watch().await_status("offline")


def test_the_late_will_of_an_earlier_run_is_corrected(broker, connect):
    seen = broker.watch()
    connect()
    seen.await_status("online")
    broker.publish("qfe/status", "offline", "-r")
    seen.await_status("offline", "online")


@pytest.mark.parametrize("at_start", [True, False])
def test_a_dead_broker(broker, connect, monkeypatch, at_start):
    seen = broker.watch()
    if not at_start:
        block = connect()
        seen.await_status("online")
    broker.stop()
    if at_start:
        block = connect()
    wait_for(lambda: block._notices)
    for n in range(publisher.MOST_EVENTS + 5):
        give(block, "events", dip(str(n)))
    give(block, "reports", report())
    assert block.backlog() == 0
    block.stop()
    await_retries(monkeypatch)
    (notice,) = block._notices
    assert f"127.0.0.1:{broker.port} cannot be reached" in notice

    broker.start()
    events = seen.json("qfe/event", publisher.MOST_EVENTS)
    assert [int(each["id"]) for each in events] == list(range(5, publisher.MOST_EVENTS + 5))
    assert len(block._notices) == 2
    assert "oldest 5 " in block._notices[1]
    give(block, "reports", report(7))
    seen.json("qfe/reading")
    assert not any("08:00:00" in text for text in seen.texts("qfe/reading"))


def after_an_outage(broker, connect, count, **settings):
    """A block that is back at the broker before anyone else, with `count` events from meanwhile."""
    block = connect(**settings)
    broker.watch().await_status("online")
    broker.stop()
    wait_for(lambda: block._notices)
    for n in range(count):
        give(block, "events", dip(str(n)))
    broker.start()
    wait_for(lambda: len(block._notices) == 2)
    return block


@pytest.mark.parametrize("closing", [False, True])
def test_events_wait_for_home_assistant_to_return(broker, connect, monkeypatch, closing):
    """It comes later, with no session at the broker, subscribes, and then says that it is there."""
    monkeypatch.setattr(publisher, "_HOME_RETURN_S", 600)
    count = publisher.MOST_EVENTS
    broker.publish("homeassistant/status", "online", "-r")  # from before the outage
    block = after_an_outage(broker, connect, count)
    for n in range(count, count + 5):
        give(block, "events", dip(str(n)))
    block.stop()  # the flowgraph does not wait
    home = broker.watch()
    give(block, "reports", report())
    home.json("qfe/reading")
    closer = threading.Thread(target=block.close if closing else None)
    closer.start()
    broker.publish("homeassistant/status", "offline")
    assert not home.texts("qfe/event")
    broker.publish("homeassistant/status", "online")
    assert [int(each["id"]) for each in home.json("qfe/event", count + 5)] == list(range(count + 5))
    closer.join()
    assert len(block._notices) == 2


def test_a_close_sends_held_events_although_no_birth_message_comes(broker, connect, monkeypatch):
    monkeypatch.setattr(publisher, "_HOME_RETURN_S", 0.5)
    seen, block = broker.watch(), after_an_outage(broker, connect, 50)
    block.close()
    assert len(block._notices) == 2
    assert len(seen.json("qfe/event", 50)) == 50


def test_without_discovery_no_event_is_held(broker, connect, monkeypatch):
    monkeypatch.setattr(publisher, "_HOME_RETURN_S", 600)
    seen = broker.watch()
    after_an_outage(broker, connect, 1, discovery_prefix="")
    assert seen.json("qfe/event")[0]["id"] == "0"


@pytest.mark.parametrize("running", [False, True])
def test_a_close_takes_the_messages_queued_at_the_block(broker, connect, running):
    seen, block, top = broker.watch(), connect(), gr.top_block()
    if running:
        strobe = blocks.message_strobe(to_pmt({"warnings": {}}), 50)
        top.msg_connect(strobe, "strobe", block, "health")
        top.start()
        wait_for(lambda: block._runner != threading.get_ident())
    else:
        block.stop()
    for n in range(0, 100, 2):
        block.hand("events", [dip(str(n))])
        block._post(pmt.intern("events"), to_pmt(dip(str(n + 1))))
    block.close()
    top.stop()
    top.wait()
    seen.await_status("online", "offline")
    assert [int(each["id"]) for each in seen.json("qfe/event", 0)] == list(range(100))


def test_a_frozen_broker_holds_nothing_up_and_loses_no_event(broker, connect, monkeypatch):
    seen, block = broker.watch(), connect()
    seen.await_status("online")
    with monkeypatch.context() as impatient:
        impatient.setattr(publisher, "_PATIENCE_S", 0.1)
        broker.process.send_signal(signal.SIGSTOP)
        for n in range(100):
            give(block, "events", dip(str(n)))
        block.stop()
        wait_for(lambda: block.backlog() == 0)
        impatient.setattr(connection, "_ANSWER_S", 0.1)
        give(block, "reports", report())
        wait_for(lambda: block._notices)
    assert "stopped answering" in block._notices[0]
    broker.process.send_signal(signal.SIGCONT)
    wait_for(lambda: len({each["id"] for each in seen.json("qfe/event")}) == 100)


@pytest.mark.parametrize("from_file", [True, False])
def test_password_over_tls(broker, connect, monkeypatch, tmp_path, from_file):
    monkeypatch.setenv("QFE_MQTT_PASSWORD", "outranked" if from_file else PASSWORD)
    (tmp_path / "password").write_bytes(f"{PASSWORD}\r\n".encode())
    seen = broker.watch()
    block = connect(
        f"mqtts://{USER}@127.0.0.1:{broker.tls_port}",
        password_file=tmp_path / "password" if from_file else "",
        ca_file=tmp_path / "ca.pem",
    )
    give(block, "events", dip())
    assert seen.json("qfe/event")[0]["kind"] == "dip"
    assert not block._notices


@pytest.mark.parametrize(
    ("url", "password", "own_ca", "cause"),
    [
        ("mqtt://meter@127.0.0.1:{login_port}", "s3cr-wrong", False, "user name or password"),
        ("mqtt://meter@127.0.0.1:{login_port}", "", False, "without a password"),
        ("mqtt://127.0.0.1:{login_port}", PASSWORD, False, "without a user"),
        ("mqtts://meter@127.0.0.1:{tls_port}", PASSWORD, False, "certificate that is not trusted"),
        ("mqtts://meter@localhost:{tls_port}", PASSWORD, True, "mismatch"),
        ("mqtt://meter@127.0.0.1:{tls_port}", PASSWORD, False, "want TLS"),
        ("mqtts://meter@127.0.0.1:{port}", PASSWORD, True, "no TLS handshake"),
    ],
)
def test_a_refusal_says_why_once(broker, connect, monkeypatch, capfd, url, password, own_ca, cause):
    monkeypatch.setenv("QFE_MQTT_PASSWORD", password)
    block = connect(url.format(**vars(broker)), ca_file=broker.folder / "ca.pem" if own_ca else "")
    await_retries(monkeypatch)
    (notice,) = block._notices
    assert cause in notice
    assert "s3cr" not in notice + "".join(capfd.readouterr())


@pytest.mark.parametrize("alive", [True, False])
def test_a_fast_replay(broker, qfe, tmp_path, alive):
    time_s = np.arange(12 * 2000) / 2000
    soundfile.write(tmp_path / "grid.wav", 0.5 * np.cos(2 * np.pi * 50.1 * time_s), 2000)
    seen = broker.watch()
    if not alive:
        broker.stop()
    outcome = qfe("live", "--replay", tmp_path / "grid.wav", "--fast", "--mqtt", broker.url)
    assert outcome.status == 0, outcome.err
    assert outcome.err.count("MQTT broker") == (0 if alive else 1), outcome.err
    if alive:
        seen.await_status("online", "offline")
        assert seen.json("qfe/reading", 12)[-1]["frequency_hz"] == pytest.approx(50.1, abs=2e-3)


def test_the_command_does_not_echo_a_password(qfe):
    outcome = qfe("live", "--simulate", "--mqtt", "mqtt://me:s3cr@127.0.0.1:0")
    outcome.assert_refused("QFE_MQTT_PASSWORD")
    assert "s3cr" not in outcome.out + outcome.err
