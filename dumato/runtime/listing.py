"""A listing on its way to a file, which has its final name only once it is whole."""

import contextlib
import os
import sys
import zlib
from collections.abc import Iterator
from typing import BinaryIO

from dumato.errors import InputError
from dumato.files import StrPath, write_error
from dumato.runtime.checkpoint import Checkpoint


def is_stream(path: StrPath) -> bool:
    """Whether the path is standard output, a pipe or a device: no renaming, no cutting back."""
    is_special = os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)
    return os.fspath(path) == "-" or is_special


def partial_path(path: StrPath) -> str:
    return os.path.realpath(path) + ".partial"


class Listing:
    """Writes to `path`.partial, going on from what `state` has recorded, and records more there."""

    def __init__(self, path: StrPath, header: bytes, state: Checkpoint, resumable: bool) -> None:
        self._path, self._state, self._resumable = os.fspath(path), state, resumable
        self._partial = None if is_stream(path) else partial_path(path)
        if resumable and self._partial is None:
            raise InputError("a listing with a checkpoint must go to a file, to be cut back there")
        if os.path.isdir(path):
            raise InputError(f"cannot write {self._path}: it is a folder")
        with self._errors():
            self._stream = self._open()
        if not state.listed_bytes:
            self.write(header)

    @contextlib.contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except BrokenPipeError:
            raise
        except OSError as error:
            raise write_error(self._path, error) from None

    def _open(self) -> BinaryIO:
        if self._path == "-":
            sys.stdout.flush()
            return sys.stdout.buffer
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
        with self._errors():
            self._stream.write(text)
        self._state.listed_bytes += len(text)
        if self._resumable:
            self._state.listed_crc = zlib.crc32(text, self._state.listed_crc)

    def flush(self) -> None:
        with self._errors():
            self._stream.flush()
            if self._resumable:
                os.fsync(self._stream.fileno())

    def complete(self) -> None:
        self.flush()
        with self._errors():
            if self._path != "-":
                self._stream.close()
            if self._partial:
                os.replace(self._partial, os.path.realpath(self._path))

    def abandon(self) -> None:
        """The rows so far stay under the partial name."""
        if self._path != "-":
            with contextlib.suppress(OSError):
                self._stream.close()
