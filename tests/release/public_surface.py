# SPDX-License-Identifier: GPL-3.0-or-later
"""Describes the installed package's public surface, one fact a line: "subject: fact".

Every fact is something that a user may rely on, so a later release may add facts and drop none.
The exception is a fact that starts with "requires": those may go, and none may be added.

No fact may hang on an estimate's last digits. freeze_release.py writes a release's facts down.
"""

import argparse
import contextlib
import dataclasses
import enum
import inspect
import io
import json
import re
import tempfile
import time
import urllib.request
from pathlib import Path
from unittest import mock

import numpy as np
import pmt
import soundfile
import yaml
from gnuradio import blocks, gr, qfe_blocks
from gnuradio.qfe_blocks.cli import main
from helpers.archives import wait_for
from helpers.flowgraphs import attach_sinks, feed, messages_from
from helpers.mosquitto import Mosquitto

RATE = 2400
START_UTC_S = 1_700_002_800  # as in store_format1.sql
# A block's other attributes are GNU Radio's.
BLOCK_ATTRIBUTES = ("address", "delay", "error", "port", "recording", "samp_rate", "url")
UNDOCUMENTED = ("carrier_chunks",)  # for the package's own use


def breaks(released, current):
    """What a program written for the `released` facts would miss among the `current` ones."""
    subjects = {fact.split(": ")[0] for fact in released}
    lost = [fact for fact in released - current if ": requires " not in fact]
    demanded = [
        fact
        for fact in current - released
        if ": requires " in fact and fact.split(": ")[0] in subjects
    ]
    return sorted([f"lost {fact}" for fact in lost] + [f"new {fact}" for fact in demanded])


def signature_facts(subject, function):
    yield f"{subject}: is callable"
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for position, parameter in enumerate(parameters):
        name, kind, default = parameter.name, parameter.kind, parameter.default
        if kind == parameter.VAR_POSITIONAL:
            yield f"{subject}: takes any number of arguments from {position} on"
        elif kind != parameter.VAR_KEYWORD:
            if kind != parameter.KEYWORD_ONLY:
                yield f"{subject}: argument {position} is {name}"
            if kind != parameter.POSITIONAL_ONLY:
                yield f"{subject}: takes the keyword {name}"
            if default is parameter.empty:
                yield f"{subject}: requires {name}"
            else:
                yield f"{subject}: {name} defaults to {default!r}"


def python_facts():
    yield from (f"python *: imports {name}" for name in qfe_blocks.__all__)
    for name in dir(qfe_blocks):
        subject, public = f"python {name}", getattr(qfe_blocks, name)
        if isinstance(public, enum.EnumMeta):
            yield from (f"{subject}: {member.name} is {member.value}" for member in public)
            continue
        if callable(public) and name != "Recording":  # only read_recording makes that one
            yield from signature_facts(subject, public)
        if dataclasses.is_dataclass(public):
            yield from (f"{subject}: has {field.name}" for field in dataclasses.fields(public))
        # A block's other methods are what GNU Radio's scheduler calls.
        is_block = isinstance(public, type) and name.islower()
        for member, value in inspect.getmembers(public, inspect.isfunction):
            ours = value.__module__.startswith(qfe_blocks.__name__)
            if member in UNDOCUMENTED:
                continue
            if ours and (re.match("set_|close$", member) if is_block else member[0] != "_"):
                yield from signature_facts(f"{subject}.{member}", value)


