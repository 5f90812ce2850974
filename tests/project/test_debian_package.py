# SPDX-License-Identifier: GPL-3.0-or-later
"""The package's manual page, completion and service. scripts/check-deb installs the whole."""

import configparser
import os
import re
import shlex
import shutil
import subprocess
import sys

import pytest
from gnuradio import qfe_blocks
from gnuradio.qfe_blocks.cli import _build_parser
from helpers.support import ROOT

DEBIAN = ROOT / "debian"
UNIT = (DEBIAN / "gr-qfe.qfe.service").read_text()
SUBCOMMANDS = _build_parser()._subparsers._group_actions[0].choices
FLAGS = {flag for parser in SUBCOMMANDS.values() for flag in parser._option_string_actions}
COMPLETE_IN_BASH = """
. bash/qfe
COMP_WORDS=("$@") COMP_CWORD=$(($# - 1))
$(complete -p qfe | sed -E 's/.*-F ([^ ]+).*/\\1/')
echo "${COMPREPLY[@]}"
"""


def run(*command, **options):
    if not shutil.which(command[0]):
        pytest.skip(f"needs {command[0]}, which scripts/setup --dev installs")
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


@pytest.fixture(scope="module")
def described(tmp_path_factory):
    pytest.importorskip("shtab")
    run("argparse-manpage", "--help")
    folder = tmp_path_factory.mktemp("described")
    run(sys.executable, DEBIAN / "describe_command.py", folder)
    return folder


def test_the_manual_page_has_every_subcommand_and_flag(described):
    page = run("groff", "-man", "-Tascii", "-P-cbou", "-wmac", described / "qfe.1")
    assert all(f"qfe {name}" in page for name in SUBCOMMANDS)
    assert FLAGS - {"--help"} <= set(re.findall(r"-[\w-]+", page))
    assert "UNSET" not in page


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("li", "live"),
        ("live --sim", "--simulate"),
        ("live --profile pro", "protection"),
        ("live --store z", "zsh"),
        ("live --replay q", "qfe.1"),
        ("analyze q", "qfe.1"),
        ("analyze first.cfg q", "qfe.1"),
        ("analyze --json q", "qfe.1"),
        ("analyze --nominal 50 q", "qfe.1"),
        ("analyze first.cfg --pl", "--plot"),
        ("history z", "zsh"),
    ],
)
def test_bash_completes(described, typed, offered):
    reply = run("bash", "-c", COMPLETE_IN_BASH, "bash", "qfe", *typed.split(), cwd=described)
    assert reply.split() == [offered]


def test_zsh_completion_parses_and_has_every_flag(described):
    run("zsh", "-n", described / "zsh/_qfe")
    assert set(re.findall(r"-[\w-]+", (described / "zsh/_qfe").read_text())) >= FLAGS


def test_systemd_accepts_the_unit(tmp_path):
    unit = tmp_path / "qfe.service"
    unit.write_text(UNIT.replace("/usr/bin/qfe", os.path.realpath(sys.executable)))
    run("systemd-analyze", "verify", "--man=no", unit)


def test_the_driver_of_each_allowed_group_of_devices_is_loaded_first():
    """systemd looks a group up in /proc/devices once, at the start, and drops one that it lacks."""

    def listed(key):
        return " ".join(re.findall(rf"^{key}=(.*)", UNIT, re.MULTILINE)).split()

    modules = {"char-alsa": "snd"}
    groups = [name for name in listed("DeviceAllow") if name.startswith(("char-", "block-"))]
    assert groups
    for group in groups:
        assert f"modprobe@{modules[group]}.service" in set(listed("Wants")) & set(listed("After"))


def test_the_settings_and_their_examples_are_options_of_qfe_live():
    unit = configparser.ConfigParser(strict=False)
    unit.read_string(UNIT)
    _, subcommand, *variables = unit["Service"]["ExecStart"].split()
    settings = re.findall(r'(\w+)="(.*)"', (DEBIAN / "default/qfe").read_text())
    assert {f"${name}" for name, _ in settings} == set(variables)
    for _, options in settings:
        _build_parser().parse_args([subcommand, *shlex.split(options)])


def test_the_package_has_the_version_of_the_module():
    assert (DEBIAN / "changelog").read_text().startswith(f"gr-qfe ({qfe_blocks.__version__})")
