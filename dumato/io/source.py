"""The bytes of an input: found, unpacked, and cut into whole lines of UTF-8."""

import codecs
import contextlib
import functools
import io
import os
import re
import stat
import sys
from collections.abc import Callable, Iterator
from pathlib import PurePath
from typing import IO, Any, NamedTuple

import numpy as np

from dumato.errors import InputError, MachineError
from dumato.files import StrPath, wide_encoding
from dumato.machine import free_memory

BLOCK_BYTES = 1 << 20
HEAD_BYTES = 1 << 16
MAX_LINE_BYTES = 1 << 26

_COMPRESSIONS = {"gzip": rb"\x1f\x8b", "bz2": rb"BZh\d(1AY&SY|\x17rE8P)", "lzma": rb"\xfd7zXZ\0"}
_PACKED_SUFFIXES = (".gz", ".gzip", ".bz2", ".xz")
_MAX_NESTING = 4
_OTHER_OFFICE_FILE = "of office files dumato reads only .xlsx; save the sheet as CSV"


class Block(NamedTuple):
    #: The number of its first line.
    line: int
    #: Whole lines, each ending in a line feed.
    data: bytes

    def since(self, line: int) -> "Block":
        """The block without its lines before `line`."""
        pieces = self.data.split(b"\n", max(line - self.line, 0))
        return Block(self.line + len(pieces) - 1, pieces[-1])


@functools.cache
def _legacy_letters() -> dict[int, str]:
    """Windows-1252 for the bytes that UTF-8 decoding escaped; Latin-1 where it has gaps."""
    return {0xDC00 + b: bytes([b]).decode("cp1252", "ignore") or chr(b) for b in range(128, 256)}


