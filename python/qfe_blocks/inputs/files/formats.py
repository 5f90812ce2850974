# SPDX-License-Identifier: GPL-3.0-or-later
"""Picks the reader for a file. A new format is a `Source` and a line here."""

import codecs
import re
from pathlib import Path

from . import lab
from .capture.packets import container_of
from .decoding import encoding_of
from .folders import AUDIO, AUDIO_LOSSY, CAPTURES, WORKBOOKS
from .packed.unpacking import names_in_zip, packing_of
from .pairs import first_half_of
from .radio.layout import TYPE_OF_SUFFIX, UNSTATED, Layout
from .source import RecordingError, Source
from .unread import refuse_if_known

_HEAD_BYTES = 1 << 14
_AUDIO = re.compile(rb"RIFF|RIFX|RF64|BW64|riff|fLaC|OggS|ID3[\2-\4]\0|FORM....AIF|caff\0", re.S)
_SEL_EVENT = re.compile(rb'\s*\x02?"FID",(?:"[A-Z_]+",)*"[0-9A-F]{4}"')
_FIRST_COMTRADE_SAMPLE = b"\1\0\0\0"


def open_source(
    path: Path,
    encoding: str | None = None,
    samp_rate: float | None = None,
    layout: Layout = UNSTATED,
) -> Source:
    """`samp_rate` is for a reader that needs the user's rate to put samples in order."""
    if encoding:
        try:
            b"x".decode(codecs.lookup(encoding).name, "replace")
        except LookupError:
            raise ValueError(f"encoding must be a name such as cp1251, not {encoding!r}") from None
    if path.exists() and not path.is_file():
        raise RecordingError(path, "not a regular file; a recording is read more than once")
    source = _open_plain(path, encoding, samp_rate, layout)
    if not isinstance(source, Source):
        from .packed.reader import open_packed

        source = open_packed(path, lambda file: _open_plain(file, encoding, samp_rate, layout))
    if layout and not source.format_name.startswith("raw "):
        source.warn("it is no raw file, so --sample-type and --channel-count are ignored")
    return source


def _open_plain(
    path: Path, encoding: str | None, samp_rate: float | None, layout: Layout
) -> Source | str:
    """The file's source, or its packing if it is an archive."""
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if not head:
        raise RecordingError(path, "it is empty")
    # Each reader is imported on demand, so that it alone needs its library.
    suffix = path.suffix.lower()
    if suffix == ".sigmf-meta" or (suffix == ".sigmf-data" and (first_half_of(path) or not layout)):
        from .radio.sigmf_file import SigmfFile

        return SigmfFile(path, samp_rate)
    if container := container_of(head):
        from .capture.reader import CaptureFile

        return CaptureFile(path, container, samp_rate)
    if source := lab.open_lab_file(path, head[:100], encoding):
        return source
    packing = packing_of(head)
    if packing == "zip" and (
        suffix in WORKBOOKS or "xl/workbook.xml" in (names_in_zip(path) or ())
    ):
        from .workbook import WorkbookFile

        return WorkbookFile(path)
    is_binary = _is_binary(head, encoding, expected=bool(layout) or suffix in TYPE_OF_SUFFIX)
    is_paired = suffix == ".dat" and first_half_of(path)
    if not is_paired:
        refuse_if_known(path, head[:1024], trust_suffix=is_binary and not layout)
        if packing:
            return packing
    if suffix in CAPTURES:
        raise RecordingError(path, "it is neither pcap nor pcapng")
    is_lone_half = suffix == ".dat" and head.startswith(_FIRST_COMTRADE_SAMPLE) and not layout
    if suffix in (".cfg", ".cff") or is_paired or is_lone_half:
        from .comtrade.reader import ComtradeFile

        return ComtradeFile(path, encoding)
    # A File Sink writes bare samples, even into a file that is called .wav.
    if _AUDIO.match(head) or suffix in AUDIO_LOSSY or (suffix in AUDIO and not layout):
        from .audio import AudioFile

        return AudioFile(path)
    if suffix == ".cev" or _SEL_EVENT.match(head):
        from .sel_event import SelEventFile

        return SelEventFile(path, encoding)
    if is_binary:
        from .radio.raw import RawFile

        return RawFile(path, layout, samp_rate)
    from .table.reader import TableFile

    return TableFile(path, encoding)


def _is_binary(head: bytes, encoding: str | None, expected: bool) -> bool:
    """Small samples may all be letters, so where binary is `expected`, text needs digits too."""
    name = encoding_of(head, encoding)
    text = head.decode(name, "replace").rstrip("\0\x1a")  # the padding of old systems
    controls = len(re.findall(r"[\0-\x08\x0e-\x1a\x1c-\x1f]", text))
    plain, digits = len(re.findall(r"[\t\n\r -~]", text)), len(re.findall("[0-9]", text))
    if controls >= 0.02 * len(text) and digits <= 0.3 * len(text):
        return bool(text) or not any(head)
    return plain < 0.3 * len(text) or (expected and digits < 0.2 * len(text))
