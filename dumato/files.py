"""Files: finding shipped ones, telling encodings, and writing so that none is seen half done."""

import codecs
import contextlib
import errno
import functools
import importlib
import io
import os
import re
import sys
import zlib
from collections.abc import Iterator
from contextlib import AbstractContextManager
from pathlib import Path
from typing import IO, Any, BinaryIO, cast

from dumato.errors import DumatoError, InputError, MachineError
from dumato.notes import inert

StrPath = str | os.PathLike[str]

COMPRESSORS = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma"}

_MACHINE_FAULTS = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO}


@functools.cache
def shipped(folder: str) -> Path:
    """Locate `kernels` or `dictionaries`: inside an installed package, beside it in a checkout."""
    package = Path(__file__).parent
    installed = package / "shipped" / folder
    return installed if installed.is_dir() else package.parent / folder


def wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32, told by a byte-order mark or by where the zero bytes are."""
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = head[0:256:2], head[1:256:2]
    for encoding, low, high in (("utf-16-le", even, odd), ("utf-16-be", odd, even)):
        if 0 not in low and high.count(0) > len(high) / 2:
            return encoding
    return None


def write_error(path: StrPath, error: OSError) -> DumatoError:
    """A full or failing disk is the machine's fault; any other refusal means a wrong path."""
    kind = MachineError if error.errno in _MACHINE_FAULTS else InputError
    return kind(f"cannot write {os.fspath(path)}: {error.strerror or error}")


@contextlib.contextmanager
def write_errors(path: StrPath) -> Iterator[None]:
    """Turn a failed write into dumato's error, but for a reader that has closed its pipe."""
    try:
        yield
    except (BrokenPipeError, DumatoError):  # A TimeLimitError is an OSError too.
        raise
    except OSError as error:
        raise write_error(path, error) from None


def _draft_prefix(target: Path) -> str:
    """Short enough for any file system, and still this file's alone."""
    name = target.name
    return f".{name}." if len(name) <= 48 else f".{name[:48]}{zlib.crc32(os.fsencode(name)):x}."


def remove_drafts(path: StrPath) -> None:
    """Clear what a process that was killed in `atomic_write` left. None may be writing now."""
    target = Path(os.path.realpath(path))
    draft = re.compile(re.escape(_draft_prefix(target)) + r"[0-9a-f]{12}\.tmp")
    with contextlib.suppress(OSError):
        for name in filter(draft.fullmatch, os.listdir(target.parent)):
            (target.parent / name).unlink()


@contextlib.contextmanager
def atomic_write(path: StrPath) -> Iterator[BinaryIO]:
    """Write to a neighbouring file that replaces `path` only when the block succeeds."""
    target = Path(os.path.realpath(path))
    draft = target.parent / f"{_draft_prefix(target)}{os.urandom(6).hex()}.tmp"
    try:
        with write_errors(path):
            if os.path.exists(path) and not os.path.isfile(path):
                # Renaming over a device or a pipe would destroy it.
                with open(path, "wb") as stream:
                    yield stream
                return
            with draft.open("xb") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            draft.replace(target)
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def compressed(
    stream: IO[bytes], path: StrPath, level: int = 6
) -> AbstractContextManager[IO[bytes]]:
    """`stream` behind the compression that the path's extension asks for. It is left open."""
    name = COMPRESSORS.get(Path(path).suffix.lower())
    if name is None:
        return contextlib.nullcontext(stream)
    module = importlib.import_module(name)
    # With no name and no time in a gzip file, the same content gives the same bytes.
    packer: IO[bytes] = (
        module.GzipFile("", "wb", level, stream, 0)
        if name == "gzip"
        else module.open(stream, "wb", **{"preset" if name == "lzma" else "compresslevel": level})
    )
    return packer


class _Terminal(io.RawIOBase):
    """Vertex names are data in a file or a pipe, but must not drive a terminal."""

    def writable(self) -> bool:
        return True

    def write(self, content: Any) -> int:
        text = inert(bytes(content).decode(errors="backslashreplace"), keep_lines=True)
        sys.stdout.buffer.write(text.encode())
        sys.stdout.buffer.flush()
        return len(content)


def standard_output() -> BinaryIO:
    sys.stdout.flush()
    return cast(BinaryIO, _Terminal()) if sys.stdout.isatty() else sys.stdout.buffer


@contextlib.contextmanager
def open_output(path: StrPath) -> Iterator[IO[bytes]]:
    """Standard output for "-"; else a file, compressed by its extension and written atomically."""
    if os.fspath(path) == "-":
        with write_errors("standard output"):
            yield standard_output()
            sys.stdout.buffer.flush()
    else:
        with atomic_write(path) as file, compressed(file, path) as stream:
            yield stream


def check_writable(path: StrPath) -> None:
    """Raise now the error that writing to `path` would raise later."""
    folder = os.path.dirname(os.path.realpath(path))
    if os.path.isdir(path):
        raise InputError(f"cannot write {os.fspath(path)}: it is a folder")
    if not os.path.isdir(folder):
        raise InputError(f"cannot write {os.fspath(path)}: its folder does not exist")
    if not os.access(folder, os.W_OK | os.X_OK):
        raise InputError(f"cannot write {os.fspath(path)}: its folder is read-only")
