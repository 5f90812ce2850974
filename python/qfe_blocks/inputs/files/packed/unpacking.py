# SPDX-License-Identifier: GPL-3.0-or-later
"""Unpacks into one folder, up to a limit. No name or size in an archive is trusted."""

import errno
import gzip
import io
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import Any

from ..comtrade.parts import siblings
from ..pairs import OTHER_HALF
from ..source import RecordingError

MOST_BYTES = 1 << 29
MOST_MEMBERS = 10_000
_BLOCK_BYTES = 1 << 20
_DEFLATE_MOST_RATIO = 1032
_DAMAGE = (zipfile.BadZipFile, tarfile.TarError, gzip.BadGzipFile, zlib.error, EOFError)
_ODD_HEADERS = (ValueError, NotImplementedError, OverflowError, RecursionError)


def packing_of(head: bytes) -> str | None:
    if head.startswith((b"PK\3\4", b"PK\5\6")):
        return "zip"
    if head.startswith(b"\x1f\x8b\x08"):
        return "gzip"
    return "tar" if head[257:263] in (b"ustar\0", b"ustar ") else None


def names_in_zip(path: Path) -> list[str] | None:
    """None if it is damaged."""
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.namelist()
    except (*_DAMAGE, *_ODD_HEADERS, OSError):
        return None


def is_litter(name: PurePosixPath) -> bool:
    return "__MACOSX" in name.parts or name.name[:1] in ("", ".")


class Unpacker:
    """Its limit holds for all that it unpacks, archives within archives included."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._bytes_left = folder, MOST_BYTES
        self._subfolders: dict[tuple[Path, PurePosixPath], Path] = {}
        self.names: dict[Path, str] = {}  # of the unpacked files, as the archive has them

    def unpack(self, path: Path, packing: str) -> list[Path]:
        members = {"zip": self._zip, "gzip": self._gzip, "tar": self._tar}[packing]
        try:
            return list(members(path))
        except RecordingError:
            raise
        except (*_DAMAGE, *_ODD_HEADERS, OSError) as error:
            cause = getattr(error, "strerror", None) or str(error)[:100]
            if not isinstance(error, OSError) or error.errno in (None, errno.EINVAL):
                cause = f"it is damaged or cut off ({cause})"
            if packing == "zip" and path.suffix.lower() != ".zip":
                cause += "; if it is a workbook, save the sheet as CSV"
            raise RecordingError(path, f"this {packing} file cannot be unpacked: {cause}") from None

    def _zip(self, path: Path) -> Iterator[Path]:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
            self._check(path, sum(each.file_size for each in members), len(members))
            for member in members:
                name = PurePosixPath(member.filename.replace("\\", "/"))
                if member.filename.endswith(("/", "\\")) or is_litter(name):
                    continue
                if member.flag_bits & 1:
                    raise RecordingError(path, "it needs a password; unpack it first")
                # Python unpacks the other methods without a bound on memory.
                if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise RecordingError(path, "its compression is not Deflate; unpack it first")
                with archive.open(member) as content:
                    yield self._write(path, name, content)

    def _tar(self, path: Path) -> Iterator[Path]:
        with _ShortReads(path) as file, tarfile.open(fileobj=file, mode="r:") as archive:
            for count, member in enumerate(archive, 1):
                self._check(path, member.size, count)
                name = PurePosixPath(member.name)
                if member.isfile() and not is_litter(name):
                    yield self._write(path, name, archive.extractfile(member))

    def _gzip(self, path: Path) -> Iterator[Path]:
        inner = path.with_suffix({".gz": "", ".tgz": ".tar"}.get(path.suffix.lower(), path.suffix))
        yield self._gunzip(path, path, inner.name)
        # Gzip holds one file, so the other half of a pair lies beside it.
        if suffix := OTHER_HALF.get(inner.suffix.lower()):
            for half in filter(Path.is_file, siblings(inner, suffix + ".gz")[:1]):
                self._gunzip(path, half, half.stem)
                return
            for half in filter(Path.is_file, siblings(inner, suffix)[:1]):
                with half.open("rb") as content:
                    self._write(path, PurePosixPath(half.name), content)

    def _gunzip(self, archive: Path, path: Path, name: str) -> Path:
        with gzip.open(path) as content:
            # Gzip states no size that can be trusted. Counting first spares the disk.
            if path.stat().st_size * _DEFLATE_MOST_RATIO > self._bytes_left:
                while content.read(_BLOCK_BYTES):
                    self._check(archive, content.tell())
                content.seek(0)
            return self._write(archive, PurePosixPath(name), content)

    def _write(self, archive: Path, name: PurePosixPath, content: Any) -> Path:
        """Only the last part of the name is used, in a folder with a number for a name."""
        numbered = self._folder / str(len(self._subfolders))
        target = self._subfolders.setdefault((archive, name.parent), numbered) / name.name
        if target in self.names:
            raise RecordingError(archive, f"it holds {name} twice; unpack the one you want")
        target.parent.mkdir(exist_ok=True)
        self.names[target] = str(name)
        with target.open("xb") as file:
            while block := content.read(_BLOCK_BYTES):
                self._check(archive, len(block))
                self._bytes_left -= file.write(block)
        return target

    def _check(self, path: Path, size: int, member_count: int = 0) -> None:
        if size > self._bytes_left:
            cause = f"unpacked, it is over the limit of {MOST_BYTES >> 20} MiB; unpack it first"
            raise RecordingError(path, cause)
        if member_count > MOST_MEMBERS:
            raise RecordingError(path, f"over the limit of {MOST_MEMBERS:,} files; unpack it first")


class _ShortReads(io.FileIO):
    """`tarfile` reads a long name in one piece, of whatever length its header claims."""

    def read(self, size: int | None = -1) -> bytes:
        if size is None or not 0 <= size <= _BLOCK_BYTES:
            raise tarfile.ReadError("a header is too long")
        return super().read(size)