class Source:
    """An input that is read once, from the start. `head` lets a reader look before it reads."""

    def __init__(self, name: str, stream: IO[bytes]) -> None:
        self.name = name
        #: The name that hints at the format: an archive's member, or the file's less `.gz`.
        self.inner_name = PurePath(name).name.lower()
        #: Set if the bytes are those of a regular file, which can then be sought in.
        self.path: str | None = None
        #: What the note should say about unpacking and decoding.
        self.remarks: list[str] = []
        #: What the note should call it, if a reader finds that it is not what it was taken for.
        self.title: str | None = None
        self.is_workbook = False
        self._start(stream)

    def _start(self, stream: IO[bytes]) -> None:
        self._stream, self._unread = stream, b""
        self.head = self._unread = self._read(HEAD_BYTES)

    @property
    def suffix(self) -> str:
        return PurePath(self.inner_name).suffix

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(f"{self.name}{f', line {line}' if line else ''}: {cause}")

    @contextlib.contextmanager
    def blamed(self, what: str) -> Iterator[None]:
        """Turn whatever a library raises over these bytes into a refusal of the input."""
        try:
            yield
        except (InputError, MachineError, MemoryError):
            raise
        except EOFError:
            raise self.error("the archive ends early: it is cut off; fetch it again") from None
        except Exception as error:
            raise self.error(f"{what} ({str(error)[:200] or type(error).__name__})") from None

    def _read(self, size: int) -> bytes:
        if self._unread:
            head, self._unread = self._unread, b""
            return head + self._read(max(size - len(head), 1))
        with self.blamed("it is damaged or unreadable"):
            return self._stream.read(size)

    def read_all(self) -> bytes:
        whole, limit = io.BytesIO(), free_memory() // 2
        while piece := self._read(BLOCK_BYTES):
            if whole.tell() > limit:
                raise MachineError(f"{self.name} does not fit in memory; unpack it to a file")
            whole.write(piece)
        return whole.getvalue()

    def read_declared(
        self, size: int, on_piece: Callable[[memoryview], object] = lambda piece: None
    ) -> memoryview:
        """All the bytes, which a header says are `size`, in memory aligned to a cache line.

        They are a copy: a mapped file that is truncated during a run would kill the process.
        """

        def mismatch(found: int) -> InputError:
            cause = "cut off" if found < size else "damaged"
            has = "more" if found > size and self.path is None else f"{found:,}"
            return self.error(f"it is {cause}: it has {has} bytes, its header says {size:,}")

        if self.path is not None and (found := os.fstat(self._stream.fileno()).st_size) != size:
            raise mismatch(found)
        if size > 1 << 26 and size > free_memory():
            raise MachineError(f"{self.name} declares {size:,} bytes, which do not fit in memory")
        room = np.empty(size + 64, np.uint8)
        data = room[-room.ctypes.data % 64 :][:size].data
        head, self._unread = self._unread, b""
        if (filled := len(head)) > size:
            raise mismatch(filled)
        data[:filled] = head
        on_piece(data[:filled])
        while filled < size:
            piece = data[filled : filled + 4 * BLOCK_BYTES]
            with self.blamed("it is damaged or unreadable"):
                count = self._stream.readinto(piece)  # type: ignore[attr-defined]
            if not count:
                raise mismatch(filled)
            on_piece(piece[:count])
            filled += count
        if self._read(1):
            raise mismatch(size + 1)
        return data

    def utf8_pieces(self) -> Iterator[bytes]:
        """The bytes, recoded if they are UTF-16 or UTF-32."""
        encoding = wide_encoding(self.head)
        decoder = codecs.getincrementaldecoder(encoding)() if encoding else None
        while piece := self._read(BLOCK_BYTES):
            with self.blamed(f"it is not valid {encoding}"):
                text = decoder.decode(piece).encode() if decoder else piece
            yield text
        if decoder and decoder.getstate()[0]:
            raise self.error("it ends inside a character: it is cut off")

    def blocks(self) -> Iterator[Block]:
        """The text, with every kind of line end turned into a line feed."""
        line, rest = 1, b""
        for piece in self.utf8_pieces():
            if b"\0" in piece:
                raise self.error("it holds binary data, and is in no format that dumato knows")
            data = rest + piece
            # A carriage return at the very end may be half of a CRLF.
            end = max(data.rfind(b"\n"), data.rfind(b"\r", 0, -1)) + 1
            data, rest = _with_line_feeds(data[:end]), data[end:]
            if len(rest) > MAX_LINE_BYTES:
                raise self.error(f"the line is longer than {MAX_LINE_BYTES >> 20} MiB", line)
            if data:
                yield Block(line, data)
                line += int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))
        if rest := rest.rstrip(b"\x1a"):  # the end-of-file mark of DOS
            yield Block(line, _with_line_feeds(rest + b"\n"))

    def decode(self, data: bytes) -> str:
        """UTF-8, and Windows-1252 for the bytes that are not, so a name always decodes alike."""
        try:
            text = data.decode()
        except UnicodeDecodeError:
            text = data.decode(errors="surrogateescape").translate(_legacy_letters())
            remark = "not UTF-8, so read as Windows-1252 (save it as UTF-8 if names look wrong)"
            if remark not in self.remarks:
                self.remarks.append(remark)
        return text.replace("\ufeff", "").replace("\u200b", "")

    def lines_of(self, block: Block) -> Iterator[tuple[int, str]]:
        return enumerate(self.decode(block.data).split("\n")[:-1], block.line)

    def lines(self) -> Iterator[tuple[int, str]]:
        """Every line with its number."""
        for block in self.blocks():
            yield from self.lines_of(block)

    def head_lines(self) -> list[str]:
        """The lines in `head`, decoded loosely, for telling formats apart."""
        text = self.head.decode(wide_encoding(self.head) or "utf-8", "replace").lstrip("\ufeff")
        lines = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").split("\n")
        is_cut = len(self.head) == HEAD_BYTES and len(lines) > 1
        return [line.strip() for line in (lines[:-1] if is_cut or not lines[-1] else lines)]

    def _only_graph(self, members: list[str]) -> str:
        from dumato.io.guessing.archives import graph_candidates

        graphs = graph_candidates(members)
        if len(graphs) != 1:
            held = ", ".join(graphs[:4]) + (", ..." if len(graphs) > 4 else "")
            raise self.error(
                f"the archive must hold one graph but holds {len(graphs)} files ({held}); "
                "unpack it and name the graph"
            )
        self.remarks.append(f"took {graphs[0]} from the archive")
        self.inner_name = PurePath(graphs[0]).name.lower()
        return graphs[0]

    def seekable(self) -> IO[bytes]:
        """All the bytes, as a stream at its start."""
        whole = self._stream if self.path else io.BytesIO(self.read_all())
        whole.seek(0)
        return whole

    def _unpacked(self, stack: contextlib.ExitStack) -> IO[bytes] | None:
        """What is inside, if the bytes are compressed or an archive."""
        for module, magic in _COMPRESSIONS.items():
            if re.match(magic, self.head):
                if self.suffix in _PACKED_SUFFIXES:
                    self.inner_name = PurePath(self.inner_name).stem
                packed = io.BufferedReader(_Rejoined(self.head, self._stream))
                stream: IO[bytes] = stack.enter_context(__import__(module).open(packed))
                return stream
        if self.head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            import zipfile

            whole = self.seekable()
            with self.blamed("the zip archive is damaged or ends early"):
                archive = stack.enter_context(zipfile.ZipFile(whole))
                members = [member for member in archive.namelist() if not member.endswith("/")]
                self.is_workbook = "xl/workbook.xml" in members
                if not self.is_workbook and {"[Content_Types].xml", "mimetype"} & set(members):
                    raise self.error(_OTHER_OFFICE_FILE)
                if self.is_workbook or (members and all(m.endswith(".npy") for m in members)):
                    whole.seek(0)
                    self._start(whole)  # a format, and no mere wrapping
                    return None
                return stack.enter_context(archive.open(self._only_graph(members)))
        if self.head[257:263] in (b"ustar\0", b"ustar ") and b"\0" in self.head[:257]:
            import tarfile

            whole = self.seekable()
            with self.blamed("the tar archive is damaged or ends early"):
                tape = stack.enter_context(tarfile.TarFile(fileobj=whole))
                return tape.extractfile(self._only_graph([m.name for m in tape if m.isfile()]))
        if self.head.startswith(b"\xd0\xcf\x11\xe0"):
            raise self.error(_OTHER_OFFICE_FILE)
        if self.head.startswith((b"\x28\xb5\x2f\xfd", b"7z\xbc\xaf", b"Rar!\x1a")):
            raise self.error("dumato unpacks only gzip, bzip2, xz, zip and tar; unpack it first")
        return None

    def unpack(self, stack: contextlib.ExitStack) -> None:
        for _ in range(_MAX_NESTING):
            inside = self._unpacked(stack)
            if inside is None:
                return
            self.path = None
            self._start(inside)