def attribute_facts():
    with (
        recording_file() as path,
        contextlib.closing(qfe_blocks.web_page("0")) as page,
        contextlib.closing(qfe_blocks.pmu_server("0")) as pmu,
    ):
        estimator = qfe_blocks.Estimator(RATE, report_rate=10)
        estimates = estimator.process(*voltages(), trace=True)
        instances = [
            estimator,
            estimates,
            estimates.reports[-1],
            estimates.trace,
            qfe_blocks.read_recording(path),
            qfe_blocks.recording_source(path),
            qfe_blocks.frequency_estimator(RATE),
            qfe_blocks.csv_log(path.with_suffix(".csv")),
            page,
            pmu,
        ]
        for instance in instances:
            is_block = isinstance(instance, gr.gateway.gateway_block)
            for name in BLOCK_ATTRIBUTES if is_block else dir(instance):
                if name[0] != "_" and name not in UNDOCUMENTED and hasattr(instance, name):
                    yield f"attribute {type(instance).__name__}: has {name}"


def grc_facts(folder):
    for path in folder.glob("*.block.yml"):
        block = yaml.safe_load(path.read_text())
        subject = f"grc {block['id']}"
        for parameter in block.get("parameters", ()):
            name = parameter["id"]
            # A saved flowgraph that lacks a parameter takes its default.
            yield f"{subject}: {name} defaults to {str(parameter.get('default', ''))!r}"
            yield from (f"{subject}: {name} may be {o}" for o in parameter.get("options", ()))
            if any(name in call for call in block["templates"].get("callbacks", ())):
                yield f"{subject}: {name} can change while running"
        for side in ("input", "output"):
            stream_count = 0
            for port in block.get(f"{side}s", ()):
                # A saved connection names a message port by its id, and a stream by its number.
                if port.get("domain") == "message":
                    key, kind = port["id"], "message"
                else:
                    key, kind = stream_count, port.get("dtype")
                    count = str(port.get("multiplicity", 1))
                    stream_count += int(count) if count.isdecimal() else 1
                    kind += f" x {count}" if count.isdecimal() else " x as set"
                yield f"{subject}: {side} {key} is {kind}"
                if not port.get("optional"):
                    yield f"{subject}: requires {side} {key}"


def command_facts():
    with (
        mock.patch.object(
            argparse.ArgumentParser, "parse_args", autospec=True, side_effect=SystemExit
        ) as parse,
        contextlib.suppress(SystemExit),
    ):
        main([])
    return _parser_facts("command qfe", parse.call_args.args[0])


def _parser_facts(subject, parser):
    for action in parser._actions:
        if isinstance(action.choices, dict) and action.nargs == argparse.PARSER:
            for name, subparser in action.choices.items():
                yield from _parser_facts(f"{subject} {name}", subparser)
            continue
        counts = {None: ["1"], "?": ["0", "1"], "+": ["1", "many"], "*": ["0", "1", "many"]}
        for flag in action.option_strings or ["operand"]:
            for count in counts.get(action.nargs, [action.nargs]):
                yield f"{subject}: {flag} takes {count}"
            yield from (f"{subject}: {flag} may be {choice}" for choice in action.choices or ())
            if action.default not in (None, argparse.SUPPRESS):  # None: chosen from the input
                yield f"{subject}: {flag} defaults to {action.default!r}"
            if action.required:
                yield f"{subject}: requires {flag}"


def key_facts(subject, value, path=""):
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{subject}: has {path}.{key}"
            yield from key_facts(subject, item, f"{path}.{key}")
    elif isinstance(value, list | tuple):
        for item in value:
            yield from key_facts(subject, item, f"{path}[]")
    elif value is not None:
        kind = {bool: "true or false", str: "text"}.get(type(value), "a number")
        yield f"{subject}: {path} is {kind}"


