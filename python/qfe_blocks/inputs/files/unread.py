# SPDX-License-Identifier: GPL-3.0-or-later
"""Formats that are known and not read, each with the way out."""

import re
from pathlib import Path

from .source import RecordingError

_TO_CSV = "export the samples as CSV"
_TO_WAV = "convert it to WAV, as with: ffmpeg -i FILE out.wav"
_TO_XLSX = "save it as .xlsx or CSV"
_UNPACK = "unpack it first"
_FROM_SCOPE = "save the waveform as CSV, on the scope or in its maker's program"

# The name, how the file starts, the suffixes that tell if it is binary, and the way out.
_FORMATS: tuple[tuple[str, bytes, str, str], ...] = (
    (
        "PQDIF",
        rb"\x40\x14\x11\x4a\x9f\xe4\xcf\x11",
        ".pqd .pqdif",
        "export the waveforms as COMTRADE or CSV from the meter's program",
    ),
    (
        "the output of GNU Radio's File Meta Sink",
        rb"[\x07\x09][\x02\x07].{0,140}\x02\0\x07rx_rate",
        "",
        "record with a File Sink or with a detached header, or play it from a File Meta Source "
        "into a File Sink; then give the samples' file with --rate",
    ),
    ("an OpenDocument file", rb"PK\x03\x04.{26}mimetypeapplication/vnd\.oasis", ".ods", _TO_XLSX),
    ("a binary Excel workbook", b"", ".xlsb", _TO_XLSX),
    ("a Numbers spreadsheet", b"", ".numbers", _TO_XLSX),
    ("an old Excel workbook or Office file", rb"\xd0\xcf\x11\xe0\xa1\xb1", ".xls", _TO_XLSX),
    ("M4A or MP4", rb"....ftyp", ".m4a .mp4 .mov .3gp", _TO_WAV),
    ("AAC audio", b"", ".aac", _TO_WAV),
    ("AMR audio", rb"#!AMR", ".amr", _TO_WAV),
    ("Windows Media audio", rb"\x30\x26\xb2\x75\x8e\x66", ".wma", _TO_WAV),
    ("WebM or Matroska", rb"\x1a\x45\xdf\xa3", ".webm .mkv .mka", _TO_WAV),
    ("WavPack audio", rb"wvpk", ".wv", _TO_WAV),
    ("a 7z archive", rb"7z\xbc\xaf\x27\x1c", ".7z", _UNPACK),
    ("a RAR archive", rb"Rar!\x1a\x07", ".rar", _UNPACK),
    ("an xz file", rb"\xfd7zXZ\0", ".xz", _UNPACK),
    ("a bzip2 file", rb"BZh[1-9]1AY&SY", ".bz2", _UNPACK),
    ("a Zstandard file", rb"\x28\xb5\x2f\xfd", ".zst", _UNPACK),
    ("HDF5", rb"\x89HDF\r\n", ".h5 .hdf5 .hdf", "save the samples as .npy or CSV"),
    ("Parquet", rb"PAR1\x15", ".parquet", _TO_CSV),
    ("Arrow or Feather", rb"ARROW1", ".feather .arrow", _TO_CSV),
    ("an SQLite database", rb"SQLite format 3\0", "", _TO_CSV),
    ("a Python pickle", b"", ".pkl .pickle", "save it as .npy or CSV"),
    ("ASAM MDF", rb"MDF {5}\d", ".mf4 .mdf", _TO_CSV),
    ("a Dewesoft file", b"", ".dxd .d7d .dxz", _TO_CSV),
    ("a sigrok session", b"", ".sr", _TO_CSV),
    ("a Saleae capture", rb"<SALEAE>", ".sal", _TO_CSV),
    (
        "a SPICE raw file",
        rb"Title:.{0,400}\nPlotname:|T\0i\0t\0l\0e\0:\0.*P\0l\0o\0t\0",
        "",
        _TO_CSV,
    ),
    ("a Tektronix waveform", rb"..:WFM#0|:WFM(?:PRE|P|OUTPRE):", ".isf", _FROM_SCOPE),
    ("a LeCroy trace", rb".{0,40}WAVEDESC\0", ".trc", _FROM_SCOPE),
    ("a Keysight or Rigol waveform", rb"(?:AG|RG)[01]\d.{5}\0\0\0", "", _FROM_SCOPE),
    ("a scope's waveform", b"", ".wfm .wdf .wvf", _FROM_SCOPE),
    ("a PicoScope file", b"", ".psdata", _FROM_SCOPE),
    ("a PDF document", rb"%PDF-", "", "give the recording itself"),
    ("a picture", rb"\x89PNG\r\n|\xff\xd8\xff.{3}(?:JFIF|Exif)", "", "give the recording itself"),
)


def refuse_if_known(path: Path, head: bytes, trust_suffix: bool) -> None:
    by_start = (row for row in _FORMATS if row[1] and re.match(row[1], head, re.DOTALL))
    by_suffix = (row for row in _FORMATS if trust_suffix and path.suffix.lower() in row[2].split())
    if row := next(by_start, None) or next(by_suffix, None):
        raise RecordingError(path, f"it is {row[0]}, a format that is not read; {row[3]}")
