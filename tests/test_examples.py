"""Every example is compiled and run. grcc exits 0 on most failures, so the results are read."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from gnuradio import qfe_blocks
from support import ROOT

EXAMPLES = ROOT / "examples"
BLOCK_FILES = sorted((ROOT / "grc").glob("*.block.yml"))


@pytest.fixture
def environment(tmp_path):
    return {
        **os.environ,
        "HOME": str(tmp_path),
        "GRC_BLOCKS_PATH": str(ROOT / "grc"),
        "QT_QPA_PLATFORM": "offscreen",
    }


@pytest.fixture
def compile_example(tmp_path, environment):
    def compile_one(name):
        command = [sys.executable, shutil.which("grcc"), "-o", tmp_path, EXAMPLES / f"{name}.grc"]
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
        assert (tmp_path / f"{name}.py").exists(), done.stdout + done.stderr
        return tmp_path / f"{name}.py"

    return compile_one


@pytest.fixture
def frequency_at(compile_example, environment):
    def run(name, sample, *assignments):
        runner = Path(__file__).with_name("grc_runner.py")
        command = [sys.executable, runner, compile_example(name), str(sample), *assignments]
        done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=120)
        assert done.returncode == 0, done.stdout + done.stderr
        assert "Traceback" not in done.stderr
        return float(done.stdout.split()[-1])

    return run


@pytest.mark.parametrize(("name", "final_hz"), [("paper_fault", 49.8), ("paper_ramp", 52.244)])
def test_paper_experiments(frequency_at, name, final_hz):
    assert frequency_at(name, 5000) == pytest.approx(final_hz, abs=0.02)


def test_every_example_has_a_test():
    source = Path(__file__).read_text()
    assert [path.name for path in EXAMPLES.glob("*.*") if f'"{path.stem}' not in source] == []


def test_python_example():
    output = subprocess.check_output([sys.executable, EXAMPLES / "minimal_flowgraph.py"])
    assert output == b"49.900 Hz\n"


def test_demo(tmp_path):
    command = [sys.executable, ROOT / "scripts" / "demo.py", tmp_path / "demo.png"]
    assert "frequency  49.80" in subprocess.check_output(command, text=True)
    assert (tmp_path / "demo.png").read_bytes().startswith(b"\x89PNG")


def test_every_block_is_in_grc_with_labels_and_help():
    described = [yaml.safe_load(path.read_text()) for path in BLOCK_FILES]
    assert {each["id"] for each in described} == {f"qfe_blocks_{n}" for n in qfe_blocks._BLOCKS}
    for each in described:
        assert len(each["documentation"]) > 200
        assert each["asserts"]
        ports = [*each.get("inputs", []), *each.get("outputs", [])]
        assert all("label" in port or port["domain"] == "message" for port in ports)
