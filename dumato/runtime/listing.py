"""A listing on its way to a file, which has its final name only once it is whole."""

import contextlib
import io
import os
import select
import stat
import zlib
from collections.abc import Callable
from typing import BinaryIO

from dumato.errors import InputError
from dumato.files import StrPath, compressed, standard_output, write_errors
from dumato.runtime.checkpoint import Checkpoint


def is_stream(path: StrPath) -> bool:
    """Whether the path is standard output, a pipe or a device: no renaming, no cutting back."""
    is_special = os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)
    return os.fspath(path) == "-" or is_special


def partial_path(path: StrPath) -> str:
    return os.path.realpath(path) + ".partial"


def _is_watchable_pipe(stream: BinaryIO) -> bool:
    """Windows cannot say whether a pipe has room, so there a write waits for the reader."""
    try:
        return hasattr(select, "PIPE_BUF") and stat.S_ISFIFO(os.fstat(stream.fileno()).st_mode)
    except OSError:
        return False


def _write_to_pipe(pipe: int, text: bytes, on_stall: Callable[[], None]) -> None:
    """In pieces that a pipe with any room takes at once, so that no write blocks."""
    for start in range(0, len(text), select.PIPE_BUF):
        while not select.select([], [pipe], [], 0.1)[1]:
            on_stall()
        os.write(pipe, text[start : start + select.PIPE_BUF])


class Listing:
    """Writes to `path`.partial, going on from what `state` has recorded, and records more there.
    `on_stall` is called again and again while a pipe's reader takes nothing."""

    def __init__(
        self,
        path: StrPath,
        header: bytes,
        state: Checkpoint,
        resumable: bool,
        on_stall: Callable[[], None] | None,
    ) -> None:
        self._path, self._state, self._resumable = os.fspath(path), state, resumable
        self._partial = None if is_stream(path) else partial_path(path)
        if resumable and self._partial is None:
            raise InputError("a listing with a checkpoint must go to a file, to be cut back there")
        if os.path.isdir(path):
            raise InputError(f"cannot write {self._path}: it is a folder")
        with write_errors(self._path):
            self._stream = self._open()
        self._on_stall = on_stall if _is_watchable_pipe(self._stream) else None
        if not state.listed_bytes:
            self.write(header)

    def _open(self) -> BinaryIO:
        if self._path == "-":
            return standard_output()
        if self._partial is None or not self._state.listed_bytes:
            return open(self._partial or self._path, "wb")
        if not os.path.exists(self._partial) and self._holds_listing(self._path, exactly=True):
            # The run had finished. It is about to finish again.
            os.replace(os.path.realpath(self._path), self._partial)
        elif not self._holds_listing(self._partial, exactly=False):
            raise InputError(
                f"{self._partial} does not hold the rows that the checkpoint has counted; "
                "bring it back, or delete the checkpoint to start again"
            )
        os.truncate(self._partial, self._state.listed_bytes)
        return open(self._partial, "ab")

    def _holds_listing(self, path: str, *, exactly: bool) -> bool:
        left, crc = self._state.listed_bytes, 0
        if not os.path.isfile(path) or (exactly and os.path.getsize(path) != left):
            return False
        with open(path, "rb") as stream:
            while left and (block := stream.read(min(left, 1 << 20))):
                left, crc = left - len(block), zlib.crc32(block, crc)
        return not left and crc == self._state.listed_crc

    def write(self, text: bytes) -> None:
        # Compressed streams may be joined end to end, so a checkpoint can cut back to any write.
        with compressed(packed := io.BytesIO(), self._path, level=1) as stream:
            stream.write(text)
        text = packed.getvalue()
        with write_errors(self._path):
            if self._on_stall:
                _write_to_pipe(self._stream.fileno(), text, self._on_stall)
            else:
                self._stream.write(text)
        self._state.listed_bytes += len(text)
        if self._resumable:
            self._state.listed_crc = zlib.crc32(text, self._state.listed_crc)

    def flush(self) -> None:
        with write_errors(self._path):
            self._stream.flush()
            if self._resumable:
                os.fsync(self._stream.fileno())

    def complete(self) -> None:
        self.flush()
        with write_errors(self._path):
            if self._path != "-":
                self._stream.close()
            if self._partial:
                os.replace(self._partial, os.path.realpath(self._path))

    def abandon(self) -> None:
        """The rows so far stay under the partial name."""
        if self._path != "-":
            with contextlib.suppress(OSError):
                self._stream.close()