class _Rejoined(io.RawIOBase):
    """A stream with its head put back, since a pipe cannot seek."""

    def __init__(self, head: bytes, rest: IO[bytes]) -> None:
        self._head, self._rest = io.BytesIO(head), rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._head.read(len(buffer)) or self._rest.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)


def _with_line_feeds(data: bytes) -> bytes:
    if b"\r" not in data:
        return data
    return data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


@contextlib.contextmanager
def open_source(path: StrPath) -> Iterator[Source]:
    """A file, or standard input for "-", with any compression and archive taken off."""
    name = os.fspath(path)
    with contextlib.ExitStack() as stack:
        if name == "-":
            if sys.stdin is None:
                raise InputError("standard input is closed")
            source = Source("standard input", sys.stdin.buffer)
        else:
            try:
                stream = stack.enter_context(open(name, "rb"))
            except IsADirectoryError:
                raise InputError(f"{name} is a folder; name the graph file in it") from None
            except FileNotFoundError:
                raise InputError(f"{name}: no such file") from None
            except (OSError, ValueError) as error:
                cause = getattr(error, "strerror", error)
                raise InputError(f"cannot read {name}: {cause}") from None
            source = Source(name, stream)
            if stat.S_ISREG(os.fstat(stream.fileno()).st_mode):
                source.path = name
        source.unpack(stack)
        if not source.head:
            source.remarks.append("it is empty")
        yield source
