# SPDX-License-Identifier: GPL-3.0-or-later
"""Workbooks as openpyxl writes them."""

import gc
import tempfile
import zipfile
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest
from gnuradio.qfe_blocks import read_recording
from gnuradio.qfe_blocks.inputs.files import workbook
from gnuradio.qfe_blocks.signals.waveforms import Waveform

RATE = 1000
VOLTS = 325 * Waveform(49.9, 0.3).sample(RATE)
HEADER = ["Time (s)", "Ua (V)", "Ub (V)", "Uc (V)"]
ROWS = [[n / RATE, *row] for n, row in enumerate(VOLTS.T.tolist())]
START = datetime(2026, 3, 1, 12)
LAYOUTS = {
    "plain": [HEADER, *ROWS],
    "titles": [["Feeder 7,\nbay 2"], [], ["Tested", START], HEADER, *ROWS],
    "offset": [[], *([None, None, *row] for row in [HEADER, *ROWS])],
    "dates": [HEADER, *([START + timedelta(seconds=t), *v] for t, *v in ROWS)],
    "text": [HEADER, *([repr(cell) for cell in row] for row in ROWS)],
    "decimal commas": [HEADER, *([repr(cell).replace(".", ",") for cell in row] for row in ROWS)],
}


@pytest.fixture
def book(tmp_path):
    def write(**sheets):
        made = openpyxl.Workbook()
        made.active.append(["Notes", 1])
        for title, rows in sheets.items():
            sheet = made.create_sheet(title)
            for row in rows:
                sheet.append(row)
        made.save(tmp_path / "test.xlsx")
        return tmp_path / "test.xlsx"

    return write


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(book, layout):
    recording = read_recording(book(Data=LAYOUTS[layout]))
    assert (recording.channels, recording.warnings) == (("Ua", "Ub", "Uc"), ())
    assert recording.samp_rate == pytest.approx(RATE)
    np.testing.assert_allclose(recording.voltages, VOLTS, atol=1e-3)


def test_an_empty_last_cell_is_a_missing_sample(book):
    rows = [HEADER, *ROWS[:100], ROWS[100][:-1], *ROWS[101:]]
    assert np.argwhere(np.isnan(read_recording(book(Data=rows)).voltages)).tolist() == [[2, 100]]


def test_a_rival_sheet_is_named(book):
    recording = read_recording(book(Before=[HEADER, *ROWS[:200]], After=[HEADER, *ROWS]))
    assert recording.warnings == ("the sheet 'After' is read, and not 'Before'",)


def test_errors_name_the_workbook_and_the_row(book):
    path = book(Data=[HEADER, *ROWS[:200], [0.2, "broken", 1, 1], *ROWS[201:]])
    with pytest.raises(ValueError, match=f"^{path}: sheet 'Data': row 202: .*'broken'"):
        read_recording(path)
    path.write_bytes(path.read_bytes()[:2000])
    with pytest.raises(ValueError, match="not readable as a workbook"):
        read_recording(path)


def test_limits(book, monkeypatch):
    path = book(Data=[HEADER, *ROWS])
    monkeypatch.setattr(workbook, "_MOST_CELLS", 1000)
    with pytest.raises(ValueError, match="limit of 1,000 cells"):
        read_recording(path)
    monkeypatch.setattr(workbook, "MOST_UNPACKED_BYTES", 1 << 20)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/media/padding", bytes(1 << 20))
    with pytest.raises(ValueError, match="limit of 1 MiB"):
        read_recording(path)


def test_its_temporary_text_goes_with_it(book, tmp_path, monkeypatch):
    path, scratch = book(Data=[HEADER, *ROWS]), tmp_path / "scratch"
    scratch.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    recording = read_recording(path)
    assert any(scratch.iterdir())
    del recording
    gc.collect()
    assert not any(scratch.iterdir())
