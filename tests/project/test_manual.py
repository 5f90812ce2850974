# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the commands of the manual's tasks as the pages give them, and holds its text to the CLI.

A `sh` block is run line by line, and a `python` block whole. A `text` block holds lines that they
must print. A comment `<!-- test: ... -->` before a block says how its last command ends, or why it
is not run.
"""

import argparse
import importlib
import os
import re
import shlex
import signal
import socket
import subprocess
import sys
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import pytest
import yaml
from gnuradio import qfe_blocks
from helpers.alsa_card import Card, grid
from helpers.support import ROOT

DOCS = ROOT / "docs"
TASKS = sorted((DOCS / "tasks").glob("*.md"))
BLOCK = re.compile(r"(?:<!-- test: ([^\n]*) -->\n)?```(\w*)\n(.*?)```", re.DOTALL)
NUMBER = re.compile(r"-?\d+\.\d+")
TIMES = re.compile(r"\d{4}-\d\d-\d\d [\d:.]+|\d{8}T\d+_\d+Z")


class Terminal:
    """A user's shell in a clone, with a sound card and a port of its own for 8080."""

    def __init__(self, folder):
        for name in ("examples", "benchmarks", "grc"):
            (folder / name).symlink_to(ROOT / name)
        card = Card(folder, grid(49.9, 10, 48_000)[:2])
        with open(card.environment["ALSA_CONFIG_PATH"], "a") as config:
            config.write("pcm.hw { @args [CARD] @args.CARD.type string type empty slave.pcm card }")
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self._port = probe.getsockname()[1]
        environment = os.environ | card.environment
        environment["PATH"] = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
        environment |= {"HOME": str(folder), "QT_QPA_PLATFORM": "offscreen"}
        self._options = {
            "cwd": folder,
            "env": environment,
            "stdout": subprocess.PIPE,
            "stderr": subprocess.STDOUT,
            "text": True,
        }

    def run(self, command):
        done = subprocess.run(command, shell=True, timeout=200, **self._options)
        assert done.returncode == 0, f"{command}\n{done.stdout}"
        return done.stdout

    def interrupt(self, command, word):
        output = ""
        words = shlex.split(command.replace("8080", str(self._port)))
        with subprocess.Popen(words, **self._options) as process:
            try:
                while word not in output:
                    output += (line := process.stdout.readline())
                    assert line, f"{command}\n{output}"
                if "--http" in words:
                    page = build_opener(ProxyHandler({})).open(f"http://127.0.0.1:{self._port}")
                    assert b"<html" in page.read()
                process.send_signal(signal.SIGINT)
                output += process.communicate(timeout=60)[0]
            finally:
                process.kill()
        assert process.returncode == 0, f"{command}\n{output}"
        return output

    def run_block(self, commands, how):
        *first, last = commands.splitlines()
        output = "".join(map(self.run, first))
        if word := re.fullmatch(r'interrupt after "(.+)"', how):
            return output + self.interrupt(last, word[1])
        if final := re.fullmatch(r"run the last command offscreen, to (.+) Hz", how):
            python, script = last.split()
            shown = self.run(f"{python} {ROOT}/tests/helpers/grc_runner.py {script} 4800")
            assert float(shown.split()[-1]) == pytest.approx(float(final[1]), abs=0.005)
            return output
        assert not how
        return output + self.run(last)


def words_and_numbers(line):
    line = TIMES.sub("TIME", line)
    return NUMBER.sub("#", line).split(), [float(each) for each in NUMBER.findall(line)]


def assert_printed(lines, output):
    printed = list(map(words_and_numbers, output.splitlines()))
    for line in lines.splitlines():
        words, numbers = words_and_numbers(line)
        # Frequencies to 10 mHz, and the rest to 3 %.
        near = [pytest.approx(n, abs=0.01 if 49 < n < 51 else 0.03 * abs(n)) for n in numbers]
        assert (words, near) in printed, f"{line}\nis not in\n{output}"


@pytest.mark.parametrize("page", TASKS, ids=lambda page: page.stem)
def test_task(page, tmp_path):
    terminal, output = Terminal(tmp_path), None
    for how, language, body in BLOCK.findall(page.read_text("utf-8")):
        if language == "text":
            assert_printed(body, output)
        elif language == "python":
            output = terminal.run(shlex.join(["python", "-c", body]))
        elif how.startswith("not run, as "):
            assert all((ROOT / path).exists() for path in re.findall(r"\w+/[\w.]+", body))
        else:
            assert language == "sh"
            output = terminal.run_block(body, how)
            for written in re.findall(r"--(?:plot|csv) (\S+)", body):
                assert (tmp_path / written).stat().st_size > 1000
    assert output is not None


def test_the_flowgraph_task_names_the_blocks_of_its_example():
    page = (DOCS / "tasks/flowgraph.md").read_text("utf-8")
    example = yaml.safe_load((ROOT / "examples" / "first_flowgraph.grc").read_text())
    files = [ROOT / "grc" / f"{block['id']}.block.yml" for block in example["blocks"]]
    labels = [yaml.safe_load(path.read_text())["label"] for path in files if path.exists()]
    assert labels
    assert [label for label in labels if f"| {label} |" not in page] == []


def test_the_readme_gives_only_commands_of_the_tasks():
    tasks = "".join(page.read_text("utf-8") for page in TASKS)
    readme = (ROOT / "README.md").read_text("utf-8")
    commands = re.findall(r"^((?:qfe|python|scripts/grc) .*?)(?: +#.*)?$", readme, re.MULTILINE)
    assert commands
    assert [command for command in commands if command not in tasks] == []


@pytest.mark.parametrize("name", ["analyze", "info", "live", "history", "conformance"])
def test_every_flag_is_in_the_manual_and_every_command_there_parses(name):
    parser = argparse.ArgumentParser(allow_abbrev=False)
    commands = parser.add_subparsers()
    importlib.import_module(f"gnuradio.qfe_blocks.cli.{name}").add_parser(commands)
    text = "".join(page.read_text("utf-8") for page in DOCS.rglob("*.md"))
    flag = re.compile(r"--[a-z][a-z-]+")
    flags = set(flag.findall(commands.choices[name].format_usage()))
    assert flags - set(flag.findall(text)) == set()
    for line in re.findall(rf"^qfe ({name} .*)", text.replace("\\\n", ""), re.MULTILINE):
        parser.parse_args(shlex.split(line, comments=True))


def test_every_block_has_a_section():
    sections = "".join(re.findall(r"^## .*\n", (DOCS / "blocks.md").read_text("utf-8"), re.M))
    assert [name for name in qfe_blocks._BLOCKS if name not in sections.split()] == []