def message_facts():
    def estimator():
        return qfe_blocks.frequency_estimator(RATE)

    wave = voltages()
    yield from key_facts("message reports", messages_from([estimator()], "reports", wave))
    then_dead = np.hstack([wave, np.zeros((3, RATE))])
    for limits, signals in (
        ({"under_freq": 50.5}, wave),
        ({"over_freq": 49}, wave),
        ({"rocof": 0.2}, wave),
        ({"under_voltage": 0.8, "loss_delay": 0.3}, then_dead),
    ):
        chain = [estimator(), qfe_blocks.frequency_alarm(**limits)]
        alarms = messages_from(chain, "alarms", signals)
        yield from key_facts("message alarms", alarms)
        yield from (f"message alarms: alarm may be {alarm['alarm']}" for alarm in alarms)
    dead_and_clipped = wave * np.array([[1], [0], [4]])
    health = messages_from([qfe_blocks.input_monitor(RATE)], "health", dead_and_clipped)
    for message in health:  # these depend on how fast the test runs
        for key in ("wrong_rate", "lost_samples"):
            message["warnings"].pop(key, None)
    yield from key_facts("message health", health)

    top, block = gr.top_block(), estimator()
    feed(top, block, then_dead)
    sinks = attach_sinks(top, block)
    top.run()
    for port, sink in enumerate(sinks):
        for tag in sink.tags():
            yield f"message tags: output {port} has {tag.key} = {pmt.to_python(tag.value)}"

    events = monitor(eventful_voltages(), RATE)
    yield from key_facts("message events", events)
    yield from (f"message events: {each['kind']} is in {each['unit']}" for each in events)


def mqtt_facts():
    with tempfile.TemporaryDirectory() as name, contextlib.closing(Mosquitto(Path(name))) as broker:
        broker.start()
        seen = broker.watch()
        with contextlib.closing(qfe_blocks.mqtt_publisher(broker.url)) as publisher:
            publisher.start()  # readings are dropped until it has connected
            seen.await_status("online")
            monitor(eventful_voltages(), RATE, listeners=[publisher])
            seen.json("qfe/event")
        seen.await_status("online", "offline")
        for topic in ("qfe/reading", "qfe/event"):
            for payload in seen.json(topic):
                yield from (f"mqtt {topic}: has {key}" for key in payload)


def output_facts():
    with recording_file() as path:
        unreadable = path.with_name("empty.wav")
        unreadable.touch()
        for name, files in (("one file", [path]), ("several files", [path, unreadable])):
            summaries = json.loads(printed("analyze", *files, "--json"))
            yield from key_facts(f"output analyze --json, {name}", summaries)
            table = printed("analyze", *files, "--csv", "-")
            yield from column_facts(f"output analyze --csv, {name}", table)
    results = json.loads(printed("conformance", "--rate", 800, "--json"))
    yield from key_facts("output conformance --json", results)
    yield from _monitor_output_facts()


def _monitor_output_facts():
    with tempfile.TemporaryDirectory() as folder:
        store, log = Path(folder, "store"), Path(folder, "log.csv")
        with contextlib.closing(qfe_blocks.web_page("127.0.0.1:0")) as page:
            monitor(eventful_voltages(), RATE, store, [page, qfe_blocks.csv_log(log)])
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            with direct.open(f"{page.url}metrics", timeout=60) as response:
                metrics = response.read().decode()
        for name, kind in re.findall(r"^# TYPE (\w+) (\w+)", metrics, re.MULTILINE):
            yield f"output /metrics: {name} is a {kind}"
        yield from column_facts("output csv_log", log.read_text())

        for flags in ("--json", "--events --json"):
            found = json.loads(printed("history", store, *flags.split()))
            yield from key_facts(f"output history {flags}", found)
        yield from column_facts("output history --csv", printed("history", store, "--csv", "-"))

        capture = min(store.glob("captures/*_dip.cfg"))
        summaries = json.loads(printed("analyze", capture, "--json"))
        dating = {key: summaries[0][key] for key in ("station", "start_time", "trigger_s")}
        yield from key_facts("output analyze --json, a capture", dating)
        about, channels = printed("info", capture).split("\n\n")
        for label in re.findall(r"^\w+", about, re.MULTILINE):
            yield f"output info: has the line {label}"
        yield from column_facts("output info", channels, separator=None)


def column_facts(subject, table, separator=","):
    for number, column in enumerate(table.splitlines()[0].split(separator)):
        yield f"{subject}: column {number} is {column}"


class Playback(gr.sync_block):
    """Stays open after the last sample, since a flowgraph that ends drops late messages."""

    def __init__(self, signals):
        super().__init__("playback", None, [np.float32] * len(signals))
        self._signals = signals

    def work(self, _, outputs):
        first = self.nitems_written(0)
        if not first:
            start = pmt.make_tuple(pmt.from_uint64(START_UTC_S), pmt.from_double(0))
            self.add_item_tag(0, 0, pmt.intern("rx_time"), start)
        piece = self._signals[:, first : first + len(outputs[0])]
        for output, row in zip(outputs, piece, strict=True):
            output[: len(row)] = row
        if not piece.size:
            time.sleep(0.01)
        return piece.shape[1]


def monitor(signals, rate, directory="", listeners=(), last_kind="interruption"):
    """Plays 230 V signals from START_UTC_S on, into a store if given. Returns the events."""
    top, told = gr.top_block(), blocks.message_debug()
    estimator = qfe_blocks.frequency_estimator(rate, report_rate=50)
    recorder = qfe_blocks.event_recorder(rate, 50, directory, nominal_voltage=230)
    stores = [qfe_blocks.history_store(directory)] if directory else []
    source = Playback(signals)
    for port in range(len(signals)):
        top.connect((source, port), (estimator, port))
        top.connect((source, port), (recorder, port))
    for block in (recorder, *stores, *listeners):
        top.msg_connect(estimator, "reports", block, "reports")
    for block in (*stores, *listeners):
        if not isinstance(block, qfe_blocks.csv_log):
            top.msg_connect(recorder, "events", block, "events")
    top.msg_connect(recorder, "events", told, "store")

    def events():
        return [pmt.to_python(told.get_message(n)) for n in range(told.num_messages())]

    def is_over():
        ended = [each["kind"] for each in events() if not each["active"]]
        return last_kind in ended and recorder.nitems_read(0) == signals.shape[1]

    top.start()
    try:
        wait_for(is_over, 60)
    finally:
        top.stop()
        top.wait()
        for block in (recorder, *stores):
            block.close()
    return events()


def printed(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        main([str(argument) for argument in arguments])
    return out.getvalue()


def voltages():
    """Four seconds that fall by 0.5 Hz/s from 50 Hz, with a dip and a phase jump in the middle."""
    t = np.arange(4 * RATE) / RATE
    dip = (t >= 2) & (t < 2.2)
    turns = 50 * t - 0.25 * t**2 + 0.05 * dip - np.arange(3)[:, None] / 3
    return np.where(dip, 0.2, 0.5) * np.cos(2 * np.pi * turns)


def eventful_voltages():
    """Each kind of grid event, far past its threshold and well apart from the next."""
    t = np.arange(22 * RATE) / RATE
    frequency_hz = np.interp(t, [2, 3, 5, 7, 8], [50, 51.5, 48.5, 48.5, 50])
    turns = np.cumsum(frequency_hz) / RATE + 0.1 * (t >= 10) - np.arange(3)[:, None] / 3
    level = np.ones_like(t)
    for start_s, per_unit in ((12, 0.5), (14, 1.3), (16, 0)):
        level[(t >= start_s) & (t < start_s + 0.2)] = per_unit
    return 230 * np.sqrt(2) * level * np.cos(2 * np.pi * turns)


@contextlib.contextmanager
def recording_file():
    with tempfile.TemporaryDirectory() as folder:
        soundfile.write(Path(folder, "grid.wav"), voltages().T, RATE)
        yield Path(folder, "grid.wav")


def describers(grc_folder):
    """Each kind of fact, by the first word of its lines."""
    return {
        "python": python_facts,
        "attribute": attribute_facts,
        "grc": lambda: grc_facts(grc_folder),
        "command": command_facts,
        "message": message_facts,
        "mqtt": mqtt_facts,
        "output": output_facts,
    }
